"""Outcome-sampling MCCFR (Lanctot et al., 2009), compiled. It is scored on its average policy.

The players take turns, an episode each, to explore and to update their regrets. Each other plays
its policy and adds it to its average, divided by the rest's probability of having come there. So it
reads that probability from them: this method is coupled.
"""

from collections.abc import Sequence

import numpy as np

from lbmd_spiel._engines.interface.engine import Engine
from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._learning.learner import Learner, Rule
from lbmd_spiel._learning.memory import MIN_REACH, Memory, span
from lbmd_spiel._peers.grids import EXPLORATION
from lbmd_spiel._treeplex.plans import plan_to_behaviour


@inlined
def _prepare(memory: Memory, start: int) -> None:
    """Zero regrets play uniformly."""


@inlined
def _explores(memory: Memory) -> bool:
    return memory.state[0].explorer == memory.state[0].player


@inlined
def _policy_at(memory: Memory, index: int, reach: float, row: int) -> float:
    """Returns the sum of the positive regrets, or the other players' reach."""
    first, size = span(memory.infosets[index])
    total = 0.0
    for action in range(size):
        total += max(memory.sequences[first + action].regret, 0.0)
    exploration = memory.state[0].epsilon if _explores(memory) else 0.0
    even = (exploration if total > 0.0 else 1.0) / size
    scale = (1.0 - exploration) / total if total > 0.0 else 0.0
    for action in range(size):
        regret = max(memory.sequences[first + action].regret, 0.0)
        memory.probabilities[row, action] = even + scale * regret
    if _explores(memory):
        return total
    others = 1.0
    for player in range(len(memory.shared)):
        if player != memory.state[0].player:
            others *= memory.shared[player].reach
    return max(others, MIN_REACH)


@inlined
def _learn(memory: Memory) -> None:
    if _explores(memory):
        _update_regrets(memory)
    else:
        _extend_average(memory)
    state = memory.state[0]
    state.explorer = state.explorer + 1 if state.explorer + 1 < len(memory.shared) else 0


@inlined
def _extend_average(memory: Memory) -> None:
    for depth in range(memory.state[0].depth):
        step = memory.path[depth]
        first, size = span(memory.infosets[step.infoset])
        weight = 1.0 / step.hint
        for action in range(size):
            share = weight * memory.probabilities[depth, action]
            memory.sequences[first + action].summed_reach += share


@inlined
def _update_regrets(memory: Memory) -> None:
    state = memory.state[0]
    value = state.episode_return / state.reach
    for depth in range(int(state.depth) - 1, -1, -1):
        step = memory.path[depth]
        first, size = span(memory.infosets[step.infoset])
        played = memory.sequences[first + step.choice]
        probability = max(played.regret, 0.0) / step.hint if step.hint > 0.0 else 1.0 / size
        played.regret += value
        value *= probability
        if value == 0.0:
            break
        for action in range(size):
            memory.sequences[first + action].regret -= value


class OutcomeSamplingMemory(Memory):
    state_fields = (("epsilon", "f8"), ("player", "i8"), ("explorer", "i8"))
    infoset_fields = ()
    sequence_fields = (("regret", "f8"),)
    prepare, discover, policy_at, learn = _prepare, _prepare, _policy_at, _learn


GRID = {"epsilon": EXPLORATION}


def rule(epsilon: float, engine: Engine, player: int) -> Rule:
    return Rule(OutcomeSamplingMemory, {"epsilon": epsilon, "player": player})


def couple(learners: Sequence[Learner]) -> None:
    """Shows each learner the states of all, in place of shared records."""
    states = np.zeros(len(learners), learners[0].memory.state.dtype)
    for player, learner in enumerate(learners):
        states[player] = learner.memory.state[0]
        learner.memory = learner.memory._replace(state=states[player : player + 1], shared=states)


def average_behaviour(learner: Learner) -> np.ndarray:
    sums = learner.memory.sequences["summed_reach"][: learner.treeplex.num_sequences]
    return plan_to_behaviour(learner.treeplex, sums)
