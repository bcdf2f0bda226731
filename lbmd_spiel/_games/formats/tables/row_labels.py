"""Finds the columns that hold no payoffs: row labels at the left, and notes anywhere."""

import re

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables import accounting, evidence, words
from lbmd_spiel._games.formats.tables.cells import parse_cell
from lbmd_spiel._games.formats.tables.evidence import distinct
from lbmd_spiel._games.formats.tables.grid import Reading, Table, joined_levels
from lbmd_spiel._games.formats.tables.words import AXIS, MARGIN, NOTE, are_siblings
from lbmd_spiel._games.labels import quoted

# A cell that starts like a number, as '3 pts' and '$3' do, is a bad payoff, unless it is a date.
_PROSE = re.compile(r"\D{0,80}[^\W\d_]|\d{4}-\d\d-\d\d")


def split_row_labels(table: Table, reading: Reading) -> Table:
    cells = table.cells
    count = table.label_columns or int(_starts_with_labels(table, reading))
    if count == cells.width:
        raise GameError("no payoffs are left beside the row labels; leave out row_labels=True")
    while 0 < count < cells.width - 1 and _holds_more_labels(table, count, reading):
        count += 1
    levels = [cells[:, index] for index in range(count)]
    while len(levels) > 1 and distinct(levels[0].texts) and distinct(levels[1].texts):
        # A level that is no help goes: row numbers if they come first, otherwise the later one.
        spare = levels.pop(0 if evidence.whole(levels[0]) else 1)
        if evidence.whole(spare) or spare.texts == levels[0].texts:
            reading.use(spare)
            reading.changes.append("dropped a second column of row labels")
    for level in (*levels, cells[:, : table.label_columns or 0]):
        reading.use(level)
    rows = joined_levels([level.texts for level in levels])
    return Table(cells[:, count:], table.columns[count:], rows)


def _starts_with_labels(table: Table, reading: Reading) -> bool:
    # A data frame's labels are its index, so there the option only settles a doubt.
    is_frame, width = table.label_columns == 0, table.cells.width
    if reading.row_labels is False or (reading.row_labels and not is_frame):
        return reading.row_labels
    if width == 1 or _plainly_labels(table):
        return width > 1
    if (is_frame and not table.columns) or not _may_be_labels(table):
        return False
    if reading.row_labels:
        return True
    name, column = table.name(0), table.cells[:, 0]
    where = f"the column under {quoted(name)}" if name else "the first column"
    cure = "pass row_labels=True if it holds labels, or row_labels=False"
    if name and not is_frame and evidence.counts(column) and len(column) == width - 1 > 2:
        if AXIS.fullmatch(name):
            return True
        raise GameError(
            f"{table.header_place}: {where} is ambiguous, row numbers or payoffs; {cure}"
        )
    reading.doubts.append(f"{where} was read as payoffs, but may hold row labels; {cure}")
    return False


def _plainly_labels(table: Table) -> bool:
    name, names, column = table.name(0), table.columns[1:], table.cells[:, 0]
    if names and (words.CORNER.fullmatch(name) or evidence.mirrors(column.texts, names)):
        return True
    text = column[~column.payoff & ~column.blank].texts
    if not column.payoff.any() or 2 * len(text) > len(column):
        return True
    if any(AXIS.fullmatch(name) or MARGIN.fullmatch(word) for word in text):
        return True
    actions = [each for each in names if not (MARGIN.fullmatch(each) or NOTE.fullmatch(each))]
    if len(actions) > 1 and not parse_cell(name).bare and all(parse_cell(a).bare for a in actions):
        return table.label_columns is None
    return evidence.must_be_labels(column, table.cells[:, 1:].transposed)


def _may_be_labels(table: Table) -> bool:
    name, names, column = table.name(0), table.columns[1:], table.cells[:, 0]
    if are_siblings(name, names):
        return False
    has_odd_name = len(names) > 1 and are_siblings(names[0], names[1:])
    return (
        bool(AXIS.fullmatch(name))
        or (len(names) > 2 and _is_level(table, 1))
        or (bool(names) and evidence.counts_twice(column))
        or (has_odd_name and evidence.increases(column.value))
        or evidence.resembles_labels(column, table.cells[:, 1:].transposed)
    )


def _holds_more_labels(table: Table, index: int, reading: Reading) -> bool:
    """Tells a further level of labels, or an index that was saved twice."""
    cells, name, names = table.cells, table.name(index), table.columns[index + 1 :]
    column, before = cells[:, index], cells[:, index - 1].texts
    if evidence.is_text(column):
        return not NOTE.fullmatch(name) and name not in before
    saved_by_pandas = words.SAVED_INDEX.fullmatch(name) and distinct(column.texts)
    saved_by_r = name in ("X", "X.1") and column.texts == before and "Y" not in table.columns
    if saved_by_pandas or saved_by_r or evidence.mirrors(column.texts, names):
        return True
    if not table.columns or table.label_columns:
        return False
    if _is_level(table, index):
        if not reading.row_labels:
            outer = joined_levels([cells[:, level].texts for level in range(index)])
            headings = table.columns[index - 1 :]
            accounting.doubt_level(column, outer, headings, "row_labels=True", reading)
        return True
    # `reset_index` moves numeric labels into the table, after new row numbers.
    was_index = (
        evidence.counts(cells[:, 0])
        and not are_siblings(name, names)
        and (
            AXIS.fullmatch(name)
            or evidence.resembles_labels(column, cells[:, index + 1 :].transposed)
        )
    )
    if not reading.row_labels and (not name or was_index):
        reading.doubts.append(
            f"the column under {quoted(name)} was read as payoffs, but may hold more labels; "
            "keep one column of row labels, or pass row_labels=True if there is only one"
        )
    return False


def _is_level(table: Table, index: int) -> bool:
    """Tells whether a column runs through the same values under each label to its left."""
    labels, column = list(map(tuple, table.cells.source[:, :index])), table.cells[:, index]
    return evidence.crosses(labels, column.texts) and all(column.value >= 0)


def without_notes(table: Table, reading: Reading) -> Table:
    width = table.cells.width
    wordy = np.flatnonzero(~table.cells.numeric.all(axis=0)).tolist()
    notes = [index for index in wordy if (index or table.rows) and _holds_notes(table, index)]
    if len(notes) == width:
        return table
    for index in notes:
        if reading.row_labels is not None and NOTE.fullmatch(table.name(index)):
            reading.use(table.cells[:, index])
            reading.changes.append(f"dropped column {table.heading(index)}")
    return table.without(columns=notes)


def _holds_notes(table: Table, index: int) -> bool:
    name, column = table.name(index), table.cells[:, index]
    if name and name in table.rows:
        return False
    if NOTE.fullmatch(name):
        return not are_siblings(name, table.columns[:index])
    if column.numeric.any() or column.blank.all() or len(column) < 2:
        return False
    return all(map(_PROSE.match, column[~column.blank].texts))
