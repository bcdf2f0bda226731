"""Exploitability and NashConv, from OpenSpiel's C++ best response."""

import contextlib
import dataclasses
import functools
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._engines.flat.flatten import tree_of
from lbmd_spiel._engines.flat.size import DEFAULT_MAX_NODES
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._errors import GameError
from lbmd_spiel._games import GameSource, game_title, load_game
from lbmd_spiel._games.quiet import silenced_stderr
from lbmd_spiel._games.states import has_infoset_strings
from lbmd_spiel._policies.learned import LearnedPolicy, Table
from lbmd_spiel._policies.reading import read_behaviours
from lbmd_spiel._treeplex.plans import behaviour_to_plan

# A responder holds over a kilobyte a node, so those of larger trees are not kept.
_MAX_NODES_TO_KEEP = 100_000


@dataclasses.dataclass(frozen=True)
class Evaluation:
    """A policy's distance from equilibrium, in the game's own units.

    Attributes:
      values: each player's expected return under the policy.
      improvements: what each player would gain by a best response: their share of NashConv.
    """

    values: tuple[float, float]
    improvements: tuple[float, float]

    @property
    def nash_conv(self) -> float:
        return sum(self.improvements)

    @property
    def exploitability(self) -> float:
        return self.nash_conv / 2


def evaluate(game: GameSource, policy: Any, *, max_nodes: int | None = None) -> Evaluation:
    """Scores a Python or C++ OpenSpiel policy for both players.

    Args:
      game: sequential or simultaneous. Passing the same object again reuses its tree.
      max_nodes: the largest tree to enumerate; by default the limit that `policy` came from.
    """
    if max_nodes is None:
        learned_under = policy._max_nodes if isinstance(policy, LearnedPolicy) else None
        max_nodes = learned_under or DEFAULT_MAX_NODES
    # The walk also refuses imperfect recall, on which the C++ responder errs or crashes.
    return evaluate_on_tree(tree_of(load_game(game), max_nodes), policy, _MAX_NODES_TO_KEEP)


def evaluate_on_tree(tree: Tree, policy: Any, max_nodes_to_keep: int) -> Evaluation:
    behaviours = read_behaviours(tree, policy)
    values = tree.expected_returns(*map(behaviour_to_plan, tree.treeplexes, behaviours))
    responders = _responders(tree, len(tree.nodes) <= max_nodes_to_keep)
    first, second = (
        max(responders.best_value(player, behaviours[1 - player]) - values[player], 0.0)
        for player in (0, 1)
    )
    return Evaluation(values, (first, second))


def nash_conv(game: GameSource, policy: Any, *, max_nodes: int | None = None) -> float:
    """Returns the sum of what the players would gain by best responses. See `evaluate`."""
    return evaluate(game, policy, max_nodes=max_nodes).nash_conv


def exploitability(game: GameSource, policy: Any, *, max_nodes: int | None = None) -> float:
    """Returns half of `nash_conv`, as OpenSpiel defines it."""
    return evaluate(game, policy, max_nodes=max_nodes).exploitability


def turn_based(game: pyspiel.Game) -> pyspiel.Game:
    if game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
        return pyspiel.convert_to_turn_based(game)
    return game


class _Responders:
    def __init__(self, tree: Tree, keep: bool) -> None:
        if not has_infoset_strings(tree.game):
            raise GameError(
                f"{game_title(tree.game)} has no information-state strings, which OpenSpiel's "
                "best response needs. Compare policies with head_to_head."
            )
        self._tree = tree
        self._keep = keep
        self._game = turn_based(tree.game)
        self._kept: dict[int, pyspiel.TabularBestResponse] = {}
        self._keys = [self._responder_keys(player) for player in (0, 1)]

    def _responder_keys(self, player: int) -> list[str]:
        keys = self._tree.treeplexes[player].keys
        if self._game is self._tree.game:
            return keys
        return [
            self._tree.witness(player, infoset, self._game).information_state_string(player)
            for infoset in range(len(keys))
        ]

    def best_value(self, player: int, opposing_behaviour: np.ndarray) -> float:
        # Only the opponent's infosets go in, since the players may share strings.
        table = Table(self._tree.treeplexes[1 - player], opposing_behaviour)
        rows = {key: table.row(infoset) for infoset, key in enumerate(self._keys[1 - player])}
        information = self._game.get_type().information
        if not self._keep and information == pyspiel.GameType.Information.IMPERFECT_INFORMATION:
            # This routine stores infosets, not histories. It rejects some rounding errors.
            with silenced_stderr(), contextlib.suppress(pyspiel.SpielError):
                opponent = pyspiel.TabularPolicy(rows)
                lean = pyspiel.TabularBestResponseMDP(self._game, opponent)
                return lean.compute_best_response(player).br_values[player]
        responder = self._kept.get(player)
        if responder is None:
            responder = pyspiel.TabularBestResponse(self._game, player, rows)
        else:
            responder.set_policy(rows)
        if self._keep:
            self._kept[player] = responder
        return responder.value_from_state(self._game.new_initial_state())


_responders = functools.lru_cache(maxsize=2)(_Responders)
