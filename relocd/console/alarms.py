"""The alarms that a dispatcher sees, and who has acknowledged each."""

import msgspec

from relocd.console.answers import View, when
from relocd.console.scene import Scene
from relocd.service.logs import log
from relocd.service.monitoring.access import ApiError
from relocd.service.monitoring.health import Alarm

#: So long before an order lapses, or halfway through a shorter wait, its alarm is raised.
LAPSING_S = 45

_URGENT = frozenset(
    (
        *("no_free_unit", "not_following", "order_lapsing"),
        *("picture_in_doubt", "ids_reused", "feed_silent", "broker_down", "redis_down"),
        *("webhook_failing", "second_daemon"),
    )
)


class _Seen(msgspec.Struct):
    alarms: list[str]


class AlarmBoard:
    """An acknowledgement holds for all consoles, until the alarm clears or the daemon restarts."""

    def __init__(self) -> None:
        self._acknowledged: dict[str, str] = {}

    def view(self, standing: tuple[Alarm, ...], scene: Scene) -> list[View]:
        alarms = {_key(alarm): alarm for alarm in (*standing, *_lapsing(scene))}
        self._acknowledged = {key: by for key, by in self._acknowledged.items() if key in alarms}
        return [
            {
                "id": key,
                "name": alarm.name,
                "subject": alarm.subject,
                "text": alarm.text,
                "since": when(alarm.since),
                "urgent": alarm.name in _URGENT,
                "acknowledged_by": self._acknowledged.get(key),
            }
            for key, alarm in alarms.items()
        ]

    def acknowledge(self, body: bytes, by: str, standing: tuple[Alarm, ...], scene: Scene) -> View:
        try:
            seen = set(msgspec.json.decode(body, type=_Seen).alarms)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            raise ApiError(400, 'send {"alarms": [...]} with the ids of alarms') from None
        for alarm in (*standing, *_lapsing(scene)):
            if (key := _key(alarm)) in seen and key not in self._acknowledged:
                self._acknowledged[key] = by
                log.info("alarm acknowledged", alarm=alarm.name, subject=alarm.subject, by=by)
        return {"alarms": self.view(standing, scene)}


def _key(alarm: Alarm) -> str:
    """The same alarm, raised again, has another."""
    return f"{alarm.name}/{alarm.since:.3f}/{alarm.subject or ''}"


def _lapsing(scene: Scene) -> list[Alarm]:
    wait_s, alarms = scene.engine.policy.rules.approval_s, []
    for unit in scene.fleet.available() if scene.engine.mode == "approval" else ():
        if (order := unit.order) and order.pending:
            since = order.time + wait_s - min(LAPSING_S, wait_s / 2)
            text = f"{unit.id} to {scene.site_name(order.to)} needs an answer."
            alarms += [Alarm("order_lapsing", text, unit.id, since)] * (since <= scene.now)
    return alarms
