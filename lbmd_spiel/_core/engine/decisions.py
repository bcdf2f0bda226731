"""Batches of one player's decisions, which policies are asked about."""

import abc
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyspiel

from lbmd_spiel._core.spiel.states import own_decisions
from lbmd_spiel._core.spiel.tensors import legal_masks, tensors_of
from lbmd_spiel._core.treeplex.policy_table import PolicyTable
from lbmd_spiel._core.treeplex.shapes import joined_ranges

if TYPE_CHECKING:
    from lbmd_spiel._core.engine.engine import ExactEngine

# Gives a policy as the probabilities of the sequences of an engine's full treeplex.
ReadBehaviour = Callable[["ExactEngine"], np.ndarray]
# Gives [decisions, actions] probabilities.
Lookup = Callable[[Any], np.ndarray]


class Decisions(abc.ABC):
    """A batch of one player's decisions. Masks, tensors and states are made only on demand.

    Attributes:
      origin: is one object for all the batches that the same `lookup` serves.
    """

    game: pyspiel.Game
    player: int
    origin: object = None

    @property
    @abc.abstractmethod
    def legal(self) -> np.ndarray:
        """The legal actions, as [decisions, actions] bool."""

    @abc.abstractmethod
    def tensors(self, tensor: str) -> np.ndarray:
        """Returns [decisions, size] float32, as the state's method named `tensor` gives them."""

    @abc.abstractmethod
    def state(self, row: int) -> pyspiel.State: ...

    def parts(self, size: int) -> Iterator["Decisions"]:
        """Cuts a batch that may be too large for its tensors to be held at once."""
        yield self

    def earlier(self) -> Iterator[tuple[np.ndarray, "Decisions", np.ndarray]]:
        """Yields the player's earlier decisions, as (rows, their decisions, the actions taken).

        Each row gets all of its own, from the first on. A batch is valid until the next comes.
        """
        pasts = {row: own_decisions(self.state(row), self.player) for row in range(len(self.legal))}
        while met := {row: move for row, past in pasts.items() if (move := next(past, None))}:
            states, actions = zip(*met.values(), strict=True)
            yield np.array(list(met)), AtStates(self.game, self.player, states), np.array(actions)

    def lookup(self, read: ReadBehaviour, table: PolicyTable | None) -> Lookup | None:
        """Reads a whole policy, and returns a function that looks such batches up in it, or None.

        `table` is the policy's own, if it has one, which may tell fewer infosets apart.
        """
        return None


class AtStates(Decisions):
    """Decisions that are given as OpenSpiel states."""

    def __init__(self, game: pyspiel.Game, player: int, states: Sequence[pyspiel.State]) -> None:
        self.game, self.player, self._states = game, player, states

    @functools.cached_property
    def legal(self) -> np.ndarray:
        return legal_masks(self.game, self._states, self.player)

    def tensors(self, tensor: str) -> np.ndarray:
        return tensors_of(self._states, self.player, tensor)

    def state(self, row: int) -> pyspiel.State:
        return self._states[row]


class AtInfosets(Decisions):
    """Decisions that are given as infoset numbers in an engine's full treeplex."""

    def __init__(self, engine: "ExactEngine", player: int, infosets: np.ndarray) -> None:
        self.game, self.player = engine.game, player
        self.engine = self.origin = engine
        self.infosets = infosets

    @functools.cached_property
    def legal(self) -> np.ndarray:
        return self.engine.legal_masks(self.player, self.infosets)

    def tensors(self, tensor: str) -> np.ndarray:
        return self.engine.tensors(self.player, self.infosets, tensor)

    def state(self, row: int) -> pyspiel.State:
        return next(self.engine.example_states(self.player, self.infosets[row : row + 1]))

    def sequences(self) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
        """Returns the row and the action of each of the infosets' sequences, and its number."""
        starts, infosets = np.asarray(self.engine.treeplexes[self.player].starts), self.infosets
        firsts = starts[infosets].astype(np.int64)
        sizes = starts[infosets + 1] - firsts
        owners = np.repeat(np.arange(len(infosets)), sizes)
        return (owners, self.engine.actions(self.player, infosets)), joined_ranges(firsts, sizes)

    def lookup(self, read: ReadBehaviour, table: PolicyTable | None) -> Lookup:
        if table and (rows_of := table.rows_by_number(self.engine)):
            return lambda decisions: rows_of(decisions.infosets)
        behaviour = read(self.engine)

        def look_up(decisions: AtInfosets) -> np.ndarray:
            rows, (places, sequences) = np.zeros(decisions.legal.shape), decisions.sequences()
            rows[places] = behaviour[sequences]
            return rows

        return look_up


def at_infosets(engine: "ExactEngine", player: int, episodes: Any, rows: np.ndarray) -> AtInfosets:
    """Returns the decisions that some rows of compiled episodes are waiting at."""
    return AtInfosets(engine, player, episodes["infoset"][rows])
