"""Finds the title, the labels and the row player's payoffs in a CSV or TSV file."""

import itertools
import re

import numpy as np
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.table_cells import (
    Row,
    cell_value,
    is_numeric,
    read_numbers,
    split_rows,
)
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.matrix import check_cells, matrix_game

# What people and data frames write above a column of row labels.
_CORNER = re.compile(
    r"|#|id|index|row|action|strategy|unnamed: 0|[\w ]+\\[\w ]+|row.*/.*col.*",
    re.IGNORECASE | re.ASCII,
)
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)


def read_table(text: str) -> pyspiel.MatrixGame:
    rows, delimiter = split_rows(text)
    titles = list(itertools.takewhile(_is_text, rows))
    body = rows[len(titles) :]
    if not body:
        raise GameError(
            f"line {rows[-1].line if rows else 1}: the file ends without a payoff; write the row "
            "player's payoffs as numbers between commas, semicolons or tabs"
        )
    header = None
    # Under a full row of labels, a row of numbers is payoffs whatever its own label says.
    labelled = bool(titles) and len(titles[-1].cells) == len(body[0].cells) > 1
    if not labelled and _is_numeric_header(body):
        header, *body = body
    elif titles and _may_be_header(titles[-1], body[0]):
        header = titles.pop()
        if titles and len(titles[-1].cells) == len(header.cells) > 1:
            raise GameError(
                f"line {header.line}: a second row of text is ambiguous, labels or bad payoffs; "
                "keep one row of column labels, and start a note with '#'"
            )
    header, body = _without_margin(header, body)
    _check_rectangular(body)

    row_labels: list[str] = []
    if _has_row_labels(header, body):
        row_labels = [row.cells[0] for row in body]
        body = [Row(row.line, row.cells[1:]) for row in body]
    width = len(body[0].cells)
    check_cells(len(body) * width)
    payoffs = np.array(read_numbers(body, delimiter))
    column_labels = _column_labels(header, width, bool(row_labels)) if header else []
    _refuse_total(row_labels, body[-1])
    _refuse_total(column_labels, header or body[0])
    title = " ".join(titles[0].cells) if titles else ""
    return matrix_game(payoffs, row_labels=row_labels, column_labels=column_labels, title=title)


def _is_text(row: Row) -> bool:
    return not any(map(is_numeric, row.cells))


def _margin(rows: list[Row]) -> int:
    return min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)


def _may_be_header(row: Row, first_payoffs: Row) -> bool:
    """One lone cell is a title, unless it stands over the only column of payoffs."""
    if sum(map(bool, row.cells)) > 1:
        return True
    return len(row.cells) == len(first_payoffs.cells)


def _without_margin(header: Row | None, body: list[Row]) -> tuple[Row | None, list[Row]]:
    margin = _margin([header, *body] if header else body)
    if header:
        header = Row(header.line, header.cells[margin:])
    return header, [Row(row.line, row.cells[margin:]) for row in body]


def _is_numeric_header(rows: list[Row]) -> bool:
    """Tells a header with numbers in it from a first row of payoffs, by its corner cell."""
    margin = _margin(rows)
    corner, *labels = rows[0].cells[margin:]
    if len(rows) == 1 or not labels or not _CORNER.fullmatch(corner):
        return False
    below = [row.cells[margin] for row in rows[1:]]
    if not all(map(is_numeric, below + labels)):
        return not corner or len(labels) + 1 == len(rows[1].cells) - margin
    if corner or (_increases(labels) and _increases(below)):
        return True
    raise GameError(
        f"line {rows[0].line}: the empty first cell is ambiguous, a missing payoff or the corner "
        "above numeric labels; fill in the payoff, or write 'row' there"
    )


def _increases(cells: list[str]) -> bool:
    values = [cell_value(cell.replace(",", "."), ".") for cell in cells]
    return len(values) > 1 and all(
        low is not None and high is not None and low < high
        for low, high in itertools.pairwise(values)
    )


def _check_rectangular(body: list[Row]) -> None:
    first = body[0]
    for row in body:
        if len(row.cells) != len(first.cells):
            raise GameError(
                f"line {row.line}: the table is ragged, with {len(row.cells)} cells here and "
                f"{len(first.cells)} on line {first.line}; give every row the same number of "
                "payoffs, and start a note with '#'"
            )


def _has_row_labels(header: Row | None, body: list[Row]) -> bool:
    width = len(body[0].cells)
    column = [row.cells[0] for row in body]
    if width == 1:
        return False
    if header and len(header.cells) == width and _CORNER.fullmatch(header.cells[0]):
        return True
    if not any(map(is_numeric, column)):
        return True
    counts_rows = column in ([str(start + i) for i in range(len(body))] for start in (0, 1))
    if header and counts_rows and len(header.cells) == width - 1:
        return True
    if header and counts_rows and len(body) == width - 1 > 2:
        raise GameError(
            f"line {header.line}: the column under {quoted(header.cells[0])} is ambiguous, row "
            "numbers or payoffs; empty that cell, or put a column of row labels before it"
        )
    return False


def _column_labels(header: Row, width: int, has_row_labels: bool) -> list[str]:
    labels = header.cells
    if has_row_labels and (len(labels) > width or not labels[0]):
        labels = labels[1:]
    if len(labels) != width:
        raise GameError(
            f"line {header.line}: {len(labels)} column labels stand over {width} columns of "
            "payoffs; give one label a column, or start the line with '#' if it is a title"
        )
    return labels


def _refuse_total(labels: list[str], row: Row) -> None:
    if labels and _TOTAL.fullmatch(labels[-1]):
        raise GameError(
            f"line {row.line}: {quoted(labels[-1])} looks like a sum, not an action; "
            "remove it or rename it"
        )
