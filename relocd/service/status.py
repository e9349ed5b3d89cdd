"""What `relocd status` tells. It is read from Redis, so it needs no running daemon."""

import time
from datetime import datetime

from msgspec import Struct, convert, field
from msgspec.structs import replace

from relocd.engine.coverage_meter import CoverageMeter
from relocd.engine.messages import moment
from relocd.errors import InputError
from relocd.fleet.events import Status
from relocd.fleet.orders import open_order
from relocd.fleet.state import Unit
from relocd.policies.zones import Coverage
from relocd.region.region import Region
from relocd.service.clients import connect_redis
from relocd.service.leadership.lease import read_holder
from relocd.service.monitoring.health import Alarm
from relocd.service.settings import Settings
from relocd.service.storage.keys import Keys
from relocd.service.storage.stored_state import read_state


class Leading(Struct):
    host: str
    pid: int
    online: bool
    policy: str
    clock: str


class UnitRow(Struct):
    """One unit in the overview."""

    unit: str
    status: Status
    status_s: int
    post: str | None
    #: Until it is at its post; 0 when it is there.
    arrival_s: int | None
    call: str | None
    pinned: bool


class OrderRow(Struct):
    id: str
    time: datetime
    unit: str
    from_site: str | None = field(name="from")
    to: str
    state: str
    reason: str


class Overview(Struct):
    """What `relocd status --json` prints."""

    region: str
    time: datetime
    mode: str
    leader: Leading | None
    standby: bool
    alarms: tuple[Alarm, ...]
    #: None if the region's files are no longer those that the daemon has read.
    coverage: Coverage | None
    units: list[UnitRow]
    orders: list[OrderRow]
    #: With each free unit where it is, and not at its post.
    coverage_now: Coverage | None = None
    #: For each feed, the seconds by which its clock is ahead of the daemon's.
    clock_offsets_s: dict[str, float] = {}


async def read_overview(settings: Settings, region: Region) -> Overview:
    """Raises `InputError` if Redis cannot be used or has nothing of the region."""
    keys = Keys(region.name)
    async with connect_redis(settings) as redis:
        fields, holder = await redis.hgetall(keys.state), read_holder(await redis.get(keys.lease))
        has_standby = bool(await redis.exists(keys.standby))
    if (state := read_state(fields)) is None:
        raise InputError(f"this Redis holds nothing of the region {region.name!r}")
    now, mode = max(state.fleet.now, 0), fields[b"mode"].decode()
    if holder and holder.clock == "wall":
        now = max(now, time.time())
    units = [unit for _, unit in sorted(state.fleet.units.items()) if unit.status != "off_duty"]
    meter = CoverageMeter(region) if state.layout_key == region.layout_key else None
    return Overview(
        region.name,
        moment(now),
        mode,
        convert(holder, Leading | None, from_attributes=True),
        has_standby,
        holder.alarms if holder else (),
        meter.coverage(state.fleet) if meter else None,
        [_unit_row(unit, now) for unit in units],
        [row for unit in units if (row := _order_row(unit, now, mode))],
        meter.coverage_now(replace(state.fleet, now=now)) if meter else None,
        {
            feed: round(c.offset_s, 3)
            for feed, c in state.fleet.clocks.items()
            if c.offset_s is not None
        },
    )


def _unit_row(unit: Unit, now: float) -> UnitRow:
    arrival_s = round(max(unit.arrival_time - now, 0)) if unit.post else None
    status_s = round(max(now - unit.since, 0))
    return UnitRow(unit.id, unit.status, status_s, unit.post, arrival_s, unit.call, unit.pinned)


def _order_row(unit: Unit, now: float, mode: str) -> OrderRow | None:
    if not (order := open_order(unit, now)):
        return None
    state = "accepted" if order.accepted else "issued"
    if order.pending:
        state = "shadow" if mode == "shadow" else "awaiting reply"
    return OrderRow(
        order.id, moment(order.time), unit.id, order.from_site, order.to, state, order.reason
    )
