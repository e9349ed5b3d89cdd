"""Waking the main loop."""

import asyncio
import time


class Wakeup(asyncio.Event):
    """Set when a message arrives, the connection is lost, a timer is due or a commit is owed."""

    def __init__(self) -> None:
        super().__init__()
        #: The main loop is to commit even if nothing has arrived.
        self.commit_owed = False
        #: On the monotonic clock.
        self.no_tick_before = 0.0

    def put_off_ticks(self, seconds: float) -> None:
        self.no_tick_before = time.monotonic() + seconds

    def ask_for_commit(self) -> None:
        self.commit_owed = True
        self.set()
