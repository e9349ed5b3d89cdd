"""Packing the fleet for the journal. A dispatcher is waiting meanwhile."""

from typing import Any

import msgspec
from isal import isal_zlib
from msgspec.structs import replace

from relocd.fleet.state import Unit
from relocd.policies.situation import Situation

#: What a unit's place and status were judged from. No plan reads it.
EVIDENCE: dict[str, Any] = dict.fromkeys(
    ("trail", "fix", "odd_fix", "status_stamp", "pin_stamp", "status_channel", "fix_channel")
)


class UnitEncoder:
    """Encodes units with some fields blanked. Most are the very same as the last time."""

    def __init__(self, blanks: dict[str, Any]) -> None:
        self._blanks = blanks
        self._last: dict[str, tuple[Unit, msgspec.Raw]] = {}

    def encoded_in(self, situation: Situation) -> Situation:
        """The situation with its units already encoded. It is only good for msgpack."""
        last, found = self._last, {}
        for unit in situation.units:
            known = last.get(unit.id)
            if known is None or known[0] is not unit:
                known = unit, msgspec.Raw(msgspec.msgpack.encode(replace(unit, **self._blanks)))
            found[unit.id] = known
        self._last = found
        return replace(situation, units=[raw for _, raw in found.values()])


#: Workers and the journal share it: a plan's units are then ready for its grounds.
FOR_PLANS = UnitEncoder(EVIDENCE)


def pack(value: msgspec.Struct) -> bytes:
    """In zlib's format, by a library that is several times quicker at it."""
    return isal_zlib.compress(msgspec.msgpack.encode(value), 1)
