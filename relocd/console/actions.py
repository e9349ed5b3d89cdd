"""A dispatcher's actions. Each becomes an ordinary event and goes the way of all events."""

import asyncio
import uuid
from datetime import UTC, datetime

import msgspec

from relocd.console.answers import View
from relocd.console.fleet_view import rejection_to_undo
from relocd.console.scene import Scene
from relocd.console.watch import Watch
from relocd.console.what_if import free_unit, ordered_unit
from relocd.errors import EventError
from relocd.fleet import events
from relocd.fleet.checks import check_event
from relocd.fleet.locator import Locator
from relocd.fleet.reader import check_limits
from relocd.service.monitoring.access import ApiError

Action = (
    events.OrderReply
    | events.UnitPin
    | events.UnitMove
    | events.UnitBreak
    | events.SiteStatus
    | events.DemandHotspot
)

_KINDS = "order.reply, unit.pin, unit.move, unit.break, site.status or demand.hotspot"
_PATIENCE_S = 5


async def act(watch: Watch, body: bytes, by: str) -> tuple[View, int]:
    """Returns the answer and its status: 200 once it is decided, 202 if that takes too long."""
    scene = watch.scene
    event = _read(body, by)
    _check_names(event, scene)
    if scene.now < 0:
        raise ApiError(409, "the events keep the time here, and none has come yet")
    event = msgspec.structs.replace(event, time=datetime.fromtimestamp(scene.now, UTC))
    try:
        check_event(event, scene.fleet, scene.region, Locator(scene.region))
    except EventError as error:
        raise ApiError(409, str(error)) from None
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


def _read(body: bytes, by: str) -> Action:
    try:
        check_limits(body)
        fields = msgspec.json.decode(body, type=dict)
        fields |= {"id": f"console-{uuid.uuid4().hex}", "time": datetime.now(UTC)}
        fields |= {"by": by, "feed": events.OWN_FEED, "sequence": None}
        event: Action = msgspec.convert(fields, Action)
    except (msgspec.DecodeError, EventError) as error:
        cause = str(error).replace("`$.", "`")[:300]
        raise ApiError(400, f"{cause}; an action is {_KINDS}") from None
    return event


def _check_names(event: Action, scene: Scene) -> None:
    """Refuses what names nothing, or would change nothing."""
    if (site := getattr(event, "site", None)) and site not in scene.region.sites.index:
        raise ApiError(404, f"unknown site {site!r}")
    is_for_a_crew = isinstance(event, events.OrderReply | events.UnitMove | events.UnitBreak)
    if is_for_a_crew and scene.engine.mode == "shadow":
        raise ApiError(409, "in shadow mode orders reach no crew, so none is given or answered")
    if isinstance(event, events.OrderReply):
        rejected = (rejection_to_undo(unit, scene) for unit in scene.fleet.available())
        if event.answer == "rejected" or event.order not in [each.id for each in rejected if each]:
            ordered_unit(scene, event.order)
    elif isinstance(event, events.UnitMove | events.UnitBreak):
        free_unit(scene, event.unit)
    elif isinstance(event, events.UnitPin) and event.unit not in scene.fleet.units:
        raise ApiError(404, f"unknown unit {event.unit!r}")
