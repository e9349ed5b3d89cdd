"""Decorators for hot loops: numba, cached on disk, with the function's types kept for mypy.

numba notices an edit only in a function's own file. After editing a compiled function that
another file calls, touch that file too.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_compile = partial(numba.njit, cache=True, nogil=True, error_model="numpy")


def compiled(function: Function) -> Function:
    return cast(Function, _compile()(function))


def vectorised(function: Function) -> Function:
    """Like `compiled`, but sums of floats may be regrouped so as to use vector registers."""
    return cast(Function, _compile(fastmath={"reassoc", "contract"})(function))
