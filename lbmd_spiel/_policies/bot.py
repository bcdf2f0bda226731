"""Lets a policy play in `pyspiel.evaluate_bots` and OpenSpiel's other bot loops."""

import random
from collections.abc import Callable
from typing import Any

import pyspiel

from lbmd_spiel._core.spiel.states import draw
from lbmd_spiel._core.treeplex.policy_table import ActionProbabilities
from lbmd_spiel._errors import InputError
from lbmd_spiel._policies.conversion import by_seat, own_strategy
from lbmd_spiel._validation import whole_number


class PolicyBot(pyspiel.Bot):
    """A `pyspiel.Bot` that samples one player's moves from any policy that `evaluate` takes.

    game, policy = lb.load_game("kuhn_poker"), pyspiel.UniformPolicy()
    bots = [lb.PolicyBot(player, policy, seed=1) for player in (0, 1)]
    returns = pyspiel.evaluate_bots(game.new_initial_state(), bots, 1)
    """

    def __init__(self, player_id: int, policy: Any, seed: int = 0) -> None:
        pyspiel.Bot.__init__(self)
        self._player = whole_number("player_id", player_id)
        self._strategy, self._policy = own_strategy(policy, self._player), policy
        self._knows_game = False
        self._uniform = _seat_uniform(self._player, whole_number("seed", seed))

    def player_id(self) -> int:
        return self._player

    def restart_at(self, state: pyspiel.State) -> None:
        """Does nothing: the policy needs only the state that it is asked about."""

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> ActionProbabilities:
        if not self._knows_game:
            self._check_game(state.get_game())
        return list(self._strategy.at(state).items()) if state.legal_actions(self._player) else []

    def _check_game(self, game: pyspiel.Game) -> None:
        if self._player >= (seats := game.num_players()):
            raise InputError(f"player_id must be below this game's {seats}, not {self._player}.")
        by_seat(self._policy, seats)
        self._strategy.check_game(game)
        self._knows_game = True

    def step_with_policy(self, state: pyspiel.State) -> tuple[ActionProbabilities, int]:
        choices = self.get_policy(state)
        return choices, draw(choices, self._uniform()) if choices else pyspiel.INVALID_ACTION

    def step(self, state: pyspiel.State) -> int:
        return self.step_with_policy(state)[1]


def _seat_uniform(player: int, seed: int) -> Callable[[], float]:
    """Returns a seat's generator of numbers in [0, 1). Seats that share a seed are independent."""
    return random.Random(2 * seed + player % 2 + (player // 2 << 128)).random
