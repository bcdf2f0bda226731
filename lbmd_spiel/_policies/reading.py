"""Reads any OpenSpiel policy into arrays indexed by sequence, refusing an invalid one."""

from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._errors import InputError
from lbmd_spiel._policies.learned import LearnedPolicy, probabilities_at

_SUM_TOLERANCE = 1e-5


def read_behaviours(tree: Tree, policy: Any) -> list[np.ndarray]:
    if not hasattr(policy, "action_probabilities"):
        raise InputError(
            f"Expected an OpenSpiel policy, not a {type(policy).__name__}. Pass, for example, "
            "solver.current_policy() or agent_policy(game, agents)."
        )
    covered = list(getattr(policy, "player_ids", (0, 1)))
    if not {0, 1} <= set(covered):
        raise InputError(
            f"The policy covers only the players {covered}, and both are needed. "
            "For agents, pass agent_policy(game, [agent0, agent1])."
        )
    return [_read_behaviour(tree, policy, player) for player in (0, 1)]


def _read_behaviour(tree: Tree, policy: Any, player: int) -> np.ndarray:
    treeplex = tree.treeplexes[player]
    if isinstance(policy, LearnedPolicy):
        table = policy._tables[player]
        if table.treeplex == treeplex and len(table.behaviour) == treeplex.num_sequences:
            return table.behaviour
    behaviour = np.ones(treeplex.num_sequences)
    for infoset, key in enumerate(treeplex.keys):
        state = tree.witness(player, infoset)
        try:
            given = probabilities_at(policy, state, player)
        except (LookupError, pyspiel.SpielError):
            given = {}
        row = [given.get(action, 0.0) for action in treeplex.legal_actions(infoset)]
        if not (abs(sum(row) - 1.0) <= _SUM_TOLERANCE and min(row) >= -1e-12):
            raise InputError(
                f"The policy gives player {player} no distribution over the legal actions at the "
                f"infoset {key!r} (it gives {given}). Pass a policy for both players of this game."
            )
        behaviour[treeplex.sequences(infoset)] = np.maximum(row, 0.0)
    return behaviour
