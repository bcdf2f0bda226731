"""Splits a text file into rows of cells."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.comments import has_hash, is_remark
from lbmd_spiel._games.formats.tables.numbers import any_value, is_numeric, pair_parts
from lbmd_spiel._games.formats.tables.sheet import Row
from lbmd_spiel._games.formats.tables.words import PLACEHOLDER
from lbmd_spiel._games.matrix import check_cells

# A comma comes last because it may also be the decimal mark.
_DELIMITERS = "\t;|,"
_SAMPLED_ROWS = 30
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_MARKDOWN_RULE = re.compile(r"\|?( *:?-{2,}:? *\|)+( *:?-{2,}:?)?\s*")


def split_rows(text: str) -> tuple[list[Row], str]:
    """Returns the rows that hold anything, without the blanks at their ends, and the delimiter."""
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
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


class _Score(NamedTuple):
    """How many of the first rows a delimiter splits, and into what, in order of weight."""

    only_payoffs: int = 0
    only_numbers: int = 0  # A wrong delimiter can make pairs, as '5;1' in '0,5;1,5'.
    some_payoffs: int = 0
    anything: int = 0


def _detect_delimiter(text: str) -> str:
    scores = {delimiter: _score(text, delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=scores.__getitem__)
    if not scores[best].only_payoffs:
        spaces = _score(text, " ")
        if spaces.only_payoffs or spaces.some_payoffs > max(1, scores[best].some_payoffs):
            return " "
    return best if scores[best].anything else ","


def _score(text: str, delimiter: str) -> _Score:
    rows = _rows(text, delimiter, strict=False)
    try:
        sample = list(itertools.islice(itertools.filterfalse(is_remark, rows), _SAMPLED_ROWS))
    except GameError:
        return _Score()
    if any(not has_hash(row) and re.search(r"\d", "".join(row.cells)) for row in sample):
        sample = list(itertools.filterfalse(has_hash, sample))
    split = [
        [cell for cell in row.cells[1:] if not PLACEHOLDER.fullmatch(cell)]
        for row in sample
        if len(row.cells) > 1
    ]
    numeric = [cells for cells in split if any(map(is_numeric, cells))]
    payoffs = [cells for cells in numeric if all(map(is_numeric, cells))]
    numbers = [cells for cells in payoffs if None not in map(any_value, cells)]
    return _Score(len(payoffs), len(numbers), len(numeric), len(split))


def _rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    lines = map(_tidied, io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(f"line {line}", _with_whole_pairs(cells, delimiter))
            line = reader.line_num + 1
    except csv.Error as error:
        raise GameError(f"line {line}: cannot split the row ({error}); check its quotes") from None


def _tidied(line: str) -> str:
    if _MARKDOWN_RULE.fullmatch(line):
        return "\n"
    if line.startswith("# "):
        return line.replace('"', "")  # A comment's quotes need not balance.
    # Trailing spaces would count as text after a closing quote.
    return re.sub(r'" +(?=[,;\t|]|$)', '"', line) if '" ' in line else line


def _with_whole_pairs(cells: list[str], delimiter: str) -> list[str]:
    """Mends the pairs in brackets that were cut in two for want of quotes."""
    mended: list[str] = []
    for cell in cells:
        opened = mended and mended[-1].startswith(("(", "[")) and cell.endswith((")", "]"))
        if opened and pair_parts(mended[-1] + delimiter + cell):
            mended[-1] += delimiter + cell
        else:
            mended.append(cell)
    return mended
