"""Finding an order in the journal, with what was known then and what became of it."""

from datetime import datetime

from msgspec import Struct

from relocd.engine.engine import DECISION_REVISION
from relocd.engine.messages import OrderIssued, Source, moment
from relocd.errors import InputError
from relocd.fleet.events import Event, OrderReply
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from relocd.region.region import Region
from relocd.replay.options import Weighing, weigh
from relocd.service.storage.journal import Entry, Journal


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


class Known(Struct, frozen=True):
    """The fleet that the plan was made from. A precomputed plan's is up to 30 s older."""

    time: datetime
    units: list[KnownUnit]
    closed_sites: tuple[str, ...]
    hotspots: list[str]


class Sequel(Struct, frozen=True):
    time: datetime
    what: str


class Explanation(Struct, frozen=True):
    order: OrderIssued
    #: The event at which it was decided: for a timer, whatever made the time pass.
    event: Event
    policy: str
    source: Source
    rules: Rules
    other_orders: list[OrderIssued]
    known: Known
    #: None if the region's sites or roads are no longer those of the order.
    weighing: Weighing | None
    afterwards: list[Sequel]
    #: Whether a release that decides otherwise gave it. `weighing` is this release's.
    by_other_release: bool


async def explain(order_id: str, journal: Journal, region: Region) -> Explanation:
    """`order_id` may also be its part before the dash, or the id of its cancellation."""
    position, entry, order = await _find(order_id.strip().removesuffix("-x"), journal, region)
    grounds, decision = entry.grounds, entry.decision
    assert grounds and decision
    policy = make_policy(grounds.policy, region, grounds.rules)
    return Explanation(
        order,
        entry.event,
        grounds.policy,
        decision.source,
        grounds.rules,
        [each for each in entry.issued if each is not order],
        _known(grounds.situation),
        weigh(policy, grounds.situation, entry.issued, order),
        await _afterwards(order, position, journal),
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
        )
        for unit in situation.units
    ]
    spots = [spot.id for spot in situation.hotspots]
    return Known(moment(now), units, situation.closed_sites, spots)


async def _afterwards(order: OrderIssued, position: str, journal: Journal) -> list[Sequel]:
    """Up to the moment at which the order stopped being the unit's."""
    sequels = []
    async for _, entry in journal.read(after=position, positions=False):
        time, event = moment(entry.now), entry.event
        if isinstance(event, OrderReply) and event.order == order.id:
            sequels.append(Sequel(time, f"It was {event.answer}."))
            if event.answer == "rejected":
                break
        if ending := _ending(order, entry):
            return [*sequels, Sequel(time, ending)]
    return sequels


def _ending(order: OrderIssued, entry: Entry) -> str | None:
    for cancelled in entry.cancelled:
        if cancelled.order == order.id:
            return f"It was cancelled: {cancelled.reason}"
    for later in entry.issued:
        if later.unit == order.unit:
            return f"Order {later.id} sent {later.unit} on to {later.to}."
    if picture := entry.picture:
        status = next((unit.status for unit in picture.units if unit.id == order.unit), "off_duty")
        if status != "available":
            return f"{order.unit} turned {status.replace('_', ' ')}."
    return None
