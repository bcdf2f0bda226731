"""What the comparison methods share: they store each action's probability directly."""

import math
from collections.abc import Sequence

from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._learning.memory import Memory, span, step_loss


@inlined
def _start_uniform(memory: Memory, start: int) -> None:
    for index in range(start, memory.state[0].num_infosets):
        first, size = span(memory.infosets[index])
        for action in range(size):
            memory.sequences[first + action].probability = 1.0 / size


@inlined
def stored_policy_at(memory: Memory, index: int, reach: float, row: int) -> float:
    first, size = span(memory.infosets[index])
    for action in range(size):
        memory.probabilities[row, action] = memory.sequences[first + action].probability
    return 0.0


class StoredPolicyMemory(Memory):
    """A subclass adds its constants and `learn`."""

    infoset_fields: Sequence[tuple[str, str]] = ()
    sequence_fields: Sequence[tuple[str, str]] = (("probability", "f8"), ("logit", "f8"))
    prepare = discover = _start_uniform
    policy_at = stored_policy_at


@inlined
def implicit_exploration_loss(memory: Memory, depth: int, exploration: float) -> float:
    """Importance sampling with `exploration` added to the probability: biased, but bounded."""
    step = memory.path[depth]
    reach = step.reach * memory.probabilities[depth, step.choice]
    return step_loss(memory, depth) / (reach + exploration)


@inlined
def exponentiate_logits(memory: Memory, first: int, size: int, highest: float) -> float:
    """Writes a softmax's numerators as the probabilities, and returns their sum."""
    total = 0.0
    for action in range(size):
        sequence = memory.sequences[first + action]
        sequence.probability = math.exp(sequence.logit - highest)
        total += sequence.probability
    return total


@inlined
def dilated_entropy_step(
    memory: Memory, depth: int, cost: float, keep: float, floor: float
) -> float:
    """Raises the policy at a decision to the power `keep` and charges the played action `cost`.

    Returns the cost that the dilated entropy passes to the parent sequence.
    """
    step = memory.path[depth]
    first, size = span(memory.infosets[step.infoset])
    highest = -math.inf
    for action in range(size):
        sequence = memory.sequences[first + action]
        sequence.logit = keep * math.log(sequence.probability) - cost * (action == step.choice)
        highest = max(highest, sequence.logit)
    total = exponentiate_logits(memory, first, size, highest)
    floored_total = 0.0
    for action in range(size):
        sequence = memory.sequences[first + action]
        sequence.probability = max(sequence.probability / total, floor / size)
        floored_total += sequence.probability
    for action in range(size):
        memory.sequences[first + action].probability /= floored_total
    return -highest - math.log(total)
