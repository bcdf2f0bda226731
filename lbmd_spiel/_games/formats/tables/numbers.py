"""The numbers in cells: decimals with either mark, fractions, percentages and pairs."""

import re
import unicodedata
from decimal import Decimal

from lbmd_spiel._games.formats.numerals import parse_number

NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|∞)|n/?a|null|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_MIXED_FRACTION = re.compile(r"([+-]?)(\d{1,15}) (\d{1,15})/(\d{1,15})")
_DASHES = re.compile("[\N{MINUS SIGN}\N{EN DASH}]")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")  # As NumPy 2 prints a number in a tuple.
_BRACKETS = ("()", "[]", "{}")
# A comma or a slash comes late because it may also be inside a number.
_PAIR_SEPARATORS = (";", "|", ", ", ",", "/")


def cell_value(cell: str, decimal_mark: str) -> float | None:
    if decimal_mark == "." and (value := parse_number(cell)) is not None:
        return value
    if cell.endswith("%"):
        value = _spelled_value(cell[:-1].rstrip(), decimal_mark)
        # Shifting the digits gives 0.333 for 33.3%, which dividing does not.
        return None if value is None else float(Decimal(repr(value)).scaleb(-2))
    return _spelled_value(cell, decimal_mark)


def any_value(cell: str) -> float | None:
    """Returns the cell's value under whichever decimal mark fits it."""
    value = cell_value(cell, ".")
    return cell_value(cell, ",") if value is None else value


def pair_parts(cell: str) -> tuple[str, str] | None:
    """Splits a cell that could hold two payoffs, though it may also be one number, as '1,5' is."""
    bracketed = cell[:1] + cell[-1:] in _BRACKETS
    inner = cell[1:-1].strip() if bracketed else cell
    if "np." in inner:
        inner = _NUMPY_SCALAR.sub(r"\1", inner)
    for separator in _PAIR_SEPARATORS + (" ",) * bracketed:
        if separator in inner:
            first, _, second = (part.strip() for part in inner.partition(separator))
            if any_value(first) is not None and any_value(second) is not None:
                return first, second
    return None


def is_plain_number(cell: str) -> bool:
    """Tells whether a cell is meant as one bare number, though perhaps not a finite one."""
    if cell.endswith("%"):
        return False
    return any_value(cell) is not None or NOT_FINITE.fullmatch(cell) is not None


def is_numeric(cell: str) -> bool:
    """Also counts percentages and pairs."""
    return is_plain_number(cell) or any_value(cell) is not None or pair_parts(cell) is not None


def _spelled_value(cell: str, decimal_mark: str) -> float | None:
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


def _ascii_digits(cell: str) -> str:
    """Folds wide digits, odd spaces and one-character fractions, but not powers or '1½'."""
    if cell.isascii():
        return cell
    folded = unicodedata.normalize("NFKC", cell).replace("\N{FRACTION SLASH}", "/")
    merges_digits = any(c.isnumeric() and not c.isdecimal() for c in cell)
    return cell if merges_digits and len(cell.lstrip("+-")) > 1 else folded
