"""Finds the title and the column labels above the rows of a file."""

import dataclasses
import itertools

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables import accounting, evidence
from lbmd_spiel._games.formats.tables.evidence import counts, crosses, distinct, increases, mirrors
from lbmd_spiel._games.formats.tables.grid import Grid, Reading, Table, ends, joined_levels
from lbmd_spiel._games.formats.tables.words import AXIS, CORNER, MARGIN, NOTE, are_siblings
from lbmd_spiel._games.labels import quoted

_SAMPLED_ROWS = 30


def split_header(cells: Grid, reading: Reading) -> tuple[str, Table]:
    """Returns the title, and the rest as a table whose row labels are still among its cells."""
    cells = dataclasses.replace(cells, payoff=_payoff_cells(cells))
    if not cells.payoff.any():
        raise no_payoffs(cells.places[-1, 0] if len(cells) else "line 1")
    top = int(cells.payoff.any(axis=1).argmax())
    for index in range(top):
        _unmerge(cells[index], cells[index + 1 : index + 2].row(0))
    start = _text_header_start(cells, top)
    has_header, lengths = start < top, cells.lengths
    heads_all = has_header and lengths[start] > 1 and lengths[start] in lengths[top:]
    if reading.column_labels is False:
        has_header = False
    elif not heads_all and _is_numeric_header(cells[top:].trimmed(), has_header, reading):
        start, has_header = top, True
    reading.use(cells[:start][~cells.numeric[:start].any(axis=1)])
    title, cells = " ".join(cells.row(0).texts) if start else "", cells[start:].trimmed()
    if not has_header:
        return title, Table(cells, [])
    if len(cells) == 1:
        raise GameError("no payoffs are left under the header; leave out column_labels=True")
    depth = 1
    while depth < len(cells) - 1 and _is_lower_level(cells, depth, reading):
        depth += 1
    names = _index_names(cells, depth, reading)
    reading.use(cells[: depth + bool(names)])
    return title, _fitted(cells[:depth], names, cells[depth + bool(names) :], reading)


def no_payoffs(place: str) -> GameError:
    return GameError(
        f"{place}: the file ends without a payoff; write the row player's payoffs as numbers "
        "between commas, semicolons or tabs"
    )


def _payoff_cells(cells: Grid) -> np.ndarray:
    """Cells such as '10%' or '(2, 1)' are labels if the table has bare numbers inside."""
    sample = cells[:_SAMPLED_ROWS]
    inside, lengths = sample.numeric.copy(), sample.lengths
    inside[lengths > 1, 0] = False
    top = inside.any(axis=1).argmax() if inside.any() else 0
    if inside[top + 1 :].any() and not (top and lengths[top - 1] == lengths[top] > 1):
        inside[top] = False  # It may be a header.
    if not sample.bare[inside].all():
        return cells.numeric
    payoff = cells.bare.copy()
    if all(sample.pair[inside]):  # '0,0' may be a pair as well as a number.
        others = cells.numeric & ~payoff
        payoff[others] = [not text.endswith(("%", ")", "]")) for text in cells.source[others]]
    return payoff


def _unmerge(row: Grid, under: Grid) -> None:
    """Repeats the labels of a spreadsheet's merged cells, as in ',A,,B' over ',x,y,x,y'."""
    labels = row[1 : len(under)]
    filled = labels.source[np.maximum.accumulate(np.arange(len(labels)) * ~labels.empty)].tolist()
    if row.empty[0] and under.empty[0] and crosses(filled, under.texts[1:]):
        labels.source[:], labels.empty[:] = filled, False


def _text_header_start(cells: Grid, top: int) -> int:
    """Returns the number of title lines. One lone cell is a title, unless over a lone column."""
    lengths, start = cells.lengths, top - 1
    if start > 0 and lengths[start] < min(lengths[start - 1], lengths[top] - 1, 3):
        start -= int(lengths[start - 1] + lengths[start] >= lengths[top])  # It names the index.
    if start < 0 or (np.sum(~cells.empty[start]) < 2 and lengths[start] != lengths[top]):
        return top
    while start > 0 and lengths[start - 1] == lengths[start] > 1:
        start -= 1
    return start


def _is_numeric_header(cells: Grid, under_text: bool, reading: Reading) -> bool:
    """With `under_text`, a row of text above will be the header if the first row here is not."""
    if reading.column_labels and not under_text:
        return True
    if len(cells) == 1:
        return False
    first, others, below = cells.row(0), cells[1:], cells[1:, 0]
    corner, *names = first.texts
    if evidence.has_blank_diagonal(cells):
        return mirrors(names, below.texts)
    if names and CORNER.fullmatch(corner):
        return _has_corner(cells, reading)

    lacks_corner = (others.lengths == len(first) + 1).all() and others.payoff[:, len(first)].all()
    labels, under = first[first.payoff], others[:, np.flatnonzero(first.payoff) + lacks_corner]
    resembles = evidence.resembles_labels(labels, under)
    is_heading = not first.payoff[0] and not are_siblings(corner, below.texts)
    is_axis = is_heading and bool(AXIS.fullmatch(corner))
    names_follow = len(others) > 1 and others.lengths[0] == 1 and not below.payoff[0]
    if is_heading and names_follow and (is_axis or resembles):
        return True
    if under_text:
        return False
    actions = below[[not MARGIN.fullmatch(text) for text in below.texts]]
    over_text = not actions.payoff.any() and not below.empty.all()
    if lacks_corner and first.payoff[0]:
        return over_text or (resembles and counts(actions))
    if over_text and counts(first, starts=(0,)):
        return True
    if evidence.has_blank_diagonal(cells[:, 1:]):
        return False
    # pandas calls the values of a series without a name '0'.
    is_series = labels.texts == ["0"] == names[-1:] and len(names) > 1
    # Text over a column of numbers is neither a payoff nor one of their labels.
    heads_numbers = is_heading and len(labels) > 1 and actions.payoff.any()
    alike = _label_alike(labels, actions)
    if (
        (evidence.must_be_labels(labels, under) and not first.blank.any())
        or (is_axis and len(others) > 1 and (resembles or is_series))
        or (heads_numbers and (is_axis or resembles or alike))
    ):
        return True
    if resembles or (is_axis and increases(labels.value)) or _is_border_or_level(first, others):
        reading.doubts.append(
            f"{first.place} was read as payoffs, but may hold column labels; "
            "pass column_labels=True if it does, or column_labels=False"
        )
    return False


def _label_alike(top: Grid, left: Grid) -> bool:
    return mirrors(top.texts, left.texts) or (increases(top.value) and increases(left.value))


def _has_corner(cells: Grid, reading: Reading) -> bool:
    top, left = cells.row(0)[1:], cells[1:, 0]
    if not (top.payoff.all() and left.payoff.all()):
        return cells.empty[0, 0] or cells.lengths[0] in cells.lengths[1:]
    numbered = any(len(line) > 1 and counts(line, starts=(0,)) for line in (top, left))
    if not cells.empty[0, 0] or reading.row_labels or numbered or _label_alike(top, left):
        return True
    raise GameError(
        f"{cells.place}: the empty first cell is ambiguous, a missing payoff or the corner above "
        "numeric labels; fill in the payoff, or pass column_labels=True or column_labels=False"
    )


def _is_border_or_level(first: Grid, others: Grid) -> bool:
    """Tells labels with a number in the corner, and levels such as 'a,0,0,1,1' over 'b,0,1,0,1'."""
    top, lower = first[1:], others.row(0)[1:]
    if mirrors(top.texts, others[:, 0].texts):
        return evidence.resembles_labels(top, others[:, 1 : len(first)])
    if evidence.counts_twice(top) and not first.payoff[0]:
        return True
    groups = np.array([value for value, _ in itertools.groupby(top.value)])
    ordered = len(others) > 2 and increases(groups) and increases(lower.value[:2])
    return ordered and first.texts[0].isidentifier() and crosses(top.texts, lower.texts)


def _is_lower_level(cells: Grid, depth: int, reading: Reading) -> bool:
    """Tells whether the row at this depth goes on with the labels, as in a pivot table."""
    row, following = cells.row(depth), cells.row(depth + 1)
    if len(row) != cells.lengths[0] or len(row) < 2 or row.payoff[0]:
        return False
    labels, above = row[1:], list(map(tuple, cells.source[:depth, 1 : len(row)].T))
    names_follow = len(following) < len(labels) and not following.payoff.any()
    named = row.empty[0] or bool(AXIS.fullmatch(row.texts[0])) or names_follow
    grouped = not distinct(above) and distinct(list(zip(above, labels.texts, strict=True)))
    if not labels.payoff.any():
        if not labels.blank.all() and (named or grouped):
            return True
        if labels.blank.all() and reading.unplayed is not None:
            return False
        raise GameError(
            f"{row.place}: a second row of text is ambiguous, labels or bad payoffs; "
            "keep one row of column labels, and start a note with '#'"
        )
    if not grouped or (row.empty[0] and following.empty[0]):
        return False
    is_level = names_follow or crosses(above, labels.texts) or (named and evidence.whole(labels))
    if is_level and not (names_follow or row.empty[0] or reading.column_labels):
        outer = [" / ".join(map(str, each)) for each in above]
        names = cells[depth - 1 : depth + 2, 0].texts
        accounting.doubt_level(labels, outer, names, "column_labels=True", reading)
    return is_level


def _index_names(cells: Grid, depth: int, reading: Reading) -> list[str]:
    """Returns the row under a pivot table's header that names the row labels, if there is one."""
    row = cells.row(depth)
    name, is_short = row.texts[0], (len(row) < cells.lengths[depth + 1 : depth + 2]).any()
    if row.payoff.any() or not is_short or name in cells.row(depth - 1).texts[1:]:
        return []
    if depth == 1 and not (AXIS.fullmatch(name) or CORNER.fullmatch(name)):
        reading.doubts.append(
            f"{row.place}: {quoted(name)} was read as a heading of the row labels, but may be an "
            "action without payoffs; remove the line, or fill it in"
        )
    return row.texts


def _fitted(levels: Grid, names: list[str], body: Grid, reading: Reading) -> Table:
    """Gives each column one name. R and printed data frames leave out the corner."""
    rows = [levels.row(index).texts for index in range(len(levels))]
    corner, place = rows[-1][0], levels[-1].place
    header = [corner, *joined_levels([row[1:] for row in rows])]
    # With a payoff for them, the cells of a whole column may be empty.
    longest = body.lengths.max() if reading.unplayed is None else ends(~body.absent).max()
    while len(header) > body.lengths.max() and NOTE.fullmatch(header[-1]):
        header.pop()
    width, has_text = ends(body.payoff).max(), not body.payoff[:, 0].any()
    labelled = reading.row_labels
    if labelled is None:
        labelled = bool(names) or has_text or counts(body[:, 0])
    if len(header) == width - 1 and corner and labelled:
        header.insert(0, "")
    if not width <= len(header) <= longest:
        raise GameError(
            f"{place}: {len(header) - (not corner)} column labels stand over "
            f"{width - (not corner or has_text)} columns of payoffs; give one label a column, "
            "start a title with '#', or pass row_labels=True if the first column holds labels"
        )
    header += [""] * (body.lengths.max() - len(header))
    return Table(body[:, : len(header)], header, [], len(names) or None, place)
