"""The values of a history's cursor: saving them, and which of them it is safe to have passed."""

from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from relocd.bridge.sources.source import SourceError

_AHEAD_S = 60
_READERS: dict[str, Any] = {
    "int": int,
    "float": float,
    "str": str,
    "Decimal": Decimal,
    "bytes": bytes.fromhex,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


def saved(value: Any) -> str:
    if (kind := type(value).__name__) not in _READERS:
        raise SourceError(f"the cursor must be a number or a time, not {kind}")
    return f"{kind}:{value.hex() if isinstance(value, bytes) else value}"


def restored(text: str | None) -> Any:
    if text is None:
        return None
    kind, _, value = text.partition(":")
    return _READERS[kind](value)


def is_settled(value: Any, zone: ZoneInfo, now: float) -> bool:
    """Not so a time in the future, or in an hour that the clocks repeat: lower ones will follow."""
    if isinstance(value, str) and ":" in value:
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
    if not isinstance(value, datetime):
        return True
    if not 1970 < value.year < 9000:
        return value.year <= 1970
    if value.tzinfo:
        return value.timestamp() <= now + _AHEAD_S
    first, second = (value.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return first == second <= now + _AHEAD_S
