"""Oshi-zumo: both players bid coins at once, and the higher bid pushes the wrestler one step."""

from typing import Any

import numpy as np
from pyspiel import PlayerId

from lbmd_spiel._games.compiled.stock.bits import joined_hash

PARAMETERS = {"alesia", "coins", "horizon", "min_bid", "size"}


def first_state(given: dict[str, Any]) -> dict[str, Any] | None:
    return {
        "size": given["size"],
        "min_bid": given["min_bid"],
        "alesia": int(given["alesia"]),  # whether only a push off the field wins
        "turns_left": given["horizon"],
        "wrestler": 0,  # from the middle, in player 0's favour
        "coins": [given["coins"]] * 2,
        "bids": 0,  # a hash of all so far
    }


def current_player(state: Any) -> int:
    is_spent = state.turns_left <= 0 or state.coins[0] + state.coins[1] == 0
    is_over = is_spent or abs(state.wrestler) > state.size
    return PlayerId.TERMINAL if is_over else PlayerId.SIMULTANEOUS


def legal_actions(state: Any, player: int) -> range:
    return range(min(state.min_bid, state.coins[player]), state.coins[player] + 1)


def apply_actions(state: Any, bids: np.ndarray) -> None:
    state.wrestler += np.sign(bids[0] - bids[1])
    state.coins[0] -= bids[0]
    state.coins[1] -= bids[1]
    state.bids = joined_hash(state.bids, bids[0] << 16 | bids[1])
    state.turns_left -= 1


def returns(state: Any, player: int) -> int:
    if state.alesia and abs(state.wrestler) <= state.size:
        return 0
    return np.sign(-state.wrestler if player else state.wrestler)


def infoset_key(state: Any, player: int) -> int:
    return state.bids


def view_key(state: Any, player: int) -> int:
    return state.wrestler << 32 | state.coins[0] << 16 | state.coins[1]
