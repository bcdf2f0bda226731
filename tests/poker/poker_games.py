"""Poker games and policies that the tests share."""

import numpy as np
import pyspiel
from toy_games import limit_poker

import lbmd_spiel as lb

RIVER, TURN = "4s8hTc9h2s", "4s8hTc9h"
HOLDEM = {
    "numRounds": 4,
    "blind": "100 50",
    "firstPlayer": "2 1 1 1",
    "numSuits": 4,
    "numRanks": 13,
    "numHoleCards": 2,
    "numBoardCards": "0 3 1 1",
}
FULL_HOLDEM = {
    "limit": HOLDEM | {"betting": "limit", "raiseSize": "100 100 200 200", "maxRaises": "3 4 4 4"},
    "no limit": HOLDEM | {"betting": "nolimit", "stack": "20000 20000"},
}
# The order in which Libratus lists the cards.
LISTED_CARDS = [rank + suit for rank in "23456789TJQKA" for suit in "shdc"]
LISTED_HANDS = [(a, b) for k, a in enumerate(LISTED_CARDS) for b in LISTED_CARDS[k + 1 :]]


def small_flop(ranks=3, suits=4, **changes):
    listed = "".join(f",{name}={value}" for name, value in changes.items())
    return f"flop_holdem(numRanks={ranks},numSuits={suits}{listed})"


def rounds(ranks, boards, suits=2, **changes):
    count = len(boards.split())
    each = {name: " ".join(["1"] * count) for name in ("firstPlayer", "raiseSize")}
    rules = {"numRounds": count, "numBoardCards": boards, "numSuits": suits, **each, **changes}
    return limit_poker(ranks, rules.pop("maxRaises", each["raiseSize"]), **rules)


def subgame(board, ranges=None, **changes):
    """`ranges` is [2, 1326], or for each player a dict from hands such as "KsAh" to weights."""
    if ranges is None:
        ranges = np.ones((2, len(LISTED_HANDS)))
    elif isinstance(ranges[0], dict):
        ranges = [[own.get(a + b, own.get(b + a, 0)) for a, b in LISTED_HANDS] for own in ranges]
    rules = HOLDEM | {"betting": "nolimit", "stack": "20000 20000", "potSize": 500}
    rules |= {"boardCards": board, "handReaches": " ".join(map(str, np.ravel(ranges)))}
    return pyspiel.load_game("universal_poker", rules | changes)


def card_number(name):
    return "23456789TJQKA".index(name[0]) * 4 + "cdhs".index(name[1])


def dealt(game, first, second):
    """Returns a subgame's state after the deal of two hands such as "KsAh"."""
    cards = [card_number(hand[k : k + 2]) for hand in (first, second) for k in (0, 2)]
    return game.new_initial_state().child(int(np.ravel_multi_index(cards, [52] * 4)))


def scrambling(game, symmetric=False, promise=None, seed=0):
    """A policy that depends on all that it sees or, if symmetric, on all but the suits' names."""
    given, rng = game.get_parameters(), np.random.default_rng(seed)
    ranks, suits = given["numRanks"], given["numSuits"]
    actions, size = game.num_distinct_actions(), game.information_state_tensor_size()
    of_suit, of_rest = rng.normal(size=(2, ranks, actions)), rng.normal(size=(size, actions))
    cards = slice(2, 2 + 2 * ranks * suits)
    if symmetric:
        of_rest[cards] = 0.0

    def function(player, tensors, legal):
        by_suit = tensors[:, cards].reshape(-1, 2, ranks, suits).astype(float)
        mixed = np.sin(np.einsum("nkrs,kra->nsa", by_suit, of_suit)).sum(axis=1)
        odds = np.maximum(np.sin(mixed + np.minimum(tensors, 3) @ of_rest) + 0.6, 0) * legal
        odds += legal * (odds.sum(axis=1, keepdims=True) == 0)
        return odds / odds.sum(axis=1, keepdims=True)

    return lb.BatchedPolicy(
        game, function, suit_symmetric=symmetric if promise is None else promise
    )


def by_weights(game, weights):
    def function(player, tensors, legal):
        odds = legal * np.array(weights)
        return odds / np.einsum("ij->i", odds)[:, None]

    return lb.BatchedPolicy(game, function, suit_symmetric=True)


def with_board_order(state, player):
    """Names an infoset by its string and by the board at each earlier decision."""
    replay, boards = state.get_game().new_initial_state(), []
    for action in state.history():
        if not replay.is_chance_node():
            boards.append(replay.information_state_string(player).split("Public")[1].split("]")[0])
        replay.apply_action(action)
    return state.information_state_string(player) + str(boards)


def trained(game, episodes=3000, create=lb.AdaptiveSolver, **options):
    solver = create(game, **options)
    solver.run(episodes)
    return solver
