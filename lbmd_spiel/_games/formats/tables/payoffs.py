"""Turns a table's cells into the players' payoffs."""

import math
import re

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.odd_sums import odd_outcomes
from lbmd_spiel._games.formats.tables.cells import number
from lbmd_spiel._games.formats.tables.evidence import mirrors
from lbmd_spiel._games.formats.tables.grid import Grid, Reading, Table, parse_grid
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.matrix import UNPLAYED_CURE, Matrix, check_cells, require_sum
from lbmd_spiel._games.payoffs import sum_is_constant

# Nobody writes a payoff as '05' or '-0', nor a fraction over 0 or a negative number.
_ONLY_DECIMAL = re.compile(r"-0,.*|.*,0\d+|.*,\d+[eE].*")
_NO_FRACTION = re.compile(r".*/(0|[-+].*)")
# The results of a match add up to this as scores, as win rates and as percentages.
_USUAL_SUMS = (0, 1, 100)
# Parts of a payoff's size by which rounding, and sampling, can make the sums miss.
_ROUNDING, _SAMPLING = 0.011, 0.15
_LABEL_CURE = "or pass row_labels=True or column_labels=True if it is a label"


def read_payoffs(table: Table, delimiter: str, reading: Reading) -> list[Matrix]:
    """Returns the row player's payoffs, and any of the column player. NaN marks unplayed pairs."""
    cells = table.cells
    check_cells(cells.source.size)
    diagonal = _blank_diagonal(table) if reading.unplayed is None else []
    skipped = cells.blank & ~cells.absent & (reading.unplayed is not None)
    skipped[range(len(diagonal)), diagonal] = True
    players = 1
    if parts := _both_payoffs(cells, delimiter, reading):
        reading.changes.append("both players' payoffs")
        cells, skipped, players = parts, skipped.repeat(2, axis=1), 2
    numbers = _numbers(cells, skipped, delimiter, reading)
    matrices = [numbers[:, player::players] for player in range(players)]
    if diagonal:
        draws = [_fill_diagonal(matrix, diagonal, reading) for matrix in matrices]
        if players == 2:
            require_sum(np.reshape(matrices, (2, -1)), "the value of a draw on the diagonal")
        reading.changes.append(f"filled the blank diagonal with {draws[0]:g}")
    return matrices


def _both_payoffs(cells: Grid, delimiter: str, reading: Reading) -> Grid | None:
    """Returns two cells for each, if cells such as '1,0' or '58/42' are pairs and not numbers."""
    is_written = ~cells.blank
    if not is_written.any() or not all(cells.pair[is_written]):
        return None
    written = cells.source[is_written].tolist()
    no_number = np.isnan(cells.value[is_written]).any() or any(map(_NO_FRACTION.fullmatch, written))
    if not no_number and any(map(_ONLY_DECIMAL.fullmatch, written)):
        return None
    sides = zip(cells.pair.flat, cells.source.flat, strict=True)
    source = np.array([part for pair, text in sides for part in pair or (text, text)], dtype=object)
    parts = parse_grid(source.reshape(len(cells), -1), cells.places[:, 0].tolist())
    texts, both = set(written), parts.value.reshape(-1, 2)[is_written.ravel()].T
    first, second = both
    constant_sum = len(texts) > 1 and sum_is_constant(both)
    # The players of most textbook games have the same payoffs, in other cells.
    balanced = len(texts) > 1 and np.array_equal(np.sort(first), np.sort(second))
    has_typos = bool(odd_outcomes(both))
    are_slashed = all("/" in text and text[-1] not in ")]}" for text in texts)
    if no_number:
        # One '0/0' among counts of wins, or an accountant's '(1,5)', is enough to get here.
        may_be_numbers = are_slashed or not np.isnan(cells.value).all()
        as_pairs = True
        doubted = may_be_numbers and not (sum_is_constant(both) or balanced or has_typos)
    elif are_slashed:
        fractions = zip(first, second, strict=True)
        odd = any(b == 1 or a % 1 or b % 1 or math.gcd(int(a), int(b)) != 1 for a, b in fractions)
        as_pairs = constant_sum and odd and len(written) >= 4
        # Counts of wins out of games are unreduced too, but never above 1.
        improper = np.ptp(second) > 0 and np.mean(first > second) >= 0.25
        doubted = constant_sum or (odd and (balanced or improper or has_typos))
    elif constant_sum:
        as_pairs, doubted = delimiter == "," or len(written) >= 4, delimiter != ","
    else:
        is_square = len(texts) > 2 and len(written) == len(cells) ** 2
        as_pairs = is_square and np.array_equal(first.reshape(len(cells), -1).T.ravel(), second)
        # Decimal commas belong with semicolons, and a spreadsheet writes 4,0 as 4.
        unusual = delimiter == "," or (delimiter != ";" and not second.all())
        may_be_pairs = balanced or has_typos or (unusual and first.any())
        doubted = delimiter != "," if as_pairs else may_be_pairs
    if doubted:
        readings = ["one number", "both players' payoffs"]
        reading.doubts.append(
            f"cells such as {quoted(written[0])} were read as {readings[as_pairs]}, but may be "
            f"{readings[not as_pairs]}; write pairs in brackets, as (1, 0), and single payoffs "
            "with a decimal point"
        )
    return parts if as_pairs else None


def _numbers(cells: Grid, skipped: np.ndarray, delimiter: str, reading: Reading) -> Matrix:
    mark = _decimal_mark(cells, delimiter)
    numbers = (cells.value if mark == "." else cells.comma_value).copy()
    grouped = cells.has_comma if mark == "." else _has_point(cells)
    numbers[grouped] = [number(text, mark) for text in cells.source[grouped]]
    for row, column in np.argwhere(~np.isfinite(numbers) & ~skipped):
        raise GameError(f"{cells[row].place}: {_fault(cells[row, column:], mark)}")
    if (~cells.bare & ~skipped).any():
        reading.changes.append("percentages as fractions of 1")
        # Among percentages, a bare 0.3 is 30%, but a bare 30 may have lost its sign.
        if unsigned := cells[cells.bare & (np.abs(numbers) > 1)]:
            raise GameError(
                f"{unsigned.place}: {quoted(unsigned.texts[0])} has no percent sign, unlike "
                f"other cells; add it, {_LABEL_CURE}"
            )
    return numbers


def _decimal_mark(cells: Grid, delimiter: str) -> str:
    # A point is doubted only among semicolons, and a comma everywhere else.
    usual, doubted = (",", ".") if delimiter == ";" else (".", ",")
    is_doubtful = _has_point(cells) if doubted == "." else cells.has_comma
    if not is_doubtful.any():
        return usual
    for text in map(str, cells.source.flat):
        if len(marks := [mark for mark in ".," if number(text, mark) is not None]) == 1:
            return marks[0]
    if not (doubtful := cells[is_doubtful & ~np.isnan(cells.value)]):
        return usual
    raise GameError(
        f"{doubtful.place}: {quoted(doubtful.texts[0])} is ambiguous, as '{doubted}' may mark "
        "decimals or thousands; remove thousands separators, or add a 0 after the decimals"
    )


def _has_point(cells: Grid) -> np.ndarray:
    found = (type(cell) is str and "." in cell for cell in cells.source.flat)
    return np.fromiter(found, bool).reshape(cells.source.shape)


def _fault(rest: Grid, mark: str) -> str:
    """Says what is wrong with the first of a row's remaining cells."""
    text, cure = quoted(rest.texts[0]), f", {UNPLAYED_CURE}" if rest.blank[0] else ""
    if rest.empty.all():
        return (
            "the table is ragged, as a payoff is missing at the end of this row; start a note "
            f"with '#', give every row the same number of cells{'' if rest.absent[0] else cure}"
        )
    if rest.empty[0]:
        return f"a payoff is missing; fill in the empty cell{cure}"
    if not np.isnan(rest.value[0]):
        return f"{text} does not use the decimal mark '{mark}'; use one mark throughout"
    if rest.bare[0]:
        return f"{text} is not finite; replace it with a finite number{cure}"
    if rest.pair[0]:
        return f"{text} is a pair of payoffs, unlike other cells; write them all alike"
    cure = cure or f", {_LABEL_CURE}"
    return f"{text} is not a number; write the row player's payoff, like -0.5 or 1/3{cure}"


def _blank_diagonal(table: Table) -> list[int]:
    """Returns the column in which each row meets itself, if all those cells are blank."""
    size = len(table.cells)
    columns = list(range(size)) if 1 < size == table.cells.width else []
    if mirrors(table.rows, table.columns):
        columns = [table.columns.index(label) for label in table.rows]
    return columns if table.cells.blank[range(len(columns)), columns].all() else []


def _fill_diagonal(payoffs: Matrix, columns: list[int], reading: Reading) -> float:
    """An action draws against itself, so it gets half of what two opponents get in all."""
    square, off_diagonal = payoffs[:, columns], ~np.eye(len(columns), dtype=bool)
    sums = (square / 2 + square.T / 2)[off_diagonal] * 2
    size = np.abs(square[off_diagonal]).max() or 1
    miss, total = min(
        (np.abs(sums - usual).max() / (usual or size), usual) for usual in _USUAL_SUMS
    )
    if miss > _ROUNDING and len(columns) > 2 and np.ptp(sums) <= 1e-9 * size:
        miss, total = 0, sums[0]
    if miss > _SAMPLING:
        raise GameError(
            "the diagonal is blank, and the payoffs across it have no common sum that would give "
            f"the value of a draw; fill in the diagonal, {UNPLAYED_CURE}"
        )
    if miss > _ROUNDING:
        reading.doubts.append(
            f"the blank diagonal was read as {total / 2:g}, though the payoffs across it add up "
            f"to between {sums.min():g} and {sums.max():g}; fill it in"
        )
    payoffs[range(len(columns)), columns] = total / 2
    return total / 2
