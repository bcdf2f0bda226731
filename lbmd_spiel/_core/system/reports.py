"""Tables for spreadsheets and terminals."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from lbmd_spiel._core.system.files import PathLike, write_text

Row = dict[str, Any]

# Only a NashConv that is not exact has this.
ERROR_COLUMN = "standard_error"

# A spreadsheet would run this. Quotes before it count too, so that ours can be taken off again.
_FORMULA = re.compile(r"'*\s*[=+@-]")


def write_csv(path: PathLike, columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    write_text(path, text.getvalue())


def _inert(cell: Any) -> Any:
    """Keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def read_csv(path: PathLike, needed: Sequence[str]) -> list[Row]:
    """Returns the texts that `write_csv` was given, or raises ValueError if some are missing."""
    with open(path, encoding="utf-8-sig", newline="") as file:
        columns, *lines = [line for line in csv.reader(file) if any(line)] or [[]]
    if missing := [column for column in needed if column not in columns]:
        raise ValueError(f"it has no column {missing[0]}")
    if any(len(line) != len(columns) for line in lines):
        raise ValueError("its rows differ in length")
    texts = ([t.removeprefix("'") if _FORMULA.match(t) else t for t in line] for line in lines)
    return [dict(zip(columns, line, strict=True)) for line in texts]


def printable(text: str) -> str:
    """Spells out line breaks and control codes, which a game's labels may hold."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_facts(facts: Mapping[str, str]) -> None:
    for name, text in facts.items():
        print(f"{name:34}{printable(text)}", flush=True)


def cell_text(cell: Any) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, float):
        return f"{cell:.4g}"
    return f"{cell:,}" if isinstance(cell, int) else printable(str(cell))


def format_table(columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> str:
    lines = [list(columns), *([cell_text(row.get(column)) for column in columns] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
