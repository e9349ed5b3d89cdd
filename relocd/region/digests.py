"""Fingerprints of a region's files, by which a later edit shows."""

import hashlib
from pathlib import Path

from relocd.datafiles import find_data_file

_TABLES = ("sites", "demand", "hospitals", "units", "week")


def digests_of(folder: Path) -> dict[str, str]:
    """By the name that an import gives each file, whatever kind of table it is now."""
    paths = {f"{stem}.csv": find_data_file(folder, stem) for stem in _TABLES}
    return {
        name: hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        for name, path in ({"region.toml": folder / "region.toml"} | paths).items()
        if path and path.is_file()
    }


def changed_since(digests: dict[str, str], folder: Path) -> list[str]:
    """The names of the files that were edited, added or removed."""
    now = digests_of(folder)
    return sorted(
        name for name in now.keys() | digests.keys() if now.get(name) != digests.get(name)
    )
