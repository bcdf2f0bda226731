"""Reads any OpenSpiel policy into arrays indexed by sequence, refusing an invalid one."""

import functools
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import UniformRandomPolicy

from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.dark_hex_leak import states_of_every_count
from lbmd_spiel._games.naming import UNCOUNTED_STRINGS
from lbmd_spiel._games.states import reporting_game_errors
from lbmd_spiel._policies.asking import describe_infoset, probabilities_at
from lbmd_spiel._policies.batched import BatchedPolicy, checked_batch
from lbmd_spiel._policies.learned import LearnedPolicy, table_of
from lbmd_spiel._progress import report
from lbmd_spiel._treeplex.plans import plan_to_behaviour, uniform_behaviour

_INFOSETS_A_REPORT = 256
_ENTRIES_A_BATCH = 1 << 20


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


def read_behaviour(engine: ExactEngine, policy: Any, player: int) -> np.ndarray:
    """The result may be the policy's own array, so do not change it."""
    check_policy(policy)
    if type(policy) in (UniformRandomPolicy, pyspiel.UniformPolicy):
        return uniform_behaviour(engine.treeplexes[player])
    if isinstance(policy, LearnedPolicy):
        behaviour = engine.behaviour(player, table_of(policy, player))
        if behaviour is not None:
            return behaviour
    with reporting_game_errors(engine.game):
        # A subclass that answers in its own way must be asked in that way.
        if (
            getattr(type(policy), "action_probabilities", None)
            is BatchedPolicy.action_probabilities
        ):
            return _read_in_batches(engine, policy, player)
        return _read_state_by_state(engine, policy, player)


def _read_in_batches(engine: ExactEngine, policy: BatchedPolicy, player: int) -> np.ndarray:
    if _sizes(policy.game) != _sizes(engine.game):
        raise InputError(
            f"The policy was made for {game_title(policy.game)}, whose tensors or actions differ "
            f"from those of {game_title(engine.game)}. Score it on its own game."
        )
    treeplex = engine.treeplexes[player]
    behaviour = np.ones(treeplex.num_sequences)
    rows = max(_ENTRIES_A_BATCH // sum(_sizes(engine.game)), 1)
    for start in range(0, treeplex.num_infosets, rows):
        stop = min(start + rows, treeplex.num_infosets)
        tensors, legal, actions = engine.tensors(player, range(start, stop))
        state_of_row = functools.partial(_state_of_row, engine, player, start)
        probabilities = checked_batch(policy, player, tensors, legal, state_of_row)
        sequences = slice(treeplex.starts[start], treeplex.starts[stop])
        owners = np.repeat(np.arange(stop - start), np.diff(treeplex.starts[start : stop + 1]))
        behaviour[sequences] = probabilities[owners, actions]
        report(f"Reading player {player}'s policy", stop / treeplex.num_infosets)
    return behaviour


def _state_of_row(engine: ExactEngine, player: int, start: int, row: int) -> pyspiel.State:
    return engine.witness(player, start + row)


def _sizes(game: pyspiel.Game) -> tuple[int, int]:
    has_tensors = game.get_type().provides_information_state_tensor
    return game.information_state_tensor_size() if has_tensors else 0, game.num_distinct_actions()


def _read_state_by_state(engine: ExactEngine, policy: Any, player: int) -> np.ndarray:
    treeplex = engine.treeplexes[player]
    behaviour = np.ones(treeplex.num_sequences)
    for infoset, state in enumerate(engine.witnesses(player)):
        row = _row(policy, state, player)
        if engine.naming == UNCOUNTED_STRINGS:
            _check_ignores_count(policy, state, player, row)
        behaviour[treeplex.sequences(infoset)] = row
        if (infoset + 1) % _INFOSETS_A_REPORT == 0:
            report(f"Reading player {player}'s policy", infoset / treeplex.num_infosets)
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
