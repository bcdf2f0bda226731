"""SplitMix64. Its state is one integer, so it fits a record and a checkpoint."""

from typing import Any

import numpy as np

from lbmd_spiel._kernels.jit import on_records

RANDOM_FIELDS = [("random", "u8")]


@on_records
def draw_uniform(holder: Any) -> float:
    """Advances the record's `random` field and returns a number in [0, 1)."""
    holder.random += np.uint64(0x9E3779B97F4A7C15)
    bits = holder.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


def next_uniform(stream: np.ndarray) -> float:
    return draw_uniform(stream[0])
