"""Arrays that start at a cache line, and record arrays that grow."""

from typing import Any

import numpy as np

from lbmd_spiel._core.system.memory import require_memory

_CACHE_LINE = 64


def aligned_zeros(length: int, dtype: Any) -> np.ndarray:
    size = length * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(dtype)


def grown(records: np.ndarray, needed: int) -> np.ndarray:
    """The first growth is exact, so a known tree has no spare records; later ones double it."""
    if needed <= len(records):
        return records
    length = max(needed, 2 * len(records))
    cure = "What was learned so far is whole, and can be saved and continued with more memory."
    require_memory(length * records.itemsize, "Room for more infosets", cure)
    larger = aligned_zeros(length, records.dtype)
    larger.view(np.uint8)[: records.nbytes] = records.view(np.uint8)
    return larger
