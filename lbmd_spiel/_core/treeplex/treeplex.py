"""One player's decisions as a treeplex, and the passes over it.

A *behaviour* has the probability of each sequence's last action, and a *plan* (the sequence form)
the product of those along the sequence. They and gradients are arrays [sequences].
"""

import bisect
from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled, inlined


class Treeplex:
    """A player's numbered infosets and sequences. Sequence 0 is empty, and parents come first.

        treeplex = lb.SequenceForm("kuhn_poker").treeplexes[0]
        print(treeplex.num_infosets, treeplex.sequences(0), treeplex.parents[0])

    Attributes:
      starts: [infosets + 1] infoset x owns the sequences `starts[x]:starts[x + 1]`.
      parents: [infosets] the own sequence that leads to each infoset.
    """

    is_found_in_play = False  # whether an engine's kernels add to it

    def __init__(self, starts: Any, parents: Any) -> None:
        self.starts = starts
        self.parents = parents

    def __repr__(self) -> str:
        return f"<Treeplex of {self.num_infosets:,} infosets and {self.num_sequences:,} sequences>"

    @property
    def num_infosets(self) -> int:
        return len(self.parents)

    @property
    def num_sequences(self) -> int:
        """The number of sequences, with the empty one."""
        return int(self.starts[-1])

    @property
    def num_first_sequences(self) -> int:
        """The number of sequences that follow no earlier own move."""
        return int(np.diff(self.starts)[np.asarray(self.parents) == 0].sum())

    def sequences(self, infoset: int) -> slice:
        return slice(self.starts[infoset], self.starts[infoset + 1])

    def owner(self, sequence: int) -> int:
        """Returns the infoset whose action ends a sequence."""
        return bisect.bisect_right(self.starts, sequence) - 1

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns `starts` and `parents` as kernels take them."""
        return np.asarray(self.starts, np.uint32), np.asarray(self.parents, np.uint32)


def behaviour_to_plan(treeplex: Treeplex, behaviour: np.ndarray) -> np.ndarray:
    plan = np.empty(treeplex.num_sequences)
    compiled(_multiply_down)(*treeplex.arrays(), behaviour, plan)
    return plan


def plan_to_behaviour(treeplex: Treeplex, plan: np.ndarray) -> np.ndarray:
    """Normalises each infoset, and plays uniformly at those that the plan never reaches."""
    behaviour = np.array(plan, dtype=float)
    compiled(_normalise)(treeplex.arrays()[0], behaviour)
    return behaviour


def uniform_behaviour(treeplex: Treeplex) -> np.ndarray:
    return plan_to_behaviour(treeplex, np.zeros(treeplex.num_sequences))


def best_value(treeplex: Treeplex, gradient: np.ndarray) -> float:
    """Returns the most that any plan earns against `gradient`, which it overwrites."""
    return compiled(_maximise_up)(*treeplex.arrays(), gradient)


@inlined
def _multiply_down(
    starts: np.ndarray, parents: np.ndarray, behaviour: np.ndarray, plan: np.ndarray
) -> None:
    plan[0] = 1.0
    for infoset in range(len(parents)):
        reach = plan[parents[infoset]]
        for sequence in range(starts[infoset], starts[infoset + 1]):
            plan[sequence] = behaviour[sequence] * reach


@inlined
def _normalise(starts: np.ndarray, values: np.ndarray) -> None:
    values[0] = 1.0
    for infoset in range(len(starts) - 1):
        normalise_row(starts[infoset], starts[infoset + 1], values)


@inlined
def normalise_row(first: int, stop: int, values: np.ndarray) -> None:
    """Makes one infoset's values sum to 1, or uniform if they are all 0."""
    total = 0.0
    for sequence in range(first, stop):
        total += values[sequence]
    for sequence in range(first, stop):
        values[sequence] = values[sequence] / total if total > 0.0 else 1.0 / (stop - first)


@inlined
def mean_of_row(first: int, stop: int, behaviour: np.ndarray, values: np.ndarray) -> float:
    mean = 0.0
    for sequence in range(first, stop):
        mean += behaviour[sequence] * values[sequence]
    return mean


@inlined
def _maximise_up(starts: np.ndarray, parents: np.ndarray, values: np.ndarray) -> float:
    for infoset in range(len(parents) - 1, -1, -1):
        best = values[starts[infoset]]
        for sequence in range(starts[infoset] + 1, starts[infoset + 1]):
            best = max(best, values[sequence])
        values[parents[infoset]] += best
    return values[0]
