"""Drops the columns that hold notes, not payoffs."""

import re

from lbmd_spiel._games.formats.tables.numbers import is_numeric
from lbmd_spiel._games.formats.tables.sheet import Reading, Table
from lbmd_spiel._games.formats.tables.words import NOTE, PLACEHOLDER, STATISTIC, are_siblings
from lbmd_spiel._games.labels import quoted

# A cell that starts like a number, as '3 pts' and '$3' do, is a bad payoff, unless it is a date.
_PROSE = re.compile(r"\D{0,80}[^\W\d_]|\d{4}-\d\d-\d\d")


def without_notes(table: Table, reading: Reading) -> Table:
    width = len(table.rows[0].cells)
    names = table.column_labels or [""] * width
    columns = range(0 if table.row_labels else 1, width)
    notes = {index for index in columns if _holds_notes(table, index, names[index])}
    if len(notes) == width:
        return table
    for index, name in enumerate(names):
        column = f"column {quoted(name)}" if name else f"column {index + 1} of the payoffs"
        if index in notes:
            reading.changes.append(f"dropped {column} as notes")
            if not NOTE.fullmatch(name) and width - len(notes) != len(table.rows):
                reading.doubts.append(
                    f"{column} was dropped as notes, but may be an action with bad payoffs; "
                    "name it 'notes', or fill in numbers"
                )
        elif index and reading.column_labels is None and _names_no_action(table, index, name):
            reading.doubts.append(
                f"{column} was read as payoffs, but may be a note on each row; "
                "remove it, or pass column_labels=True if it is an action"
            )
    return table.without_columns(notes)


def _holds_notes(table: Table, index: int, name: str) -> bool:
    cells = (row.cells[index] for row in table.rows)
    if name and name in table.row_labels:
        return False
    if NOTE.fullmatch(name):
        return not all(map(is_numeric, cells)) and not are_siblings(
            name, table.column_labels[:index]
        )
    if any(is_numeric(row.cells[index]) for row in table.rows) or len(table.rows) < 2:
        return False
    written = [cell for cell in cells if not PLACEHOLDER.fullmatch(cell)]
    return bool(written) and all(map(_PROSE.match, written))


def _names_no_action(table: Table, index: int, name: str) -> bool:
    if len(name) < 2 or not (NOTE.fullmatch(name) or STATISTIC.fullmatch(name)):
        return False
    return name not in table.row_labels and not are_siblings(name, table.column_labels[:index])
