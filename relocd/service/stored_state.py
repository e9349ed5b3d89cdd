"""The engine's state as the fields of a Redis hash, so that a commit writes only what changed."""

import msgspec
from msgspec.structs import replace

from relocd.engine.state import State
from relocd.errors import InputError
from relocd.fleet.state import Call, Unit
from relocd.policies.situation import Situation

FORMAT = 1

_NO_SNAPSHOT = State().snapshot
_encode = msgspec.json.encode


def read_state(fields: dict[bytes, bytes]) -> State | None:
    if b"core" not in fields:
        return None
    if (stored := int(fields[b"format"])) > FORMAT:
        raise InputError(f"Redis holds format {stored}, of a newer relocd; this one reads {FORMAT}")
    state = msgspec.json.decode(fields[b"core"], type=State)
    state.snapshot = msgspec.json.decode(fields[b"snapshot"], type=Situation)
    for name, value in sorted(fields.items()):
        if name.startswith(b"unit:"):
            unit = msgspec.json.decode(value, type=Unit)
            state.fleet.units[unit.id] = unit
        elif name.startswith(b"call:"):
            call = msgspec.json.decode(value, type=Call)
            state.fleet.calls[call.id] = call
    return state


class Changes:
    """Remembers what was last written. The parts are frozen, so a change is a new object."""

    def __init__(self) -> None:
        self._written: dict[str, object] = {}

    def since_last(self, state: State) -> tuple[dict[str, bytes], list[str]]:
        """The fields to set, and those to delete."""
        fleet, written = state.fleet, self._written
        parts: dict[str, object] = {"format": FORMAT, "snapshot": state.snapshot}
        parts["core"] = replace(
            state, fleet=replace(fleet, units={}, calls={}), snapshot=_NO_SNAPSHOT
        )
        parts.update((f"unit:{key}", unit) for key, unit in fleet.units.items())
        parts.update((f"call:{key}", call) for key, call in fleet.calls.items())
        self._written = parts
        changed = {
            key: _encode(part) for key, part in parts.items() if written.get(key) is not part
        }
        return changed, list(written.keys() - parts.keys())
