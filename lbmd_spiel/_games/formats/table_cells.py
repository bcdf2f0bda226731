"""Splits a CSV or TSV file into cells, and reads the numbers in them."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.numerals import parse_number
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.matrix import check_cells

# A comma comes last because it may also be the decimal mark.
_DELIMITERS = "\t;|,"
_SAMPLED_ROWS = 30
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|∞)|n/?a|null|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_MIXED_FRACTION = re.compile(r"([+-]?)(\d{1,15}) (\d{1,15})/(\d{1,15})")
_DASHES = re.compile("[\N{MINUS SIGN}\N{EN DASH}]")


class Row(NamedTuple):
    line: int
    cells: list[str]  # Trimmed, and without the blanks at the end.


def split_rows(text: str) -> tuple[list[Row], str]:
    """Returns the rows that hold anything, and the delimiter."""
    text = text.translate(_INVISIBLE)
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _detect_delimiter(text)
    rows, cells = [], 0
    for row in _rows(text, delimiter):
        rows.append(row)
        cells += max(len(row.cells) - 1, 1) if len(rows) > 2 else 0  # Labels do not count.
        check_cells(cells)
    return rows, delimiter


def is_numeric(cell: str) -> bool:
    """Tells whether a cell is meant as a number, though perhaps not a finite one."""
    if cell_value(cell, ".") is not None or cell_value(cell, ",") is not None:
        return True
    return _NOT_FINITE.fullmatch(cell) is not None


def cell_value(cell: str, decimal_mark: str) -> float | None:
    if decimal_mark == "." and (value := parse_number(cell)) is not None:
        return value
    cell = _DASHES.sub("-", cell.removeprefix("'"))
    if mixed := _MIXED_FRACTION.fullmatch(cell):
        sign, whole, numerator, denominator = mixed.groups()
        cell = f"{sign}{int(whole) * int(denominator) + int(numerator)}/{denominator}"
    cell = _ascii_digits(cell)
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != decimal_mark:
        cell = cell.replace(grouped[1], "")
    if decimal_mark == ",":
        return None if "." in cell else parse_number(cell.replace(",", "."))
    return parse_number(cell)


def read_numbers(rows: list[Row], delimiter: str) -> list[list[float]]:
    """Reads rows of payoffs, all with the same decimal mark."""
    mark = _decimal_mark(rows, delimiter)
    return [[_payoff(cell, mark, row.line) for cell in row.cells] for row in rows]


def _ascii_digits(cell: str) -> str:
    """Folds wide digits, odd spaces and one-character fractions, but not powers or '1½'."""
    if cell.isascii():
        return cell
    folded = unicodedata.normalize("NFKC", cell).replace("\N{FRACTION SLASH}", "/")
    merges_digits = any(c.isnumeric() and not c.isdecimal() for c in cell)
    return cell if merges_digits and len(cell.lstrip("+-")) > 1 else folded


def _payoff(cell: str, mark: str, line: int) -> float:
    value = cell_value(cell, mark)
    if value is not None and math.isfinite(value):
        return value
    if not cell:
        problem = "a payoff is missing; fill in the empty cell"
    elif value is not None or _NOT_FINITE.fullmatch(cell):
        problem = f"{quoted(cell)} is not finite; replace it with a finite number"
    elif is_numeric(cell):
        problem = f"{quoted(cell)} does not use the decimal mark '{mark}'; use one mark throughout"
    else:
        problem = f"{quoted(cell)} is not a number; write the row player's payoff, like -0.5 or 1/3"
    raise GameError(f"line {line}: {problem}")


def _decimal_mark(rows: list[Row], delimiter: str) -> str:
    # A point is doubted only among semicolons, and a comma everywhere else.
    usual, doubted = (",", ".") if delimiter == ";" else (".", ",")
    doubtful = next(((row.line, c) for row in rows for c in row.cells if doubted in c), None)
    if doubtful is None:
        return usual
    if delimiter == "," and _holds_payoff_pairs(rows):
        raise GameError(
            f"line {doubtful[0]}: {quoted(doubtful[1])} is ambiguous, a decimal or a pair of "
            "payoffs; write only the row player's payoff, with a decimal point"
        )
    for cell in (cell for row in rows for cell in row.cells):
        marks = [mark for mark in ".," if cell_value(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    if not is_numeric(doubtful[1]):
        return usual
    raise GameError(
        f"line {doubtful[0]}: {quoted(doubtful[1])} is ambiguous, as '{doubted}' may mark decimals "
        "or thousands; remove thousands separators, or add a 0 after the decimals"
    )


def _holds_payoff_pairs(rows: list[Row]) -> bool:
    """Tells whether every cell, like '1,0' or '0,1', could be two payoffs of one sum."""
    sums = set()
    for cell in (cell for row in rows for cell in row.cells):
        first, second = (parse_number(part) for part in cell.partition(",")[::2])
        if first is None or second is None:
            return False
        sums.add(first + second)
    return len(sums) == 1


def _detect_delimiter(text: str) -> str:
    scores = {delimiter: _score(text, delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=scores.__getitem__)
    if scores[best][0] == 0 and _score(text, " ")[0] > 0:
        return " "
    return best if scores[best] > (0, 0) else ","


def _score(text: str, delimiter: str) -> tuple[int, int]:
    """Counts the first rows that split into numbers, and those that split at all."""
    sample = itertools.islice(_rows(text, delimiter, strict=False), _SAMPLED_ROWS)
    try:
        split = [row.cells for row in sample if len(row.cells) > 1]
    except GameError:
        return 0, 0
    return sum(all(is_numeric(cell) for cell in cells[1:] if cell) for cells in split), len(split)


def _rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    lines = io.StringIO(text)
    reader = csv.reader(
        # Trailing spaces would count as text after a closing quote.
        (re.sub(r'" +(?=[,;\t|]|$)', '"', line) if '" ' in line else line for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=strict,
    )
    line = 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _is_comment(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise GameError(f"line {line}: cannot split the row ({error}); check its quotes") from None


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with '#' is a comment, unless it holds payoffs, as '#1,0,2' does."""
    if not cells[0].startswith("#") or _NOT_FINITE.fullmatch(cells[0]):
        return False
    return len(cells) == 1 or (cells[0] != "#" and not any(map(is_numeric, cells[1:])))
