"""Takes the cells and labels of a pandas data frame, without importing pandas."""

import math
import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables import evidence
from lbmd_spiel._games.formats.tables.grid import (
    Reading,
    Table,
    check_area,
    joined_levels,
    parse_grid,
    parse_rows,
)
from lbmd_spiel._games.formats.tables.reader import Payoffs, read_table
from lbmd_spiel._games.formats.tables.words import AXIS, CORNER, UNNAMED, are_siblings
from lbmd_spiel._games.labels import quoted

# pandas names the second '0.4' of a header '0.4.1'.
_REPEAT = re.compile(r"\.\d+$")
_LOST_ROW = (
    "the column names were read as labels, but may be the first row of payoffs; "
    "read the file with header=None, or pass column_labels=True"
)


def is_frame(source: object) -> bool:
    """Also counts a series indexed by both players' actions."""
    levels = getattr(getattr(source, "index", None), "nlevels", 0)
    return hasattr(source, "to_numpy") and levels >= (1 if getattr(source, "ndim", 0) == 2 else 2)


@np.errstate(over="ignore", invalid="ignore")
def read_frame(frame: Any, reading: Reading) -> Payoffs:
    is_series = frame.ndim == 1
    frame = frame.to_frame() if is_series else frame
    if 0 in frame.shape:
        raise GameError("the data frame is empty; give it the row player's payoffs")
    check_area(frame.size)
    index = [] if reading.row_labels is False else _levels(frame.index)
    header = [] if reading.column_labels is False else joined_levels(_levels(frame.columns))
    if header:
        names = ["" if name is None else str(name) for name in frame.index.names]
        header = names[: len(index)] + header
    source = np.column_stack([*(np.array(level, dtype=object) for level in index), _cells(frame)])
    cells = parse_grid(source, [f"row {quoted(str(key))}" for key in frame.index])
    table = Table(cells, header, label_columns=len(index))
    is_flat = bool(header) and not is_series and list(frame.columns.names) == [None]
    if not (is_flat and reading.column_labels is None and _lost_row(table, frame.columns[0])):
        return read_table(cells, table, ",", reading, len(reading.doubts))
    reading.doubts.append(_LOST_ROW)
    try:
        return read_table(cells, table, ",", reading, len(reading.doubts))
    except GameError as error:
        raise type(error)(f"{error}; but first, {_LOST_ROW}") from None


def _levels(axis: Any) -> list[list[str]]:
    """Returns the labels, level by level, or nothing for the default 0, 1, 2."""
    if axis.name is None and list(axis) == list(range(len(axis))):
        return []
    return [list(map(str, axis.get_level_values(level))) for level in range(axis.nlevels)]


def _cells(frame: Any) -> np.ndarray:
    cells = np.array(frame.to_numpy(dtype=object))
    cells[np.asarray(frame.isna())] = ""
    for index, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "iuf":
            cells[:, index] = list(map(_text, cells[:, index]))
    return cells


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, numbers.Integral | np.bool_):
        return str(int(value))
    if isinstance(value, numbers.Real | Decimal):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, tuple | list | np.ndarray) and np.iterable(value):
        return f"({'; '.join(map(_text, value))})"
    return str(value)


def _lost_row(table: Table, first_name: object) -> bool:
    """Tells what may be the first line of a file that was read as if it had a header."""
    cells, seen = table.cells, set(table.columns)
    names = [_REPEAT.sub("", n) if _REPEAT.sub("", n) in seen else n for n in table.columns]
    names = ["" if UNNAMED.fullmatch(name) else name.strip() for name in names]
    header, left = parse_rows({"": names})[0], cells[:, 0]
    has_payoffs = cells.numeric.any(axis=0) & (np.arange(len(names)) >= (table.label_columns or 0))
    labels, under = header[has_payoffs], cells[:, has_payoffs]
    if not labels.numeric.any() or not (labels.numeric | labels.blank).all():
        return False
    corner, numbered = names[0], evidence.counts(labels, starts=(0,))
    if has_payoffs[0]:
        is_corner = not corner and (
            evidence.mirrors(names[1:], left.texts) or not under.blank.any()
        )
        # Default names stay whole numbers when a column is added, but a text file's are text.
        is_named = is_corner or (numbered and first_name == 0)
    elif header.numeric[0] or (corner and are_siblings(corner, left.texts)):
        is_named = False
    else:
        is_axis = AXIS.fullmatch(corner) and not any(map(AXIS.fullmatch, left.texts))
        is_ordered = numbered or evidence.increases(labels.value)
        is_named = bool(CORNER.fullmatch(corner) or left.numeric.all() or (is_axis and is_ordered))
    stands_out = labels.value.max() > evidence.STANDS_OUT * np.nanmax(abs(under.value), initial=0)
    return not (is_named or ((numbered or stands_out) and evidence.resembles_labels(labels, under)))
