"""The message on the `alarms` topic. The docstrings are published with the schemas."""

from datetime import datetime

from msgspec import Struct


class ListedAlarm(Struct, frozen=True):
    """Something that somebody should act on. `subject` is a unit, a feed or the like, or null."""

    alarm: str
    subject: str | None
    since: datetime
    text: str


class AlarmList(Struct, frozen=True):
    """All the alarms that stand. It is retained, and sent again at each change."""

    alarms: tuple[ListedAlarm, ...]
