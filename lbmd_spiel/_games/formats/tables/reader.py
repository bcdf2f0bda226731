"""Reads a payoff table in steps. Where a step has a doubt, it notes it in the `Reading`."""

from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._games.formats.tables.cells import split_rows
from lbmd_spiel._games.formats.tables.comments import without_comments
from lbmd_spiel._games.formats.tables.frames import frame_sheet
from lbmd_spiel._games.formats.tables.header import split_header
from lbmd_spiel._games.formats.tables.leftovers import doubt_leftovers
from lbmd_spiel._games.formats.tables.long_form import read_long_form
from lbmd_spiel._games.formats.tables.margins import without_margins
from lbmd_spiel._games.formats.tables.notes import without_notes
from lbmd_spiel._games.formats.tables.payoffs import read_payoffs
from lbmd_spiel._games.formats.tables.row_labels import split_row_labels
from lbmd_spiel._games.formats.tables.sheet import Reading, Sheet
from lbmd_spiel._games.formats.tables.summary import summaries, summarize
from lbmd_spiel._games.matrix import matrix_game


# Payoffs large enough to overflow in a step are refused when the game is built.
@np.errstate(over="ignore", invalid="ignore")
def read_table(text: str, reading: Reading) -> pyspiel.MatrixGame:
    rows, delimiter = split_rows(text)
    title, sheet = split_header(without_comments(rows, delimiter, reading), reading)
    return _read_sheet(sheet, reading, delimiter, title)


@np.errstate(over="ignore", invalid="ignore")
def read_frame(frame: Any, reading: Reading) -> pyspiel.MatrixGame:
    return _read_sheet(frame_sheet(frame, reading), reading, delimiter=",", title="")


def _read_sheet(sheet: Sheet, reading: Reading, delimiter: str, title: str) -> pyspiel.MatrixGame:
    table = read_long_form(sheet, reading)
    if table is None:
        table = without_notes(split_row_labels(sheet, reading), reading)
    with_margins, table = table, without_margins(table, reading)
    payoffs = read_payoffs(table, delimiter, reading)
    game = matrix_game(
        *payoffs, row_labels=table.row_labels, column_labels=table.column_labels, title=title
    )
    doubt_leftovers(payoffs[0], table != with_margins, reading)
    summaries.set(game, summarize(table, payoffs[0], reading))
    return game
