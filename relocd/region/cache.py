"""Arrays kept on disk and mapped into memory, so that they are built once and shared."""

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


def cached(key: str, names: list[str], build: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under `key`. Missing or damaged ones are built again."""
    root = Path(os.environ.get("RELOCD_CACHE_DIR") or platformdirs.user_cache_path("relocd"))
    with suppress(OSError, ValueError, EOFError):
        return _mapped(root / key, names)
    arrays = build()
    # A cache that cannot be written costs only time.
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=root) as scratch:
            (draft := Path(scratch, key)).mkdir()
            for name in names:
                np.save(draft / name, arrays[name])
            shutil.rmtree(root / key, ignore_errors=True)
            draft.rename(root / key)
        return _mapped(root / key, names)
    # Read-only like the mapped ones, or numba would compile everything a second time.
    for array in arrays.values():
        array.flags.writeable = False
    return arrays


def _mapped(folder: Path, names: list[str]) -> Arrays:
    return {name: np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r")) for name in names}
