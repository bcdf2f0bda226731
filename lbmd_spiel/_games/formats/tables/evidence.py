"""Signs that a line of numbers holds labels, not payoffs."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from lbmd_spiel._games.formats.tables.numbers import any_value, is_numeric, is_plain_number
from lbmd_spiel._games.formats.tables.words import PLACEHOLDER

Cells = Sequence[str]

# Labels such as training steps are many times larger than any payoff.
_STANDS_OUT = 3


def values(cells: Cells) -> list[float]:
    """Returns the cells' values, with NaN for those that have no finite one."""
    found = map(any_value, cells)
    return [value if value is not None and math.isfinite(value) else math.nan for value in found]


def counts(cells: Cells, starts: tuple[int, ...] = (0, 1)) -> bool:
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in starts)


def distinct(cells: Sequence[object]) -> bool:
    return len(set(cells)) == len(cells)


def increases(cells: Cells) -> bool:
    return len(cells) > 1 and all(low < high for low, high in itertools.pairwise(values(cells)))


def mirrors(first: Cells, second: Cells) -> bool:
    """Tells whether both players have the same two or more labels, in any order."""
    return len(first) > 1 and distinct(first) and sorted(first) == sorted(second)


def crosses(first: Sequence[object], second: Sequence[object]) -> bool:
    """Tells whether two lines list every combination of their values once."""
    sizes = len(set(first)), len(set(second))
    pairs = list(zip(first, second, strict=False))
    return min(sizes) > 1 and len(pairs) == math.prod(sizes) and distinct(pairs)


def has_blank_diagonal(lines: Sequence[Cells]) -> bool:
    """The lines may lack the blanks at their ends."""
    diagonal = ("".join(cells[index : index + 1]) for index, cells in enumerate(lines))
    return 1 < len(lines) == max(map(len, lines)) and all(map(PLACEHOLDER.fullmatch, diagonal))


def must_be_labels(line: Cells, others: Sequence[Cells]) -> bool:
    """Tells whether the others make a table of a kind that the line could not be part of."""
    if len(line) < 2 or not distinct(line) or not all(map(is_plain_number, line)):
        return False
    if has_blank_diagonal(others):
        return True
    # Whole numbers beside nothing but percentages or pairs.
    bare = all(map(str.isdecimal, line)) and any(map(is_numeric, itertools.chain(*others)))
    return bare and not any(map(is_plain_number, itertools.chain(*others)))


def resembles_labels(line: Cells, others: Sequence[Cells]) -> bool:
    """Tells whether a row, or a column, is unlike the others in the way that labels are."""
    numbers = values(line)
    if not others or not distinct(numbers) or not all(number >= 0 for number in numbers):
        return False
    whole = all(cell.isdecimal() for cell in line)
    from_zero = counts(line, starts=(0,))
    undotted = whole and all("." in cell or not cell for cells in others for cell in cells)
    if undotted and (from_zero or increases(line) or len(line) > 2):
        return True
    if len(line) < 2 or len(line) == len(others) + 1 == 2:
        return False
    if not (increases(line) or increases(line[::-1])):
        return False
    rest = np.nan_to_num([values(cells) for cells in others])
    if _is_symmetric_game(np.vstack([numbers, rest])):
        return False
    if from_zero or (whole and min(filter(None, numbers)) > _STANDS_OUT * np.abs(rest).max()):
        return True
    if whole and not np.any(np.array(numbers) % 10) and np.mean(rest % 5 != 0) > 0.5:
        return True
    leaves_square = len(line) == len(others)
    if len(line) == 2:
        return leaves_square and counts(line) and not increases(others[0])
    ordered = _is_regular(sorted(numbers)) or (whole and leaves_square and increases(line))
    return ordered and not all(increases(cells) or increases(cells[::-1]) for cells in others)


def _is_regular(numbers: list[float]) -> bool:
    """Tells multiples of a step, as 10, 20, 30 are, and powers, as 0.01, 0.1, 1 are."""
    step = numbers[1] - numbers[0]
    spaced = np.allclose(np.diff(numbers), step, atol=0)
    if spaced and (len(numbers) > 3 or math.isclose(math.remainder(numbers[0], step) + step, step)):
        return True
    ratios = [high / low for low, high in itertools.pairwise(numbers) if low]
    return len(ratios) > 1 and ratios[0] >= 2 and bool(np.allclose(ratios, ratios[0]))


def _is_symmetric_game(payoffs: np.ndarray) -> bool:
    if payoffs.shape[0] != payoffs.shape[1]:
        return False
    return bool(np.allclose(payoffs / 2 + payoffs.T / 2, payoffs[0, 0]))
