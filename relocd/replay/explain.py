"""Finding an order in the journal, with what was known then and what became of it."""

from datetime import datetime

from msgspec import Struct

from relocd.engine.engine import DECISION_REVISION
from relocd.engine.messages import OrderCancelled, OrderIssued, Source, moment
from relocd.errors import InputError
from relocd.fleet.events import Event, OrderReply
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from relocd.region.region import Region
from relocd.replay.options import Weighing, weigh
from relocd.service.storage.journal import Entry, Journal

_ENDINGS: dict[str | None, str] = {
    "not_followed": "It was not followed",
    "lapsed": "It lapsed",
    "overridden": "It was overridden",
}
# A rejection can be undone, so the story is read on for so long after it.
_UNDONE_WITHIN_S = 3600


class KnownUnit(Struct, frozen=True):
    unit: str
    status: str
    since: datetime
    post: str | None
    #: The site of an order that awaits its reply.
    asked_to: str | None
    #: How long it still had to drive to its post, and the age of its newest fix.
    due_s: int | None
    fix_age_s: int | None
    pinned: bool
    #: Why it could not be given an order, though free: `silent` or `astray`.
    left_out: str | None = None


class Known(Struct, frozen=True):
    """The fleet that the plan was made from. A precomputed plan's is up to 30 s older."""

    time: datetime
    units: list[KnownUnit]
    closed_sites: tuple[str, ...]
    hotspots: list[str]


class Sequel(Struct, frozen=True):
    time: datetime
    what: str
    #: Who acted, and for a cancellation, its code.
    by: str | None = None
    code: str | None = None


class Explanation(Struct, frozen=True):
    order: OrderIssued
    #: The event at which it was decided: for a timer, whatever made the time pass.
    event: Event
    #: These two are None for a dispatcher's own order, and `known` is then the fleet after it.
    policy: str | None
    source: Source
    rules: Rules | None
    other_orders: list[OrderIssued]
    known: Known
    #: None if the region's sites or roads are no longer those of the order.
    weighing: Weighing | None
    afterwards: list[Sequel]
    #: Whether a release that decides otherwise gave it. `weighing` is this release's.
    by_other_release: bool


async def explain(order_id: str, journal: Journal, region: Region) -> Explanation:
    """`order_id` may also be its part before the dash, or the id of its cancellation."""
    position, entry, order = await _find(order_id.strip().partition("-x")[0], journal, region)
    grounds, decision, picture = entry.grounds, entry.decision, entry.picture
    assert decision and picture
    others = [each for each in entry.issued if each is not order]
    afterwards = await _afterwards(order, position, journal)
    planned = [each for each in entry.issued if not _is_by_hand(each, picture)]
    if grounds is None or order not in planned:
        known = _known(picture)
        return Explanation(
            order, entry.event, None, "none", None, others, known, None, afterwards, False
        )
    policy = make_policy(grounds.policy, region, grounds.rules)
    return Explanation(
        order,
        entry.event,
        grounds.policy,
        decision.source,
        grounds.rules,
        others,
        _known(grounds.situation),
        weigh(policy, grounds.situation, planned, order),
        afterwards,
        grounds.revision != DECISION_REVISION,
    )


async def _find(wanted: str, journal: Journal, region: Region) -> tuple[str, Entry, OrderIssued]:
    newest = oldest = None
    async for position, entry in journal.read(positions=False, newest_first=True):
        for order in reversed(entry.issued):
            if wanted in (order.id, order.id.partition("-")[0]):
                return position, entry, order
            newest, oldest = newest or order.id, order.id
    held = f"its orders run from {oldest} to {newest}" if newest else "it holds no orders"
    raise InputError(f"the journal of {region.name} has no order {wanted!r}; {held}")


def _is_by_hand(order: OrderIssued, picture: Situation) -> bool:
    held = (unit.order for unit in picture.units + picture.bystanders if unit.order)
    return order.by is not None or any(each.id == order.id and each.by_hand for each in held)


def _known(situation: Situation) -> Known:
    now = situation.time
    units = [
        KnownUnit(
            unit.id,
            unit.status,
            moment(max(unit.since, 0)),
            unit.post,
            unit.target if unit.target != unit.post else None,
            round(unit.arrival_time - now) if unit.post and unit.arrival_time > now else None,
            round(max(now - unit.fix_time, 0)) if unit.fix_time > 0 else None,
            unit.pinned,
            ("astray" if unit.astray else "silent") if unit.is_bystander else None,
        )
        for unit in situation.units + situation.bystanders
    ]
    spots = [spot.id for spot in situation.hotspots]
    return Known(moment(now), units, situation.closed_sites, spots)


async def _afterwards(order: OrderIssued, position: str, journal: Journal) -> list[Sequel]:
    """Up to the moment at which the order stopped being the unit's."""
    sequels: list[Sequel] = []
    rejected_time = None
    async for _, entry in journal.read(after=position, positions=False):
        time, event = moment(entry.now), entry.event
        answer = event.answer if isinstance(event, OrderReply) and event.order == order.id else None
        cancelled = next((each for each in entry.cancelled if each.order == order.id), None)
        later = next((each for each in entry.issued if each.unit == order.unit), None)
        if rejected_time is not None:
            if answer == "accepted" and later and later.to == order.to:
                what = f"The rejection was undone{_by(event.by)}, with order {later.id}."
                return [*sequels, Sequel(time, what, event.by)]
            if entry.now - rejected_time > _UNDONE_WITHIN_S:
                break
        elif answer == "rejected" and not (cancelled or _has_ended(order, entry)):
            what = f"A rejection{_by(event.by)} came too late, and changed nothing."
            sequels.append(Sequel(time, what, event.by))
        elif answer:
            code = cancelled.code if cancelled else None
            sequels.append(Sequel(time, f"It was {answer}{_by(event.by)}.", event.by, code))
            rejected_time = entry.now if answer == "rejected" else None
        elif cancelled:
            return [*sequels, _cancellation(cancelled, event)]
        elif later:
            what = f"Order {later.id}{_by(later.by)} sent {later.unit} on to {later.to}."
            return [*sequels, Sequel(time, what, later.by)]
        elif (status := _status(order.unit, entry)) not in (None, "available"):
            return [*sequels, Sequel(time, f"{order.unit} turned {status}.")]
    return sequels


def _cancellation(cancelled: OrderCancelled, event: Event) -> Sequel:
    # Only an override is the doing of whoever sent the event. The others are relocd's findings.
    by = event.by if cancelled.code == "overridden" else None
    what = f"{_ENDINGS.get(cancelled.code, 'It was cancelled')}{_by(by)}: {cancelled.reason}"
    return Sequel(cancelled.time, what, by, cancelled.code)


def _has_ended(order: OrderIssued, entry: Entry) -> bool:
    picture = entry.picture
    units = picture.units + picture.bystanders if picture else ()
    return not any(unit.order and unit.order.id == order.id for unit in units)


def _status(name: str, entry: Entry) -> str | None:
    if not (picture := entry.picture):
        return None
    units = picture.units + picture.bystanders
    return next((unit.status for unit in units if unit.id == name), "off_duty").replace("_", " ")


def _by(name: str | None) -> str:
    return f" by {name}" if name else ""
