"""Flattens an integer, or tuples and arrays of them, both in Python and in a kernel."""

from typing import Any

import numba
import numpy as np
from numba.extending import overload


def write_integers(value: Any, out: np.ndarray, count: int) -> int:
    """Writes them to `out` from position `count` on, and returns the position after the last."""
    if isinstance(value, tuple | list | np.ndarray):
        for part in value:
            count = write_integers(part, out, count)
        return count
    out[count] = np.int64(value)
    return count + 1


def _write_one(value: Any, out: Any, count: Any) -> Any:
    out[count] = np.int64(value)
    return count + 1


def _write_alike(value: Any, out: Any, count: Any) -> Any:
    for index in range(len(value)):
        count = write_integers(value[index], out, count)
    return count


def _write_mixed(value: Any, out: Any, count: Any) -> Any:
    return write_integers(value[1:], out, write_integers(value[0], out, count))


_OPTIONS: Any = {"boundscheck": True, "forceinline": True}


@overload(write_integers, jit_options=_OPTIONS)
def _select(value: Any, out: Any, count: Any) -> Any:
    types = numba.types
    if isinstance(value, types.Integer | types.Boolean):
        return _write_one
    if isinstance(value, types.UniTuple | types.List | types.Array):
        return _write_alike
    return _write_mixed if isinstance(value, types.BaseTuple) else None
