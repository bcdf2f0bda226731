"""What infosets that look alike share, in the rules that pool by view.

Such a rule's state has `start_from_view`, and its infosets count their `visits`.
"""

from typing import Any

import numpy as np

from lbmd_spiel._algorithms.baseline import BASELINE_FIELDS
from lbmd_spiel._kernels.jit import inlined, on_records
from lbmd_spiel._learning.memory import Memory

VIEW_FIELDS = (
    *BASELINE_FIELDS,
    ("lean", "f8"),  # the view's mean play, less uniform play
    ("visits", "f8"),  # the view's, in its first record
)


@inlined
def play_like_view(memory: Memory, index: int, row: int) -> None:
    """Writes the policy of an infoset that has had no visit."""
    infoset = memory.infosets[index]
    even = 1.0 / infoset.size
    for action in range(infoset.size):
        lean = memory.shared[infoset.shared + action].lean
        memory.probabilities[row, action] = even + memory.state[0].start_from_view * lean


def play_of_views(memory: Memory, sizes: np.ndarray) -> np.ndarray:
    """The same for all views at once, as `Memory.unvisited` gives it."""
    return 1.0 / sizes + memory.state[0]["start_from_view"] * memory.shared["lean"][: len(sizes)]


@on_records
def part_from_elsewhere(infoset: Any, view: Any) -> float:
    """Returns the part of the view's visits that were to other infosets, counting this visit."""
    return (view.visits - infoset.visits) / (view.visits + 1.0)
