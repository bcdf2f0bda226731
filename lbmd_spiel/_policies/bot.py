"""Lets a policy play in `pyspiel.evaluate_bots` and OpenSpiel's other bot loops."""

import random

import pyspiel
from open_spiel.python.policy import Policy

from lbmd_spiel._errors import InputError
from lbmd_spiel._games.states import draw
from lbmd_spiel._policies.asking import probabilities_at
from lbmd_spiel._treeplex.table import ActionProbabilities
from lbmd_spiel._validation import player_index, whole_number


class PolicyBot(pyspiel.Bot):
    """Samples one player's moves from an OpenSpiel `Policy`. It does not learn."""

    def __init__(self, player_id: int, policy: Policy, seed: int = 0) -> None:
        pyspiel.Bot.__init__(self)
        self._player = player_index(player_id)
        if self._player not in getattr(policy, "player_ids", (0, 1)):
            raise InputError(f"The policy does not cover player {player_id}. Pass one that does.")
        self._policy = policy
        self._random = random.Random(2 * whole_number("seed", seed) + self._player)

    def player_id(self) -> int:
        return self._player

    def restart_at(self, state: pyspiel.State) -> None:
        """Does nothing: the policy needs only the state that it is asked about."""

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> ActionProbabilities:
        if not state.legal_actions(self._player):
            return []
        return list(probabilities_at(self._policy, state, self._player).items())

    def step_with_policy(self, state: pyspiel.State) -> tuple[ActionProbabilities, int]:
        choices = self.get_policy(state)
        return choices, draw(choices, self._random.random()) if choices else pyspiel.INVALID_ACTION

    def step(self, state: pyspiel.State) -> int:
        return self.step_with_policy(state)[1]
