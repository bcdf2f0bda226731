"""Goofspiel: in each turn all players bid a card at once, and the one highest bid wins a prize."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyspiel import PlayerId

from lbmd_spiel._games.compiled.stock.bits import MOST_BITS, joined_hash, lowest, members

PARAMETERS = {"egocentric", "imp_info", "num_cards", "num_turns", "players"}
PARAMETERS |= {"points_order", "returns_type"}
_STEPS = {"descending": -1, "random": 0, "ascending": 1}
_SCORINGS = "win_loss", "point_difference", "total_points"
_NO_PRIZE = -1


def first_state(given: dict[str, Any]) -> dict[str, Any] | None:
    cards, players, turns = given["num_cards"], given["players"], given["num_turns"]
    # With one turn fewer than cards, OpenSpiel's game never ends.
    if not 2 <= cards <= MOST_BITS or turns not in (-1, *range(1, cards - 1), cards):
        return None
    step = _STEPS[given["points_order"]]
    prize, deck = {-1: cards - 1, 0: _NO_PRIZE, 1: 0}[step], (1 << cards) - 1
    return {
        "step": step,  # from one prize to the next, or 0 if chance deals them
        "is_hidden": int(given["imp_info"]),
        "scoring": _SCORINGS.index(given["returns_type"]),
        "turns_left": cards if turns == -1 else turns,
        "unplayed": 0 if turns == -1 else cards - turns,
        "prize": prize,
        "deck": deck ^ 1 << prize if step else deck,  # Sets of cards are bit masks.
        "hands": [deck] * players,
        "points": [0] * players,
        "winners": 0,  # These two are hashes of what has been seen.
        "seen": [0] * players,
    }


def current_player(state: Any) -> int:
    if state.turns_left == 0:
        return PlayerId.TERMINAL
    return PlayerId.CHANCE if state.prize == _NO_PRIZE else PlayerId.SIMULTANEOUS


def legal_actions(state: Any, player: int) -> Iterator[int]:
    return members(state.hands[player])


def chance_outcomes(state: Any) -> Iterator[tuple[int, float]]:
    for card in members(state.deck):
        yield card, 1 / (state.turns_left + state.unplayed)


def apply_action(state: Any, prize: int) -> None:
    state.prize, state.deck = prize, state.deck ^ 1 << prize


def apply_actions(state: Any, bids: np.ndarray) -> None:
    winner, public = _winner(bids), state.prize
    state.winners = joined_hash(state.winners, winner)
    if state.is_hidden:
        public += 64 * winner
    else:
        for bid in bids:
            public = joined_hash(public, bid)
    for player in range(len(bids)):
        state.hands[player] ^= 1 << bids[player]
        state.seen[player] = joined_hash(state.seen[player], 64 * public + bids[player])
    if winner >= 0:
        state.points[winner] += state.prize + 1
    state.turns_left -= 1
    if state.turns_left and state.deck & state.deck - 1 == 0:  # The last cards play themselves.
        last = _winner(state.hands)
        if last >= 0:
            state.points[last] += lowest(state.deck) + 1
        state.turns_left = 0
    elif state.turns_left and state.step:
        apply_action(state, state.prize + state.step)
    else:
        state.prize = _NO_PRIZE


def _winner(bids: np.ndarray) -> int:
    """Returns the one highest bidder, or -1."""
    winner, highest = -1, -1
    for player in range(len(bids)):
        if bids[player] >= highest:
            winner, highest = player if bids[player] > highest else -1, bids[player]
    return winner


def returns(state: Any, player: int) -> float:
    most = total = winners = 0
    for points in state.points:
        winners = 1 if points > most else winners + (points == most)
        most, total = max(most, points), total + points
    players, own = len(state.points), state.points[player]
    if state.scoring:
        return own - total / players if state.scoring == 1 else own
    if winners == players:
        return 0.0
    return 1 / winners if own == most else -1 / (players - winners)


def infoset_key(state: Any, player: int) -> tuple[int, int]:
    return state.seen[player], state.prize


def view_key(state: Any, player: int) -> int:
    view = joined_hash(joined_hash(state.winners * state.is_hidden, state.deck), state.prize)
    for other in range(len(state.points)):
        view = joined_hash(view, state.points[other])
        if not state.is_hidden:
            view = joined_hash(view, state.hands[other])
    return view
