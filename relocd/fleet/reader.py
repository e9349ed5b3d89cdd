"""From the bytes of a message to an event, or to the reason why not."""

import re
from itertools import accumulate
from typing import get_args

import msgspec

from relocd.errors import EventError
from relocd.fleet.events import Event

MOST_BYTES = 1_000_000
MOST_NESTING = 32
_LONGEST_CAUSE = 300

_TYPES = ", ".join(kind.__struct_config__.tag for kind in get_args(Event))
_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_decoder: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)


class _Identified(msgspec.Struct):
    id: str


def read_event(payload: bytes) -> Event:
    """The event in a message. Raises `EventError`, with the message's id where it had one."""
    check_limits(payload)
    try:
        return _decoder.decode(payload)
    except msgspec.ValidationError as error:
        cause = str(error).replace("`$.", "`")
        if len(cause) > _LONGEST_CAUSE:
            cause = f"{cause[:100]}…{cause[-100:]}"
        if cause.endswith("at `type`"):
            cause += f"; the known types are {_TYPES}"
        raise EventError(cause, _id_of(payload)) from None
    except msgspec.DecodeError as error:
        raise EventError(f"not valid JSON (NaN and Infinity are not): {error}") from None


def check_limits(payload: bytes) -> None:
    """Refuse, before it is parsed, a message that is too large, too deep or not text."""
    if len(payload) > MOST_BYTES:
        raise EventError(f"the message has {len(payload)} bytes; the limit is {MOST_BYTES}")
    try:
        payload.decode()
    except UnicodeDecodeError as error:
        raise EventError(f"the message is not valid UTF-8 at byte {error.start}") from None
    if payload.count(b"[") + payload.count(b"{") > MOST_NESTING:
        brackets = re.sub(rb"[^][{}]+", b"", _STRINGS.sub(b"", payload))
        depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
        if any(depth > MOST_NESTING for depth in depths):
            raise EventError(f"the message is nested more than {MOST_NESTING} levels deep")


def _id_of(payload: bytes) -> str | None:
    try:
        return msgspec.json.decode(payload, type=_Identified).id[:128]
    except msgspec.DecodeError:
        return None
