"""An explanation, as lines for a terminal."""

from collections.abc import Iterator, Sequence

import msgspec

from relocd.policies.wording import minutes
from relocd.policies.zones import Coverage
from relocd.region.region import Region
from relocd.replay.explain import Explanation, Known, KnownUnit
from relocd.replay.options import Option, Weighing
from relocd.replay.sentences import clock, plain

_SOURCES = {
    "table": "precomputed",
    "solved": "computed on the spot",
    "fallback": "not ready in time, so the fallback chose the nearest site",
}
_LONGEST_VALUE = 60


def account(story: Explanation, region: Region) -> Iterator[str]:
    """The lines that `relocd explain` prints."""
    order, zone = story.order, region.zone
    origin = f" from {_site(order.from_site, region)}" if order.from_site else ""
    yield f"Order {order.id}: {order.unit}{origin} to {_site(order.to, region)}"
    yield f"  Given   {clock(order.time, zone)} ({zone.key}), a drive of {minutes(order.travel_s)}"
    yield f"  Cause   {'' if order.cause else 'a timer, at '}{_event(story)}"
    if story.policy is None:
        yield f"  By      {order.by or 'a dispatcher'}, by hand"
    else:
        yield f"  Plan    {story.policy}, {_SOURCES.get(story.source, story.source)}"
    for other in story.other_orders:
        yield f"  With    {other.id}: {other.unit} to {_site(other.to, region)}"
    yield f"  Reason  {order.reason}"
    yield ""
    yield from _known(story.known, region)
    yield ""
    if story.policy is None:
        yield "That is the fleet with the order in force. No policy weighed it."
    elif story.weighing:
        yield from _weighing(story, story.weighing, region)
    else:
        yield "The region's sites or roads have changed since, so no alternatives can be weighed."
    yield ""
    yield "Afterwards"
    yield from (f"  {clock(each.time, zone)}  {each.what}" for each in story.afterwards)
    if not story.afterwards:
        yield "  The journal has nothing more on it."


def _event(story: Explanation) -> str:
    fields = msgspec.to_builtins(story.event)
    name = f"{fields.pop('type')} {fields.pop('id')}"
    shown = (
        f"{key} {len(value) if isinstance(value, tuple | list) else str(value)[:_LONGEST_VALUE]}"
        for key, value in fields.items()
        if key not in ("time", "lat", "lon", "feed", "sequence")
    )
    return f"{name} ({details})" if (details := ", ".join(shown)) else name


def _known(known: Known, region: Region) -> Iterator[str]:
    free = [unit for unit in known.units if unit.status == "available"]
    when = clock(known.time, region.zone)
    yield f"What was known at {when}: {len(free)} of {len(known.units)} units free"
    rows = [
        (
            unit.unit,
            unit.status.replace("_", " ") + ", pinned" * unit.pinned,
            f"{unit.since.astimezone(region.zone):%H:%M}",
            ", ".join(_posting(unit, region)),
            "none" if unit.fix_age_s is None else f"{minutes(unit.fix_age_s)} old",
        )
        for unit in sorted(known.units, key=lambda unit: unit.status != "available")
    ]
    yield from _table([("unit", "status", "since", "post", "position fix"), *rows])
    if known.closed_sites:
        yield f"  Closed: {', '.join(_site(site, region) for site in known.closed_sites)}"
    if known.hotspots:
        yield f"  Hot spots: {', '.join(known.hotspots)}"


def _posting(unit: KnownUnit, region: Region) -> Iterator[str]:
    if unit.post:
        yield _site(unit.post, region)
    if unit.left_out:
        yield f"{unit.left_out}, so not to be moved"
    if unit.due_s:
        yield f"due in {minutes(unit.due_s)}"
    if unit.asked_to:
        yield f"asked to take {_site(unit.asked_to, region)}"


def _weighing(story: Explanation, weighing: Weighing, region: Region) -> Iterator[str]:
    def row(kind: str, option: Option) -> tuple[str, ...]:
        what = f"{option.unit} to {_site(option.to, region)}"
        shares = _shares(option.coverage)
        return kind, what, minutes(option.travel_s), *shares, option.barred_by or ""

    order = story.order
    idle = f"{order.unit} stays" if weighing.could_stay else f"{order.unit} to the nearest post"
    yield "What it bought, and the alternatives, with the rest of the plan unchanged"
    yield from _table(
        [
            ("", "", "drive", "one in r1", "two in r1", "one in r2", ""),
            row("ordered", weighing.chosen),
            ("without", idle, "", *_shares(weighing.without), ""),
            *(row("allowed", option) for option in weighing.alternatives),
            *(row("barred", option) for option in weighing.barred),
        ]
    )
    r1, r2 = minutes(region.standards.r1_s), minutes(region.standards.r2_s)
    yield f"  Shares of demand with units at their posts; r1 is {r1} and r2 is {r2}."
    if weighing.ranked_by_policy:
        yield f"  Ranked as {story.policy} ranks them, which is by more than these shares."
    else:
        yield f"  Ranked by these shares, which are not what {story.policy} goes by."
    for option in (weighing.chosen, *weighing.alternatives[:2], *weighing.barred[:1]):
        if option.gain:
            yield f"    {option.unit} to {option.to}: {option.gain}"
    if weighing.barred:
        yield "  The barred ones rank above the order."
    if not weighing.reproduced and story.source != "fallback":
        cause = "relocd" if story.by_other_release else "the region or relocd"
        yield f"  Asked again, the policy gives other orders: {cause} has changed."
    if story.by_other_release:
        yield "  Another release of relocd gave this order. The figures above are this release's."


def _shares(coverage: Coverage) -> tuple[str, ...]:
    return tuple(f"{share:6.1%}" for share in (coverage.once, coverage.twice, coverage.r2))


def _site(site: str, region: Region) -> str:
    return region.sites.label(region.sites.index[site]) if site in region.sites.index else site


def _table(rows: Sequence[tuple[str, ...]]) -> Iterator[str]:
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
