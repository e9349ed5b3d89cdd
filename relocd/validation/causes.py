"""Where a gap between record and simulation is likely to come from."""

from collections.abc import Iterator

from relocd.region.region import Region
from relocd.validation.comparison import Pair
from relocd.validation.findings import FEWEST_CALLS, Measurements, calls_named
from relocd.validation.verdict import BUSY_SHARE, MATCHING, TIME_SHARE, is_chance

# A part stands out if its gap differs from the whole's by so much, and by so many standard errors.
_STANDS_OUT, _BEYOND_CHANCE = 0.08, 3.5
_NAMED = 3
_OFTEN_QUEUED = 0.05


def likely_causes(found: Measurements, region: Region, edited: list[str]) -> list[str]:
    """The likeliest first. Parts that stand out are named even where the whole matches."""
    if not found.main:
        return []
    key, worst = max(found.main.items(), key=lambda item: _misfit(item[1]))
    causes = [*_of_gap(key, worst, found, edited)] if _misfit(worst) > 1 else []
    if causes and not edited and is_chance(found) and _times_off(worst) <= TIME_SHARE:
        causes = ["chance, with so few calls; a longer log would settle it."]
    return [*causes, *_of_fleet(found), *_of_parts(found, region)]


def _misfit(pair: Pair) -> float:
    """Above 1 where it does not match."""
    return max(abs(pair.gap) / MATCHING, _times_off(pair) / TIME_SHARE)


def _times_off(pair: Pair) -> float:
    recorded, simulated = pair.recorded, pair.simulated
    times = ((recorded.median_s, simulated.median_s), (recorded.p90_s, simulated.p90_s))
    return max(abs(ours - theirs) / max(theirs, 1) for theirs, ours in times)


def _of_gap(key: str, pair: Pair, found: Measurements, edited: list[str]) -> Iterator[str]:
    step = _step(key, pair, found)
    before = found.fitted_late.get(key)
    if edited:
        yield f"{', '.join(edited)} changed after the fit, and {step}"
    elif before is not None and (before - pair.recorded.late) * pair.gap > pair.gap**2 / 2:
        yield (
            f"these days were unlike the fitted ones, on which {before:.1%} of {calls_named(key)} "
            f"were late, and {step} A longer log evens that out."
        )
    else:
        yield step


def _step(key: str, pair: Pair, found: Measurements) -> str:
    """The step of a response that makes up most of the gap."""
    recorded, simulated = pair.recorded, pair.simulated
    whole_s = simulated.mean_s - recorded.mean_s
    before_s = 0.0
    if recorded.dispatch_s is not None and simulated.dispatch_s is not None:
        before_s = simulated.dispatch_s - recorded.dispatch_s
    elif found.queued > _OFTEN_QUEUED:
        before_s = max(whole_s, 0)
    after_s, name = whole_s - before_s, calls_named(key)
    if abs(before_s) <= abs(after_s):
        how, why = ("longer", "speeds are set too low, or a station or a unit is missing")
        if after_s < 0:
            how, why = "less", "roads were slower, or units were further away than simulated"
        return (
            f"for {name}, turnout and drive take {abs(after_s):.0f} s {how} in simulation: {why}."
        )
    if before_s < 0:
        why = "fewer units were free than the roster has, or calls were held back"
        return f"for {name}, real calls waited {-before_s:.0f} s longer for a dispatch: {why}."
    why = "real calls were handled more quickly"
    if found.queued > _OFTEN_QUEUED:
        why = f"{found.queued:.0%} of calls find no unit free, so the roster is too small"
    return f"for {name}, simulated calls wait {before_s:.0f} s longer for a dispatch: {why}."


def _of_fleet(found: Measurements) -> Iterator[str]:
    busy, nearest = found.busy_hours, found.nearest_went
    if busy and abs(busy.simulated - busy.recorded) > BUSY_SHARE * busy.recorded:
        less = busy.simulated < busy.recorded
        yield (
            f"simulated units are {'less' if less else 'more'} busy than real ones: their drives "
            f"to scenes or to hospitals are too {'short' if less else 'long'}."
        )
    if nearest and abs(nearest.simulated - nearest.recorded) > _STANDS_OUT:
        why = "dispatchers go by other rules, or units are not where the roster has them"
        if nearest.recorded > nearest.simulated:
            why = "the stations have more units than the roster, or the log names areas, not units"
        yield (
            f"the nearest station's unit went to {nearest.recorded:.0%} of real calls and "
            f"{nearest.simulated:.0%} of simulated ones: {why}."
        )


def _of_parts(found: Measurements, region: Region) -> Iterator[str]:
    usual = found.by_priority["all"].gap
    labels = {site: region.sites.label(number) for number, site in enumerate(region.sites.ids)}
    areas = {labels[site]: pair for site, pair in found.by_area.items()}
    for where, parts, why in (
        ("on", found.by_day, "weather, an event or a shortage of crews"),
        ("near", areas, "other speeds there, or other stations or units than the region has"),
        ("in the hours", found.by_hour, "other shifts, turnout or traffic then"),
    ):
        odd = [
            (name, pair)
            for name, pair in parts.items()
            if pair.recorded.calls >= FEWEST_CALLS
            and abs(pair.gap - usual) > max(_STANDS_OUT, _BEYOND_CHANCE * pair.chance)
            and abs(pair.gap) > _STANDS_OUT
        ]
        odd.sort(key=lambda item: -abs(item[1].gap) * item[1].recorded.calls)
        named = ", ".join(
            f"{name} ({pair.simulated.late:.0%} against {pair.recorded.late:.0%})"
            for name, pair in odd[:_NAMED]
        )
        if odd:
            more = f" and {len(odd) - _NAMED} more" * (len(odd) > _NAMED)
            yield f"the late share is off {where} {named}{more}: perhaps {why}."
