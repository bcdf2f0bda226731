"""Takes the rows of a table from an Excel workbook."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables.cells import parse_cell
from lbmd_spiel._games.formats.tables.grid import Reading, Rows, check_area
from lbmd_spiel._games.formats.tables.lines import is_remark, normalized
from lbmd_spiel._games.labels import one_line, quoted
from lbmd_spiel._games.limits import MAX_FILE_BYTES, check_limit

_Cells = dict[int, dict[int, Any]]  # By row and column, from 1.

_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')  # Of a number format.
_SAVE_CURE = "open the workbook in a spreadsheet program and save it, or write numbers"


class _Parser(WorkSheetParser):
    """Streams only the cells that exist.

    openpyxl's public readers trust a sheet's stated size or fill in all of a merged range, and give
    either a formula or its stored value.
    """

    def __init__(self, sheet: Any, source: Any) -> None:
        book = sheet.parent
        formats = book._date_formats, book._timedelta_formats
        super().__init__(source, sheet._shared_strings, True, book.epoch, *formats)

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        cell["is_formula"] = element.find(FORMULA_TAG) is not None
        if (
            cell["value"] is None
            and element.get("t") == "str"
            and element.find(VALUE_TAG) is not None
        ):
            cell["value"] = ""  # What a formula such as ="" gives.
        return cell

    def filled_cells(self) -> Iterator[dict[str, Any]]:
        for _, cells in self.parse():
            yield from (cell for cell in cells if cell["value"] is not None or cell["is_formula"])


def workbook_rows(data: bytes, name: str | None, reading: Reading) -> Rows:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile unpacks no more than the size that a member states.
            size = sum(member.file_size for member in archive.infolist())
        check_limit(size, MAX_FILE_BYTES, "bytes in an unpacked workbook", "keep fewer cells")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of styles that it would lose.
            book = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            sheet = _only_table(book, reading) if name is None else _named_sheet(book, name)
            reading.changes.append(f"sheet {quoted(sheet.title)}")
            return _rows(sheet, reading)
    except GameError:
        raise
    except Exception as error:  # openpyxl lets every error of its XML and zip readers through.
        raise GameError(
            f"this is not a readable workbook ({one_line(str(error))[:80]}); "
            "save it as .xlsx without a password, or as .csv"
        ) from None


def _named_sheet(book: Any, name: str) -> Any:
    # Excel ignores case in the names of sheets.
    for sheet in book.worksheets:
        if sheet.title.casefold() == name.casefold():
            return sheet
    raise GameError(
        f"no sheet of cells is named {quoted(name)}; pass one of {_titles(book.worksheets)}"
    )


def _only_table(book: Any, reading: Reading) -> Any:
    filled = [sheet for sheet in book.worksheets if _has_numbers(sheet)]
    visible = [sheet for sheet in filled if sheet.sheet_state == "visible"]
    if len(visible) == 1:
        if hidden := [sheet for sheet in filled if sheet not in visible]:
            cure = f"pass sheet={visible[0].title!r} if that one has the payoffs"
            reading.doubts.append(f"left out the numbers in hidden {_titles(hidden)}; {cure}")
        return visible[0]
    if not filled:
        raise GameError("no sheet holds a payoff; write the row player's payoffs as numbers")
    cause = "several sheets" if visible else "only hidden sheets"
    raise GameError(
        f"{cause} hold numbers: {_titles(visible or filled)}; "
        f"name one, as in sheet={filled[0].title if not visible else visible[0].title!r}"
    )


def _titles(sheets: list[Any]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in sheets)


def _has_numbers(sheet: Any) -> bool:
    with sheet._get_source() as source:
        values = (cell["value"] for cell in _Parser(sheet, source).filled_cells())
        return any(
            value in (None, "") or parse_cell(str(value).strip()).numeric for value in values
        )


def _rows(sheet: Any, reading: Reading) -> Rows:
    cells: _Cells = {}
    formulas = {}
    with sheet._get_source() as source:
        parser = _Parser(sheet, source)
        for fields in parser.filled_cells():
            is_formula, cell = fields.pop("is_formula"), ReadOnlyCell(sheet, **fields)
            if (content := _content(cell)) != "":
                cells.setdefault(cell.row, {})[cell.column] = content
            if is_formula:
                formulas[cell.row, cell.column] = cell.value
    if not cells:
        raise GameError(f"sheet {quoted(sheet.title)} is empty; name one that holds the payoffs")
    columns = range(min(map(min, cells.values())), max(map(max, cells.values())) + 1)
    _check_formulas(formulas, range(min(cells), max(cells) + 1), columns, reading)
    check_area(len(cells) * len(columns))
    if _hides_cells(parser, cells, columns):
        reading.doubts.append("hidden rows or columns were read too; unhide or delete them")
    _fill_merged(parser, cells, columns, reading)
    rows = {f"row {row}": [cells[row].get(c, "") for c in columns] for row in sorted(cells)}
    return {place: row for place, row in rows.items() if not is_remark(row)}


def _check_formulas(
    formulas: dict[tuple[int, int], Any], rows: range, columns: range, reading: Reading
) -> None:
    """A formula is never a blank, since some libraries store empty text or 0 for every one."""
    for (row, column), value in formulas.items():
        if isinstance(value, str) and not value.isalpha() and parse_cell(value.strip()).blank:
            fault = f"the formula in cell {get_column_letter(column)}{row} gives {quoted(value)}"
            if row in rows and column in columns:
                raise GameError(f"{fault}, which is no payoff; clear the cell, or {_SAVE_CURE}")
            reading.doubts.append(
                "left out formulas that give no text; clear them, or " + _SAVE_CURE
            )
    if set(formulas.values()) - {""} == {0}:
        reading.doubts.append(
            f"every formula has the stored value 0, which may be a library's stand-in; {_SAVE_CURE}"
        )


def _content(cell: ReadOnlyCell) -> str | float:
    """Returns a plain number as it is stored, and anything else as a .csv file would show it."""
    value = cell.value
    if value is None:
        raise GameError(f"the formula in cell {cell.coordinate} has no stored value; {_SAVE_CURE}")
    if isinstance(value, str | bool):
        return normalized(str(value)).strip()
    shown = _LITERALS.sub("", cell.number_format).lower()
    if isinstance(value, int | float):
        if "%" in shown and math.isfinite(value):
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        return value
    if isinstance(value, datetime.date) and not ("y" in shown and "d" in shown):
        raise GameError(
            f"cell {cell.coordinate} holds a date, which a spreadsheet makes of a payoff such as "
            "1/2; type a payoff as =1/2, and a label with a ' in front"
        )
    return str(value).removesuffix(" 00:00:00")


def _hides_cells(parser: _Parser, cells: _Cells, columns: range) -> bool:
    lines = [line for row, line in parser.row_dimensions.items() if int(row) in cells]
    for line in parser.column_dimensions.values():
        if int(line["min"]) < columns.stop and int(line["max"]) >= columns.start:
            lines.append(line)
    return any(line.get("hidden") in ("1", "true") for line in lines)


def _fill_merged(parser: _Parser, cells: _Cells, columns: range, reading: Reading) -> None:
    """Repeats a merged cell over its range, unless it is alone in its row, as a title is."""
    last, area = max(cells), 0
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        left, top, right, bottom = merged.bounds
        if left not in cells.get(top, {}) or len(cells[top]) == 1:
            continue
        rows, span = range(top, min(bottom, last) + 1), range(left, min(right + 1, columns.stop))
        check_area(area := area + len(rows) * len(span))
        for row in filter(cells.__contains__, rows):
            if any(cells[row].get(column) not in (None, cells[top][left]) for column in span):
                reading.doubts.append(f"left out what the merge {merged.ref} covers; unmerge it")
            cells[row].update(dict.fromkeys(span, cells[top][left]))
