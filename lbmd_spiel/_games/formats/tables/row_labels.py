"""Finds the columns of row labels at the left of a sheet."""

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables import evidence
from lbmd_spiel._games.formats.tables.sheet import Reading, Row, Sheet, Table, joined_levels
from lbmd_spiel._games.formats.tables.words import (
    AXIS,
    CORNER,
    MARGIN,
    NOTE,
    PLACEHOLDER,
    SAVED_INDEX,
    are_siblings,
)
from lbmd_spiel._games.labels import quoted


def split_row_labels(sheet: Sheet, reading: Reading) -> Table:
    count = sheet.label_columns or int(_starts_with_labels(sheet, reading))
    if count == sheet.width:
        raise GameError("no payoffs are left beside the row labels; leave out row_labels=True")
    while 0 < count < sheet.width - 1 and _holds_more_labels(sheet, count, reading):
        count += 1
    levels = [sheet.column(index) for index in range(count)]
    while len(levels) > 1 and evidence.distinct(levels[0]) and evidence.distinct(levels[1]):
        # A level that is no help goes: row numbers if they come first, otherwise the later one.
        levels.pop(0 if all(map(str.isdecimal, levels[0])) else 1)
        reading.changes.append("dropped a second column of row labels")
    rows = [Row(row.place, row.cells[count:]) for row in sheet.rows]
    return Table(joined_levels(levels), sheet.header[count:], rows)


def is_text_column(sheet: Sheet, index: int) -> bool:
    column = sheet.column(index)
    return not any(map(sheet.is_payoff, column)) and any(
        cell.isalpha() if PLACEHOLDER.fullmatch(cell) else any(map(str.isalpha, cell))
        for cell in column
    )


def _starts_with_labels(sheet: Sheet, reading: Reading) -> bool:
    # A data frame's labels are its index, so there the option only settles a doubt.
    is_frame = sheet.label_columns == 0
    if reading.row_labels is False or (reading.row_labels and not is_frame):
        return reading.row_labels
    if sheet.width == 1 or _plainly_labels(sheet):
        return sheet.width > 1
    if (is_frame and not sheet.header) or not _may_be_labels(sheet):
        return False
    name, column = sheet.name(0), sheet.column(0)
    if reading.row_labels:
        return True
    where = f"the column under {quoted(name)}" if name else "the first column"
    cure = "pass row_labels=True if it holds labels, or row_labels=False"
    if name and not is_frame and evidence.counts(column) and len(column) == sheet.width - 1 > 2:
        if AXIS.fullmatch(name):
            return True
        raise GameError(
            f"{sheet.header_place}: {where} is ambiguous, row numbers or payoffs; {cure}"
        )
    reading.doubts.append(f"{where} was read as payoffs, but may hold row labels; {cure}")
    return False


def _plainly_labels(sheet: Sheet) -> bool:
    name, column = sheet.name(0), sheet.column(0)
    if sheet.header and (CORNER.fullmatch(name) or _mirrors_header(sheet, 0)):
        return True
    text = [cell for cell in column if not sheet.is_payoff(cell)]
    words = [cell for cell in text if not PLACEHOLDER.fullmatch(cell)]
    if len(text) == len(column) or 2 * len(words) > len(column):
        return True
    if any(AXIS.fullmatch(name) or MARGIN.fullmatch(word) for word in words):
        return True
    actions = [n for n in sheet.header[1:] if not (MARGIN.fullmatch(n) or NOTE.fullmatch(n))]
    if len(actions) > 1 and all(map(sheet.is_payoff, actions)) and not sheet.is_payoff(name):
        return sheet.label_columns is None
    return evidence.must_be_labels(column, _columns_after(sheet, 0))


def _may_be_labels(sheet: Sheet) -> bool:
    name, column = sheet.name(0), sheet.column(0)
    if sheet.header and are_siblings(name, sheet.header[1:]):
        return False
    if AXIS.fullmatch(name) or (sheet.header and sheet.width > 3 and _is_level(sheet, 1)):
        return True
    odd_name = len(sheet.header) > 2 and are_siblings(sheet.header[1], sheet.header[2:])
    if odd_name and evidence.increases(column):
        return True
    return evidence.resembles_labels(column, _columns_after(sheet, 0))


def _columns_after(sheet: Sheet, index: int) -> list[tuple[str, ...]]:
    return list(zip(*(row.cells[index + 1 :] for row in sheet.rows), strict=True))


def _holds_more_labels(sheet: Sheet, index: int, reading: Reading) -> bool:
    """Tells a further level of labels, or an index that was saved twice."""
    name, column, before = sheet.name(index), sheet.column(index), sheet.column(index - 1)
    if is_text_column(sheet, index):
        return not NOTE.fullmatch(name) and name not in before
    if SAVED_INDEX.fullmatch(name) and evidence.distinct(column):
        return True
    # R calls a saved index 'X'.
    if name in ("X", "X.1") and column == before and "Y" not in sheet.header:
        return True
    if _mirrors_header(sheet, index):
        return True
    if not sheet.header or sheet.label_columns:
        return False
    if _is_level(sheet, index):
        return True
    labels = [tuple(row.cells[:index]) for row in sheet.rows]
    if not evidence.distinct(labels) and all(map(str.isdecimal, column)):
        cure = "keep one column of row labels, all different"
    elif not reading.row_labels and (not name or _follows_row_numbers(sheet, index)):
        cure = "keep one column of row labels, or pass row_labels=True if there is only one"
    else:
        return False
    reading.doubts.append(
        f"the column under {quoted(name)} was read as payoffs, but may hold more labels; {cure}"
    )
    return False


def _follows_row_numbers(sheet: Sheet, index: int) -> bool:
    """Tells what may be numeric labels that `reset_index` moved into the table."""
    name = sheet.name(index)
    if not evidence.counts(sheet.column(0)) or are_siblings(name, sheet.header[index + 1 :]):
        return False
    return bool(AXIS.fullmatch(name)) or evidence.resembles_labels(
        sheet.column(index), _columns_after(sheet, index)
    )


def _mirrors_header(sheet: Sheet, index: int) -> bool:
    return evidence.mirrors(sheet.column(index), sheet.header[index + 1 :])


def _is_level(sheet: Sheet, index: int) -> bool:
    """Tells whether a column runs through the same values under each label to its left."""
    labels = [tuple(row.cells[:index]) for row in sheet.rows]
    column = sheet.column(index)
    return evidence.crosses(labels, column) and min(evidence.values(column)) >= 0
