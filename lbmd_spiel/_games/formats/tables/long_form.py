"""Reads a table that has one line for each pair of actions."""

import re

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.formats.odd_sums import seems_constant_sum
from lbmd_spiel._games.formats.tables import accounting, evidence, words
from lbmd_spiel._games.formats.tables.evidence import crosses, distinct, is_text
from lbmd_spiel._games.formats.tables.grid import Grid, Reading, Table, parse_grid
from lbmd_spiel._games.formats.tables.words import FIRST_PLAYER, PAYOFF, SECOND_PLAYER
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.matrix import UNPLAYED_CURE, check_cells
from lbmd_spiel._games.payoffs import sum_is_constant
from lbmd_spiel._games.shortening import short_text

# From this many lines on, payoffs do not list every pair of actions by chance.
_CONVINCING_LINES = 9
_BETWEEN_ACTIONS = re.compile(r" / |[,;]| vs?\.? ")  # In a label such as 'a / b' or '(a, b)'.
_SEAT = re.compile(r"(?<![a-z])[a-z]$|\d$")  # As in 'u1' or 'payoff_a'.
_BOTH_PAYOFFS = "head each player's payoffs 'payoff_1' and 'payoff_2'"


def read_long_form(table: Table, reading: Reading) -> Table | None:
    """Returns None if the table is a matrix."""
    start = 0
    while table.cells.width - start > 3 and _numbers_rows(table, start):
        start += 1
    find = _found_columns if reading.payoff_column is None else _picked_columns
    keys, payoffs = find(table, list(range(start, table.cells.width)), reading)
    if not keys:
        return None
    has_row_numbers = table.columns or table.label_columns or evidence.counts(table.cells[:, 0])
    for index in (*range(start if has_row_numbers else 0), *keys, *payoffs):
        reading.use(table.cells[:, index])
    reading.changes.append("one line for each pair of actions")
    keys, payoffs = _row_player_first(table, keys), _row_player_first(table, payoffs)
    if len(payoffs) == 2:
        _doubt_second_payoff(table, keys, payoffs, reading)
    first, second = (table.cells[:, key] for key in keys)
    return _spread(first, second, table.cells[:, payoffs], reading)


def doubt_long_form(table: Table, actions: Table, reading: Reading) -> None:
    """Doubts a matrix whose rows may be pairs of actions, with several results for each."""
    parts = [_BETWEEN_ACTIONS.split(label)[-2:] for label in actions.rows]
    first, second = [part[0] for part in parts], [part[-1] for part in parts]
    if reading.row_labels or distinct(first) or distinct(second) or first == second:
        return
    headings = table.columns[: table.cells.width - actions.cells.width]
    may_be_both = actions.cells.width == 2 and (
        not actions.columns or seems_constant_sum(actions.cells.value.T)
    )
    if (
        (" / " in actions.rows[0] and set(first) & set(second))
        or any(map(SECOND_PLAYER.fullmatch, headings))
        or any(len(name) > 1 and PAYOFF.fullmatch(name) for name in actions.columns)
        or any(map(words.COUNT.fullmatch, actions.columns))
        or may_be_both
    ):
        reading.doubts.append(
            f"{quoted(actions.rows[0])} was read as one action, but may be both players'; if so, "
            f"give each player's a column, and pass payoff_column or {_BOTH_PAYOFFS}; "
            "if not, pass row_labels=True"
        )


def _picked_columns(table: Table, columns: list[int], reading: Reading) -> tuple[list[int], ...]:
    """Returns the two columns most like the players' actions, and the one that the user named."""
    payoffs = [index for index in columns if table.key(index) == reading.payoff_column]
    if len(payoffs) != 1:
        raise GameError(
            f"{len(payoffs) or 'no'} columns are named {quoted(str(reading.payoff_column))}; pass "
            f"one of {short_text(', '.join(map(table.heading, columns)))} as payoff_column"
        )

    def unlikeness(index: int) -> tuple[bool, ...]:
        name = table.name(index)
        is_result = _is_aside(table, index) or words.COUNT.fullmatch(name) or PAYOFF.fullmatch(name)
        is_player = FIRST_PLAYER.fullmatch(name) or SECOND_PLAYER.fullmatch(name)
        return bool(is_result), not is_player, not _is_labels(table, index), not _names_player(name)

    keys = sorted(sorted((index for index in columns if index not in payoffs), key=unlikeness)[:2])
    if len(keys) == 2:
        first, second = (table.cells[:, key] for key in keys)
        are_named = all(_is_labels(table, key) or _names_player(table.name(key)) for key in keys)
        are_listed = evidence.lists_most_pairs(first, second)
        if are_named or are_listed or _lists_played_pairs(first, second, reading):
            return keys, payoffs
    raise GameError(
        "payoff_column needs one line for each pair of actions, as under 'p1,p2,payoff'; "
        "leave it out for a matrix"
    )


def _found_columns(table: Table, columns: list[int], reading: Reading) -> tuple[list[int], ...]:
    """Returns the columns of the actions and those of the payoffs, or none for a matrix."""
    columns = _without_asides(table, columns, reading)
    if reading.row_labels is False or len(columns) not in (3, 4):
        return [], []
    payoffs = [index for index in columns if PAYOFF.fullmatch(table.name(index))]
    if len(payoffs) != len(columns) - 2:
        payoffs = columns[2:]
    keys = [index for index in columns if index not in payoffs]
    return (keys, payoffs) if _is_long(table, keys, payoffs, reading) else ([], [])


def _without_asides(table: Table, columns: list[int], reading: Reading) -> list[int]:
    """Leaves out notes, statistics and a column that is the same word throughout."""
    payoffs = [index for index in columns if PAYOFF.fullmatch(table.name(index))]
    keys = [i for i in columns if i not in payoffs and _names_player(table.name(i))]
    if len(columns) > 3 and len(keys) == 2 and len(payoffs) == 1:
        first, second = (table.cells[:, key] for key in keys)
        if crosses(first.texts, second.texts) or _lists_played_pairs(first, second, reading):
            return sorted(keys + payoffs)
    kept = [index for index in columns if not _is_aside(table, index)]
    return kept if len(kept) >= 3 else columns


def _numbers_rows(table: Table, index: int) -> bool:
    name, column = table.name(index), table.cells[:, index]
    unnamed = name.lower() in ("", "id") or bool(words.SAVED_INDEX.fullmatch(name))
    may_be_payoffs = not table.columns and not is_text(table.cells[:, index + 1])
    return unnamed and not may_be_payoffs and distinct(column.texts) and evidence.whole(column)


def _is_aside(table: Table, index: int) -> bool:
    cells, name = table.cells, table.name(index)
    if words.NOTE.fullmatch(name) or words.STATISTIC.fullmatch(name):
        return True
    if cells.payoff[0, index] or index + 2 >= cells.width or not is_text(cells[:, index + 2]):
        return False
    return is_text(cells[:, index]) and len(set(cells.source[:, index])) == 1


def _is_long(table: Table, keys: list[int], payoffs: list[int], reading: Reading) -> bool:
    lines, names = [table.cells[:, key] for key in keys], [table.name(key) for key in keys]
    first, second = (line.texts for line in lines)
    labelled = [_is_labels(table, key) for key in keys]
    named_payoffs = all(PAYOFF.fullmatch(table.name(index)) for index in payoffs)
    named_keys = bool(table.columns) and (not any(names) or all(map(_names_player, names)))
    own = list(set(first))  # An action need not meet itself.
    full = crosses(first, second) or (len(own) > 2 and crosses(first + own, second + own))
    complete = full or _lists_played_pairs(lines[0], lines[1], reading)
    is_constant = complete and sum_is_constant(table.cells.value[:, payoffs].T)
    if len(payoffs) == 2 and not (named_payoffs or is_constant):
        is_listed = (named_keys or not table.columns) and evidence.lists_most_pairs(*lines)
        if is_listed and not all(labelled) and reading.row_labels is None:
            _doubt_matrix(_BOTH_PAYOFFS, labelled[0] or min(keys) > 0, reading)
        return False
    if all(labelled):
        return named_payoffs or not (distinct(first) and distinct(second))
    repeats = not (distinct(first) or distinct(second))
    if (named_keys and named_payoffs and repeats) or (
        (complete and (named_keys or named_payoffs or any(labelled)))
        or (full and table.columns and len(first) >= _CONVINCING_LINES)
    ):
        if labelled == [True, False] and not (named_keys or named_payoffs or reading.row_labels):
            headings = [table.name(index) for index in keys + payoffs]
            accounting.doubt_level(lines[1], first, headings, "payoff_column", reading)
        return True
    # After row numbers, row_labels=True would only say that those are labels.
    numbered = min(keys + payoffs) > 0
    if reading.row_labels:
        return complete and not numbered
    mixed = labelled[1] or (labelled[0] and evidence.whole(lines[1]))
    if repeats and (
        complete != full or named_payoffs or mixed or evidence.lists_most_pairs(*lines)
    ):
        helps = complete and not numbered
        cure = "pass row_labels=True" if helps else "list each pair once, under 'p1,p2,payoff'"
        _doubt_matrix(cure, labelled[0] or numbered, reading)
    return False


def _doubt_matrix(cure: str, has_labels: bool, reading: Reading) -> None:
    reading.doubts.append(
        "the table was read as a matrix, but may have one line for each pair of actions; "
        f"if so, {cure}; if not, pass row_labels={has_labels}"
    )


def _doubt_second_payoff(
    table: Table, keys: list[int], payoffs: list[int], reading: Reading
) -> None:
    """Without a constant sum, only names tell two players' payoffs from two results of one."""
    own, other = names = [table.name(index).lower() for index in payoffs]
    players = [table.name(key).lower() for key in keys]
    stems = {_SEAT.sub("", name).rstrip("_ .") for name in names}
    words_of = [re.split(r"[\W_]+", name) for name in names]
    given = table.cells.value[:, payoffs][~table.cells.blank[:, payoffs].all(axis=1)].T
    if not (
        (len(stems) == 1 and own < other)
        or (SECOND_PLAYER.fullmatch(other) and not SECOND_PLAYER.fullmatch(own))
        or all(player in each for player, each in zip(players, words_of, strict=True))
        or not given.size
        or sum_is_constant(given)
    ):
        reading.doubts.append(
            f"{table.heading(payoffs[1])} was read as the column player's payoff, but may be "
            f"another result; pass payoff_column, or {_BOTH_PAYOFFS}"
        )


def _names_player(name: str) -> bool:
    return any(each.fullmatch(name) for each in (FIRST_PLAYER, SECOND_PLAYER, words.AXIS))


def _is_labels(table: Table, index: int) -> bool:
    return index < (table.label_columns or 0) or is_text(table.cells[:, index])


def _lists_played_pairs(first: Grid, second: Grid, reading: Reading) -> bool:
    """Where the user says that pairs are missing, it is enough if only actions recur."""
    if reading.unplayed is None or first.empty.any() or second.empty.any():
        return False
    pairs = list(zip(first.texts, second.texts, strict=True))
    return distinct(pairs) and not (distinct(first.texts) or distinct(second.texts))


def _row_player_first(table: Table, columns: list[int]) -> list[int]:
    first, last = table.name(columns[0]), table.name(columns[-1])
    swapped = SECOND_PLAYER.fullmatch(first) and not FIRST_PLAYER.fullmatch(first)
    return columns[::-1] if swapped and not SECOND_PLAYER.fullmatch(last) else columns


def _spread(first: Grid, second: Grid, payoffs: Grid, reading: Reading) -> Table:
    rows, columns = _actions(first), _actions(second)
    if same_actions := rows.keys() == columns.keys():
        columns = rows
    check_cells(len(rows) * len(columns))
    at = [rows[text] for text in first.texts], [columns[text] for text in second.texts]
    lines = np.full((len(rows), len(columns)), len(first))
    np.minimum.at(lines, at, np.arange(len(first)))
    for line in np.flatnonzero(lines[at] != np.arange(len(first))):
        raise GameError(
            f"{first.places[line]}: {quoted(first.texts[line])} meets {quoted(second.texts[line])} "
            "a second time; keep one line for each pair of actions, with its mean payoff"
        )
    for line in np.flatnonzero((first.empty | second.empty) & (lines.size > len(first))):
        raise GameError(f"{first.places[line]}: an action is missing; name it, or remove the line")
    for row, column in np.argwhere(lines == len(first)) if reading.unplayed is None else ():
        if not (same_actions and row == column):
            raise GameError(
                f"no line has the payoff of {quoted([*rows][row])} against "
                f"{quoted([*columns][column])}; give one line for each pair, {UNPLAYED_CURE}"
            )
    cells = payoffs.source[:, 0].tolist()
    if payoffs.width == 2:
        both = zip(payoffs.source, payoffs.blank, strict=True)
        cells = ["" if all(blank) else "({}; {})".format(*pair) for pair, blank in both]
    source = np.array([*cells, ""], dtype=object)[lines]
    return Table(parse_grid(source, [f"row {quoted(row)}" for row in rows]), [*columns], [*rows])


def _actions(column: Grid) -> dict[str, int]:
    """Numbers are sorted, and other labels come in the order of their first lines."""
    values = dict(zip(column.texts, column.value.tolist(), strict=True))
    actions = values if np.isnan(column.value).any() else sorted(values, key=values.__getitem__)
    return {action: position for position, action in enumerate(actions)}
