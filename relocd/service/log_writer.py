"""Writing the log from a thread, so that a full disk or an unread pipe holds up no decision."""

import os
import select
import threading
import time
from collections import deque

_MOST_WAITING_BYTES = 4_000_000


class LogWriter:
    """A file for the loggers. A line that finds no room, or cannot be written, is counted."""

    def __init__(self) -> None:
        self.descriptor = 2
        self.dropped = 0
        self._lines, self._waiting_bytes = deque[bytes](), 0
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._is_mid_line = False

    def write(self, text: str) -> None:
        line = text.encode(errors="backslashreplace")
        with self._changed:
            if self._waiting_bytes + len(line) > _MOST_WAITING_BYTES:
                self.dropped += 1
                return
            self._lines.append(line)
            self._waiting_bytes += len(line)
            if not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(target=self._run, name="log", daemon=True)
                self._thread.start()
            self._changed.notify_all()

    def flush(self) -> None:
        """The loggers call it after each line, and must not wait."""

    def drain(self, patience_s: float = 2) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting_bytes, patience_s)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lines)
                lines, self._lines = self._lines, deque()
            unwritten = self._write(b"".join(lines))
            with self._changed:
                self.dropped += unwritten.count(b"\n")
                self._waiting_bytes -= sum(map(len, lines))
                self._changed.notify_all()
            # Lines gather meanwhile, so that a burst takes the interpreter from the loop seldom.
            time.sleep(0.005)

    def _write(self, data: bytes) -> bytes:
        """Returns what could not be written."""
        try:
            # What a full disk cut short must not spoil the next line too.
            if self._is_mid_line:
                os.write(self.descriptor, b"\n")
                self._is_mid_line = False
            while data:
                select.select([], [self.descriptor], [])
                count = os.write(self.descriptor, data)
                self._is_mid_line, data = data[count - 1 : count] != b"\n", data[count:]
        except OSError:
            pass
        return data
