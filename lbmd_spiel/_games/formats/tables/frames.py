"""Takes the cells and labels of a pandas data frame, without importing pandas."""

import math
import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.numbers import is_numeric
from lbmd_spiel._games.formats.tables.sheet import Reading, Row, Sheet, joined_levels
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.matrix import check_cells


def is_frame(source: object) -> bool:
    """Also counts a series indexed by both players' actions."""
    levels = getattr(getattr(source, "index", None), "nlevels", 0)
    return hasattr(source, "to_numpy") and levels >= (1 if getattr(source, "ndim", 0) == 2 else 2)


def frame_sheet(frame: Any, reading: Reading) -> Sheet:
    if frame.ndim == 1:
        frame = frame.to_frame()
    if 0 in frame.shape:
        raise GameError("the data frame is empty; give it the row player's payoffs")
    check_cells(frame.shape[0] * (frame.shape[1] - 1))  # One column may hold labels.
    index = [] if reading.row_labels is False else _levels(frame.index)
    header = [] if reading.column_labels is False else joined_levels(_levels(frame.columns))
    if header:
        names = ["" if name is None else str(name) for name in frame.index.names]
        header = names[: len(index)] + header
    lines = zip(frame.index, frame.to_numpy(dtype=object), *index, strict=True)
    rows = [
        Row(f"row {quoted(str(key))}", [*labels, *map(_cell, line)]) for key, line, *labels in lines
    ]
    return Sheet(header, rows, is_numeric, label_columns=len(index))


def _levels(axis: Any) -> list[list[str]]:
    """Returns the labels, level by level, or nothing for the default 0, 1, 2."""
    levels = [list(map(str, axis.get_level_values(level))) for level in range(axis.nlevels)]
    is_default = axis.name is None and list(axis) == list(range(len(axis)))
    return [] if is_default else levels


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, numbers.Integral | np.bool_):
        return str(int(value))
    if isinstance(value, numbers.Real | Decimal):
        return _cell(float(value))
    if isinstance(value, tuple | list | np.ndarray) and np.iterable(value):
        return f"({'; '.join(map(_cell, value))})"
    return "" if value is None else str(value).strip()
