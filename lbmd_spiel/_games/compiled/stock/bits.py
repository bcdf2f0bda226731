"""Sets of up to 62 things as bit masks, and hashes of sequences, for the rules of games."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.random import scrambled, skipped

MOST_BITS = 62
# The powers of 2 all differ modulo 67.
_POSITIONS = np.zeros(67, np.int64)
_POSITIONS[[pow(2, bit, 67) for bit in range(MOST_BITS)]] = range(MOST_BITS)


def lowest(mask: int) -> Any:
    return _POSITIONS[np.uint64(mask & -mask) % np.uint64(67)]


def members(mask: int) -> Iterator[int]:
    while mask:
        yield lowest(mask)
        mask &= mask - 1


def joined_hash(total: int, number: int) -> Any:
    """Returns a 64-bit hash of a sequence, from that of its beginning and its next number."""
    return np.int64(scrambled(skipped(np.uint64(np.int64(total)), 1)) ^ np.uint64(np.int64(number)))
