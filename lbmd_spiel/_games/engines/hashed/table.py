"""A frozen policy on a compiled game. It answers for any state by playing its history again."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import if_exact
from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import observed_view
from lbmd_spiel._core.treeplex.policy_table import (
    FEW_INFOSETS,
    ActionProbabilities,
    PolicyTable,
    Unlisted,
    check_rows,
    checked_sizes,
)
from lbmd_spiel._games.compiled.moves import COUNT, KEY, VIEW
from lbmd_spiel._games.engines.hashed.treeplex import (
    HashedTreeplex,
    Index,
    first_of,
    place_of,
    shared_of,
)
from lbmd_spiel._games.identity import same_game

if TYPE_CHECKING:
    from lbmd_spiel._games.engines.hashed.engine import HashedEngine

_NODES_TO_LIST = 10_000_000


class RowSource(NamedTuple):
    """The index of `known` infosets may have grown since the probabilities were read."""

    known: Index
    behaviour: np.ndarray  # [sequences]
    by_view: np.ndarray  # [shared records]
    by_size: np.ndarray  # [actions + 1, actions], or empty for uniform play


@inlined
def write_row(source: RowSource, key: int, view: int, size: int, out: np.ndarray) -> None:
    """Writes an infoset's probabilities: its own, or else its view's, or else by its size."""
    index = source.known
    infoset = np.int64(index.slots[place_of(index.slots, key)].number) - 1
    first = first_of(index, infoset) if infoset >= 0 else len(source.behaviour)
    if first + size <= len(source.behaviour):
        row = source.behaviour[first:]
    elif 0 <= shared_of(index, view) <= len(source.by_view) - size:
        row = source.by_view[shared_of(index, view) :]
    else:
        row = source.by_size[size] if len(source.by_size) else source.behaviour[:0]
    for action in range(size):
        out[action] = row[action] if len(row) else 1.0 / size


def _write_all_rows(source: RowSource, whole: Index, views: np.ndarray, out: np.ndarray) -> None:
    """`views` has the hash of each view of the whole treeplex, at its first shared record."""
    for slot in whole.slots:
        if slot.number:
            record, first = whole.records[slot.number - 1], first_of(whole, slot.number - 1)
            view = views[record.shared] if len(views) else 0
            write_row(source, slot.key, view, record.stop - first, out[first:])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class HashedTable(PolicyTable):
    """Its treeplex may be a learner's, which goes on growing."""

    engine: "HashedEngine"
    player: int
    treeplex: HashedTreeplex
    behaviour: np.ndarray
    complete: bool = False
    by_view: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))
    by_size: Mapping[int, list[float]] = dataclasses.field(default_factory=dict)

    @property
    def naming(self) -> str:  # type: ignore[override]
        return self.engine.naming

    def is_of(self, game: pyspiel.Game) -> bool:
        return same_game(self.engine.game) == same_game(game)

    @property
    def source(self) -> RowSource:
        return RowSource(self.treeplex.index, self.behaviour, self.by_view, self._rows_by_size)

    @functools.cached_property
    def _rows_by_size(self) -> np.ndarray:
        width = self.treeplex.width
        rows = np.zeros((width + 1 if self.by_size else 0, width))
        for size in range(1, len(rows)):
            rows[size, :size] = self.by_size.get(size, 1.0 / size)
        return rows

    @functools.cached_property
    def _starts(self) -> np.ndarray:
        return (starts := self.treeplex.starts)[starts <= len(self.behaviour)]

    def at(self, state: pyspiel.State, player: int) -> ActionProbabilities:
        if (node := self.engine.node_of(state, player)) is None:
            return []
        row = np.empty(node[COUNT])
        compiled(write_row)(self.source, node[KEY], node[VIEW], len(row), row)
        return list(zip(self.engine.code.actions(node), row.tolist(), strict=True))

    def full_behaviour(self, whole: HashedTreeplex) -> np.ndarray:
        if whole is self.treeplex:
            return self.behaviour
        known = whole.index.views[whole.index.views["number"] > 0]
        views = np.zeros(known["number"].max(initial=0), np.int64)
        views[known["number"] - 1], behaviour = known["key"], np.ones(whole.num_sequences)
        compiled(_write_all_rows)(self.source, whole.index, views, behaviour)
        return behaviour

    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]:
        starts = self._starts.tolist()
        named = self.engine.named_infosets(self.treeplex, self.player, range(len(starts) - 1))
        for (key, actions), first, stop in zip(named, starts, starts[1:], strict=False):
            yield key, list(zip(actions, self.behaviour[first:stop].tolist(), strict=True))

    def unlisted(self) -> Unlisted:
        views = {}
        for infoset in self.treeplex.first_of_each_view().tolist() if len(self.by_view) else ():
            if (shared := self.treeplex.records[infoset]["shared"]) < len(self.by_view):
                state = self.engine.state_after(self.treeplex.example_moves(infoset))
                size = len(state.legal_actions(self.player))
                views[observed_view(state, self.player)] = self.by_view[shared:][:size].tolist()
        sizes = {"sizes": list(self.by_size.values())} if self.by_size else {}
        return {"views": views, **sizes} if views or sizes else None

    def listing_all_if_few(self) -> PolicyTable:
        exact = if_exact(self.engine)
        if (
            exact
            and exact.num_histories < _NODES_TO_LIST
            and sum(exact.num_infosets) <= FEW_INFOSETS
        ):
            return exact.table(self.player, exact.behaviour(self.player, self))  # type: ignore[arg-type]
        return self

    def snapshot(self) -> Snapshot:
        header = {"kind": "hashed", "naming": self.naming, "complete": self.complete}
        arrays = {"behaviour": self.behaviour, "by_view": self.by_view}
        snapshot = Snapshot(header | {"views": {}, "sizes": list(self.by_size.values())}, arrays)
        snapshot.attach("treeplex", self.treeplex.snapshot(len(self._starts) - 1))
        return snapshot

    @classmethod
    def from_snapshot(cls, engine: "HashedEngine", player: int, stored: Snapshot) -> "HashedTable":
        treeplex = HashedTreeplex.from_snapshot(engine.code, player, stored.part("treeplex"))
        behaviour, by_view = stored.arrays["behaviour"], stored.arrays["by_view"]
        complete, by_size = stored.header["complete"], checked_sizes(stored.header)
        return cls(engine, player, treeplex, behaviour, complete, by_view, by_size)

    def check(self) -> None:
        check_rows(self.treeplex.starts, self.behaviour)
        if len(self.by_view):
            sizes = np.diff(self.treeplex.starts)[self.treeplex.first_of_each_view()]
            check_rows(np.cumsum(np.r_[1, sizes], dtype=np.int64), np.r_[1.0, self.by_view])
