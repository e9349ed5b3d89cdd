"""From the bytes of a message to an event, or to the reason why not."""

import json
import re
from contextlib import suppress
from itertools import accumulate
from typing import Any, get_args

import msgspec

from relocd.errors import EventError
from relocd.fleet.events import DemandHotspot, Event, UnitBreak, UnitReport

MOST_BYTES = 1_000_000
MOST_NESTING = 32
_LONGEST_CAUSE = 300

_TYPES = ", ".join(kind.__struct_config__.tag for kind in get_args(Event))
_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_BLANK = re.compile(rb':\s*"(?: |\\[tnr])+"')
_OPTIONAL = {
    kind: {field.name: field.type for field in msgspec.structs.fields(kind) if not field.required}
    for kind in (*get_args(Event), UnitReport)
}
_KINDS = {kind.__struct_config__.tag: kind for kind in get_args(Event)}
# Without the field, the event would mean something else.
_MUST_BE_RIGHT = {(DemandHotspot, "start"), (DemandHotspot, "radius_km"), (UnitBreak, "site")}
_decoder: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)


class _Identified(msgspec.Struct):
    id: str


def read_event(payload: bytes) -> Event:
    """The event in a message. Raises `EventError`, with the message's id where it had one.

    An optional field that is blank is absent. One that is unreadable is named in `left_out`.
    """
    check_limits(payload)
    if not _BLANK.search(payload):
        try:
            return _decoder.decode(payload)
        except msgspec.DecodeError:
            pass
    # Python's own parser also takes NaN and 1e999, which may be all that is wrong.
    with suppress(ValueError):
        if isinstance(fields := json.loads(payload, parse_constant=_Constant), dict):
            payload = _encoder.encode(_mended(fields))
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


class _Constant:
    """NaN or Infinity. Where it is not left out it is written back, to be refused by name."""

    def __init__(self, word: str) -> None:
        self._word = word

    def raw(self) -> msgspec.Raw:
        return msgspec.Raw(self._word)


_encoder = msgspec.json.Encoder(enc_hook=_Constant.raw)


def _mended(fields: dict[str, Any]) -> dict[str, Any]:
    kind = _KINDS.get(fields["type"]) if isinstance(fields.get("type"), str) else None
    if kind is None:
        return fields
    left_out: list[str] = []
    fields = _readable(fields, kind, "", left_out)
    if isinstance(units := fields.get("units"), list):
        fields["units"] = [
            _readable(unit, UnitReport, f"units[{number}].", left_out)
            if isinstance(unit, dict)
            else unit
            for number, unit in enumerate(units)
        ]
    return fields | {"left_out": left_out[:20]}


def _readable(fields: dict[str, Any], kind: Any, path: str, left_out: list[str]) -> dict[str, Any]:
    """Without the unknown fields, and the optional ones that are blank or bad."""
    kept = {name: fields[name] for name in ("type", *kind.__struct_fields__) if name in fields}
    for name, expected in _OPTIONAL[kind].items():
        value = kept.get(name)
        if value is None or (isinstance(value, str) and not value.strip()):
            kept.pop(name, None)
        elif (kind, name) not in _MUST_BE_RIGHT and not _is_readable(value, expected):
            del kept[name]
            left_out.append(path + name)
    return kept


def _is_readable(value: object, expected: Any) -> bool:
    try:
        return msgspec.json.decode(msgspec.json.encode(value), type=expected) is not None
    except (msgspec.MsgspecError, TypeError, ValueError):
        return False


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
