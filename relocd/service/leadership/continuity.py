"""Whether a leader carries on where the last left off, with no event lost in between.

Redis and the broker each vouch for the other. The broker retains a receipt for the last commit, by
which a Redis that has gone back shows. Redis notes that the broker has a session and a receipt.
"""

import hashlib
import socket

from relocd.engine.messages import DaemonStatus
from relocd.service.logs import log
from relocd.service.mqtt.traces import Receipt, Traces, read_receipt
from relocd.service.runtime import Runtime
from relocd.service.storage.memory import Memory, Version
from relocd.service.storage.store import Store

_REDIS_WENT_BACK = "Redis has lost events that were already acknowledged."
_BROKER_FORGOT = "The broker has lost relocd's session, with the events that waited in it."
_BROKER_WENT_BACK = "The broker has gone back to older data, and may have lost events."
_JOINED_LATE = "This daemon has joined a region whose earlier events it has not seen."


class Continuity:
    """For the life of a daemon. What it finds goes to the memory's `doubts`."""

    def __init__(self, runtime: Runtime, memory: Memory, redis_address: str) -> None:
        self._runtime, self._memory = runtime, memory
        # The same after Redis has been emptied, so that the session is found again.
        place = f"{socket.gethostname()} {redis_address}"
        self._own_session = hashlib.sha256(place.encode()).hexdigest()[:12]
        #: The receipts for whose writer we have made way, that was there when we connected, and
        #: that the broker has last sent back to us.
        self._awaited: Receipt | None = None
        self._found: Receipt | None = None
        self._echoed: Receipt | None = None

    def may_connect(self, store: Store, traces: Traces) -> bool:
        """False once if a daemon that knows more may be alive, so that it can take the lease."""
        memory, notes, receipt = self._memory, store.notes, traces.receipt
        self._choose_session(store, traces.status)
        self._found, echoed = receipt, self._echoed
        if receipt is None:
            if notes.has_receipt and not notes.is_aside:
                self._doubt(_BROKER_FORGOT)
            notes.has_receipt = False
        elif receipt.session == notes.session:
            if receipt.version > memory.version:
                if receipt != self._awaited:
                    return self._make_way(receipt)
                self._doubt(_REDIS_WENT_BACK)
            elif echoed and receipt.version < echoed.version:
                self._doubt(_BROKER_WENT_BACK)
        elif memory.version == Version():
            # It is another Redis's daemon, or a leader on another machine whose Redis was emptied.
            if not (self._awaited or self._runtime.settings.mode == "shadow"):
                return self._make_way(receipt)
            self._doubt(_JOINED_LATE)
        self._echoed = None
        return True

    def note_connection(self, store: Store, has_session: bool) -> None:
        if store.notes.has_subscribed and not has_session:
            self._doubt(_BROKER_FORGOT)
        store.notes.has_subscribed = True

    def note_sync(self, store: Store, payload: bytes) -> bool:
        """Returns whether there is something new to commit."""
        receipt, notes = read_receipt(payload), store.notes
        if receipt is None or receipt.session != notes.session or receipt == self._found:
            return False
        if receipt.version[0] == store.fence:
            self._echoed, is_first = receipt, not notes.has_receipt
            notes.has_receipt = True
            return is_first
        # Another leader was still at work between our look at the broker and our connecting.
        if receipt.version > store.loaded_version:
            self._doubt(_REDIS_WENT_BACK)
        return bool(self._memory.doubts)

    def _choose_session(self, store: Store, status: DaemonStatus | None) -> None:
        notes, in_shadow = store.notes, self._runtime.settings.mode == "shadow"
        if self._memory.state is None:
            notes.session, self._memory.is_blank = self._own_session, True
        if not in_shadow:
            notes.is_aside = False
        elif status and status.state == "online":
            is_ours = (status.session or "") == notes.session
            if is_ours and status.mode != "shadow" and notes.session != self._own_session:
                # Our Redis is a copy of that daemon's.
                notes.session, is_ours = self._own_session, False
            notes.is_aside |= not is_ours
        if notes.is_aside and not self._runtime.topics.is_aside:
            log.info("beside another daemon", why="all that this one says goes below `shadow`")
        self._runtime.topics.is_aside = notes.is_aside

    def _make_way(self, receipt: Receipt) -> bool:
        log.warning("redis is behind the broker", why="waiting for a daemon that knows more")
        self._awaited = receipt
        self._memory.highest_term = max(self._memory.highest_term, receipt.version[0])
        return False

    def _doubt(self, why: str) -> None:
        if why not in self._memory.doubts:
            self._memory.doubts.append(why)
