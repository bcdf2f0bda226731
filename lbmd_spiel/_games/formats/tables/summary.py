"""One line that tells the user how a table was read."""

import pyspiel

from lbmd_spiel._games.formats.tables.sheet import Reading, Table
from lbmd_spiel._games.labels import one_line
from lbmd_spiel._games.matrix import Matrix
from lbmd_spiel._games.memo import GameMemo

_SHOWN_LABELS = 4
_LABEL_LENGTH = 16

summaries: GameMemo[str] = GameMemo()


def table_summary(game: pyspiel.Game) -> str | None:
    """Returns how the game's table was read, or None if the game came from no table."""
    return summaries.get(game)


def summarize(table: Table, payoffs: Matrix, reading: Reading) -> str:
    rows, columns = payoffs.shape
    parts = [
        f"{rows}x{columns} table",
        _listed("rows", table.row_labels),
        _listed("columns", table.column_labels),
        f"payoffs from {payoffs.min() + 0.0:g} to {payoffs.max() + 0.0:g}",
        *dict.fromkeys(reading.changes),
    ]
    return one_line("; ".join(parts))


def _listed(axis: str, labels: list[str]) -> str:
    if not any(labels):
        return f"{axis} unlabelled"
    if len(labels) > _SHOWN_LABELS:
        labels = [*labels[: _SHOWN_LABELS - 1], "...", labels[-1]]
    short = (
        label if len(label) <= _LABEL_LENGTH else label[: _LABEL_LENGTH - 3] + "..."
        for label in labels
    )
    return f"{axis} {', '.join(short)}"
