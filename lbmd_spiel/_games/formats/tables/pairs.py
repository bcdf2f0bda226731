"""Decides whether cells such as '1,0' or '58/42' hold both players' payoffs, or one number."""

import math
import re

import numpy as np

from lbmd_spiel._games.formats.tables.evidence import values
from lbmd_spiel._games.formats.tables.numbers import any_value, pair_parts
from lbmd_spiel._games.formats.tables.sheet import Reading, Row
from lbmd_spiel._games.formats.tables.words import PLACEHOLDER
from lbmd_spiel._games.labels import quoted

# Nobody writes a payoff as '05' or '-0', nor a fraction over 0 or a negative number.
_ONLY_DECIMAL = re.compile(r"-0,.*|.*,0\d+|.*,\d+[eE].*")
_NO_FRACTION = re.compile(r".*/(0|[-+].*)")
_CURE = "write pairs in brackets, as (1, 0), and single payoffs with a decimal point"


def holds_pairs(rows: list[Row], delimiter: str, reading: Reading) -> bool:
    written = (cell for row in rows for cell in row.cells if not PLACEHOLDER.fullmatch(cell))
    cells, parts = [], []
    for cell in written:
        if (pair := pair_parts(cell)) is None:
            return False
        cells.append(cell)
        parts.append(values(pair))
    if any(any_value(cell) is None or _NO_FRACTION.fullmatch(cell) for cell in cells):
        return True
    if not cells or any(map(_ONLY_DECIMAL.fullmatch, cells)):
        return False
    first, second = np.array(parts).T
    varied = len(set(cells)) > 1
    constant_sum = varied and bool(np.allclose(first + second, first[0] + second[0], rtol=1e-12))
    # The players of most textbook games have the same payoffs, in other cells.
    balanced = varied and sorted(first) == sorted(second)
    if all("/" in cell for cell in cells):
        odd = any(b == 1 or not _is_reduced(a, b) for a, b in parts)
        as_pairs = constant_sum and odd and len(cells) >= 4
        # Counts of wins out of games are unreduced too, but never above 1.
        improper = np.ptp(second) > 0 and np.mean(first > second) >= 0.25
        doubted = constant_sum or (odd and (balanced or improper))
    elif constant_sum:
        as_pairs = delimiter == "," or len(cells) >= 4
        doubted = delimiter != ","
    else:
        as_pairs = len(set(cells)) > 2 and _is_symmetric(first, second, len(rows))
        # Decimal commas belong with semicolons, and a spreadsheet writes 4,0 as 4.
        unusual = delimiter == "," or (delimiter != ";" and not second.all())
        doubted = balanced or (unusual and first.any())
    if doubted:
        readings = ["one number", "both players' payoffs"]
        reading.doubts.append(
            f"cells such as {quoted(cells[0])} were read as {readings[as_pairs]}, but may be "
            f"{readings[not as_pairs]}; {_CURE}"
        )
    return as_pairs


def _is_reduced(numerator: float, denominator: float) -> bool:
    whole = numerator.is_integer() and denominator.is_integer()
    return whole and math.gcd(int(numerator), int(denominator)) == 1


def _is_symmetric(first: np.ndarray, second: np.ndarray, size: int) -> bool:
    return len(first) == size**2 and np.array_equal(first.reshape(size, -1).T.ravel(), second)
