"""The engine's state as the fields of a Redis hash, so that a commit writes only what changed."""

from copy import copy
from operator import attrgetter
from typing import Any

import msgspec
from msgspec.structs import asdict, replace

from relocd.engine.state import State
from relocd.errors import InputError
from relocd.fleet.state import Call, Unit
from relocd.policies.situation import Situation

#: Format 2 added the fields `term` and `notes`, the ids' fingerprints, and kinds of event.
FORMAT = 2

_decode = msgspec.json.decode
# The fields that change in place. All others are replaced.
_STATE_TABLES, _FLEET_TABLES = (
    [name for name, part in asdict(whole).items() if isinstance(part, dict | list | set)]
    for whole in (State(), State().fleet)
)


class _Core(msgspec.Struct):
    """The state without its units and calls, and the units' ids in their order."""

    state: State
    units: list[str]
    snapshot_units: list[str]


def read_state(fields: dict[bytes, bytes]) -> State | None:
    """The state in the hash's fields; None if they hold none."""
    if b"core" not in fields:
        return None
    try:
        if (stored := int(fields[b"format"])) > FORMAT:
            raise InputError(
                f"Redis holds format {stored}, of a newer relocd; this one reads {FORMAT}"
            )
        return _assembled(fields)
    except (KeyError, ValueError, msgspec.DecodeError) as error:
        raise damaged(error) from None


def damaged(error: Exception) -> InputError:
    return InputError(f"the state in Redis is damaged ({error!r}); see the runbook")


def _assembled(fields: dict[bytes, bytes]) -> State:
    def units(prefix: str, ids: list[str]) -> list[Unit]:
        return [_decode(fields[f"{prefix}:{unit}".encode()], type=Unit) for unit in ids]

    core = _decode(fields[b"core"], type=_Core)
    state = core.state
    calls = (_decode(part, type=Call) for key, part in fields.items() if key.startswith(b"call:"))
    state.fleet.calls = {call.id: call for call in sorted(calls, key=attrgetter("time", "id"))}
    state.fleet.units = {unit.id: unit for unit in units("unit", core.units)}
    state.snapshot = replace(state.snapshot, units=tuple(units("snapshot", core.snapshot_units)))
    return state


class Changes:
    """Remembers what was last written. The parts are frozen, so a change is a new object."""

    def __init__(self) -> None:
        self._written: dict[str, dict[str, Any]] = {"unit": {}, "call": {}, "snapshot": {}}

    def take_as_written(self, state: State) -> None:
        fleet, snapshot = state.fleet, {unit.id: unit for unit in state.snapshot.units}
        self._written = {
            "unit": fleet.units.copy(),
            "call": fleet.calls.copy(),
            "snapshot": snapshot,
        }

    def since_last(self, state: State) -> tuple[dict[str, bytes], list[str]]:
        """The fields to set, and those to delete."""
        fleet, snapshot = state.fleet, {unit.id: unit for unit in state.snapshot.units}
        bare: Situation = replace(state.snapshot, units=())
        core = replace(state, fleet=replace(fleet, units={}, calls={}), snapshot=bare)
        changed = {"core": _encode(_Core(core, list(fleet.units), list(snapshot)))}
        changed["format"], deleted = b"%d" % FORMAT, list[str]()
        groups: dict[str, dict[str, Any]] = {"unit": fleet.units, "call": fleet.calls}
        for prefix, parts in (*groups.items(), ("snapshot", snapshot)):
            written, self._written[prefix] = self._written[prefix], parts.copy()
            for key, part in parts.items():
                if written.pop(key, None) is not part:
                    is_twin = prefix == "snapshot" and fleet.units.get(key) is part
                    encoded = changed.get(f"unit:{key}") if is_twin else None
                    changed[f"{prefix}:{key}"] = encoded or _encode(part)
            deleted += [f"{prefix}:{key}" for key in written]
        return changed, deleted


def _encode(part: msgspec.Struct) -> bytes:
    """What cannot be read back would keep every later leader from starting."""
    encoded = msgspec.json.encode(part)
    _decode(encoded, type=type(part))
    return encoded


def checkpoint(state: State) -> State:
    """A copy that later events leave alone."""
    copied = copy(state)
    copied.fleet = copy(state.fleet)
    for whole, names in ((copied, _STATE_TABLES), (copied.fleet, _FLEET_TABLES)):
        for name in names:
            setattr(whole, name, getattr(whole, name).copy())
    return copied


def overwrite(state: State, other: State) -> None:
    """In place, since an engine's parts hold on to its state and its fleet."""
    for ours, theirs in ((state.fleet, other.fleet), (state, other)):
        for name in ours.__struct_fields__:
            if name != "fleet":
                setattr(ours, name, getattr(theirs, name))
