"""The host's clock, which may be set at any moment, beside one that cannot be."""

import time
from contextlib import suppress
from functools import cache
from pathlib import Path

BOOT_ID_FILE = Path("/proc/sys/kernel/random/boot_id")
# Unlike the monotonic clock, it runs on while the machine is suspended.
_UPTIME = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def uptime() -> float:
    return time.clock_gettime(_UPTIME)


def read_clock() -> tuple[float, float]:
    """The time, and its distance from the uptime, which changes only when the clock is set."""
    while True:
        before, now = uptime(), time.time()
        # A pause between the two readings would look like a step.
        if uptime() - before < 0.1:
            return now, now - before


@cache
def boot_id() -> str:
    """The same for processes that share their uptime. Empty where that cannot be told."""
    with suppress(OSError):
        return BOOT_ID_FILE.read_text().strip()
    return ""
