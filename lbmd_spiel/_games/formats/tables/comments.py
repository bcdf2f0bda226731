"""Tells comments from the rows of a table that start with '#', as '#1,0,2' can."""

from lbmd_spiel._games.formats.tables.evidence import counts, distinct, resembles_labels
from lbmd_spiel._games.formats.tables.numbers import NOT_FINITE, is_numeric, is_plain_number
from lbmd_spiel._games.formats.tables.sheet import Reading, Row
from lbmd_spiel._games.labels import quoted


def has_hash(row: Row) -> bool:
    return row.cells[0].startswith("#") and not NOT_FINITE.fullmatch(row.cells[0])


def is_remark(row: Row) -> bool:
    """Tells a comment that needs no look at the other rows."""
    first, *others = row.cells
    return has_hash(row) and not (any(map(is_numeric, others)) or (first == "#" and others))


def without_comments(rows: list[Row], delimiter: str, reading: Reading) -> list[Row]:
    rows = [row for row in rows if not is_remark(row)]
    if not any(map(has_hash, rows)):
        return rows
    data = [row.cells for row in rows if not has_hash(row) and any(map(is_numeric, row.cells))]
    if not data:
        return [row for row in rows if row.cells[0] != "#" or delimiter != " "]
    column = [cells[0] for cells in data]
    labelled = reading.row_labels
    if labelled is None:
        labelled = not all(is_plain_number(cell) for cell in column if cell)
    has_corner = any(row.cells[0] in ("", "#") for row in rows) and delimiter != " "
    widths = {len(cells) for cells in data}

    def fits(row: Row, following: Row) -> bool:
        if row.cells[0] != "#":
            return (
                len(row.cells) in widths and (labelled or has_corner) and _is_action(row, reading)
            )
        if delimiter != " ":
            return True
        heads_data = following.cells is data[0] and len(row.cells) == len(data[0])
        return heads_data and (labelled or _heads_numbered_rows(row, data, reading))

    neighbours = zip(rows, rows[1:] + rows[-1:], strict=True)
    return [row for row, following in neighbours if not has_hash(row) or fits(row, following)]


def _is_action(row: Row, reading: Reading) -> bool:
    label, *cells = row.cells
    if label.startswith("# ") and not label[2:].isdigit():
        return False
    if not all(is_numeric(cell) for cell in cells if cell):
        return False
    if not label[1:].lstrip().isdigit() and reading.row_labels is None:
        reading.doubts.append(
            f"{row.place}: {quoted(label)} was read as an action, but may start a comment; "
            "remove the line, or pass row_labels=True to keep it"
        )
    return True


def _heads_numbered_rows(row: Row, data: list[list[str]], reading: Reading) -> bool:
    """Between spaces, '# a b' is what NumPy writes as a comment, and some write as a header."""
    first, *others = zip(*data, strict=False)
    tens = distinct(first) and all(cell.isdecimal() and cell.endswith("0") for cell in first)
    if reading.row_labels is False or not (
        tens or counts(first) or resembles_labels(first, others)
    ):
        return False
    reading.doubts.append(
        f"{row.place} was read as a header over row numbers, but may be a comment over payoffs; "
        "pass row_labels=True or row_labels=False"
    )
    return True
