"""Applies the layout rules in order. Where a rule has a doubt, it notes it in the `Reading`."""

from typing import NamedTuple

import numpy as np
import pyspiel

from lbmd_spiel._games.formats.odd_sums import doubt_odd_cells
from lbmd_spiel._games.formats.tables import accounting
from lbmd_spiel._games.formats.tables.comments import without_comments
from lbmd_spiel._games.formats.tables.grid import Grid, Reading, Rows, Table, parse_rows
from lbmd_spiel._games.formats.tables.header import no_payoffs, split_header
from lbmd_spiel._games.formats.tables.long_form import doubt_long_form, read_long_form
from lbmd_spiel._games.formats.tables.margins import doubt_derived_payoffs, without_margins
from lbmd_spiel._games.formats.tables.payoffs import read_payoffs
from lbmd_spiel._games.formats.tables.row_labels import split_row_labels, without_notes
from lbmd_spiel._games.labels import one_line, quoted
from lbmd_spiel._games.matrix import Matrix, fill_unplayed, listed_game
from lbmd_spiel._games.memo import GameMemo
from lbmd_spiel._games.payoffs import sum_is_constant

_SHOWN_LABELS, _LABEL_LENGTH = 4, 16

summaries: GameMemo[str] = GameMemo()


class Payoffs(NamedTuple):
    matrices: list[Matrix]  # The row player's, or both players'. NaN marks unplayed pairs.
    rows: list[str]
    columns: list[str]


# Payoffs large enough to overflow in a rule are refused when the game is built.
@np.errstate(over="ignore", invalid="ignore")
def read_rows(rows: Rows, delimiter: str, reading: Reading) -> pyspiel.MatrixGame:
    if not rows:
        raise no_payoffs("line 1")
    known = len(reading.doubts)
    cells = without_comments(parse_rows(rows), delimiter, reading)
    title, table = split_header(cells, reading)
    return table_game(read_table(cells, table, delimiter, reading, known), reading, title)


@np.errstate(over="ignore", invalid="ignore")
def read_table(
    cells: Grid, table: Table, delimiter: str, reading: Reading, source_doubts: int
) -> Payoffs:
    """`cells` also has the lines above the table. The first `source_doubts` doubts always stand."""
    header_doubts = slice(source_doubts, len(reading.doubts))
    if wide := read_long_form(table, reading):
        if reading.unplayed is None:  # No line is a header or a comment if it holds a needed pair.
            del reading.doubts[header_doubts]
        actions = without_margins(wide, reading)
        cure = "name the column of the payoffs with payoff_column"
    else:
        wide = without_notes(split_row_labels(table, reading), reading)
        reading.use(wide.cells)
        actions = without_margins(wide, reading)
        accounting.doubt_labels(actions, reading)
        doubt_long_form(table, actions, reading)
        cure = (
            f"fill in payoffs, remove it, or head it 'notes' and pass row_labels={bool(wide.rows)}"
        )
    accounting.doubt_left_out(cells, table, cure, reading)
    matrices = read_payoffs(actions, delimiter, reading)
    accounting.doubt_pairs_as_labels(np.array(matrices), actions, reading)
    doubt_derived_payoffs(matrices[0], actions, actions is not wide, reading)
    if reading.row_labels is None:
        cure = f"pass row_labels={bool(actions.rows)}"
        accounting.doubt_single_action(matrices[0].shape, cure, reading)
    return Payoffs(matrices, actions.rows, actions.columns)


def matrix_game(payoffs: Payoffs, reading: Reading, title: str = "") -> pyspiel.MatrixGame:
    """The game is zero-sum unless the column player's payoffs are given."""
    own, *others = fill_unplayed(payoffs.matrices, reading.unplayed)
    both = np.array([own, others[0] if others else -own])
    labels = [
        payoffs.rows or [f"row{row}" for row in range(own.shape[0])],
        payoffs.columns or [f"col{column}" for column in range(own.shape[1])],
    ]
    game = listed_game(both, labels, title)
    doubt_odd_cells(both, labels, reading.doubts)
    return game


def table_game(payoffs: Payoffs, reading: Reading, title: str = "") -> pyspiel.MatrixGame:
    matrices, rows, columns = payoffs
    if reading.unplayed is not None and (unplayed := np.isnan(matrices[0])).any():
        _doubt_unplayed(unplayed, rows, columns, reading)
        reading.changes.append(f"filled {unplayed.sum()} unplayed with {reading.unplayed:g}")
    game = matrix_game(payoffs, reading, title)
    own, other = game.row_utilities(), game.col_utilities()
    ranges = [f"payoffs {_span(own)}"]
    if not sum_is_constant([own, other]):
        ranges += [f"the column player's {_span(other)}", f"general-sum, {_span(own + other)}"]
    parts = [
        "{}x{} table".format(*own.shape),
        _listed("rows", rows),
        _listed("columns", columns),
        *ranges,
        *dict.fromkeys(reading.changes),
    ]
    summaries.set(game, one_line("; ".join(parts)))
    return game


def table_summary(game: pyspiel.Game) -> str | None:
    """Returns how the game's table was read, or None if the game came from no table."""
    return summaries.get(game)


def _span(payoffs: Matrix) -> str:
    return f"from {payoffs.min():g} to {payoffs.max():g}"


def _listed(axis: str, labels: list[str]) -> str:
    if len(labels) > _SHOWN_LABELS and any(labels):
        labels = [*labels[: _SHOWN_LABELS - 1], "...", labels[-1]]
    short = (x if len(x) <= _LABEL_LENGTH else x[: _LABEL_LENGTH - 3] + "..." for x in labels)
    return f"{axis} {', '.join(short) if any(labels) else 'unlabelled'}"


def _doubt_unplayed(
    unplayed: np.ndarray, rows: list[str], columns: list[str], reading: Reading
) -> None:
    """Doubts the blanks that may not be unplayed pairs: a stray note, or half of a tournament."""
    for axis, labels, others, lines in (
        ("row", rows, columns, unplayed),
        ("column", columns, rows, unplayed.T),
    ):
        for index in np.flatnonzero(lines.all(axis=1)):
            if not labels or labels[index] not in others:
                name = quoted(labels[index]) if labels else index + 1
                reading.doubts.append(
                    f"{axis} {name} was read as an action, but has no payoff; remove it, or add one"
                )
                break
    across = {label: index for index, label in enumerate(columns)}
    shared = [index for index, label in enumerate(rows) if label in across]
    meetings = unplayed[np.ix_(shared, [across[rows[index]] for index in shared])]
    played = ~meetings & ~np.eye(len(shared), dtype=bool)
    # The lines a-b, a-c and b-c also leave each seat with an action that the other lacks.
    is_staggered = 0 < len(shared) < min(unplayed.shape) and meetings.diagonal().all()
    if (played.any() or is_staggered) and not (played & played.T).any():
        reading.doubts.append(
            "no two actions meet in both orders, and the other order was read as unplayed; "
            "if one result stands for both, add its mirror image"
        )
