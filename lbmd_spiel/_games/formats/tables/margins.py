"""Drops the rows and columns that sum up the others, such as 'Total' or a pivot table's 'All'."""

import re
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.cells import parse_cell
from lbmd_spiel._games.formats.tables.grid import Grid, Reading, Table
from lbmd_spiel._games.formats.tables.words import MARGIN
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.payoffs import sum_is_constant

_SUMMARIES: dict[str, Any] = {
    **dict.fromkeys(("total", "sum"), np.ma.sum),
    **dict.fromkeys(("mean", "average", "avg"), np.ma.mean),
    **{name: getattr(np.ma, name) for name in ("median", "min", "max")},
}
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_DECIMALS = re.compile(r"[.,](\d*)")
# A line with fewer different payoffs adds up by chance too often, unless there is another margin.
_TELLING_VALUES = 3


class _Fit(NamedTuple):
    word: str
    adds_up: bool  # The line equals a summary of the others.
    is_between: bool  # It could be a weighted mean of them.


def without_margins(table: Table, reading: Reading) -> Table:
    rows, columns = _named(table.rows), _named(table.columns)
    if not rows and not columns:
        return table
    fits = {
        "row": _fits(table.without(columns=[*columns]).cells, rows),
        "column": _fits(table.without(rows=[*rows]).cells.transposed, columns),
    }
    # With fewer other payoffs, a line may add up by chance.
    enough = min(len(table.cells) - len(rows), table.cells.width - len(columns)) > 1
    dropped: dict[str, list[int]] = {"row": [], "column": []}
    for axis, across, labels in (("row", "column", table.rows), ("column", "row", table.columns)):
        cure = f"remove it, or pass {axis}_labels=True if it is an action"
        for index, (word, adds_up, is_between) in fits[axis].items():
            label, twins = labels[index], [fit for fit in fits[across].values() if fit.word == word]
            place = table.cells[index].place if axis == "row" else f"column {index + 1}"
            name = f"{place}: {quoted(label)}"
            # These are also common actions, so one match by itself proves little.
            is_common = word in ("all", "min", "max")
            is_sure = adds_up and ((enough and not is_common) or any(t.adds_up for t in twins))
            if is_sure or (label == "All" and is_between and any(t.is_between for t in twins)):
                dropped[axis].append(index)
                reading.changes.append(f"dropped {axis} {quoted(label)} as a margin")
                if not is_sure:
                    reading.doubts.append(
                        f"{name} was dropped as a pivot table's margin, though it is not the plain "
                        "mean of the others; remove it, or rename it if it is an action"
                    )
            elif reading.labels(axis):
                continue
            elif index == len(labels) - 1 and _TOTAL.fullmatch(label):
                raise GameError(
                    f"{name} looks like a sum, but the other cells do not confirm it; "
                    f"check them, {cure}"
                )
            elif adds_up or not is_common or (word == "all" and is_between):
                reading.doubts.append(
                    f"{name} was read as an action, but may sum up the others; {cure}"
                )
    return table.without(dropped["row"], dropped["column"])


def _named(labels: list[str]) -> dict[int, str]:
    matches = enumerate(map(MARGIN.fullmatch, labels))
    named = {index: match[1].lower() for index, match in matches if match}
    return named if len(named) < len(labels) else {}


def _fits(cells: Grid, named: dict[int, str]) -> dict[int, _Fit]:
    """Compares each named row of the cells with the rows that have no such name."""
    payoffs, paired = cells.value.copy(), np.isnan(cells.value) & cells.pair.astype(bool)
    payoffs[paired] = [parse_cell(first).value for first, _ in cells.pair[paired]]
    is_other = ~np.isin(np.arange(len(cells)), [*named])
    others = np.ma.masked_invalid(payoffs[is_other])
    low, high = others.min(axis=0).filled(np.nan), others.max(axis=0).filled(np.nan)

    def adds_up(line: np.ndarray, slack: np.ndarray, summary: Any) -> bool:
        misses = np.abs(line - summary(others, axis=0).filled(np.nan)) - slack
        for column in np.flatnonzero(~(misses <= 0)):
            # Whole numbers among the payoffs are exact, but decimals may have been rounded.
            inexact = _rounding(cells[:, column][is_other & (payoffs[:, column] % 1 > 0)])
            if not misses[column] <= (sum(inexact) if summary is np.ma.sum else max([0, *inexact])):
                return False
        return True

    fits = {}
    for index, word in named.items():
        line = payoffs[index]
        slack = min(filter(None, _rounding(cells[index])), default=0) + 1e-9 * np.abs(line)
        summaries = [_SUMMARIES[word]] if word in _SUMMARIES else _SUMMARIES.values()
        between = np.where(low < high, (low < line) & (line < high), np.abs(line - low) <= slack)
        fits[index] = _Fit(word, any(adds_up(line, slack, s) for s in summaries), between.all())
    return fits


def _rounding(line: Grid) -> list[float]:
    """Returns half a unit of each cell's last digit. A bare whole number counts as exact."""
    found = ((_DECIMALS.search(text), text.endswith("%")) for text in line.texts)
    digits = ((len(match[1]) if match else 0) + 2 * percent for match, percent in found)
    return [0.5 * 10.0**-count if count else 0.0 for count in digits]


def doubt_derived_payoffs(
    payoffs: np.ndarray, table: Table, had_margins: bool, reading: Reading
) -> None:
    """Doubts the payoffs that follow from the others, though no label gives them away."""
    if min(payoffs.shape) < 2:
        return
    lines = {"row": payoffs, "column": payoffs.T}
    summing = [axis for axis, matrix in lines.items() if _ends_in_margin(matrix[:-1], matrix[-1])]
    for axis in summing:
        needed = _TELLING_VALUES - (had_margins or len(summing) == 2)
        if len(set(lines[axis][-1]) - {0}) >= needed and reading.labels(axis) is None:
            reading.doubts.append(
                f"the last {axis} was read as an action, but is the sum or the mean of the others; "
                f"remove it, or pass {axis}_labels=True or False to keep it"
            )
    # Rows come two by two only under merged labels, and small games add up by chance.
    for axis in ["column"] + ["row"] * any(" / " in label for label in table.rows):
        first, second = lines[axis][::2], lines[axis][1::2]
        may_pair = reading.labels(axis) is None and len(first) == len(second) > 1
        if not (may_pair and np.ptp(payoffs)):
            continue
        is_symmetric = not table.columns and np.array_equal(first, second.T)
        if is_symmetric or sum_is_constant([first, second]):
            reading.doubts.append(
                f"each {axis} was read as an action, but they may be both players' payoffs, two by "
                f"two; write each pair as (1, 0), or pass {axis}_labels=True or False for actions"
            )


def _ends_in_margin(others: np.ndarray, last: np.ndarray) -> bool:
    summaries = (others.sum(axis=0), others.mean(axis=0)) if np.ptp(others, axis=0).any() else ()
    return any(np.allclose(last, summary, rtol=1e-3, atol=0) for summary in summaries)
