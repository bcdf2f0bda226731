"""Drops the rows and columns that sum up the others, such as 'Total' or a pivot table's 'All'."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.evidence import values
from lbmd_spiel._games.formats.tables.numbers import pair_parts
from lbmd_spiel._games.formats.tables.sheet import Reading, Table
from lbmd_spiel._games.formats.tables.words import MARGIN
from lbmd_spiel._games.labels import quoted

_SUMMARIES: dict[str, Callable[..., Any]] = {
    "total": np.ma.sum,
    "sum": np.ma.sum,
    "mean": np.ma.mean,
    "average": np.ma.mean,
    "avg": np.ma.mean,
    "median": np.ma.median,
    "min": np.ma.min,
    "max": np.ma.max,
}
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_DECIMALS = re.compile(r"[.,](\d*)")


class _Margin(NamedTuple):
    axis: str
    position: int
    label: str
    word: str
    is_last: bool
    has_evidence: bool  # There are enough other payoffs to rule out chance.
    adds_up: bool  # It equals a summary of the other lines.
    is_between: bool  # It could be a weighted mean of them.


def without_margins(table: Table, reading: Reading) -> Table:
    rows, columns = _named(table.row_labels), _named(table.column_labels)
    if not rows and not columns:
        return table
    cells = np.array([row.cells for row in table.rows], dtype=object)
    margins = [
        *_measured("row", table.row_labels, rows, np.delete(cells, list(columns), axis=1)),
        *_measured("column", table.column_labels, columns, np.delete(cells, list(rows), axis=0).T),
    ]
    dropped: dict[str, set[int]] = {"row": set(), "column": set()}
    for margin in margins:
        twins = [m for m in margins if m.word == margin.word and m.axis != margin.axis]
        place = (
            table.rows[margin.position].place
            if margin.axis == "row"
            else f"column {margin.position + 1}"
        )
        if _is_margin(margin, twins, place, reading):
            dropped[margin.axis].add(margin.position)
            reading.changes.append(f"dropped {margin.axis} {quoted(margin.label)} as a margin")
    return table.without_rows(dropped["row"]).without_columns(dropped["column"])


def _named(labels: list[str]) -> dict[int, str]:
    matches = enumerate(map(MARGIN.fullmatch, labels))
    named = {index: match[1].lower() for index, match in matches if match}
    return named if len(named) < len(labels) else {}


def _is_margin(margin: _Margin, twins: list[_Margin], place: str, reading: Reading) -> bool:
    name = f"{place}: {quoted(margin.label)}"
    option = f"{margin.axis}_labels"
    # 'All', 'min' and 'max' are also common actions, so one match by itself proves little.
    is_common_action = margin.word in ("all", "min", "max")
    convinces = margin.has_evidence and not is_common_action
    if margin.adds_up and (convinces or any(twin.adds_up for twin in twins)):
        return True
    if margin.label == "All" and margin.is_between and any(twin.is_between for twin in twins):
        reading.doubts.append(
            f"{name} was dropped as a pivot table's margin, though it is not the plain mean of the "
            "others; remove it, or rename it if it is an action"
        )
        return True
    if getattr(reading, option):
        return False
    cure = f"remove it, or pass {option}=True if it is an action"
    if margin.is_last and _TOTAL.fullmatch(margin.label):
        raise GameError(
            f"{name} looks like a sum, but the other cells do not confirm it; check them, {cure}"
        )
    if margin.adds_up or not is_common_action or (margin.word == "all" and margin.is_between):
        reading.doubts.append(f"{name} was read as an action, but may sum up the others; {cure}")
    return False


def _measured(
    axis: str, labels: list[str], named: dict[int, str], cells: np.ndarray
) -> list[_Margin]:
    """Compares each named row of the cells with the rows that have no such name."""
    payoffs = np.array([_first_payoffs(line) for line in cells])
    rounding = np.array([[_rounding(cell) for cell in line] for line in cells])
    others = np.ma.masked_invalid(np.delete(payoffs, list(named), axis=0))
    # Whole numbers among the payoffs are exact, but decimals may have been rounded.
    inexact = np.where(others.filled(0) % 1 != 0, np.delete(rounding, list(named), axis=0), 0)
    margins = []
    for index, word in named.items():
        line = payoffs[index]
        own = min(filter(None, rounding[index]), default=0) + 1e-9 * np.abs(line)
        adds_up = False
        for summary in [_SUMMARIES[word]] if word in _SUMMARIES else set(_SUMMARIES.values()):
            expected = summary(others, axis=0).filled(np.nan)
            slack = own + (inexact.sum(axis=0) if summary is np.ma.sum else inexact.max(axis=0))
            adds_up |= bool(np.all(np.abs(line - expected) <= slack))
        low, high = others.min(axis=0).filled(np.nan), others.max(axis=0).filled(np.nan)
        between = np.where(low < high, (low < line) & (line < high), np.abs(line - low) <= own)
        last, enough = index == len(labels) - 1, min(others.shape) > 1
        margins.append(
            _Margin(axis, index, labels[index], word, last, enough, adds_up, between.all())
        )
    return margins


def _first_payoffs(cells: list[str]) -> list[float]:
    firsts = [(pair_parts(cell) or [cell])[0] for cell in cells]
    whole = np.array(values(cells))
    return np.where(np.isnan(whole), values(firsts), whole).tolist()


def _rounding(cell: str) -> float:
    """Returns half a unit of the cell's last digit. A bare whole number counts as exact."""
    decimals = _DECIMALS.search(cell)
    digits = (len(decimals[1]) if decimals else 0) + 2 * cell.endswith("%")
    return 0.5 * 10.0**-digits if digits else 0.0
