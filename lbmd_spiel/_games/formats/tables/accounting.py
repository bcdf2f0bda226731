"""A reading is silent only if it uses every filled cell, and gives each action one label."""

import collections

import numpy as np

from lbmd_spiel._games.formats.odd_sums import seems_constant_sum
from lbmd_spiel._games.formats.tables import evidence, words
from lbmd_spiel._games.formats.tables.grid import Grid, Reading, Table
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.payoffs import sum_is_constant
from lbmd_spiel._games.shortening import short_text


def doubt_left_out(cells: Grid, table: Table, cure: str, reading: Reading) -> None:
    """Names the cells that no rule used: by their columns in the table, and else by their lines."""
    is_left = np.zeros(cells.ids.max() + 1, bool)
    is_left[cells.ids] = ~cells.empty
    while reading.used:
        is_left[reading.used.pop()] = False
    columns = np.flatnonzero(is_left[table.cells.ids].any(axis=0)).tolist()
    is_left[table.cells.ids] = False
    if names := [f"column {table.heading(index)}" for index in columns]:
        reading.changes += [f"dropped {name}" for name in names]
        if reading.payoff_column is None:
            reading.doubts.append(f"left out {short_text(', '.join(names))}; {cure}")
    if lines := cells.places[is_left[cells.ids].any(axis=1), 0].tolist():
        reading.doubts.append(
            f"left out the numbers in {short_text(', '.join(lines))}; write them like the other "
            "payoffs, or start a note with '#'"
        )


def doubt_labels(table: Table, reading: Reading) -> None:
    sides = ("row", table.rows, table.columns), ("column", table.columns, table.rows)
    for axis, labels, others in sides:
        if any(labels) and reading.labels(axis) is None and (fault := _fault(axis, labels, others)):
            reading.doubts.append(
                f"each {axis} was read as an action, but {fault}; keep one {axis} of payoffs for "
                f"each action, or pass {axis}_labels=True if they are all actions"
            )


def _fault(axis: str, labels: list[str], others: list[str]) -> str:
    unmarked = [label.removesuffix(".1") for label in labels]  # As pandas marks a repeat.
    repeats = collections.Counter(unmarked if unmarked[::2] == unmarked[1::2] else labels)
    kinds = [words.STATISTIC, words.COUNT] + [words.NOTE] * (axis == "column")
    is_series = len({label.split(" ")[-1] for label in labels}) == 1
    inner = [label.rpartition(" / ")[2] for label in labels if " / " in label]
    players = zip((words.FIRST_PLAYER, words.SECOND_PLAYER), inner, strict=False)
    if len(set(inner)) == 2 and all(player.fullmatch(name) for player, name in players):
        return f"{quoted(inner[0])} and {quoted(inner[1])} may be the two players' payoffs"
    for index, label in enumerate(labels):
        if not label or words.UNNAMED.fullmatch(label):
            return f"{axis} {index + 1} has no label, as if one were merged over several"
        if repeats[label] > 1:
            return f"{quoted(label)} labels {repeats[label]} of them, as if it were merged"
        if label.startswith("="):
            return f"the label {quoted(label)} looks like a formula"
        is_measure = len(label) > 1 and any(each.fullmatch(label) for each in kinds)
        may_be_note = is_measure and not is_series and label not in others
        if may_be_note and not words.are_siblings(label, labels[:index]):
            return f"{quoted(label)} may be a note on the others"
    return ""


def doubt_level(
    line: Grid, outer: list[str], names: list[str], cure: str, reading: Reading
) -> None:
    """Numbers beside repeated labels are a further level of them, or payoffs by merged labels.

    `names` are the headings of the outer labels, of the line, and of the lines after it.
    """
    corner, name, *later = names
    goes_on = np.array(outer[1:]) == np.array(outer[:-1])
    in_runs = len(outer) - goes_on.sum() == len(set(outer))
    is_unsorted = in_runs and (np.diff(line.value)[goes_on] <= 0).any()
    is_action = name and (not corner or name in outer or words.are_siblings(name, later))
    if is_unsorted or is_action or not evidence.crosses(outer, line.texts):
        reading.doubts.append(
            f"the numbers {short_text(', '.join(line.texts))} were read as labels, but may be "
            f"payoffs beside merged labels; keep one cell for each pair of actions, or pass {cure}"
        )


def doubt_pairs_as_labels(payoffs: np.ndarray, table: Table, reading: Reading) -> None:
    """Actions such as '(3, 0)' look like payoffs, but may be all that spoils a constant sum."""
    top = int(not table.columns and reading.column_labels is None)
    left = int(not table.rows and reading.row_labels is None)
    if len(payoffs) == 1 or seems_constant_sum(payoffs.reshape(2, -1)):
        return
    for line, option, rest in (
        ("row", "column_labels", payoffs[:, top:]),
        ("column", "row_labels", payoffs[:, :, left:]),
    ):
        if min(rest.shape) > 1 and np.ptp(rest[0]) and sum_is_constant(rest.reshape(2, -1)):
            reading.doubts.append(
                f"the first {line} was read as payoffs, but may hold labels, as all other cells "
                f"have one sum; pass {option}=True if it does, or {option}=False"
            )


def doubt_single_action(shape: tuple[int, ...], cure: str, reading: Reading) -> None:
    """Such a game is what many a misread table becomes."""
    if 1 in shape:
        reading.doubts.append(
            "the game is {}x{}, so one player has a single action; give each player's actions a "
            "row or a column of their own, or {} if that is meant".format(*shape, cure)
        )
