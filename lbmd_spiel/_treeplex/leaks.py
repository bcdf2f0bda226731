"""The infosets at which a plan loses most.

With q the counterfactual values of a best response, an infoset's *leak* is `plan . (max q - q)`
over its sequences. A player's leaks add up to what it gains by that response.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lbmd_spiel._kernels.jit import compiled, inlined
from lbmd_spiel._machine.memory import require_memory
from lbmd_spiel._treeplex.responses import largest_of, shortfall
from lbmd_spiel._treeplex.treeplex import Treeplex

_INFOSETS_A_BATCH = 1 << 15
# What one takes once it is an object with a name, and how many of those need no check.
_BYTES_A_LEAK, _FEW_LEAKS = 1500, 50_000


class Largest:
    """Keeps the `top` largest gains above 0, or all of them. Of equal ones, the earlier win."""

    def __init__(self, top: int | None) -> None:
        self._top, self._floor, self._count = top, 0.0, 0
        self._parts: list[tuple[np.ndarray, np.ndarray]] = []

    def offer(self, gains: np.ndarray, facts_at: Callable[[np.ndarray], np.ndarray]) -> None:
        """`facts_at` gives what to keep beside the gains at some positions."""
        positions = np.flatnonzero(gains > self._floor)
        if not len(positions):
            return
        positions = positions[self._ranking(gains[positions])]
        self._parts.append((gains[positions], facts_at(positions)))
        self._count += len(positions)
        if self._top and self._count >= 2 * self._top:
            self._merge()
            self._floor = self._parts[0][0][-1]
        if (kept := min(self._count, self._top or self._count)) > _FEW_LEAKS:
            require_memory(_BYTES_A_LEAK * kept, "Listing that many leaks", "Pass a smaller top.")

    def __iter__(self) -> Iterator[tuple[float, Any]]:
        """Yields each gain with its facts, from the largest down."""
        if self._parts:
            self._merge()
            gains, facts = self._parts[0]
            yield from zip(gains.tolist(), facts, strict=True)

    def _merge(self) -> None:
        gains, facts = map(np.concatenate, zip(*self._parts, strict=True))
        order = self._ranking(gains)
        self._parts, self._count = [(gains[order], facts[order])], len(order)

    def _ranking(self, gains: np.ndarray) -> np.ndarray:
        top = self._top or len(gains)
        least = np.partition(gains, -top)[-top] if len(gains) > top else 0.0
        positions = np.flatnonzero(gains >= least)
        return positions[np.argsort(-gains[positions], kind="stable")[:top]]


def largest_leaks(
    treeplex: Treeplex, plan: np.ndarray, values: np.ndarray, unit: float, top: int | None
) -> Largest:
    """`values` are what `best_value` leaves of a gradient. Each leak's fact is its infoset."""
    largest, starts = Largest(top), treeplex.arrays()[0]
    for first in range(0, treeplex.num_infosets, _INFOSETS_A_BATCH):
        some = starts[first : first + _INFOSETS_A_BATCH + 1]
        gains = np.empty(len(some) - 1)
        compiled(_fill_gains)(some, plan, values, unit, gains)
        largest.offer(gains, functools.partial(np.add, first))
    return largest


@inlined
def _fill_gains(
    starts: np.ndarray, plan: np.ndarray, values: np.ndarray, unit: float, gains: np.ndarray
) -> None:
    for infoset in range(len(gains)):
        best, gain = largest_of(values[starts[infoset] : starts[infoset + 1]]), 0.0
        for sequence in range(starts[infoset], starts[infoset + 1]):
            gain += plan[sequence] * shortfall(best, values[sequence], unit)
        gains[infoset] = gain
