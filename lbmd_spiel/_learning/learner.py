"""Owns one player's arrays and calls the kernels on them."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted

from lbmd_spiel._errors import InputError
from lbmd_spiel._kernels.arrays import grown
from lbmd_spiel._kernels.jit import compiled
from lbmd_spiel._kernels.random import RANDOM_FIELDS, next_uniform
from lbmd_spiel._learning import episode
from lbmd_spiel._learning.memory import INFOSET_FIELDS, SEQUENCE_FIELDS, STATE_FIELDS, STEP_FIELDS
from lbmd_spiel._storage.checkpoint import Snapshot

# Each purpose has a stream of its own, so one seed never correlates them.
CHANCE_STREAM, EVALUATION_STREAM, WEIGHTS_STREAM = 2, 3, 4
_LATER_PLAYERS = 100

_STRUCTURE = ("num_infosets", "first", "size", "parent", "shared")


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
class Rule:
    """A learning rule.

    Attributes:
      memory_class: its kernels and records.
      constants: the values of the state fields that it reads.
      return_range: the lowest and highest return to start from, if it does not need the game's.
    """

    memory_class: Any
    constants: Mapping[str, float]
    return_range: tuple[float, float] | None = None


class Reading(NamedTuple):
    """A learner's policy at one moment. `Memory.unvisited` explains the last two."""

    behaviour: np.ndarray  # [the sequences known then]
    unvisited: np.ndarray | None = None
    pull: float = 0.0


@functools.cache
def _record_types(memory_class: Any) -> tuple[np.dtype, ...]:
    fields = (
        [*STATE_FIELDS, *memory_class.state_fields],
        [*INFOSET_FIELDS, *memory_class.infoset_fields],
        [*memory_class.sequence_fields, *SEQUENCE_FIELDS],
        list(memory_class.shared_fields),
        STEP_FIELDS,
    )
    return tuple(np.dtype(record, align=True) for record in fields)


class Learner:
    """Sees infoset numbers and rewards, and nothing of the game or the opponent."""

    def __init__(
        self,
        rule: Rule,
        treeplex: Any,
        stream: RandomStream,
        return_range: tuple[float, float],
        average: bool = False,
    ) -> None:
        self.treeplex = treeplex
        kind = self.memory_class = rule.memory_class
        records = (np.zeros(1, dtype) for dtype in _record_types(kind))
        self.memory = kind(*records, np.zeros((1, 1)))
        self._state["random"] = stream.state["random"][0]
        self._state["reach"] = 1.0
        self._state["keeps_average"] = average
        self._state["lowest_return"], self._state["highest_return"] = return_range
        for name, value in rule.constants.items():
            self._state[name] = value
        self._num_infosets = 0
        self._add_infosets()
        if treeplex.graph:
            self.memory.start_shared(treeplex.graph.arrays)

    @property
    def _state(self) -> np.void:
        return self.memory.state[0]

    @property
    def episodes(self) -> int:
        return int(self._state["episodes"])

    @property
    def return_range(self) -> tuple[float, float]:
        return float(self._state["lowest_return"]), float(self._state["highest_return"])

    def constants(self, names: Sequence[str]) -> dict[str, float]:
        return {name: float(self._state[name]) for name in names}

    @property
    def last_sequence(self) -> int:
        """The own sequence played so far in this episode."""
        depth = self._state["depth"]
        if depth == 0:
            return 0
        step = self.memory.path[depth - 1]
        return self.treeplex.starts[step["infoset"]] + int(step["choice"])

    def act(self, infoset: int, reward: float) -> int:
        """Takes the reward since the last decision; returns a position among the legal actions."""
        if infoset >= self._num_infosets:
            self._add_infosets()
        return self._act(self.memory, infoset, reward)

    def played_probabilities(self, infoset: int) -> np.ndarray:
        """The distribution that the latest `act` drew from."""
        size = self.treeplex.starts[infoset + 1] - self.treeplex.starts[infoset]
        return self.memory.probabilities[self.treeplex.depths[infoset], :size]

    def finish(self, reward: float) -> None:
        self._finish(self.memory, reward)

    def abandon(self) -> None:
        """Forgets the episode in progress, which has taught nothing yet."""
        self._state["depth"], self._state["reach"], self._state["episode_return"] = 0, 1.0, 0.0

    def probabilities(self, infoset: int) -> tuple[np.ndarray, float]:
        """Returns the current policy at one infoset, and the own probability of reaching it."""
        infosets, sequences = [infoset], []
        while parent := self.treeplex.parents[infosets[-1]]:
            sequences.append(parent)
            infosets.append(self.treeplex.owner(parent))
        branch = (np.array(column[::-1], dtype=np.int64) for column in (infosets, sequences))
        reach = self._call(episode.read_branch, *branch)
        size = self.memory.infosets[infoset]["size"]
        return self.memory.probabilities[self._state["depth"], :size].copy(), reach

    def behaviour(self) -> np.ndarray:
        """[sequences] the current probability of each sequence's last action."""
        behaviour = np.empty(self.treeplex.num_sequences)
        # Scratch rows of its own let threads read at once.
        memory = self.memory._replace(probabilities=np.empty_like(self.memory.probabilities))
        compiled(episode.read_policy, self.memory_class)(
            memory, behaviour, np.empty_like(behaviour)
        )
        return behaviour

    def read(self, average: bool = False) -> Reading:
        behaviour = self._average_behaviour() if average else self.behaviour()
        unvisited, pull = self.memory.unvisited(self.treeplex.view_sizes())
        return Reading(behaviour, unvisited, pull)

    def _average_behaviour(self) -> np.ndarray:
        if not self._state["keeps_average"]:
            raise InputError("No average was kept. Create the solver with average=True.")
        behaviour = self.behaviour()
        self._call(episode.read_average, behaviour, np.empty_like(behaviour))
        return behaviour

    def snapshot(self) -> Snapshot:
        """The arrays are the learner's own, so store them before it learns more."""
        snapshot = Snapshot({}, self._in_use())
        snapshot.attach("treeplex", self.treeplex.snapshot())
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        """Overwrites the learned values. The treeplex must be the stored one."""
        depth = int(snapshot.arrays["state"]["depth"][0])
        if not 0 <= depth < len(self.memory.path):
            raise ValueError("its episode is deeper than its tree")
        self._state["depth"] = depth
        is_format_1 = "shared" not in snapshot.arrays
        for name, target in self._in_use().items():
            if not (is_format_1 and name == "shared"):
                _copy_values(snapshot.arrays[name], target, is_format_1)
        sequence = 0
        for step in self.memory.path[:depth]:
            infoset = self.memory.infosets[: self.treeplex.num_infosets][step["infoset"]]
            if infoset["parent"] != sequence or step["choice"] >= infoset["size"]:
                raise ValueError("its episode leaves its tree")
            sequence = infoset["first"] + step["choice"]

    def _in_use(self) -> dict[str, np.ndarray]:
        memory, depth = self.memory, self._state["depth"]
        return {
            "state": memory.state,
            "infosets": memory.infosets[: self.treeplex.num_infosets],
            "sequences": memory.sequences[: self.treeplex.num_sequences],
            "shared": memory.shared[: self._num_shared],
            "path": memory.path[:depth],
            "probabilities": memory.probabilities[:depth, : self.treeplex.width],
        }

    @functools.cached_property
    def _act(self) -> Any:
        return self._typed(episode.act, numba.int64, numba.float64)

    @functools.cached_property
    def _finish(self) -> Any:
        return self._typed(episode.finish, numba.float64)

    def _typed(self, kernel: Any, *types: Any) -> Any:
        """Working out the memory's type at every move would take longer than the kernel."""
        dispatcher: Any = compiled(kernel, self.memory_class)
        if not is_jitted(dispatcher):  # As under NUMBA_DISABLE_JIT.
            return dispatcher
        return dispatcher.compile((numba.typeof(self.memory), *types))

    def _call(self, kernel: Any, *arguments: Any) -> Any:
        return compiled(kernel, self.memory_class)(self.memory, *arguments)

    def _add_infosets(self) -> None:
        """Catches up with the treeplex."""
        treeplex, start = self.treeplex, self._num_infosets
        shared, self._num_shared = treeplex.shared_slots(self.memory.shared_by, start)
        self.reserve(treeplex.num_infosets, treeplex.num_sequences)
        columns = treeplex.starts[start:], treeplex.parents[start:], shared
        self._call(episode.add_infosets, *(np.array(column, np.int64) for column in columns))
        self._num_infosets = treeplex.num_infosets

    def reserve(self, infosets: int, sequences: int) -> None:
        """Makes room for that many in all. One array grows at a time, to keep the peak low."""
        lengths = {"infosets": infosets, "sequences": sequences, "shared": self._num_shared}
        for name, length in lengths.items():
            if length > len(records := getattr(self.memory, name)):
                self.memory = self.memory._replace(**{name: grown(records, length)})
        memory, shape = self.memory, (self.treeplex.depth + 1, self.treeplex.width)
        if shape != memory.probabilities.shape:
            padding = [(0, more) for more in np.subtract(shape, memory.probabilities.shape)]
            self.memory = memory._replace(
                path=grown(memory.path, shape[0]),
                probabilities=np.pad(memory.probabilities, padding),
            )


def _copy_values(stored: np.ndarray, target: np.ndarray, is_format_1: bool) -> None:
    """Fields that format 1 lacks keep the values that a new learner has."""
    if stored.size == target.size == 0:
        return
    if stored.shape != target.shape:
        raise ValueError("its arrays do not fit its tree")
    names = target.dtype.names
    kept = (stored.dtype.names if is_format_1 else names) or ()
    columns = [(stored[n], target[n]) for n in kept if n not in _STRUCTURE]
    for source, destination in columns if names else [(stored, target)]:
        if not np.isfinite(source).all():
            raise ValueError("it holds a value that is not finite")
        destination[...] = source
