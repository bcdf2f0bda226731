"""One player's infosets and sequences, numbered."""

import bisect
from array import array
from collections.abc import Sequence

import numpy as np

from lbmd_spiel._checkpoint import Snapshot
from lbmd_spiel._errors import GameError


class Treeplex:
    """An append-only index. Sequence 0 is the empty sequence; parents precede their children.

    Attributes:
      keys: [infosets] each infoset's information-state string.
      index: the position of each key.
      starts: [infosets + 1] infoset x owns the sequences `starts[x]:starts[x + 1]`.
      parents: [infosets] the own sequence that leads to each infoset.
      actions: [sequences] the OpenSpiel action that ends each sequence (-1 for the empty one).
    """

    def __init__(self) -> None:
        self.keys: list[str] = []
        self.index: dict[str, int] = {}
        self.starts = array("q", [1])
        self.parents = array("q")
        self.actions = array("q", [-1])

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Treeplex) and vars(self) == vars(other))

    @property
    def num_sequences(self) -> int:
        """Counts the empty sequence too."""
        return len(self.actions)

    def sequences(self, infoset: int) -> slice:
        return slice(self.starts[infoset], self.starts[infoset + 1])

    def legal_actions(self, infoset: int) -> list[int]:
        return self.actions[self.sequences(infoset)].tolist()

    def _owner(self, sequence: int) -> int:
        return bisect.bisect_right(self.starts, sequence) - 1

    def _visit(self, key: str, parent: int, legal_actions: Sequence[int]) -> int:
        """Returns the infoset's position, adding it if it is new."""
        infoset = self.index.get(key)
        if infoset is None:
            infoset = self.index[key] = len(self.keys)
            self.keys.append(key)
            self.parents.append(parent)
            self.actions.extend(legal_actions)
            self.starts.append(len(self.actions))
        elif self.parents[infoset] != parent:
            raise GameError(
                f"The game has imperfect recall: a player reaches the infoset {key!r} after "
                "different own moves. Use a variant whose information states remember them."
            )
        elif self.legal_actions(infoset) != legal_actions:
            raise GameError(
                f"The infoset {key!r} has different legal actions in different states, a sign of "
                "imperfect recall. Use a variant whose information states determine them."
            )
        return infoset

    def _snapshot(self) -> Snapshot:
        columns = {name: np.array(getattr(self, name)) for name in ("starts", "parents", "actions")}
        return Snapshot({"keys": list(self.keys)}, columns)

    @classmethod
    def _from_snapshot(cls, snapshot: Snapshot) -> "Treeplex":
        starts, parents, actions = (
            snapshot.arrays[name].tolist() for name in ("starts", "parents", "actions")
        )
        treeplex = cls()
        for infoset, (key, parent) in enumerate(zip(snapshot.header["keys"], parents, strict=True)):
            legal_actions = actions[starts[infoset] : starts[infoset + 1]]
            # Kernels do not check bounds, so a bad index must stop here.
            if not legal_actions or not 0 <= parent < treeplex.num_sequences:
                raise ValueError("its infosets do not form a tree")
            treeplex._visit(key, parent, legal_actions)
        return treeplex
