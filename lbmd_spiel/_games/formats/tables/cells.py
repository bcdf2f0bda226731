"""What one cell can mean: a decimal with either mark, a fraction, a percentage or a pair."""

import functools
import math
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from lbmd_spiel._games.formats.numerals import parse_number
from lbmd_spiel._games.formats.tables.words import NOT_FINITE, PLACEHOLDER

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_MIXED_FRACTION = re.compile(r"([+-]?)(\d{1,15}) (\d{1,15})/(\d{1,15})")
_DECIMAL_COMMA = re.compile(r"(-?[0-9]{1,99}),([0-9]{1,2}|[0-9]{4,})")  # Never thousands.
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")  # As NumPy 2 prints a number in a tuple.
# A comma or a slash comes late because it may also be inside a number.
_PAIR_SEPARATORS = (";", "|", ", ", ",", "/")


class Cell(NamedTuple):
    value: float  # Under whichever decimal mark fits, a point first. NaN if not a finite number.
    comma_value: float  # Under a decimal comma.
    pair: tuple[str, str] | None  # Two payoffs, though the cell may also be one, as '1,5' is.
    bare: bool  # Meant as one number without a percent sign, though perhaps not a finite one.
    numeric: bool  # Also a percentage or a pair.
    blank: bool  # Empty, or a stand-in such as '-' or 'NA'.
    empty: bool
    has_comma: bool


@functools.lru_cache(maxsize=1024)
def parse_cell(text: str) -> Cell:
    if parts := _DECIMAL_COMMA.fullmatch(text):  # A short cut, as every cell may be another one.
        value = float(text.replace(",", "."))
        return Cell(value, value, (parts[1], parts[2]), True, True, False, False, True)
    readings = [number(text, mark) for mark in ".,"]
    is_number = readings != [None, None]
    point, comma = (x if x is not None and math.isfinite(x) else math.nan for x in readings)
    bare = not text.endswith("%") if is_number else bool(NOT_FINITE.fullmatch(text))
    value, pair = comma if math.isnan(point) else point, _pair(text)
    numeric, blank = is_number or bare or bool(pair), bool(PLACEHOLDER.fullmatch(text))
    return Cell(value, comma, pair, bare, numeric, blank, not text, "," in text)


def number(text: str, decimal_mark: str) -> float | None:
    is_percentage = text.endswith("%")
    text = text.removesuffix("%").rstrip().removeprefix("'")
    if not text.isascii():
        text = _ascii_digits(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
    if mixed := _MIXED_FRACTION.fullmatch(text):
        sign, whole, numerator, denominator = mixed.groups()
        text = f"{sign}{int(whole) * int(denominator) + int(numerator)}/{denominator}"
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != decimal_mark:
        text = text.replace(grouped[1], "")
    if decimal_mark == "," and "." in text:
        return None
    value = parse_number(text.replace(decimal_mark, "."))
    # Shifting the digits gives 0.333 for 33.3%, which dividing does not.
    return float(Decimal(repr(value)).scaleb(-2)) if value and is_percentage else value


def _ascii_digits(text: str) -> str:
    """Folds wide digits, odd spaces and one-character fractions, but not powers or '1½'."""
    if len(text.lstrip("+-")) > 1 and any(c.isnumeric() and not c.isdecimal() for c in text):
        return text
    return unicodedata.normalize("NFKC", text).replace("\N{FRACTION SLASH}", "/")


def _pair(text: str) -> tuple[str, str] | None:
    bracketed = text[:1] + text[-1:] in ("()", "[]", "{}")
    inner = _NUMPY_SCALAR.sub(r"\1", text[1:-1].strip() if bracketed else text)
    for separator in _PAIR_SEPARATORS + (" ",) * bracketed:
        if separator in inner:
            first, _, second = map(str.strip, inner.partition(separator))
            if separator in second:  # '(1,2,3)' is no pair of 1 and 2.3.
                continue
            if all(any(number(x, mark) is not None for mark in ".,") for x in (first, second)):
                return first, second
    return None
