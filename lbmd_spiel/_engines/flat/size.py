"""Limits on the trees that are enumerated, and a quick way to see that one is past them."""

import random

import pyspiel

from lbmd_spiel._errors import GameTooLargeError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.limits import MAX_DEPTH
from lbmd_spiel._games.states import CHANCE_PLAYER, no_legal_action, play_move

_ROUNDS = 9
_PROBES_A_ROUND = 20
_MARGIN = 5


def too_large(game: pyspiel.Game, max_nodes: int) -> GameTooLargeError:
    return GameTooLargeError(
        f"{game_title(game)} is too large to enumerate: its tree has more than {max_nodes:,} "
        "nodes. Raise max_nodes, or use the adaptive learner, which finds the tree as it plays and "
        "is scored by sampled matches."
    )


def too_deep(game: pyspiel.Game) -> GameTooLargeError:
    return GameTooLargeError(
        f"{game_title(game)} is too deep to enumerate: an episode can last more than "
        f"{MAX_DEPTH:,} moves. Shorten it, or train the adaptive learner."
    )


def refuse_if_hopeless(game: pyspiel.Game, max_nodes: int) -> None:
    """Raises if most rounds of Knuth's unbiased size estimate are far above `max_nodes`."""
    rng = random.Random(0)
    hopeless_rounds = 0
    for _ in range(_ROUNDS):
        budget = _MARGIN * max_nodes * _PROBES_A_ROUND
        for _ in range(_PROBES_A_ROUND):
            budget -= _probe(game, rng, budget)
        hopeless_rounds += budget < 0
    if 2 * hopeless_rounds > _ROUNDS:
        raise too_large(game, max_nodes)


def _probe(game: pyspiel.Game, rng: random.Random, enough: int) -> int:
    """Sums the products of the branching factors along one random line of play."""
    width = total = 1

    def choose(state: pyspiel.State, player: int) -> int:
        nonlocal width, total
        actions = state.legal_actions() if player == CHANCE_PLAYER else state.legal_actions(player)
        if not actions:
            raise no_legal_action(state, player)
        width *= len(actions)
        total += width
        return rng.choice(actions)

    state = game.new_initial_state()
    for _ in range(MAX_DEPTH + 1):
        if state.is_terminal() or total > enough:
            return total
        play_move(state, choose)
    raise too_deep(game)
