"""Tells a header with numbers in it from a first row of payoffs."""

import itertools

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables import evidence
from lbmd_spiel._games.formats.tables.sheet import IsPayoff, Reading, Row
from lbmd_spiel._games.formats.tables.words import AXIS, CORNER, MARGIN, are_siblings


def is_numeric_header(
    rows: list[Row], is_payoff: IsPayoff, under_text: bool, reading: Reading
) -> bool:
    """With `under_text`, a row of text above will be the header if this one is not."""
    if reading.column_labels and not under_text:
        return True
    first, *others = (row.cells for row in rows)
    if not others:
        return False
    below = [cells[0] for cells in others]
    if evidence.has_blank_diagonal([first, *others]):
        return evidence.mirrors(first[1:], below)
    if len(first) > 1 and CORNER.fullmatch(first[0]):
        return _has_corner(rows, is_payoff, reading)

    lacks_corner = all(len(cells) == len(first) + 1 and is_payoff(cells[-1]) for cells in others)
    labels, under = _numbers_and_under(first, others, is_payoff, shift=int(lacks_corner))
    resembles = evidence.resembles_labels(labels, under)
    is_heading = not is_payoff(first[0]) and not are_siblings(first[0], below)
    is_axis = is_heading and bool(AXIS.fullmatch(first[0]))
    names_follow = len(others) > 1 and len(others[0]) == 1 and not is_payoff(below[0])
    if is_heading and names_follow and (is_axis or resembles):
        return True
    if under_text:
        return False
    below = [cell for cell in below if not MARGIN.fullmatch(cell)]
    over_text = not any(map(is_payoff, below))
    if lacks_corner and is_payoff(first[0]):
        return over_text or (resembles and evidence.counts(below))
    if over_text and evidence.counts(first, starts=(0,)):
        return True
    if evidence.has_blank_diagonal([cells[1:] for cells in (first, *others)]):
        return False
    if evidence.must_be_labels(labels, under):
        return True
    # pandas calls the values of a series without a name '0'.
    is_series = labels == ["0"] == first[-1:] and len(first) > 2
    if is_axis and len(others) > 1 and (resembles or is_series):
        return True
    # Text over a column of numbers is neither a payoff nor one of their labels.
    if is_heading and len(labels) > 1 and any(map(is_payoff, below)):
        ordered = evidence.increases(labels) and evidence.increases(below)
        if is_axis or ordered or resembles or evidence.mirrors(labels, below):
            return True
    named = is_axis and evidence.increases(labels)
    if resembles or named or _is_border(first, others) or _is_upper_level(first, others):
        reading.doubts.append(
            f"{rows[0].place} was read as payoffs, but may hold column labels; "
            "pass column_labels=True if it does, or column_labels=False"
        )
    return False


def _has_corner(rows: list[Row], is_payoff: IsPayoff, reading: Reading) -> bool:
    corner, *labels = rows[0].cells
    below = [row.cells[0] for row in rows[1:]]
    if not all(map(is_payoff, below + labels)):
        return not corner or len(rows[0].cells) in (len(row.cells) for row in rows[1:])
    if corner or reading.row_labels or evidence.mirrors(labels, below):
        return True
    if evidence.increases(labels) and evidence.increases(below):
        return True
    if any(len(line) > 1 and evidence.counts(line, starts=(0,)) for line in (labels, below)):
        return True
    raise GameError(
        f"{rows[0].place}: the empty first cell is ambiguous, a missing payoff or the corner "
        "above numeric labels; fill in the payoff, or pass column_labels=True"
    )


def _numbers_and_under(
    first: list[str], others: list[list[str]], is_payoff: IsPayoff, shift: int
) -> tuple[list[str], list[list[str]]]:
    """Returns the numbers in the first row, and the cells that stand under them."""
    positions = [index for index, cell in enumerate(first) if is_payoff(cell)]
    padded = (cells[shift:] + [""] * len(first) for cells in others)
    return [first[i] for i in positions], [[cells[i] for i in positions] for cells in padded]


def _is_border(first: list[str], others: list[list[str]]) -> bool:
    """Tells labels that were stacked onto an array, with a number in the corner."""
    if not evidence.mirrors(first[1:], [cells[0] for cells in others]):
        return False
    inside = [cells[1:] for cells in others if len(cells) == len(first)]
    return evidence.resembles_labels(first[1:], inside)


def _is_upper_level(first: list[str], others: list[list[str]]) -> bool:
    """Tells named levels, such as 'a,0,0,1,1' over 'b,0,1,0,1'."""
    (name, *upper), lower = first, others[0][1:]
    groups = [label for label, _ in itertools.groupby(upper)]
    ordered = evidence.increases(groups) and evidence.increases(lower[:2])
    return name.isidentifier() and len(others) > 2 and ordered and evidence.crosses(upper, lower)
