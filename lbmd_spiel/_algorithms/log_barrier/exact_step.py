"""Algorithms 1 and 2 of the paper: the exact log-barrier step over the whole treeplex.

With mu in sequence form, the mirror step minimises `<theta, mu> - sum(log(mu))`, where
`theta = (1 - eta_t * tau_t) / mu_t + eta_t * loss_estimate`.
"""

from lbmd_spiel._algorithms.log_barrier.estimate import (
    PAPER_SEQUENCE_FIELDS,
    PAPER_STATE_FIELDS,
    add_estimate,
    first_target,
    schedule,
)
from lbmd_spiel._algorithms.log_barrier.newton import NEWTON_SEQUENCE_FIELDS, minimise
from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._learning.memory import MIN_REACH, Memory, span


@inlined
def _prepare(memory: Memory, start: int) -> None:
    schedule(memory.state[0], 0)
    memory.sequences[0].mu = 1.0
    for index in range(start, memory.state[0].num_infosets):
        first, size = span(memory.infosets[index])
        reach = memory.sequences[memory.infosets[index].parent].mu
        for action in range(size):
            memory.sequences[first + action].mu = max(reach / size, MIN_REACH)


@inlined
def _policy_at(memory: Memory, index: int, reach: float, row: int) -> float:
    first, size = span(memory.infosets[index])
    total = 0.0
    for action in range(size):
        total += memory.sequences[first + action].mu
    for action in range(size):
        memory.probabilities[row, action] = memory.sequences[first + action].mu / total
    return 0.0


@inlined
def _learn(memory: Memory) -> None:
    state = memory.state[0]
    for index in range(len(memory.sequences)):
        memory.sequences[index].theta = state.decay / memory.sequences[index].mu
    target = first_target(state)
    for depth in range(int(state.depth) - 1, -1, -1):
        target = add_estimate(memory, depth, target, state.step_size)
    schedule(state, state.episodes + 1)
    minimise(memory.infosets[: state.num_infosets], memory.sequences)


class ExactMemory(Memory):
    state_fields = PAPER_STATE_FIELDS
    infoset_fields = ()
    sequence_fields = (*NEWTON_SEQUENCE_FIELDS, *PAPER_SEQUENCE_FIELDS)
    prepare, policy_at, learn = _prepare, _policy_at, _learn
