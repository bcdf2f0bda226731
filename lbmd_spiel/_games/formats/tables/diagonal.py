"""Fills in the blank cells where an action meets itself."""

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.evidence import mirrors
from lbmd_spiel._games.formats.tables.sheet import Reading, Table
from lbmd_spiel._games.formats.tables.words import PLACEHOLDER
from lbmd_spiel._games.matrix import Matrix

# The results of a match add up to this as scores, as win rates and as percentages.
_USUAL_SUMS = (0, 1, 100)
# Parts of a payoff's size by which rounding, and sampling, can make the sums miss.
_ROUNDING = 0.011
_SAMPLING = 0.15


def blank_diagonal(table: Table) -> list[int]:
    """Returns the column in which each row meets itself, if all those cells are blank."""
    size = len(table.rows)
    if size < 2 or len(table.rows[0].cells) != size:
        return []
    columns = list(range(size))
    if mirrors(table.row_labels, table.column_labels):
        columns = [table.column_labels.index(label) for label in table.row_labels]
    cells = (row.cells[column] for row, column in zip(table.rows, columns, strict=True))
    return columns if all(map(PLACEHOLDER.fullmatch, cells)) else []


def fill_diagonal(payoffs: Matrix, columns: list[int], reading: Reading) -> float:
    """An action draws against itself, so it gets half of what two opponents get in all."""
    square = payoffs[:, columns]
    off_diagonal = ~np.eye(len(columns), dtype=bool)
    sums = (square / 2 + square.T / 2)[off_diagonal] * 2
    size = np.abs(square[off_diagonal]).max() or 1
    miss, total = min(
        (np.abs(sums - total).max() / (total or size), total) for total in _USUAL_SUMS
    )
    if miss > _ROUNDING and len(columns) > 2 and np.ptp(sums) <= 1e-9 * size:
        miss, total = 0, sums[0]
    if miss > _SAMPLING:
        raise GameError(
            "the diagonal is blank, and the payoffs across it have no common sum that would give "
            "the value of a draw; fill in the diagonal"
        )
    draw = total / 2
    if miss > _ROUNDING:
        reading.doubts.append(
            f"the blank diagonal was read as {draw:g}, though the payoffs across it add up to "
            f"between {sums.min():g} and {sums.max():g}; fill it in"
        )
    payoffs[range(len(columns)), columns] = draw
    return draw
