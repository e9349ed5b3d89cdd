"""The newest commit that this process knows of. It outlives a term, and what Redis forgets."""

from collections import deque
from typing import NamedTuple

import msgspec

from relocd.engine.state import State
from relocd.service.mqtt.outbox import Outbox
from relocd.service.storage.recent_ids import RecentIds
from relocd.service.storage.stored_state import checkpoint, damaged, read_state

_KEPT_ENTRIES = 2000


class Version(NamedTuple):
    """A commit's rank among all commits: its leader's fencing token, and its number."""

    term: int = 0
    number: int = 0


class Notes(msgspec.Struct, omit_defaults=True):
    """What a region's leaders hand on to each other beside the engine's state."""

    #: Names their session at the broker. That of a state in format 1 is empty.
    session: str = ""
    #: The broker has held that session, and has kept a receipt.
    has_subscribed: bool = False
    has_receipt: bool = False
    #: In shadow mode: another daemon has the region's topics.
    is_aside: bool = False
    #: The leader's machine since its last start, and how far its clock was from its uptime.
    boot: str = ""
    clock_offset_s: float = 0
    #: The time by which the journal ages, and how long the engine's clock has been far from it.
    aging_time: float | None = None
    disputed_s: float = 0


class Memory:
    """A leader keeps all of it up to date. A standby follows only the state and the notes."""

    def __init__(self, most_ids: int) -> None:
        self.version = Version()
        self.state: State | None = None
        self.mode: str | None = None
        self.notes = Notes()
        #: Whether the ids, the outbox and the entries belong to `version` too.
        self.is_whole = False
        #: Fixes are many, and must not push the ids of other events out of memory.
        self.event_ids, self.fix_ids = RecentIds(most_ids), RecentIds(most_ids)
        self.outbox = Outbox()
        #: The journal's latest entries, each after its stream (1 or 2) and its id.
        self.entries = deque[tuple[tuple[int, str], bytes]](maxlen=_KEPT_ENTRIES)
        #: The highest fencing token seen anywhere, which the next one must pass.
        self.highest_term = 0
        #: It has led from an empty state, and no status or snapshot has come since.
        self.is_blank = False
        #: Reasons to doubt the picture that are not committed yet.
        self.doubts: list[str] = []

    def follow(self, fields: dict[bytes, bytes]) -> None:
        """Takes over what the state's hash holds, unless it holds no state."""
        if not (state := read_state(fields)):
            return
        try:
            notes = fields.get(b"notes", b'{"has_subscribed": true}')
            self.notes = msgspec.json.decode(notes, type=Notes)
        except msgspec.DecodeError as error:
            raise damaged(error) from None
        self.version, self.state = version_in(fields.get(b"term"), fields.get(b"commit")), state
        self.mode, self.is_whole = fields.get(b"mode", b"").decode() or None, False
        self.highest_term = max(self.highest_term, self.version.term)

    def copy_of_state(self) -> State | None:
        return self.state and checkpoint(self.state)


def version_in(term: bytes | None, number: bytes | None) -> Version:
    """From the fields `term` and `commit` of the state's hash."""
    try:
        return Version(int(term or 0), int(number or 0))
    except ValueError as error:
        raise damaged(error) from None
