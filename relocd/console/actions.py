"""A dispatcher's actions. Each becomes an ordinary event and goes the way of all events."""

import asyncio
import uuid
from datetime import UTC, datetime

import msgspec

from relocd.console.answers import View
from relocd.console.scene import Scene
from relocd.console.watch import Watch
from relocd.console.what_if import ordered_unit
from relocd.errors import EventError
from relocd.fleet.events import OrderReply, SiteStatus, UnitPin
from relocd.fleet.reader import check_limits
from relocd.service.monitoring.access import ApiError

Action = OrderReply | UnitPin | SiteStatus

_PATIENCE_S = 5


async def act(watch: Watch, body: bytes) -> tuple[View, int]:
    """Returns the answer and its status: 200 once it is decided, 202 if that takes too long."""
    scene = watch.scene
    event = _read(body)
    # Dated no earlier than what it overrules, in case the CAD's clock runs ahead of ours.
    time = max(scene.now, _check(event, scene))
    if time < 0:
        raise ApiError(409, "the events keep the time here, and none has come yet")
    event = msgspec.structs.replace(event, time=datetime.fromtimestamp(time, UTC))
    if not watch.daemon.online.is_set():
        raise ApiError(503, "nothing was done: this daemon is not online")
    with watch.expecting(event.id) as committed:
        try:
            await watch.daemon.submit(event)
        except ConnectionError:
            raise ApiError(
                503, "the broker did not confirm it; check whether it was done"
            ) from None
        await asyncio.wait([committed], timeout=_PATIENCE_S)
        decision = committed.result().decision if committed.done() else None
        return {"event": event, "decision": decision}, 200 if committed.done() else 202


def _read(body: bytes) -> Action:
    try:
        check_limits(body)
        fields = msgspec.json.decode(body, type=dict)
        fields |= {"id": f"console-{uuid.uuid4().hex}", "time": datetime.now(UTC)}
        event: Action = msgspec.convert(fields, Action)
    except (msgspec.DecodeError, EventError) as error:
        cause = str(error).replace("`$.", "`")[:300]
        raise ApiError(400, f"{cause}; an action is order.reply, unit.pin or site.status") from None
    return event


def _check(event: Action, scene: Scene) -> float:
    """Refuses what would change nothing. Returns the time of what it overrules."""
    fleet = scene.fleet
    if isinstance(event, OrderReply):
        if scene.engine.mode == "shadow":
            raise ApiError(409, "in shadow mode orders reach no crew, so they take no reply")
        ordered_unit(scene, event.order)
        return scene.now
    if isinstance(event, UnitPin):
        if event.unit not in fleet.units:
            raise ApiError(404, f"unknown unit {event.unit!r}")
        return fleet.units[event.unit].pin_time
    if event.site not in scene.region.sites.index:
        raise ApiError(404, f"unknown site {event.site!r}")
    return fleet.sites[event.site].time if event.site in fleet.sites else scene.now
