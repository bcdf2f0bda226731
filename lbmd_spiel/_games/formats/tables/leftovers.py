"""Doubts the payoffs that follow from the others, though no label gives them away."""

import numpy as np

from lbmd_spiel._games.formats.tables.sheet import Reading
from lbmd_spiel._games.matrix import Matrix

# A line with fewer different payoffs than this adds up by chance too often, unless the
# table has another margin.
_TELLING_VALUES = 3


def doubt_leftovers(payoffs: Matrix, had_margins: bool, reading: Reading) -> None:
    if min(payoffs.shape) < 2:
        return
    lines = {"row": payoffs, "column": payoffs.T}
    summing = [axis for axis, matrix in lines.items() if _ends_in_margin(matrix)]
    for axis in summing:
        supported = had_margins or len(summing) == 2
        telling = len(set(lines[axis][-1]) - {0}) >= _TELLING_VALUES - supported
        if telling and getattr(reading, f"{axis}_labels") is None:
            reading.doubts.append(
                f"the last {axis} was read as an action, but is the sum or the mean of the others; "
                f"remove it, or pass {axis}_labels=True or False to keep it"
            )
    if reading.column_labels is None and _has_paired_columns(payoffs):
        reading.doubts.append(
            "each column was read as an action, but they may be both players' payoffs, two by two; "
            "keep the row player's columns, or pass column_labels=True or False to keep them all"
        )


def _ends_in_margin(payoffs: Matrix) -> bool:
    others, last = payoffs[:-1], payoffs[-1]
    if len(others) < 2 or not np.ptp(others, axis=0).any():
        return False
    summaries = others.sum(axis=0), others.mean(axis=0)
    return any(np.allclose(last, summary, rtol=1e-3, atol=0) for summary in summaries)


def _has_paired_columns(payoffs: Matrix) -> bool:
    width = payoffs.shape[1]
    if width < 4 or width % 2 or np.ptp(payoffs) == 0:
        return False
    return bool(np.ptp(payoffs[:, ::2] + payoffs[:, 1::2]) <= 1e-9 * np.ptp(payoffs))
