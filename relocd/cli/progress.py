"""Showing how far a long run has got."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LINE_EVERY_S = 30


@contextmanager
def progress_bar(doing: str = "Simulating") -> Iterator[Callable[[float], None]]:
    """Tell it the share that is done: a bar on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        yield ProgressLines(doing).note
        return
    with Progress(console=console, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task(doing, total=1)
        yield lambda share: bar.update(task, completed=share)


class ProgressLines:
    def __init__(self, doing: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._doing, self._clock = doing, clock
        self._start = self._said = clock()

    def note(self, share: float) -> None:
        now = self._clock()
        if now - self._said >= _LINE_EVERY_S and 0 < share < 1:
            self._said, left_s = now, (now - self._start) * (1 - share) / share
            left = f"{left_s / 60:.0f} min" if left_s >= 90 else f"{left_s:.0f} s"
            print(f"{self._doing}: {share:.0%}, about {left} left", file=sys.stderr, flush=True)
