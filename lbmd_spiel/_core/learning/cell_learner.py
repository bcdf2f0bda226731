"""Owns one player's `CellTable`."""

import dataclasses
import sys
from typing import Any

import numpy as np

from lbmd_spiel._core.learning.cells import (
    DECISION_FIELDS,
    NO_CELL,
    WIDTH,
    CellTable,
    lay_out_cells,
    places_of,
)
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, TableSpec
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.treeplex.shapes import joined_ranges
from lbmd_spiel._core.treeplex.treeplex import Treeplex

# An empty interval, which the first return replaces.
UNKNOWN_RANGE = (sys.float_info.max / 4, -sys.float_info.max / 4)
# A table that is loaded then numbers its cells as before, though its treeplex has grown wider.
_FEWEST_RESERVED = 64


class FixedCells(Treeplex):
    """Stands for the treeplex where an engine lays out the cells itself, in that many blocks."""

    graph = None

    def __init__(self, num_blocks: int, depth: int, width: int) -> None:
        super().__init__([1], [])
        self.num_blocks, self.depth, self.width = num_blocks, depth, width

    def shared_slots(self, by: str, start: int) -> tuple[list[int], int]:
        return [], 0

    def snapshot(self) -> Snapshot:
        return Snapshot({})


@dataclasses.dataclass(frozen=True)
class CellSpec(TableSpec):
    """A cell table finds the range of its returns for itself."""

    return_range: tuple[float, float] | None = UNKNOWN_RANGE

    def learner(self, treeplex: Any, *arguments: Any) -> "CellLearner":
        reserved = getattr(
            treeplex, "num_blocks", max(treeplex.width // WIDTH + 1, _FEWEST_RESERVED)
        )
        constants = {**self.constants, "reserved": reserved, "used": reserved}
        return CellLearner(TableSpec(self.table_class, constants), treeplex, *arguments)


class CellLearner(Learner):
    table: CellTable
    unstored_fields = (
        *Learner.unstored_fields,
        *(field[0] for field in DECISION_FIELDS),
        *("reserved", "used", "view_cell", "own_cell", "cell", "first_infoset"),
    )

    @property
    def num_decisions(self) -> int:
        return int(self._state["decisions"])

    def read(self, average: bool = False) -> PolicyArrays:
        """With `FixedCells`, the behaviour is the factors of all blocks, in order."""
        if isinstance(self.treeplex, FixedCells) and not average:
            return PolicyArrays(
                1.0 + self.table.values["excess"][: self.treeplex.num_blocks].ravel()
            )
        return super().read(average)

    def _reserve_values(self, infosets: int, sequences: int) -> None:
        """A new infoset adds at most two cells."""
        count, last = (
            self._state["num_infosets"],
            self.table.infosets[self._state["num_infosets"] - 1],
        )
        known = int(last["first"]) + int(last["size"]) if count else 1
        blocks = (sequences - known + (WIDTH - 1) * (infosets - int(count))) // WIDTH
        self._grow("values", (used := int(self._state["used"])) + 2 * blocks, used)

    def _in_use(self) -> dict[str, np.ndarray]:
        # The blocks of NO_CELL are as many as the treeplex was wide when the learner was made.
        first = 0 if isinstance(self.treeplex, FixedCells) else self._state["reserved"]
        return super()._in_use() | {"values": self.table.values[first : self._state["used"]]}

    def snapshot(self) -> Snapshot:
        snapshot, scratch = super().snapshot(), [field[0] for field in DECISION_FIELDS]
        snapshot.arrays["state"] = state = self.table.state.copy()
        for name in scratch:
            state[name] = 0
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        """Takes a stored table, or else a `policy` to go on from."""
        if "policy" in snapshot.arrays or snapshot.arrays["state"]["splits_all"].any():
            self._split_all()
        if "policy" in snapshot.arrays:
            self._start_from(snapshot.arrays)
        else:
            super().restore(snapshot)
        if not (self._in_use()["values"]["excess"] > -1.0).all():
            raise ValueError("it holds a factor that is not positive")

    def _split_all(self) -> None:
        """Lays the cells out anew, so that any infoset can play otherwise than its view."""
        self._state["splits_all"], self._state["used"] = 1, self._state["reserved"]
        self._grow(
            "values",
            self._state["used"]
            + 2 * (len(self.table.infosets) + len(self.table.sequences) // WIDTH),
        )
        self.table.shared["cell"] = self.table.infosets["own_cell"] = NO_CELL
        self._call(lay_out_cells, 0)

    def _start_from(self, arrays: dict[str, np.ndarray]) -> None:
        """Gives the cells the factors of a policy, and the steps that their visits have earned.

        `policy` has a row for each infoset that has `visits`. Any other plays by its view, whose
        `deviations` from uniform play are given for each shared record, or not at all.
        """
        own = self._in_use()
        for name in ("state", "infosets", "sequences"):
            for field in set(arrays[name].dtype.names or ()) & set(_KEPT_FIELDS):
                self._copy_values(arrays[name][field], own[name][field])
        infosets, visits = own["infosets"], arrays["visits"]
        sizes = infosets["size"].astype(np.int64)
        rows = np.repeat(1.0 / sizes, sizes)
        if len(arrays["deviations"]):
            rows += arrays["deviations"][joined_ranges(infosets["shared"], sizes)]
        policy = np.where(np.repeat(visits > 0, sizes), arrays["policy"][1:], rows)
        view_visits = np.bincount(infosets["view_cell"], visits)[infosets["view_cell"]]
        self._set_cells(infosets["view_cell"], sizes, rows, view_visits)
        self._set_cells(infosets["own_cell"], sizes, policy / rows, visits)
        self._state["decisions"] = visits.sum()

    def _set_cells(
        self, cells: np.ndarray, sizes: np.ndarray, factors: np.ndarray, visits: np.ndarray
    ) -> None:
        if len(cells):
            values, places = self.table.values, places_of(cells, sizes)
            largest = np.maximum.reduceat(factors, np.cumsum(sizes) - sizes)
            scaled = np.maximum(factors / np.repeat(largest, sizes), 1e-15)
            values["excess"][places], values["logit"][places] = scaled - 1.0, np.log(scaled)
            values["visits"][cells] = visits


_KEPT_FIELDS = (
    *("random", "episodes", "lowest_return", "highest_return"),
    *("averaged_reach", "summed_reach"),
)
