"""Reads Gambit's strategic-form files, in the payoff and the outcome layout."""

import numpy as np
import pyspiel

from lbmd_spiel._games.formats.gambit_syntax import Tokens, read_header
from lbmd_spiel._games.matrix import check_cells, matrix_game


def read_nfg(text: str) -> pyspiel.MatrixGame:
    tokens = Tokens(text)
    title = read_header(tokens, "NFG", "1")
    tokens.expect("{", "before the strategies")
    row_labels, column_labels = _read_strategies(tokens), _read_strategies(tokens)
    tokens.expect("}", "after the two players' strategies")
    tokens.optional_string()
    rows, columns = len(row_labels), len(column_labels)
    check_cells(rows * columns)
    if tokens.accept("{"):
        pairs = _read_outcome_layout(tokens, rows * columns)
    else:
        pairs = [
            (tokens.number("a payoff"), tokens.number("a payoff")) for _ in range(rows * columns)
        ]
    tokens.expect_end(f"remove it, or correct the {rows} by {columns} strategies declared")
    # The first player's strategy varies fastest.
    row_payoffs, column_payoffs = np.array(pairs).reshape(columns, rows, 2).T
    return matrix_game(
        row_payoffs, column_payoffs, row_labels=row_labels, column_labels=column_labels, title=title
    )


def _read_strategies(tokens: Tokens) -> list[str]:
    if tokens.next == "{":
        labels = tokens.labels("strategies")
    else:
        count = tokens.integer("a number of strategies")
        check_cells(count)
        labels = [""] * count
    if not labels:
        tokens.fail("a player has no strategies; give each player at least one")
    return labels


def _read_outcome_layout(tokens: Tokens, cells: int) -> list[tuple[float, float]]:
    outcomes = [(0.0, 0.0)]
    while tokens.accept("{"):
        tokens.optional_string()
        outcomes.append(tokens.payoff_pair())
    tokens.expect("}", "after the outcomes")
    pairs = []
    for _ in range(cells):
        position = tokens.position
        number = tokens.integer("an outcome number")
        if number >= len(outcomes):
            tokens.fail(f"outcome {number} is not listed; use 0 to {len(outcomes) - 1}", position)
        pairs.append(outcomes[number])
    return pairs
