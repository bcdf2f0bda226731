"""Turns a table's cells into the players' payoffs."""

import math

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.diagonal import blank_diagonal, fill_diagonal
from lbmd_spiel._games.formats.tables.numbers import (
    NOT_FINITE,
    any_value,
    cell_value,
    is_plain_number,
    pair_parts,
)
from lbmd_spiel._games.formats.tables.pairs import holds_pairs
from lbmd_spiel._games.formats.tables.sheet import Reading, Row, Table
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.matrix import Matrix, check_cells


def read_payoffs(table: Table, delimiter: str, reading: Reading) -> list[Matrix]:
    """Returns the row player's payoffs, and the column player's too if the table has them."""
    rows = table.rows
    check_cells(len(rows) * len(rows[0].cells))
    diagonal = blank_diagonal(table)
    if diagonal:
        rows = [
            Row(row.place, row.cells[:column] + row.cells[column + 1 :])
            for row, column in zip(rows, diagonal, strict=True)
        ]
    players = 1
    if holds_pairs(rows, delimiter, reading):
        reading.changes.append("both players' payoffs")
        rows, players = [_split_pairs(row) for row in rows], 2
    mark = _decimal_mark(rows, delimiter)
    numbers = np.array([[_payoff(cell, mark, row) for cell in row.cells] for row in rows])
    _check_percentages(rows, numbers, reading)
    matrices = [numbers[:, player::players] for player in range(players)]
    if diagonal:
        matrices = [
            np.array([np.insert(line, at, 0) for line, at in zip(matrix, diagonal, strict=True)])
            for matrix in matrices
        ]
        draws = [fill_diagonal(matrix, diagonal, reading) for matrix in matrices]
        reading.changes.append(f"filled the blank diagonal with {draws[0]:g}")
    return matrices


def _split_pairs(row: Row) -> Row:
    return Row(row.place, [part for cell in row.cells for part in pair_parts(cell) or (cell, cell)])


def _payoff(cell: str, mark: str, row: Row) -> float:
    value = cell_value(cell, mark)
    if value is not None and math.isfinite(value):
        return value
    if not cell and not any(row.cells[row.cells.index(cell) :]):
        problem = (
            "the table is ragged, as a payoff is missing at the end of this row; give every row "
            "the same number of payoffs, and start a note with '#'"
        )
    elif not cell:
        problem = "a payoff is missing; fill in the empty cell"
    elif value is not None or NOT_FINITE.fullmatch(cell):
        problem = f"{quoted(cell)} is not finite; replace it with a finite number"
    elif any_value(cell) is not None:
        problem = f"{quoted(cell)} does not use the decimal mark '{mark}'; use one mark throughout"
    elif pair_parts(cell):
        problem = f"{quoted(cell)} is a pair of payoffs, unlike other cells; write them all alike"
    else:
        problem = (
            f"{quoted(cell)} is not a number; write the row player's payoff, like -0.5 or 1/3, or "
            "pass row_labels=True or column_labels=True if it is a label"
        )
    raise GameError(f"{row.place}: {problem}")


def _decimal_mark(rows: list[Row], delimiter: str) -> str:
    # A point is doubted only among semicolons, and a comma everywhere else.
    usual, doubted = (",", ".") if delimiter == ";" else (".", ",")
    doubtful = next(((row.place, c) for row in rows for c in row.cells if doubted in c), None)
    if doubtful is None:
        return usual
    for cell in (cell for row in rows for cell in row.cells):
        marks = [mark for mark in ".," if cell_value(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    if any_value(doubtful[1]) is None:
        return usual
    raise GameError(
        f"{doubtful[0]}: {quoted(doubtful[1])} is ambiguous, as '{doubted}' may mark decimals "
        "or thousands; remove thousands separators, or add a 0 after the decimals"
    )


def _check_percentages(rows: list[Row], numbers: Matrix, reading: Reading) -> None:
    """Among percentages, a bare 0.3 is 30%, but a bare 30 may have lost its sign."""
    if not any("%" in "".join(row.cells) for row in rows):
        return
    reading.changes.append("percentages as fractions of 1")
    for row, line in zip(rows, numbers, strict=True):
        for cell, number in zip(row.cells, line, strict=True):
            if abs(number) > 1 and is_plain_number(cell):
                raise GameError(
                    f"{row.place}: {quoted(cell)} has no percent sign, unlike other cells; add "
                    "it, or pass row_labels=True or column_labels=True if it is a label"
                )
