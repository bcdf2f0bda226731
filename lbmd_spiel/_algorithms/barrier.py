"""The log-barrier problem at one infoset, with each subtree summarised by two numbers.

The best value of an infoset's subtree at mass r is modelled as `alpha * r - n * log(r)`. A
sequence's `theta` and `weight` include the alphas and ns of the infosets below it. The infoset's
policy is then `weight / (theta * r + price)`, where the price, r times the Lagrange multiplier,
makes it sum to 1.
"""

import math
from typing import Any

from lbmd_spiel._kernels.jit import inlined, on_records
from lbmd_spiel._learning.memory import Memory, span

BARRIER_INFOSET_FIELDS = [("alpha", "f8"), ("n", "f8")]
BARRIER_SEQUENCE_FIELDS = [("theta", "f8"), ("weight", "f8")]

_MAX_ITERATIONS = 100

# The mass, a guess at the price, and the tolerance.
_Problem = tuple[float, float, float]


@on_records
def predicted_price(infoset: Any, mass: float) -> float:
    return infoset.n - infoset.alpha * mass


@inlined
def split_mass(
    memory: Memory, infoset: Any, mass: float, guess: float, row: int, tolerance: float
) -> tuple[float, float]:
    """Writes the infoset's policy to a row; returns the price and the model's n there.

    Each probability's relative error is about `tolerance` squared.
    """
    return _split(memory, infoset, (mass, guess, tolerance), row, True)


@inlined
def _split(
    memory: Memory, infoset: Any, problem: _Problem, row: int, wants_policy: bool
) -> tuple[float, float]:
    (first, size), mass = span(infoset), problem[0]
    if size == 2:
        return _split_two(memory, first, mass, row, wants_policy)
    if size == 1:
        only = memory.sequences[first]
        memory.probabilities[row, 0] = 1.0
        return only.weight - only.theta * mass, only.weight
    # A constant size lets the compiler unroll.
    if size == 3:
        return _split_many(memory, first, 3, problem, row, wants_policy)
    return _split_many(memory, first, size, problem, row, wants_policy)


@inlined
def _split_many(
    memory: Memory, first: int, size: int, problem: _Problem, row: int, wants_policy: bool
) -> tuple[float, float]:
    mass, guess, tolerance = problem
    sequences, probabilities = memory.sequences, memory.probabilities
    # The level is the cheapest action's denominator. Measuring from it keeps them all positive.
    lowest = sequences[first].theta
    for action in range(1, size):
        lowest = min(lowest, sequences[first + action].theta)
    level, floor = guess + lowest * mass, 0.0
    total = slope = n = change = 1.0
    for _ in range(_MAX_ITERATIONS):
        total = slope = 0.0
        for action in range(size):
            sequence = sequences[first + action]
            gap = (sequence.theta - lowest) * mass
            floor, inverse = max(floor, sequence.weight - gap), 1.0 / (gap + level)
            if wants_policy:
                probabilities[row, action] = inverse
            total += sequence.weight * inverse
            slope += sequence.weight * inverse * inverse
        if level < floor:  # The guess is seldom below it, so it is not worth a pass of its own.
            level = floor
            continue
        # Newton on 1 / total, which is nearly linear in the level.
        n = total * total / slope
        change = n - total / slope
        if abs(change) <= tolerance * level:
            break
        level = max(level + change, floor)
        change = 0.0
    if wants_policy:
        # The last Newton step is applied to first order, which saves a round of divisions.
        scale = 1.0 / (total - change * slope)
        for action in range(size):
            inverse = probabilities[row, action]
            weight = sequences[first + action].weight
            probabilities[row, action] = weight * inverse * (1.0 - change * inverse) * scale
    return level + change - lowest * mass, n


@inlined
def _split_two(
    memory: Memory, first: int, mass: float, row: int, wants_policy: bool
) -> tuple[float, float]:
    """Two actions make a quadratic. Choosing among values is faster than among addresses."""
    left, right = memory.sequences[first], memory.sequences[first + 1]
    weights, lowest = (left.weight, right.weight), min(left.theta, right.theta)
    is_left_dear = right.theta < left.theta
    cheap_weight, dear_weight = (weights[1], weights[0]) if is_left_dear else weights
    gap = abs(right.theta - left.theta) * mass
    linear = weights[0] + weights[1] - gap
    root = math.sqrt(linear * linear + 4.0 * cheap_weight * gap)
    # Solving for the dearer action's denominator avoids cancellation when the gap is large.
    upper = 0.5 * (weights[0] + weights[1] + gap + root)
    rare = dear_weight / upper
    level = cheap_weight / (1.0 - rare)
    if wants_policy:
        memory.probabilities[row, 0] = rare if is_left_dear else 1.0 - rare
        memory.probabilities[row, 1] = 1.0 - rare if is_left_dear else rare
    return level - lowest * mass, level * upper / root


@inlined
def refit(
    memory: Memory, infoset: Any, mass: float, guess: float, row: int, tolerance: float
) -> tuple[float, float]:
    """Refits the model at `mass`; returns the changes in alpha and n. `row` is scratch."""
    price, n = _split(memory, infoset, (mass, guess, tolerance), row, False)
    alpha = (n - price) / mass
    changes = alpha - infoset.alpha, n - infoset.n
    infoset.alpha, infoset.n = alpha, n
    return changes
