"""Signs that a line of numbers holds labels, not payoffs. Its `others` run beside it, as rows."""

import collections
import math
from collections.abc import Sequence

import numpy as np

from lbmd_spiel._games.formats.tables.grid import Grid

# Labels such as training steps are many times larger than any payoff.
STANDS_OUT = 3


def whole(line: Grid) -> bool:
    return all(map(str.isdecimal, line.texts))


def counts(line: Grid, starts: tuple[int, ...] = (0, 1)) -> bool:
    return any(all(text == str(n) for n, text in enumerate(line.texts, i)) for i in starts)


def counts_twice(line: Grid) -> bool:
    """Tells 1, 1, 2, 2, as numbers that were merged over pairs of cells are."""
    return len(line) > 3 and counts(line[::2], starts=(1,)) and line.texts[::2] == line.texts[1::2]


def increases(values: np.ndarray) -> bool:
    return len(values) > 1 and bool((np.diff(values) > 0).all())


def is_text(line: Grid) -> bool:
    return not line.payoff.any() and any(any(map(str.isalpha, text)) for text in line.texts)


def distinct(items: Sequence[object]) -> bool:
    return len(set(items)) == len(items)


def mirrors(first: Sequence[str], second: Sequence[str]) -> bool:
    """Tells whether both players have the same two or more labels, in any order."""
    return 1 < len(first) == len(second) and distinct(first) and set(first) == set(second)


def crosses(first: Sequence[object], second: Sequence[object]) -> bool:
    """Tells whether two lines list every combination of their values once."""
    sizes = len(set(first)), len(set(second))
    is_full = min(sizes) > 1 and len(first) == len(second) == math.prod(sizes)
    return is_full and distinct(list(zip(first, second, strict=True)))


def lists_most_pairs(first: Grid, second: Grid) -> bool:
    """Tells two columns of numbers that hold every pair, or most pairs, equally often."""
    pairs = collections.Counter(zip(first.texts, second.texts, strict=True))
    sizes = len(set(first.texts)), len(set(second.texts))
    share, many = len(pairs) / (sizes[0] * sizes[1]), len(pairs) >= 6
    if len(set(pairs.values())) > 1 or min(sizes) < 2:
        return False
    if (first.value < 0).any() or (second.value < 0).any():
        return share == 1 and many
    return share == 1 or (share >= 2 / 3 and many)


def has_blank_diagonal(cells: Grid) -> bool:
    return 1 < len(cells) == cells.width and all(cells.blank.diagonal())


def must_be_labels(line: Grid, others: Grid) -> bool:
    """Tells whether the others make a table of a kind that the line could not be part of."""
    if len(line) < 2 or not distinct(line.texts) or not line.bare.all():
        return False
    only_percentages_or_pairs = others.numeric.any() and not others.bare.any()
    is_tournament = has_blank_diagonal(others) and others.blank.sum() == len(others)
    return is_tournament or bool(whole(line) and only_percentages_or_pairs)


def resembles_labels(line: Grid, others: Grid) -> bool:
    """Tells whether the line is unlike the others in the way that labels are."""
    numbers, size = line.value, len(line)
    if not len(others) or not distinct(numbers.tolist()) or not (numbers >= 0).all():
        return False
    is_whole, from_zero, rises = whole(line), counts(line, starts=(0,)), increases(numbers)
    dotted = (type(x) is float or "." in str(x) or x == "" for x in others.source.flat)
    if is_whole and (from_zero or rises or size > 2) and all(dotted):
        return True
    if size == len(others) + 1 == 2 or not (rises or increases(-numbers)):
        return False
    rest = np.nan_to_num(others.value)
    square = np.vstack([numbers, rest]) / 2
    if len(square) == size and np.allclose(square + square.T, numbers[0]):
        return False  # With the line, the game is symmetric.
    if from_zero or (is_whole and numbers[numbers > 0].min() > STANDS_OUT * np.abs(rest).max()):
        return True
    if is_whole and not np.any(numbers % 10) and np.mean(rest % 5 != 0) > 0.5:
        return True
    steps = np.diff(others.value)
    if size == 2:
        return len(others) == 2 and counts(line) and not steps[0, 0] > 0
    ordered = _is_regular(np.sort(numbers)) or (is_whole and size == len(others) and rises)
    return ordered and not ((steps > 0).all(axis=1) | (steps < 0).all(axis=1)).all()


def _is_regular(numbers: np.ndarray) -> bool:
    """Tells multiples of a step, as 10, 20, 30 are, and powers, as 0.01, 0.1, 1 are."""
    step = numbers[1] - numbers[0]
    spaced = np.allclose(np.diff(numbers), step, atol=0)
    if spaced and (len(numbers) > 3 or math.isclose(math.remainder(numbers[0], step) + step, step)):
        return True
    ratios = numbers[numbers > 0][1:] / numbers[numbers > 0][:-1]
    return len(ratios) > 1 and ratios[0] >= 2 and np.allclose(ratios, ratios[0])
