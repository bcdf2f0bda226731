"""Reads a sheet that has one line for each pair of actions."""

import collections
import itertools
import math

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.tables import evidence
from lbmd_spiel._games.formats.tables.row_labels import is_text_column
from lbmd_spiel._games.formats.tables.sheet import Reading, Row, Sheet, Table
from lbmd_spiel._games.formats.tables.words import (
    AXIS,
    FIRST_PLAYER,
    NOTE,
    PAYOFF,
    SAVED_INDEX,
    SECOND_PLAYER,
    STATISTIC,
)
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.matrix import check_cells

# From this many lines on, payoffs do not list every pair of actions by chance.
_CONVINCING_LINES = 9


def read_long_form(sheet: Sheet, reading: Reading) -> Table | None:
    """Returns None if the sheet is a matrix."""
    columns = _candidate_columns(sheet)
    if reading.row_labels is False or len(columns) not in (3, 4):
        return None
    payoffs = [index for index in columns if PAYOFF.fullmatch(sheet.name(index))]
    if len(payoffs) != len(columns) - 2:
        payoffs = columns[2:]
    keys = [index for index in columns if index not in payoffs]
    if not _is_long(sheet, keys, payoffs, reading):
        return None
    keys, payoffs = _row_player_first(sheet, keys), _row_player_first(sheet, payoffs)
    reading.doubts.clear()  # No line can be a header or a comment if it holds a needed pair.
    reading.changes.append("one line for each pair of actions")
    reading.changes += [
        f"dropped column {quoted(name)}"
        for index, name in enumerate(sheet.header)
        if name and index not in columns
    ]
    return _spread(sheet, keys, payoffs)


def _candidate_columns(sheet: Sheet) -> list[int]:
    """Leaves out row numbers, notes, statistics and a column that is the same word throughout."""
    columns = list(range(sheet.width))
    while len(columns) > 3 and _numbers_rows(sheet, columns[0]):
        columns.pop(0)
    payoffs = [index for index in columns if PAYOFF.fullmatch(sheet.name(index))]
    keys = [i for i in columns if i not in payoffs and _names_player(sheet.name(i))]
    if len(keys) == 2 and len(payoffs) == 1 and evidence.crosses(*map(sheet.column, keys)):
        return sorted(keys + payoffs)
    kept = [index for index in columns if not _is_aside(sheet, index)]
    return kept if len(kept) >= 3 else columns


def _numbers_rows(sheet: Sheet, index: int) -> bool:
    name, column = sheet.name(index), sheet.column(index)
    if not sheet.header and not is_text_column(sheet, index + 1):
        return False
    unnamed = name.lower() in ("", "id") or bool(SAVED_INDEX.fullmatch(name))
    return unnamed and evidence.distinct(column) and all(map(str.isdecimal, column))


def _is_aside(sheet: Sheet, index: int) -> bool:
    if NOTE.fullmatch(sheet.name(index)) or STATISTIC.fullmatch(sheet.name(index)):
        return True
    follows_text = index + 2 < sheet.width and is_text_column(sheet, index + 2)
    return follows_text and is_text_column(sheet, index) and len(set(sheet.column(index))) == 1


def _is_long(sheet: Sheet, keys: list[int], payoffs: list[int], reading: Reading) -> bool:
    first, second = map(sheet.column, keys)
    names = [sheet.name(index) for index in keys]
    complete = evidence.crosses(first, second) or _crosses_but_diagonal(first, second)
    labelled = [is_text_column(sheet, key) or key < (sheet.label_columns or 0) for key in keys]
    named_payoffs = all(PAYOFF.fullmatch(sheet.name(index)) for index in payoffs)
    named_keys = bool(sheet.header) and (not any(names) or all(map(_names_player, names)))
    if len(payoffs) == 2 and not (
        named_payoffs or (complete and _has_constant_sum(sheet, payoffs))
    ):
        if complete and all(labelled) and set(first) == set(second) and not reading.row_labels:
            reading.doubts.append(
                "the first two columns were read as row labels, but may name both players' "
                "actions in a general-sum game; pass row_labels=True if they label the rows"
            )
        return False
    if all(labelled):
        return not (evidence.distinct(first) and evidence.distinct(second)) or named_payoffs
    repeats = not (evidence.distinct(first) or evidence.distinct(second))
    if named_keys and named_payoffs and repeats:
        return True
    many = bool(sheet.header) and len(first) >= _CONVINCING_LINES
    if complete and (named_keys or named_payoffs or any(labelled) or many):
        return True
    # After row numbers, row_labels=True would only say that those are labels.
    option_helps = complete and min(keys + payoffs) == 0
    if reading.row_labels is not None:
        return option_helps
    mixed = labelled[1] or (labelled[0] and all(map(str.isdecimal, second)))
    if repeats and (named_payoffs or mixed or _lists_pairs(first, second)):
        cure = (
            "pass row_labels=True" if option_helps else "list each pair once, under 'p1,p2,payoff'"
        )
        reading.doubts.append(
            "the table was read as a matrix, but may have one line for each pair of actions; "
            f"if so, {cure}; if not, pass row_labels={labelled[0] or min(keys + payoffs) > 0}"
        )
    return False


def _names_player(name: str) -> bool:
    return any(words.fullmatch(name) for words in (FIRST_PLAYER, SECOND_PLAYER, AXIS))


def _crosses_but_diagonal(first: list[str], second: list[str]) -> bool:
    actions = list(set(first))
    if len(actions) < 3 or len(first) != len(actions) * (len(actions) - 1):
        return False
    return evidence.crosses(first + actions, second + actions)


def _lists_pairs(first: list[str], second: list[str]) -> bool:
    """Tells two columns of numbers that hold every pair, or most pairs, equally often."""
    pairs = collections.Counter(zip(first, second, strict=True))
    share = len(pairs) / (len(set(first)) * len(set(second)))
    if len(set(pairs.values())) > 1 or min(len(set(first)), len(set(second))) < 2:
        return False
    if min(evidence.values(first + second)) >= 0:
        return share == 1 or (share >= 2 / 3 and len(pairs) >= 6)
    return share == 1 and len(pairs) >= 6


def _has_constant_sum(sheet: Sheet, columns: list[int]) -> bool:
    sums = [sum(evidence.values([row.cells[i] for i in columns])) for row in sheet.rows]
    return all(math.isclose(total, sums[0], abs_tol=1e-9) for total in sums)


def _row_player_first(sheet: Sheet, columns: list[int]) -> list[int]:
    first, last = sheet.name(columns[0]), sheet.name(columns[-1])
    swapped = SECOND_PLAYER.fullmatch(first) and not FIRST_PLAYER.fullmatch(first)
    return columns[::-1] if swapped and not SECOND_PLAYER.fullmatch(last) else columns


def _spread(sheet: Sheet, keys: list[int], payoffs: list[int]) -> Table:
    rows, columns = (_actions(sheet.column(key)) for key in keys)
    if same_actions := set(rows) == set(columns):
        columns = rows
    check_cells(len(rows) * len(columns))
    cells: dict[tuple[str, str], str] = {}
    for line in sheet.rows:
        pair = line.cells[keys[0]], line.cells[keys[1]]
        if pair in cells:
            raise GameError(
                f"{line.place}: {quoted(pair[0])} meets {quoted(pair[1])} a second time; "
                "keep one line for each pair of actions, with its mean payoff"
            )
        parts = [line.cells[index] for index in payoffs]
        cells[pair] = f"({'; '.join(parts)})" if len(parts) == 2 and any(parts) else parts[0]
    for row, column in itertools.product(rows, columns):
        if (row, column) not in cells and not (same_actions and row == column):
            raise GameError(
                f"no line has the payoff of {quoted(row)} against {quoted(column)}; "
                "give one line for each pair of actions"
            )
    spread = [
        Row(f"row {quoted(row)}", [cells.get((row, column), "") for column in columns])
        for row in rows
    ]
    return Table(rows, columns, spread)


def _actions(column: list[str]) -> list[str]:
    """Numbers are sorted, and other labels come in the order of their first lines."""
    actions = list(dict.fromkeys(column))
    numbers = evidence.values(actions)
    if any(map(math.isnan, numbers)):
        return actions
    return [action for _, action in sorted(zip(numbers, actions, strict=True))]
