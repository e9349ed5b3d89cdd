"""What `import calls` is asked for, beyond what both importers are."""

from dataclasses import dataclass
from pathlib import Path

from relocd.datafiles.stamps import DateOrder


@dataclass(frozen=True)
class CallsRequest:
    """The export's files, and the flags that say how to read them."""

    files: tuple[Path, ...]
    #: A region whose roads, sites, hospitals and settings are kept.
    region: Path | None = None
    #: Each as typed: `role=Column`, and `Column=value,value`.
    columns: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
    #: The export's codes, most urgent first: `3+E,2`.
    priorities: str | None = None
    dates: DateOrder | None = None
    hold_out: float = 0.25
