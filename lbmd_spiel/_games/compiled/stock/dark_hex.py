"""Dark hex: hex in which a player learns only whether its own tries succeed.

A set of cells is a bit mask, row by row. Player 0 joins the top to the bottom, and player 1 the
sides. Boards of up to nine cells have an engine of their own, which also scores them.
"""

from collections.abc import Iterator
from typing import Any

from pyspiel import PlayerId

from lbmd_spiel._games.compiled.stock.bits import MOST_BITS, joined_hash, members

PARAMETERS = {"board_size", "gameversion", "num_cols", "num_rows", "obstype"}


def first_state(given: dict[str, Any]) -> dict[str, Any] | None:
    rows, columns = given["num_rows"], given["num_cols"]
    # OpenSpiel misses some wins on a board that is one cell wide.
    if min(rows, columns) < 2 or rows * columns > MOST_BITS:
        return None
    top, left = (1 << columns) - 1, sum(1 << row * columns for row in range(rows))
    return {
        "board": (1 << rows * columns) - 1,
        "columns": columns,
        "edges": [[top, top << (rows - 1) * columns], [left, left << columns - 1]],
        "is_abrupt": int(given["gameversion"] == "adh"),  # whether a failed try ends the turn
        "shows_turns": int(given["obstype"] == "reveal-numturns"),
        "mover": 0,
        "winner": -1,
        "turns": 0,
        "stones": [0, 0],
        "tried": [0, 0],
        "seen": [0, 0],  # a hash of what each has seen
    }


def current_player(state: Any) -> int:
    return PlayerId.TERMINAL if state.winner >= 0 else state.mover


def legal_actions(state: Any, player: int) -> Iterator[int]:
    return members(state.board & ~state.tried[player])


def apply_action(state: Any, cell: int) -> None:
    player = state.mover
    is_placed = ~state.stones[1 - player] >> cell & 1
    state.tried[player] |= 1 << cell
    state.stones[player] |= is_placed << cell
    state.seen[player] = joined_hash(
        state.seen[player], state.shows_turns * state.turns << 8 | 2 * cell + is_placed
    )
    if is_placed:
        group = _group(state, state.stones[player], 1 << cell)
        if group & state.edges[player, 0] and group & state.edges[player, 1]:
            state.winner = player
    state.mover ^= is_placed | state.is_abrupt
    state.turns += 1


def _group(state: Any, stones: int, group: int) -> int:
    """Grows a group over the stones that touch it."""
    before = 0
    while group != before:
        west, east = (group & ~state.edges[1, 0]) >> 1, (group & ~state.edges[1, 1]) << 1
        around = west | east | (group | east) >> state.columns | (group | west) << state.columns
        before, group = group, group | around & stones
    return group


def returns(state: Any, player: int) -> int:
    return 1 if state.winner == player else -1


def infoset_key(state: Any, player: int) -> tuple[int, int]:
    return state.seen[player], state.shows_turns * state.turns


def view_key(state: Any, player: int) -> tuple[int, int]:
    return state.stones[player], state.shows_turns * state.turns
