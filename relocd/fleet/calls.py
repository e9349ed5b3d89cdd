"""Calls: received, reached and closed, in whatever order the events come."""

from msgspec.structs import replace

from relocd.fleet.effects import Effects, Response
from relocd.fleet.events import CallClosed, CallReceived
from relocd.fleet.locator import Locator
from relocd.fleet.state import Call, Fleet, Unit
from relocd.fleet.timing.stamps import Stamp
from relocd.fleet.whereabouts import placed
from relocd.region.region import Region


def received(event: CallReceived, stamp: Stamp, fleet: Fleet) -> None:
    call = fleet.calls.get(event.call)
    if call is None or _is_number_used_again(call, stamp):
        fleet.calls.pop(event.call, None)
        call = Call(event.call, stamp.time, event.lat, event.lon, event.priority, stamp=stamp)
    elif call.lat is None or not stamp.is_before(call.stamp):
        call = replace(call, lat=event.lat, lon=event.lon, priority=event.priority)
        call = replace(call, stamp=stamp) if call.closed_time is None else call
    fleet.calls[call.id] = replace(call, time=stamp.time) if stamp.time < call.time else call


def closed(event: CallClosed, stamp: Stamp, fleet: Fleet) -> None:
    call = fleet.calls.get(event.call) or Call(event.call, stamp.time)
    # An end before its beginning is that of an earlier call with this number.
    if not (stamp.is_before(call.stamp) and stamp.is_before_time(call.time)):
        fleet.calls[call.id] = replace(call, closed_time=stamp.time, stamp=stamp)


def reached(
    unit: Unit, time: float, fleet: Fleet, region: Region, locator: Locator, out: Effects
) -> None:
    """A unit is on the scene of a call that is known."""
    call = fleet.calls[unit.call or ""]
    if call.lat is None or call.lon is None:
        return
    if unit.fix_time < time:
        fleet.units[unit.id] = placed(unit, locator.node(call.lat, call.lon), time, region)
    if call.reached_time is None:
        config = region.config
        seconds = max(time - call.time - config.workload.dispatch_delay_s, 0)
        out.responses.append(Response(call.id, seconds, seconds > config.r1_s(call.priority)))
        fleet.calls[call.id] = replace(call, reached_time=time)


def _is_number_used_again(call: Call, stamp: Stamp) -> bool:
    if call.closed_time is None or stamp.is_before(call.stamp):
        return False
    # Of one that is known only by its end, a beginning at the same time is its own.
    return call.lat is not None or stamp.time > call.closed_time + 1
