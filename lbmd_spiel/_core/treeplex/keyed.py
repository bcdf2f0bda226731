"""A treeplex whose infosets are looked up by name."""

import struct
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.text import short_text
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.treeplex.treeplex import Treeplex
from lbmd_spiel._errors import CheckpointError, RecallError

_COLUMNS = ("starts", "parents", "actions")


class KeyedTreeplex(Treeplex):
    """A treeplex that grows as infosets are visited by name.

    Attributes:
      keys: [infosets] each infoset's name, as a rule its information-state string.
      index: the position of each key.
      actions: [sequences] the OpenSpiel action that ends each sequence (-1 for the empty one).
      views: [infosets] a name for what the player sees there, which infosets may share.
      lengths: [sequences] the number of own decisions in each.
      depth, width: the most own decisions in an episode, and the most actions at one.
    """

    graph = None

    def __init__(self) -> None:
        super().__init__(array("q", [1]), array("q"))
        self.keys: list[str] = []
        self.index: dict[str, int] = {}
        self.actions = array("q", [-1])
        self.views: list[str] = []
        # Each view's first slot and its size: it has one slot for each legal action.
        self._view_spans: dict[str, tuple[int, int]] = {}
        self._num_view_slots, self._view_slots = 0, array("q")
        # Infosets with equal legal actions share a tuple, which the garbage collector skips.
        self._legal: list[tuple[int, ...]] = []
        self._tuples: dict[tuple[int, ...], tuple[int, ...]] = {}
        self.lengths = [0]
        self.depth, self.width = 0, 1

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, KeyedTreeplex)
            and all(getattr(self, name) == getattr(other, name) for name in ("keys", *_COLUMNS))
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("keys", "views", *_COLUMNS)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(KeyedTreeplex.from_snapshot(Snapshot(state, state))))

    def shared_slots(self, by: str, start: int) -> tuple[Sequence[int], int]:
        """Returns the first shared record of each infoset from `start` on, and the total."""
        if by != "view":
            return [0] * (self.num_infosets - start), 0
        return self._view_slots[start:], self._num_view_slots

    def view_sizes(self) -> np.ndarray:
        """Returns, for each view slot, the number of actions of its view."""
        sizes = [size for _, size in self._view_spans.values()]
        return np.repeat(np.array(sizes, int), sizes)

    def by_view(self, values: np.ndarray | None) -> dict[str, list[float]]:
        """Splits an array over the view slots by view.

        Views that are newer than it are left out.
        """
        listed = [] if values is None else values.tolist()
        spans = self._view_spans.items()
        return {view: listed[at : at + size] for view, (at, size) in spans if at < len(listed)}

    def legal_actions(self, infoset: int) -> list[int]:
        return list(self._legal[infoset])

    def visit(
        self,
        key: str,
        parent: int,
        legal_actions: Sequence[int],
        view: Callable[[], str] | None = None,
    ) -> int:
        """Returns the infoset's position, adding it if it is new. With no view, it is its own."""
        infoset = self.index.get(key)
        if infoset is None:
            return self._add(key, parent, legal_actions, (view and view()) or key)
        if self.parents[infoset] != parent:
            raise RecallError(
                f"The game has imperfect recall: a player reaches the infoset {short_text(key)!r} "
                "after different own moves. Use a variant whose information states remember them."
            )
        if self._legal[infoset] != tuple(legal_actions):
            raise RecallError(
                f"The infoset {short_text(key)!r} has different legal actions in different "
                "states, a sign of imperfect recall. Use a variant whose information states "
                "determine them."
            )
        return infoset

    def visit_all(
        self,
        keys: list[str],
        parents: list[int],
        legal_actions: list[list[int]],
        views: Callable[[list[int]], Iterable[str]],
    ) -> list[int]:
        """Is `visit` for many decisions. `views` names those at some positions, which are new."""
        infosets: list[Any] = list(map(self.index.get, keys))
        if None in infosets:
            new = [place for place, infoset in enumerate(infosets) if infoset is None]
            find, add = self.index.get, self._add
            for place, view in zip(new, views(new), strict=True):
                infoset = find(key := keys[place])  # An earlier decision may have added it.
                if infoset is None:
                    infoset = add(key, parents[place], legal_actions[place], view or key)
                infosets[place] = infoset
        known = map(self.parents.__getitem__, infosets), map(self._legal.__getitem__, infosets)
        if (parents, list(map(tuple, legal_actions))) != tuple(map(list, known)):
            for decision in zip(keys, parents, legal_actions, strict=True):
                self.visit(*decision)  # One of them raises.
        return infosets

    def _add(self, key: str, parent: int, legal_actions: Sequence[int], view: str) -> int:
        size, infoset, first = len(legal_actions), len(self.keys), len(self.actions)
        # Kernels do not check bounds, so a bad index must stop here.
        if not size or not 0 <= parent < first:
            raise ValueError("its infosets do not form a tree")
        slot, known_size = self._view_spans.setdefault(view, (self._num_view_slots, size))
        if known_size != size:
            raise ValueError("its infosets of one view differ in their actions")
        if slot == self._num_view_slots:
            self._num_view_slots += size
        length = self.lengths[parent] + 1
        if length > self.depth or size > self.width:
            self.depth, self.width = max(self.depth, length), max(self.width, size)
        self.index[key] = infoset
        self.keys.append(key)
        self.views.append(view)
        self._view_slots.append(slot)
        self.parents.append(parent)
        self.starts.append(first + size)
        self._legal.append(self._tuples.setdefault(legal := tuple(legal_actions), legal))
        self.actions.frombytes(struct.pack(f"{size}q", *legal))  # `extend` is far slower.
        self.lengths += [length] * size
        return infoset

    def snapshot(self) -> Snapshot:
        columns = {name: np.array(getattr(self, name)) for name in _COLUMNS}
        return Snapshot({"keys": list(self.keys), "views": list(self.views)}, columns)

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> "KeyedTreeplex":
        treeplex, keys = cls(), snapshot.header["keys"]
        views = snapshot.header["views"]
        starts, parents, actions = (snapshot.arrays[name].tolist() for name in _COLUMNS)
        for infoset, (key, parent, view) in enumerate(zip(keys, parents, views, strict=True)):
            if key in treeplex.index:
                raise ValueError("it lists an infoset twice")
            treeplex._add(key, parent, actions[starts[infoset] : starts[infoset + 1]], view)
        return treeplex


def check_same_infosets(stored: Snapshot, rebuilt: KeyedTreeplex, game: pyspiel.Game) -> None:
    if KeyedTreeplex.from_snapshot(stored) != rebuilt:
        raise CheckpointError(
            f"The checkpoint's infosets are those of another game than today's {game_title(game)}. "
            "Load it with the OpenSpiel version that wrote it."
        )
