"""The kinds of array that the optimiser passes around, and the compiler of its inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk wherever Numba finds a writable folder."""
    return _compile(function)


def compiled_in_place(function: _Function) -> _Function:
    """`compiled`, for a loop that makes no array, and so needn't count references to those that it is given.

    Counting them costs more than the work, where small functions hand tuples of many arrays to each other.
    """
    return _compile(function, _nrt=False)


def _compile(function: _Function, **options: Any) -> _Function:
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        uncached = dispatcher._cache
        try:
            dispatcher.enable_caching()
            # For a zipped package Numba picks a folder without trying it, and would fail on first use.
            dispatcher._cache._impl.locator.ensure_cache_path()
        except (RuntimeError, OSError, ValueError):
            dispatcher._cache = uncached
    return cast(_Function, dispatcher)
