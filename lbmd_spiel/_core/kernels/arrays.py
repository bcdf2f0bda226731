"""Arrays that start at a cache line, and record arrays that grow."""

from typing import Any

import numpy as np

from lbmd_spiel._core.system.memory import available_bytes, require_memory

_CACHE_LINE = 64
_SPARE, _SMALL_BYTES = 15, 1 << 26


def aligned_zeros(length: int, dtype: Any) -> np.ndarray:
    size = length * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(dtype)


def grown(records: np.ndarray, needed: int, used: int | None = None) -> np.ndarray:
    """Returns a longer array with the same first `used` records, and zeros after them.

    The first growth is exact, so a known tree has no spare records. Later ones add half, and leave
    address space for more. That takes no memory until it is written, and saves most of the copying.
    """
    if needed <= len(records):
        return records
    length, size = max(needed, len(records) * 3 // 2), records.itemsize
    cure = "What was learned so far is whole, and can be saved and continued with more memory."
    if (room := _room_behind(records)) is not None and len(room) >= length * size:
        require_memory((length - len(records)) * size, "Room for more infosets", cure)
        return room[: length * size].view(records.dtype)
    require_memory(length * size, "Room for more infosets", cure)
    spare = _SPARE * length if len(records) else 0
    if spare * size > _SMALL_BYTES:
        spare = min(spare, available_bytes() // 4 // size)
    larger, kept = aligned_zeros(length + spare, records.dtype)[:length], records[:used]
    larger.view(np.uint8)[: kept.nbytes] = kept.view(np.uint8)
    return larger


def _room_behind(records: np.ndarray) -> np.ndarray | None:
    """Returns the bytes from the start of an array that `aligned_zeros` made to its owner's end."""
    owner = records.base
    if isinstance(owner, np.ndarray) and owner.dtype == np.uint8 and owner.ndim == 1:
        return owner[records.ctypes.data - owner.ctypes.data :]
    return None
