"""What one player has learned, and the kernels through which a rule reads and changes it.

Sequence 0 is the empty sequence. An infoset comes after the infoset of its parent sequence.
"""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import prefetch
from lbmd_spiel._core.kernels.jit import from_class, inlined, on_records
from lbmd_spiel._core.kernels.random import RANDOM_FIELDS
from lbmd_spiel._core.learning.trajectory import Trajectory
from lbmd_spiel._core.treeplex.shapes import GraphArrays

# Reach is floored here so that 1 / reach and reach**2 stay finite a thousand moves deep.
MIN_REACH = 1e-100
# Self-play amplifies rounding errors. On this grid, rescaled payoffs give the very same losses.
_LOSS_STEPS = 2.0**36

Fields = Sequence[tuple[str, str]]

STATE_FIELDS = [
    *RANDOM_FIELDS,
    ("episodes", "i8"),
    ("num_infosets", "i8"),
    ("keeps_average", "?"),
    ("lowest_return", "f8"),
    ("highest_return", "f8"),
]
INFOSET_FIELDS = [
    ("first", "u4"),  # its first sequence
    ("size", "u4"),  # its number of actions
    ("parent", "u4"),  # the own sequence that leads to it
    ("shared", "u4"),  # the first of its records in `LearnerTable.shared`
    ("averaged_reach", "f8"),
]
SEQUENCE_FIELDS = [("summed_reach", "f8")]


class _Records(NamedTuple):
    state: np.ndarray  # [1]
    infosets: np.ndarray  # [>= infosets]
    sequences: np.ndarray  # [>= sequences]
    shared: np.ndarray  # [>= 1] a record for each action of each group of infosets
    values: np.ndarray  # [>= values_for(...)] floats, for a rule that lays them out itself


class LearnerTable(_Records):
    """Holds one player's records. A rule is a subclass, which adds fields and overrides kernels.

    Attributes:
      state_fields, infoset_fields, sequence_fields, shared_fields: what the rule adds to each kind
        of record. All fields start at 0, but for the rule's constants in the state.
      shared_by: which infosets have their shared records in common. "view" groups them by what the
        player sees, and "shape" by the tree below them on a large game.
    """

    state_fields: ClassVar[Fields] = ()
    infoset_fields: ClassVar[Fields] = ()
    sequence_fields: ClassVar[Fields] = ()
    shared_fields: ClassVar[Fields] = [("unused", "u1")]
    value_type: ClassVar[np.dtype] = np.dtype("f8")
    shared_by: Literal["", "view", "shape"] = ""

    @inlined
    def prepare(self, start: int) -> None:
        """Initialises the infosets from index `start` on."""

    @inlined
    def discover(self, trajectory: Trajectory, index: int) -> None:
        """Initialises one infoset of a large game, which `trajectory` is the first to reach."""

    def policy_at(self, index: int, reach: float, out: np.ndarray) -> float:
        """Writes an infoset's probabilities to `out` [>= actions], and changes nothing else.

        `reach` is the own probability of coming there. The result is kept as the step's `hint`.
        """
        raise NotImplementedError

    def learn(self, trajectory: Trajectory) -> None:
        """Updates the table from a finished episode."""
        raise NotImplementedError

    @inlined
    def sampling_at(self, index: int, reach: float, out: np.ndarray) -> float:
        """Is `policy_at` in training, where a rule may explore."""
        return policy_at(self, index, reach, out)

    @inlined
    def row_of_policy(self, trajectory: Trajectory, depth: int) -> int:
        """Returns the row of `trajectory.probabilities` that has `policy_at` of a step."""
        return depth

    @inlined
    def expect(self, index: int, first: int) -> None:
        """Starts to load the numbers of an infoset that is about to be visited."""
        for offset in range(4):
            prefetch(self.sequences, first + offset)

    def values_for(self, infosets: int, sequences: int) -> int:
        """Returns how many `values` that many records need."""
        return 0

    def start_shared(self, graph: GraphArrays) -> None:
        """Initialises the shared records of a new learner on a large game."""

    def unvisited(self, sizes: np.ndarray) -> tuple[np.ndarray | None, float]:
        """Returns a weight for each shared record, or None for uniform play, and the pull.

        `_games/engines/shaped/table.py` says what they mean. `sizes` has the number of actions
        of each record's group.
        """
        return None, 0.0


# Inside a kernel, each of these calls the method of that name on its first argument.
prepare = from_class(LearnerTable.prepare)
discover = from_class(LearnerTable.discover)
policy_at = from_class(LearnerTable.policy_at)
learn = from_class(LearnerTable.learn)
sampling_at = from_class(LearnerTable.sampling_at)
row_of_policy = from_class(LearnerTable.row_of_policy)
expect = from_class(LearnerTable.expect)


@on_records
def span(infoset: Any) -> tuple[Any, Any]:
    """Returns an infoset's first sequence and its number of actions."""
    return np.int64(infoset.first), np.int64(infoset.size)


@inlined
def step_loss(table: LearnerTable, trajectory: Trajectory, depth: int) -> float:
    """Returns the loss after own decision `depth`. An episode's losses sum to between 0 and 1."""
    state = table.state[0]
    spread = state.highest_return - state.lowest_return
    if spread == 0.0:
        return 0.0
    # The shift is added once, or it would tax long episodes.
    shift = state.highest_return if depth + 1 == trajectory.progress[0].depth else 0.0
    loss = (shift - trajectory.steps[depth].reward) / spread
    return np.rint(loss * _LOSS_STEPS) * (1 / _LOSS_STEPS)
