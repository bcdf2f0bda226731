"""Reads any OpenSpiel policy into arrays indexed by sequence, refusing an invalid one."""

from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import UniformRandomPolicy

from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._games.dark_hex_leak import states_of_every_count
from lbmd_spiel._games.naming import UNCOUNTED_STRINGS
from lbmd_spiel._games.states import reporting_game_errors
from lbmd_spiel._policies.asking import describe_infoset, probabilities_at
from lbmd_spiel._policies.learned import LearnedPolicy, table_of
from lbmd_spiel._progress import Progress
from lbmd_spiel._treeplex.plans import plan_to_behaviour, uniform_behaviour

_INFOSETS_A_REPORT = 256


class UsesLeakError(InputError):
    """A policy for classical dark hex that depends on the move count in its strings."""


def check_policy(policy: Any) -> None:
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


def read_behaviour(engine: ExactEngine, policy: Any, player: int, progress: Progress) -> np.ndarray:
    """The result may be the policy's own array, so do not change it."""
    check_policy(policy)
    if type(policy) in (UniformRandomPolicy, pyspiel.UniformPolicy):
        return uniform_behaviour(engine.treeplexes[player])
    if isinstance(policy, LearnedPolicy):
        behaviour = engine.behaviour(player, table_of(policy, player))
        if behaviour is not None:
            return behaviour
    with reporting_game_errors(engine.game):
        return _read_state_by_state(engine, policy, player, progress)


def _read_state_by_state(
    engine: ExactEngine, policy: Any, player: int, progress: Progress
) -> np.ndarray:
    treeplex = engine.treeplexes[player]
    behaviour = np.ones(treeplex.num_sequences)
    for infoset, state in enumerate(engine.witnesses(player)):
        row = _row(policy, state, player)
        if engine.naming == UNCOUNTED_STRINGS:
            _check_ignores_count(policy, state, player, row)
        behaviour[treeplex.sequences(infoset)] = row
        if (infoset + 1) % _INFOSETS_A_REPORT == 0:
            progress.report(f"Reading player {player}'s policy", infoset / treeplex.num_infosets)
    # Rows that were rounded to float32 would otherwise scale the payoffs below them.
    return plan_to_behaviour(treeplex, behaviour)


def _row(policy: Any, state: pyspiel.State, player: int) -> list[float]:
    given = probabilities_at(policy, state, player)
    return [given.get(action, 0.0) for action in state.legal_actions(player)]


def _check_ignores_count(policy: Any, state: pyspiel.State, player: int, row: list[float]) -> None:
    for other in states_of_every_count(state, player):
        if max(abs(a - b) for a, b in zip(row, _row(policy, other, player), strict=True)) > 1e-9:
            raise UsesLeakError(
                f"At {describe_infoset(other, player)}, the policy depends on the move count in "
                "classical dark_hex's strings, which shows the opponent's hidden failures. Key it "
                "by the information-state tensors, or use gameversion=adh."
            )
