"""Owns one player's table, and keeps it in step with the treeplex."""

import dataclasses
import types
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.arrays import grown
from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.kernels.random import RANDOM_FIELDS, next_uniform
from lbmd_spiel._core.learning import steps
from lbmd_spiel._core.learning.learner_table import (
    INFOSET_FIELDS,
    SEQUENCE_FIELDS,
    STATE_FIELDS,
    LearnerTable,
)
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._errors import InputError

# Each purpose has a stream of its own, so one seed never correlates them.
CHANCE_STREAM, EVALUATION_STREAM, WEIGHTS_STREAM = 2, 3, 4
_LATER_PLAYERS = 100


def stream_of(player: int) -> int:
    """The players' streams go round those above."""
    return player if player < CHANCE_STREAM else _LATER_PLAYERS + player


class RandomStream:
    """A generator that kernels can share and checkpoints can hold."""

    def __init__(self, seed: int | None, *stream: int) -> None:
        words = np.random.SeedSequence(seed, spawn_key=stream).generate_state(1, np.uint64)
        self.state = words.astype(RANDOM_FIELDS)

    def uniform(self) -> float:
        return compiled(next_uniform)(self.state)


@dataclasses.dataclass(frozen=True)
class TableSpec:
    """A learning rule with its constants filled in.

    Attributes:
      table_class: its kernels and records.
      constants: the values of the state fields that it reads.
      return_range: the lowest and highest return to start from, if it does not need the game's.
    """

    table_class: type[LearnerTable]
    constants: Mapping[str, float]
    return_range: tuple[float, float] | None = None

    @property
    def needs_tree(self) -> bool:
        """Whether it reads the size of the tree below each action."""
        return self.table_class.shared_by == "shape"

    def learner(self, treeplex: Any, *arguments: Any) -> "Learner":
        """Takes the other arguments of `Learner`."""
        return Learner(self, treeplex, *arguments)


class PolicyArrays(NamedTuple):
    """A learner's policy at one moment. `LearnerTable.unvisited` explains its weights."""

    behaviour: np.ndarray  # [the sequences known then]
    unvisited: np.ndarray | None = None
    pull: float = 0.0
    # Other infosets play by their number of actions, or uniformly if that is not here.
    by_size: Mapping[int, list[float]] = types.MappingProxyType({})


def _record_types(kind: type[LearnerTable]) -> tuple[np.dtype, ...]:
    fields = (
        [*STATE_FIELDS, *kind.state_fields],
        [*INFOSET_FIELDS, *kind.infoset_fields],
        [*kind.sequence_fields, *SEQUENCE_FIELDS],
        list(kind.shared_fields),
    )
    return tuple(np.dtype(record, align=True) for record in fields)


class Learner:
    """Sees infoset numbers and rewards, and nothing of the game or the opponent."""

    # Kernels do not check bounds, so these come from the treeplex and never from a file.
    unstored_fields: ClassVar[tuple[str, ...]] = (
        "num_infosets",
        "first",
        "size",
        "parent",
        "shared",
    )

    # These episodes have been played by the current policy, and not yet learned from.
    waiting = 0

    def __init__(
        self,
        spec: TableSpec,
        treeplex: Any,
        stream: RandomStream,
        return_range: tuple[float, float],
        average: bool = False,
    ) -> None:
        self.treeplex = treeplex
        records = [np.zeros(1, each) for each in _record_types(spec.table_class)]
        self.table = spec.table_class._make([*records, np.zeros(0, spec.table_class.value_type)])
        self._state["random"] = stream.state["random"][0]
        self._state["keeps_average"] = average
        self._state["lowest_return"], self._state["highest_return"] = return_range
        for name, value in spec.constants.items():
            self._state[name] = value
        self.num_infosets = 0
        self.add_new_infosets()
        if treeplex.graph:
            self.table.start_shared(treeplex.graph.arrays)

    @property
    def _state(self) -> np.void:
        return self.table.state[0]

    @property
    def episodes(self) -> int:
        return int(self._state["episodes"])

    @property
    def return_range(self) -> tuple[float, float]:
        return float(self._state["lowest_return"]), float(self._state["highest_return"])

    def constants(self, names: Sequence[str]) -> dict[str, float]:
        return {name: float(self._state[name]) for name in names}

    def probabilities(self, infoset: int) -> np.ndarray:
        """Returns the current policy at one infoset."""
        infosets, sequences = [infoset], []
        while parent := self.treeplex.parents[infosets[-1]]:
            sequences.append(parent)
            infosets.append(self.treeplex.owner(parent))
        branch = (np.array(column[::-1], dtype=np.int64) for column in (infosets, sequences))
        self._call(steps.read_branch, *branch, out := np.empty(self.treeplex.width))
        return out[: self.table.infosets[infoset]["size"]]

    def unvisited_row(self, size: int) -> np.ndarray:
        """Returns its policy where it has seen nothing like the infoset."""
        return np.full(size, 1.0 / size)

    def behaviour(self) -> np.ndarray:
        """Returns the current probability of each sequence's last action."""
        behaviour = np.empty(self.treeplex.num_sequences)
        self._call(steps.read_policy, behaviour, np.empty_like(behaviour))
        return behaviour

    def read(self, average: bool = False) -> PolicyArrays:
        return self._with_unvisited(self._average_behaviour() if average else self.behaviour())

    def _with_unvisited(self, behaviour: np.ndarray) -> PolicyArrays:
        return PolicyArrays(behaviour, *self.table.unvisited(self.treeplex.view_sizes()))

    def _average_behaviour(self) -> np.ndarray:
        if not self._state["keeps_average"]:
            raise InputError("No average was kept. Create the solver with average=True.")
        behaviour = self.behaviour()
        self._call(steps.read_average, behaviour, np.empty_like(behaviour), self.waiting)
        return behaviour

    def snapshot(self) -> Snapshot:
        """The arrays are the learner's own, so store them before it learns more."""
        snapshot = Snapshot({}, self._in_use())
        snapshot.attach("treeplex", self.treeplex.snapshot())
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        """Overwrites the learned values. The treeplex must be the stored one."""
        for name, target in self._in_use().items():
            if target.size and (name != "shared" or snapshot.arrays[name].size):
                self._copy_values(snapshot.arrays[name], target)

    def _copy_values(self, stored: np.ndarray, target: np.ndarray) -> None:
        if stored.shape != target.shape:
            raise ValueError("its arrays do not fit its tree")
        names: Any = target.dtype.names or [...]  # An array of plain numbers is taken whole.
        for name in set(names).difference(self.unstored_fields):
            if not np.isfinite(stored[name]).all():
                raise ValueError("it holds a value that is not finite")
            target[name] = stored[name]

    def _in_use(self) -> dict[str, np.ndarray]:
        sizes = self.treeplex.num_infosets, self.treeplex.num_sequences
        return {
            "state": self.table.state,
            "infosets": self.table.infosets[: self.treeplex.num_infosets],
            "sequences": self.table.sequences[: self.treeplex.num_sequences],
            "shared": self.table.shared[: self._num_shared],
            "values": self.table.values[: self.table.values_for(*sizes)],
        }

    @property
    def _num_shared(self) -> int:
        return self.treeplex.shared_slots(self.table.shared_by, self.treeplex.num_infosets)[1]

    def _call(self, kernel: Any, *arguments: Any) -> Any:
        return compiled(kernel)(self.table, *arguments)

    def add_new_infosets(self) -> None:
        """Catches up with the treeplex."""
        treeplex, start = self.treeplex, self.num_infosets
        shared = treeplex.shared_slots(self.table.shared_by, start)[0]
        self.reserve(treeplex.num_infosets, treeplex.num_sequences)
        columns = treeplex.starts[start:], treeplex.parents[start:], shared
        self._call(steps.add_infosets, *(np.array(column, np.int64) for column in columns))
        self.num_infosets = treeplex.num_infosets

    def reserve(self, infosets: int, sequences: int, finds_views: bool = False) -> None:
        """Makes room for that many in all. One array grows at a time, to keep the peak low."""
        self._grow("infosets", infosets, self.treeplex.num_infosets)
        self._grow("sequences", sequences, self.treeplex.num_sequences)
        # The views that a kernel finds take no more records than their sequences do.
        pools = finds_views and self.table.shared_by == "view"
        shared = self._num_shared
        self._grow("shared", len(self.table.sequences) if pools else shared, shared)
        self._reserve_values(infosets, sequences)

    def _grow(self, name: str, length: int, used: int | None = None) -> None:
        if length > len(records := getattr(self.table, name)):
            self.table = self.table._replace(**{name: grown(records, length, used)})

    def _reserve_values(self, infosets: int, sequences: int) -> None:
        """Kernels check only the records for room, so the values must last as long as those."""
        table, treeplex = self.table, self.treeplex
        used = table.values_for(treeplex.num_infosets, treeplex.num_sequences)
        self._grow("values", table.values_for(len(table.infosets), len(table.sequences)), used)
