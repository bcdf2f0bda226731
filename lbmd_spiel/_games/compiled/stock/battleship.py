"""Battleship: the players place their ships unseen, and then take turns to shoot at a cell.

A set of cells is a bit mask, row by row. An action is a shot, or after those a ship's top left
cell: first for the horizontal ships, and then for the vertical ones.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyspiel import PlayerId

from lbmd_spiel._games.compiled.stock.bits import MOST_BITS, joined_hash, lowest, members

PARAMETERS = {"allow_repeated_shots", "board_height", "board_width", "loss_multiplier"}
PARAMETERS |= {"num_shots", "ship_sizes", "ship_values"}
_WATER, _HIT, _SUNK = range(3)


def first_state(given: dict[str, Any]) -> dict[str, Any] | None:
    texts, values = (given[key].strip(" []").split(";") for key in ("ship_sizes", "ship_values"))
    sizes = list(map(int, texts))
    width, height = given["board_width"], given["board_height"]
    if max(width * height, width * max(sizes)) > MOST_BITS:
        return None
    return {
        "cells": width * height,
        "board": (1 << width * height) - 1,
        # For each ship and direction, its cells from the top left corner, and where it can start.
        "shapes": [[_block(1, size, width), _block(size, 1, width)] for size in sizes],
        "starts": [
            [
                _block(height, width - size + 1, width),
                _block(height - size + 1, width, width) * (size > 1),
            ]
            for size in sizes
        ],
        "may_repeat": int(given["allow_repeated_shots"]),
        "loss_multiplier": float(given["loss_multiplier"]),
        "values": list(map(float, values)),
        "last_turn": 2 * (len(sizes) + given["num_shots"]),
        "turn": 0,
        "ships": [[0] * len(sizes)] * 2,
        "fleets": [0, 0],  # the cells of all a player's ships
        "shots": [0, 0],
        "seen": [0, 0],  # a hash of what each has seen
    }


def _block(rows: int, columns: int, width: int) -> int:
    return sum(1 << row * width + column for row in range(rows) for column in range(columns))


def current_player(state: Any) -> int:
    is_sunk = not (state.fleets[0] & ~state.shots[1] and state.fleets[1] & ~state.shots[0])
    is_over = state.turn == state.last_turn or (is_sunk and state.turn >= 2 * len(state.values))
    return PlayerId.TERMINAL if is_over else state.turn % 2


def _starts(state: Any, ship: int, direction: int, taken: int) -> int:
    """Returns where a ship can start, beside the cells that are taken, so that later ones fit."""
    found, stack = 0, np.empty((len(state.values) + 1, 2), np.int64)
    for cell in members(state.starts[ship, direction]):
        covered = state.shapes[ship, direction] << cell
        if not covered & taken and _can_place(state, ship + 1, taken | covered, stack):
            found |= 1 << cell
    return found


def _can_place(state: Any, first: int, taken: int, stack: np.ndarray) -> bool:
    """Whether that ship and all later ones fit. Recursion would keep this out of the cache.

    For each ship, `stack` has the cells of those before it and how many placements it has tried.
    """
    ship, stack[first, 0], stack[first, 1] = first, taken, 0
    while first <= ship < len(state.values):
        before, tried = stack[ship, 0], stack[ship, 1]
        cell, direction, stack[ship, 1] = tried // 2, tried % 2, tried + 1
        if cell == state.cells:
            ship -= 1
        elif state.starts[ship, direction] >> cell & 1:
            covered = state.shapes[ship, direction] << cell
            if not covered & before:
                ship += 1
                stack[ship, 0], stack[ship, 1] = before | covered, 0
    return ship >= first


def legal_actions(state: Any, player: int) -> Iterator[int]:
    ship, taken = state.turn // 2, state.fleets[player]
    if ship < len(state.values):
        cells, down = _starts(state, ship, 0, taken), _starts(state, ship, 1, taken)
    else:
        cells, down = state.board if state.may_repeat else state.board ^ state.shots[player], 0
    return _two_sets(cells, down, state.cells * (ship < len(state.values)), 2 * state.cells)


def _two_sets(cells: int, later_cells: int, first: int, later_first: int) -> Iterator[int]:
    """Numbers each set of cells from its own first action."""
    while cells | later_cells:
        if not cells:
            cells, first, later_cells = later_cells, later_first, 0
        yield first + lowest(cells)
        cells &= cells - 1


def apply_action(state: Any, action: int) -> None:
    ship, player = divmod(state.turn, 2)
    outcome = _WATER
    if ship < len(state.values):
        state.ships[player, ship] = (
            state.shapes[ship, action // state.cells - 1] << action % state.cells
        )
        state.fleets[player] |= state.ships[player, ship]
    else:
        state.shots[player] |= 1 << action
        state.seen[1 - player] = joined_hash(state.seen[1 - player], action)
        for target in state.ships[1 - player]:
            if target >> action & 1:
                outcome = _HIT if target & ~state.shots[player] else _SUNK
    state.seen[player] = joined_hash(state.seen[player], 3 * action + outcome)
    state.turn += 1


def _damage(state: Any, player: int) -> float:
    total = 0.0
    for ship in range(len(state.values)):
        total += state.values[ship] * (state.ships[player, ship] & ~state.shots[1 - player] == 0)
    return total


def returns(state: Any, player: int) -> float:
    return _damage(state, 1 - player) - state.loss_multiplier * _damage(state, player)


def infoset_key(state: Any, player: int) -> int:
    return state.seen[player]


def view_key(state: Any, player: int) -> int:
    shots = state.shots[player]
    view = joined_hash(
        joined_hash(shots, shots & state.fleets[1 - player]), state.shots[1 - player]
    )
    for ship in state.ships[player]:
        view = joined_hash(view, ship)
    return view
