"""The part of a large treeplex that a learner has visited, numbered in order of first visit."""

from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.arrays import grown
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.treeplex.shapes import INFOSETS_A_BATCH, ShapeGraph
from lbmd_spiel._core.treeplex.treeplex import Treeplex

VISITED = np.dtype([("full_number", "u4"), ("shape_id", "u4"), ("parent", "u4"), ("stop", "u4")])


class VisitedTreeplex(Treeplex):
    """A treeplex that grows during play, when the kernel `decide` meets a new infoset.

    Attributes:
      records: [>= infosets] each one's number in the full treeplex, its shape, its parent
        sequence, and where its own sequences stop.
      slots: [all infosets, 1 or 2] one more than each one's number here, or 0. If they are
        `wide`, its first sequence too. Untouched pages of it take no memory.
      count: [1] the number of infosets.
    """

    is_found_in_play = True

    def __init__(self, graph: ShapeGraph, wide: bool) -> None:
        self.graph, self.depth, self.width = graph, graph.depth, graph.width
        self.records = np.zeros(0, VISITED)
        self.slots = np.zeros((graph.num_infosets, 1 + wide), np.uint32)
        self.count = np.zeros(1, np.int64)

    @classmethod
    def of_infosets(cls, graph: ShapeGraph, wide: bool, infosets: np.ndarray) -> "VisitedTreeplex":
        """Builds one from numbers in the full treeplex, each listed after its predecessor."""
        infosets, visited = np.asarray(infosets, np.int64), cls(graph, wide)
        # Kernels do not check bounds, so a bad index must stop here.
        if infosets.ndim != 1 or ((infosets < 0) | (infosets >= graph.num_infosets)).any():
            raise ValueError("it has an infoset that its game does not")
        visited.reserve(len(infosets))
        visited.count[0], visited.records["full_number"] = len(infosets), infosets
        numbers = visited.slots[:, 0]
        numbers[infosets] = np.arange(1, len(infosets) + 1)
        before, choices = np.empty((2, len(infosets)), np.int64)
        for start in range(0, len(infosets), INFOSETS_A_BATCH):
            batch = slice(start, start + INFOSETS_A_BATCH)
            located = graph.locate(infosets[batch])
            visited.records["shape_id"][batch] = located.shape
            before[batch], choices[batch] = located.previous, located.choice
        visited.records["stop"] = 1 + np.cumsum(graph.sizes[visited.records["shape_id"]])
        position, owners = np.arange(len(infosets)), numbers[before].astype(np.int64) - 1
        in_order = (before < 0) | ((owners >= 0) & (owners < position))
        if not in_order.all() or (numbers[infosets] != position + 1).any():
            raise ValueError("its infosets do not form a tree")
        visited.slots[infosets, 1:] = visited.starts[:-1, None]
        visited.records["parent"] = np.where(before < 0, 0, visited.starts[owners] + choices)
        return visited

    @property
    def num_infosets(self) -> int:
        return int(self.count[0])

    @property
    def num_sequences(self) -> int:
        return int(self.records[self.num_infosets - 1]["stop"]) if self.num_infosets else 1

    @property
    def starts(self) -> Any:
        return np.r_[np.uint32(1), self.records["stop"][: self.num_infosets]]

    @property
    def parents(self) -> Any:
        return self.records["parent"][: self.num_infosets]

    @property
    def full_numbers(self) -> np.ndarray:
        """Each infoset's number in the full treeplex."""
        return self.records["full_number"][: self.num_infosets]

    def shared_slots(self, by: str, start: int) -> tuple[np.ndarray, int]:
        slots, total = self.graph.shared_slots(by)
        return slots[self.records["shape_id"][start : self.num_infosets]], total

    def view_sizes(self) -> np.ndarray:
        return self.graph.view_sizes

    def reserve(self, infosets: int) -> None:
        self.records = grown(self.records, infosets)

    def snapshot(self) -> Snapshot:
        return Snapshot({}, {"infosets": self.full_numbers.copy()})
