"""Decorators for hot loops: numba, cached on disk, with the function's types kept for mypy.

numba notices an edit only in a function's own file. After editing a compiled function that
another file calls, touch that file too.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_compile = partial(numba.njit, cache=True, nogil=True, error_model="numpy")


def compiled(function: Function) -> Function:
    """Compiled when it is first called."""
    _drop_stale_cache(function)
    return cast(Function, _compile()(function))


def vectorised(function: Function) -> Function:
    """Like `compiled`, but sums of floats may be regrouped so as to use vector registers."""
    _drop_stale_cache(function)
    return cast(Function, _compile(fastmath={"reassoc", "contract"})(function))


def _drop_stale_cache(function: Callable[..., object]) -> None:
    """numba unpickles an index before it checks its age, and fails on a class since renamed."""
    source = Path(function.__code__.co_filename)
    with suppress(OSError):
        for index in source.parent.glob(f"__pycache__/{source.stem}.{function.__name__}-*.nbi"):
            if index.stat().st_mtime < source.stat().st_mtime:
                index.unlink()
