"""A treeplex whose infosets are looked up by name."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._checkpoint import Snapshot
from lbmd_spiel._errors import CheckpointError, RecallError
from lbmd_spiel._games import game_title
from lbmd_spiel._treeplex.treeplex import Treeplex

_COLUMNS = ("starts", "parents", "actions")


class KeyedTreeplex(Treeplex):
    """An append-only index.

    Attributes:
      keys: [infosets] each infoset's name, as a rule its information-state string.
      index: the position of each key.
      actions: [sequences] the OpenSpiel action that ends each sequence (-1 for the empty one).
      depths: [infosets] the number of own decisions before each.
      depth, width: the most own decisions in an episode, and the most actions at one.
    """

    graph = None

    def __init__(self) -> None:
        super().__init__(array("q", [1]), array("q"))
        self.keys: list[str] = []
        self.index: dict[str, int] = {}
        self.actions = array("q", [-1])
        self.depths = array("q")
        self.depth, self.width = 0, 1

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, KeyedTreeplex)
            and all(getattr(self, name) == getattr(other, name) for name in ("keys", *_COLUMNS))
        )

    def shared_slots(self, by: str, start: int) -> tuple[Sequence[int], int]:
        """Returns the first shared record of each infoset from `start` on, and the total."""
        return [0] * (self.num_infosets - start), 0

    def legal_actions(self, infoset: int) -> list[int]:
        return self.actions[self.sequences(infoset)].tolist()

    def visit(self, key: str, parent: int, legal_actions: Sequence[int]) -> int:
        """Returns the infoset's position, adding it if it is new."""
        infoset = self.index.get(key)
        if infoset is None:
            return self._add(key, parent, legal_actions)
        if self.parents[infoset] != parent:
            raise RecallError(
                f"The game has imperfect recall: a player reaches the infoset {key!r} after "
                "different own moves. Use a variant whose information states remember them."
            )
        if self.legal_actions(infoset) != legal_actions:
            raise RecallError(
                f"The infoset {key!r} has different legal actions in different states, a sign of "
                "imperfect recall. Use a variant whose information states determine them."
            )
        return infoset

    def _add(self, key: str, parent: int, legal_actions: Sequence[int]) -> int:
        # Kernels do not check bounds, so a bad index must stop here.
        if not legal_actions or not 0 <= parent < self.num_sequences:
            raise ValueError("its infosets do not form a tree")
        self.depths.append(self.depths[self.owner(parent)] + 1 if parent else 0)
        self.depth = max(self.depth, self.depths[-1] + 1)
        self.width = max(self.width, len(legal_actions))
        infoset = self.index[key] = len(self.keys)
        self.keys.append(key)
        self.parents.append(parent)
        self.actions.extend(legal_actions)
        self.starts.append(len(self.actions))
        return infoset

    def snapshot(self) -> Snapshot:
        columns = {name: np.array(getattr(self, name)) for name in _COLUMNS}
        return Snapshot({"keys": list(self.keys)}, columns)

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> "KeyedTreeplex":
        treeplex = cls()
        treeplex._fill(snapshot.header["keys"], *(snapshot.arrays[n].tolist() for n in _COLUMNS))
        return treeplex

    def __setstate__(self, state: dict[str, Any]) -> None:
        KeyedTreeplex.__init__(self)
        self._fill(state["keys"], *(state[name].tolist() for name in _COLUMNS))

    def _fill(
        self, keys: list[str], starts: list[int], parents: list[int], actions: list[int]
    ) -> None:
        for infoset, (key, parent) in enumerate(zip(keys, parents, strict=True)):
            self.visit(key, parent, actions[starts[infoset] : starts[infoset + 1]])


def check_same_infosets(stored: Snapshot, rebuilt: KeyedTreeplex, game: pyspiel.Game) -> None:
    if KeyedTreeplex.from_snapshot(stored) != rebuilt:
        raise CheckpointError(
            f"The checkpoint's infosets are those of another game than today's {game_title(game)}. "
            "Load it with the OpenSpiel version that wrote it."
        )
