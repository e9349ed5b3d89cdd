"""A vendor's time stamps."""

from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from relocd.errors import EventError, InputError
from relocd.feeds.words import text_of

_PER_SECOND = {"unix": 1, "unix_ms": 1000}
# Outside 1973 to 2200, a count is in the other unit, or is no time at all.
_CREDIBLE_S = range(100_000_000, 7_258_118_400)
_SAMPLE = datetime(2026, 11, 23, 17, 45, tzinfo=UTC)


class TimeReader:
    """Reads the time stamps of one format and zone."""

    def __init__(self, time_format: str, timezone: str) -> None:
        self._format = time_format
        try:
            self._zone = ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(f"`timezone` {timezone!r} is not an IANA name") from None
        if time_format not in ("iso", *_PER_SECOND) and not self._keeps_the_minute():
            raise InputError(
                f"`time_format` {time_format!r} must be iso, unix, unix_ms, or a pattern with "
                "the date and the time of day, such as '%d.%m.%Y %H:%M:%S'"
            )

    def read(self, value: Any, field: str, now: float) -> datetime:
        try:
            time = value if isinstance(value, datetime) else self._parsed(text_of(value))
            if time.tzinfo is None:
                # When the clocks go back an hour comes twice: the one nearer to now is meant.
                both = (time.replace(tzinfo=self._zone, fold=fold) for fold in (0, 1))
                time = min(both, key=lambda each: abs(each.timestamp() - now))
            return time.astimezone(UTC)
        except (ValueError, OverflowError):
            raise EventError(
                f"`{field}` {text_of(value)[:60]!r} does not fit `time_format` {self._format!r}"
            ) from None

    def _parsed(self, text: str) -> datetime:
        if self._format in _PER_SECOND:
            if int(seconds := float(text) / _PER_SECOND[self._format]) not in _CREDIBLE_S:
                raise ValueError
            return datetime.fromtimestamp(seconds, UTC)
        if self._format != "iso":
            return datetime.strptime(text, self._format)  # noqa: DTZ007
        # Python would take a bare date, and some counts of milliseconds, for a time.
        if len(text) <= len("2026-03-02") or text.isdecimal():
            raise ValueError
        return datetime.fromisoformat(text.upper())

    def _keeps_the_minute(self) -> bool:
        try:
            return self._parsed(_SAMPLE.strftime(self._format)).replace(tzinfo=UTC) == _SAMPLE
        except Exception:  # a repeated directive raises re.error
            return False
