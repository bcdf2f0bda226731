"""The log-barrier problem at one infoset, with each subtree summarised by two numbers.

The best value of an infoset's subtree at mass r is modelled as `alpha * r - n * log(r)`. A
sequence's `theta` and `weight` include the alphas and ns of the infosets below it. The infoset
then splits its mass as `weight / (theta + multiplier)`.
"""

import math
from typing import Any

from lbmd_spiel._kernels.jit import inlined, on_records
from lbmd_spiel._kernels.layout import Memory, span

BARRIER_INFOSET_FIELDS = [("alpha", "f8"), ("n", "f8")]
BARRIER_SEQUENCE_FIELDS = [("theta", "f8"), ("weight", "f8")]

_MAX_ITERATIONS = 100


@on_records
def predicted_multiplier(infoset: Any, mass: float) -> float:
    return infoset.n / mass - infoset.alpha


@inlined
def split_mass(
    memory: Memory, infoset: Any, mass: float, guess: float, row: int, tolerance: float
) -> float:
    """Writes the infoset's policy to a row and returns the multiplier.

    Each probability's relative error is about `tolerance` squared.
    """
    first, size = span(infoset)
    if size == 2:
        return _split_two(memory, first, mass, row)
    sequences, probabilities = memory.sequences, memory.probabilities
    # Measuring theta from its minimum keeps every denominator positive whatever the rounding.
    lowest = sequences[first].theta
    for action in range(1, size):
        lowest = min(lowest, sequences[first + action].theta)
    floor = 0.0
    for action in range(size):
        sequence = sequences[first + action]
        floor = max(floor, sequence.weight - (sequence.theta - lowest) * mass)
    level = max((guess + lowest) * mass, floor)
    total = 1.0
    change = 0.0
    for _ in range(_MAX_ITERATIONS):
        total = slope = 0.0
        for action in range(size):
            sequence = sequences[first + action]
            inverse = 1.0 / ((sequence.theta - lowest) * mass + level)
            probabilities[row, action] = inverse
            total += sequence.weight * inverse
            slope += sequence.weight * inverse * inverse
        # Newton on 1 / total, which is nearly linear in the level.
        change = (total - 1.0) * total / slope
        if abs(change) <= tolerance * level:
            break
        level = max(level + change, floor)
        change = 0.0
    # The last Newton step is applied to first order, which saves a round of divisions.
    scale = 1.0 / (total - change * slope)
    for action in range(size):
        inverse = probabilities[row, action]
        weight = sequences[first + action].weight
        probabilities[row, action] = weight * inverse * (1.0 - change * inverse) * scale
    return (level + change) / mass - lowest


@inlined
def _split_two(memory: Memory, first: int, mass: float, row: int) -> float:
    """Two actions make a quadratic."""
    cheap = int(memory.sequences[first + 1].theta < memory.sequences[first].theta)
    low, high = memory.sequences[first + cheap], memory.sequences[first + 1 - cheap]
    gap = (high.theta - low.theta) * mass
    linear = low.weight + high.weight - gap
    root = abs(linear) + math.sqrt(linear * linear + 4.0 * low.weight * gap)
    level = 0.5 * root if linear > 0.0 else 2.0 * low.weight * gap / root
    memory.probabilities[row, cheap] = low.weight / level
    memory.probabilities[row, 1 - cheap] = high.weight / (level + gap)
    return level / mass - low.theta


@inlined
def refit(
    memory: Memory, infoset: Any, mass: float, guess: float, row: int, tolerance: float
) -> tuple[float, float]:
    """Refits the infoset's model at `mass` and returns the changes in alpha and n."""
    multiplier = split_mass(memory, infoset, mass, guess, row, tolerance)
    first, size = span(infoset)
    compliance = 0.0
    for action in range(size):
        compliance += (
            memory.probabilities[row, action] ** 2 / memory.sequences[first + action].weight
        )
    n = 1.0 / compliance
    alpha = n / mass - multiplier
    changes = alpha - infoset.alpha, n - infoset.n
    infoset.alpha, infoset.n = alpha, n
    return changes
