"""Finds the title and the column labels above the rows of a text file."""

import itertools

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.evidence import counts, crosses, distinct
from lbmd_spiel._games.formats.tables.numbers import is_numeric, is_plain_number, pair_parts
from lbmd_spiel._games.formats.tables.numeric_header import is_numeric_header
from lbmd_spiel._games.formats.tables.sheet import IsPayoff, Reading, Row, Sheet, joined_levels
from lbmd_spiel._games.formats.tables.words import AXIS, CORNER, NOTE, PLACEHOLDER
from lbmd_spiel._games.labels import quoted

_SAMPLED_ROWS = 30


def split_header(rows: list[Row], reading: Reading) -> tuple[str, Sheet]:
    """Returns the title, and the rest as a sheet."""
    is_payoff = _payoff_test(rows)
    rows = [*map(_unmerged, rows, rows[1:]), *rows[-1:]]
    text = list(itertools.takewhile(lambda row: not any(map(is_payoff, row.cells)), rows))
    body = rows[len(text) :]
    if not body:
        raise GameError(
            f"{rows[-1].place if rows else 'line 1'}: the file ends without a payoff; write the "
            "row player's payoffs as numbers between commas, semicolons or tabs"
        )
    start = _text_header_start(text, body)
    has_header = start < len(text)
    heads_all = has_header and any(len(text[start].cells) == len(row.cells) > 1 for row in body)
    if reading.column_labels is False:
        has_header = False
    elif not heads_all and is_numeric_header(_unindented(body), is_payoff, has_header, reading):
        start, has_header = len(text), True
    body = _unindented(rows[start:])
    levels = [body.pop(0)] if has_header else []
    while levels and len(body) > 1 and _is_lower_level(levels, body, is_payoff, reading):
        levels.append(body.pop(0))
    if not body:
        raise GameError("no payoffs are left under the header; leave out column_labels=True")
    names = _index_names(levels, body, is_payoff, reading)
    body = body[bool(names) :]
    header = _fitted_header(levels, names, body, is_payoff, reading) if levels else []
    width = max(len(header), *(len(row.cells) for row in body))
    body = [Row(row.place, _padded(row.cells, width)) for row in body]
    place = levels[-1].place if levels else ""
    sheet = Sheet(header and _padded(header, width), body, is_payoff, len(names) or None, place)
    return " ".join(rows[0].cells) if start else "", sheet


def _payoff_test(rows: list[Row]) -> IsPayoff:
    """Cells such as '10%' or '(2, 1)' are labels if the table has bare numbers inside."""
    rows = rows[:_SAMPLED_ROWS]
    numbers = [list(filter(is_numeric, row.cells[1:] or row.cells)) for row in rows]
    top = next((index for index, cells in enumerate(numbers) if cells), 0)
    may_be_header = not top or not len(rows[top - 1].cells) == len(rows[top].cells) > 1
    every = list(itertools.chain(*numbers))
    inside = list(itertools.chain(*numbers[top + may_be_header :])) or every
    if not all(map(is_plain_number, inside)):
        return is_numeric
    if all(map(pair_parts, inside)):  # '0,0' may be a pair as well as a number.
        return lambda cell: is_numeric(cell) and not cell.endswith(("%", ")", "]"))
    return is_plain_number


def _text_header_start(text: list[Row], body: list[Row]) -> int:
    """Returns the number of title lines. One lone cell is a title, unless over a lone column."""
    lengths = [len(row.cells) for row in text]
    start = len(text) - 1
    if start > 0 and lengths[-1] < min(lengths[-2], len(body[0].cells) - 1, 3):
        start -= lengths[-2] + lengths[-1] >= len(body[0].cells)  # The last row names the index.
    if start < 0 or (
        sum(map(bool, text[start].cells)) < 2 and lengths[start] != len(body[0].cells)
    ):
        return len(text)
    while start > 0 and lengths[start - 1] == lengths[start] > 1:
        start -= 1
    return start


def _unmerged(row: Row, under: Row) -> Row:
    """Repeats the labels of a spreadsheet's merged cells, as in ',A,,B' over ',x,y,x,y'."""
    if row.cells[0] or under.cells[0] or any(map(is_numeric, row.cells)):
        return row
    (corner, *labels), lower = _padded(row.cells, len(under.cells)), under.cells[1:]
    filled: list[str] = []
    for label in labels:
        filled.append(label or "".join(filled[-1:]))
    return Row(row.place, [corner, *filled]) if crosses(filled, lower) else row


def _unindented(rows: list[Row]) -> list[Row]:
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    return [Row(row.place, row.cells[margin:]) for row in rows] if margin else list(rows)


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _is_lower_level(
    levels: list[Row], body: list[Row], is_payoff: IsPayoff, reading: Reading
) -> bool:
    """Tells whether the next row goes on with the labels, as in a pivot table."""
    row, following = body[:2]
    if len(row.cells) != len(levels[0].cells) or len(row.cells) < 2:
        return False
    corner, *labels = row.cells
    if is_payoff(corner):
        return False
    above = list(zip(*(level.cells[1:] for level in levels), strict=True))
    names_follow = len(following.cells) < len(labels) and not any(map(is_payoff, following.cells))
    named = not corner or bool(AXIS.fullmatch(corner)) or names_follow
    grouped = not distinct(above) and distinct(list(zip(above, labels, strict=True)))
    if not any(map(is_payoff, labels)):
        if not all(map(PLACEHOLDER.fullmatch, labels)) and (named or grouped):
            return True
        raise GameError(
            f"{row.place}: a second row of text is ambiguous, labels or bad payoffs; "
            "keep one row of column labels, and start a note with '#'"
        )
    if not grouped or (not corner and not following.cells[0]):
        return False
    if names_follow or crosses(above, labels) or (named and all(map(str.isdecimal, labels))):
        return True
    if named or all(map(str.isdecimal, labels)):
        reading.doubts.append(
            f"{row.place} was read as payoffs, but may hold the labels that the line above lacks; "
            "keep one row of column labels, all different"
        )
    return False


def _index_names(
    levels: list[Row], body: list[Row], is_payoff: IsPayoff, reading: Reading
) -> list[str]:
    """Returns the row under a pivot table's header that names the row labels, if there is one."""
    names = body[0].cells
    if not levels or len(body) < 2 or any(map(is_payoff, names)):
        return []
    if len(names) >= len(body[1].cells) or names[0] in levels[-1].cells[1:]:
        return []
    if len(levels) == 1 and not (AXIS.fullmatch(names[0]) or CORNER.fullmatch(names[0])):
        reading.doubts.append(
            f"{body[0].place}: {quoted(names[0])} was read as a heading of the row labels, but may "
            "be an action without payoffs; remove the line, or fill it in"
        )
    return names


def _fitted_header(
    levels: list[Row], names: list[str], body: list[Row], is_payoff: IsPayoff, reading: Reading
) -> list[str]:
    """Returns one name a column. R and printed data frames leave out the corner."""
    corner = levels[-1].cells[0]
    header = [corner, *joined_levels([level.cells[1:] for level in levels])]
    longest = max(len(row.cells) for row in body)
    while len(header) > longest and NOTE.fullmatch(header[-1]):
        header.pop()
    width = max(_payoff_width(row.cells, is_payoff) for row in body)
    column = [row.cells[0] for row in body]
    labelled = reading.row_labels
    if labelled is None:
        labelled = bool(names) or counts(column) or not any(map(is_payoff, column))
    if len(header) == width - 1 and corner and labelled:
        return ["", *header]
    if not width <= len(header) <= longest:
        skipped = int(not corner or not any(map(is_payoff, column)))
        raise GameError(
            f"{levels[-1].place}: {len(header) - (not corner)} column labels stand over "
            f"{width - skipped} columns of payoffs; give one label a column, start a title with "
            "'#', or pass row_labels=True if the first column holds labels"
        )
    return header


def _payoff_width(cells: list[str], is_payoff: IsPayoff) -> int:
    return next((end for end in range(len(cells), 0, -1) if is_payoff(cells[end - 1])), 0)
