"""A whole game as flat arrays."""

import dataclasses
import functools

import numpy as np
import pyspiel

from lbmd_spiel._engines.flat.self_play import TERMINAL
from lbmd_spiel._games.states import SIMULTANEOUS_PLAYER
from lbmd_spiel._treeplex.keyed import Treeplex


@dataclasses.dataclass(frozen=True, eq=False)
class Tree:
    """A simultaneous move is two nodes: player 0's, then player 1's.

    Attributes:
      max_nodes: the limit that the game was walked under.
      nodes: [nodes] the records that self-play reads; node 0 is the root.
      thresholds: [nodes] for a chance outcome, the probability of it or an earlier sibling.
      parents, actions: [nodes] the move that leads to each node.
      leaves: [terminals] records of both last sequences, chance's reach and both returns.
      pays_off_turn: whether each player gets a mid-game reward while the other is to move.
    """

    game: pyspiel.Game
    max_nodes: int
    treeplexes: tuple[Treeplex, Treeplex]
    nodes: np.ndarray
    thresholds: np.ndarray
    parents: np.ndarray
    actions: np.ndarray
    leaves: np.ndarray
    pays_off_turn: tuple[bool, bool]

    def return_range(self, player: int) -> tuple[float, float]:
        returns = self.leaves[f"return{player}"]
        return float(returns.min()), float(returns.max())

    @property
    def has_mid_game_rewards(self) -> bool:
        inner = self.nodes[self.nodes["mover"] != TERMINAL]
        return bool(inner["reward0"].any() or inner["reward1"].any())

    def expected_returns(self, plan0: np.ndarray, plan1: np.ndarray) -> tuple[float, float]:
        leaves = self.leaves
        reach = leaves["chance"] * plan0[leaves["sequence0"]] * plan1[leaves["sequence1"]]
        return float(reach @ leaves["return0"]), float(reach @ leaves["return1"])

    def witness(self, player: int, infoset: int, game: pyspiel.Game | None = None) -> pyspiel.State:
        """Returns a state in the infoset, of the tree's game or of its turn-based form."""
        node = self._witness_nodes[player][infoset]
        moves = []
        while node:
            action, node = self.actions[node], self.parents[node]
            moves.append((int(self.nodes[node]["mover"]), int(action)))
        state = (self.game if game is None else game).new_initial_state()
        joint = [pyspiel.INVALID_ACTION] * 2
        for mover, action in reversed(moves):
            if state.current_player() != SIMULTANEOUS_PLAYER:
                state.apply_action(action)
                continue
            joint[mover] = action
            if mover == 1 or not state.legal_actions(1):
                state.apply_actions(joint)
                joint = [pyspiel.INVALID_ACTION] * 2
        return state

    @functools.cached_property
    def _witness_nodes(self) -> list[np.ndarray]:
        own_nodes = (np.flatnonzero(self.nodes["mover"] == player) for player in (0, 1))
        return [
            own[np.unique(self.nodes["infoset"][own], return_index=True)[1]] for own in own_nodes
        ]
