"""One player's frozen policy."""

import abc
import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
import pyspiel

from lbmd_spiel._checkpoint import Snapshot
from lbmd_spiel._games.naming import infoset_key
from lbmd_spiel._treeplex.keyed import KeyedTreeplex

ActionProbabilities = list[tuple[int, float]]
Rows = Iterable[tuple[str, ActionProbabilities]]


class Table(abc.ABC):
    """Each engine keeps a policy in the way that suits it.

    Attributes:
      naming: how the keys of `rows` name infosets.
      complete: whether `rows` lists every infoset of the game.
    """

    naming: str
    complete: bool

    @abc.abstractmethod
    def at(self, state: pyspiel.State, player: int) -> ActionProbabilities:
        """Returns no pairs for an infoset that the table's game does not have."""

    @abc.abstractmethod
    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]: ...

    @abc.abstractmethod
    def snapshot(self) -> Snapshot:
        """The header's "kind" says which class reads it back."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class KeyedTable(Table):
    """If it is not complete, it plays uniformly elsewhere, and the treeplex may still grow."""

    treeplex: KeyedTreeplex
    behaviour: np.ndarray  # [sequences]
    naming: str
    complete: bool

    @classmethod
    def from_rows(cls, rows: Rows, naming: str, complete: bool) -> "KeyedTable":
        """Rows do not say which infoset follows which, and looking one up does not need that."""
        treeplex, behaviour = KeyedTreeplex(), [1.0]
        for key, row in rows:
            if key not in treeplex.index:
                treeplex.visit(key, 0, [action for action, _ in row])
                behaviour += [probability for _, probability in row]
        return cls(treeplex, np.array(behaviour), naming, complete)

    def at(self, state: pyspiel.State, player: int) -> ActionProbabilities:
        infoset = self.treeplex.index.get(infoset_key(self.naming)(state, player))
        row = [] if infoset is None else self.row(infoset)
        if row or self.complete:
            return row
        legal_actions = state.legal_actions(player)
        return [(action, 1.0 / len(legal_actions)) for action in legal_actions]

    def row(self, infoset: int) -> ActionProbabilities:
        """Returns no pairs for an infoset found after the policy was read."""
        sequences = self.treeplex.sequences(infoset)
        probabilities = self.behaviour[sequences].tolist()
        return list(zip(self.treeplex.actions[sequences], probabilities, strict=False))

    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]:
        for infoset, key in enumerate(self.treeplex.keys):
            if row := self.row(infoset):
                yield key, row

    def snapshot(self) -> Snapshot:
        header = {"kind": "keyed", "naming": self.naming, "complete": self.complete}
        snapshot = Snapshot(header, {"behaviour": self.behaviour})
        snapshot.attach("treeplex", self.treeplex.snapshot())
        return snapshot

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> "KeyedTable":
        treeplex, header = KeyedTreeplex.from_snapshot(snapshot.part("treeplex")), snapshot.header
        return cls(treeplex, snapshot.arrays["behaviour"], header["naming"], header["complete"])
