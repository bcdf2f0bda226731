"""The engine that plays hold'em for cell tables."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.engine.engine import Engine, ExactEngine
from lbmd_spiel._core.kernels.intrinsics import prefetch
from lbmd_spiel._core.kernels.jit import inlined
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.cell_learner import FixedCells
from lbmd_spiel._core.learning.cells import blocks_for
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, RandomStream
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._core.learning.rounds import Arena
from lbmd_spiel._core.lockstep import START, Episodes
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.treeplex.policy_table import PolicyTable, Rows, Unlisted
from lbmd_spiel._errors import GameTooLargeError
from lbmd_spiel._games.engines.shaped.playing import SHAPED_FIELDS, step_of
from lbmd_spiel._poker.cells.features import CardTables, bucket_of
from lbmd_spiel._poker.cells.layout import CellArrays, CellLayout
from lbmd_spiel._poker.cells.table import CARD_CELLS, CardCellTable
from lbmd_spiel._poker.engine.choice import poker_engine
from lbmd_spiel._poker.engine.engine import PokerEngine
from lbmd_spiel._poker.engine.grouping import deal_code
from lbmd_spiel._poker.engine.play import new_dynamics


class _HoldemArrays(NamedTuple):
    dynamics: Any
    cards: CardTables
    cells: CellArrays


@inlined
def _advance(arena: _HoldemArrays, episode: Any, choice: int) -> None:
    step_of(arena.dynamics, episode, choice, choice)
    if choice == START:
        episode.street = episode.earned[0] = episode.earned[1] = 0
        for player in range(2):
            episode.ranks[player] = arena.cards.first_ranks[episode.hands[player]]
            episode.buckets[player] = arena.cards.groups.holdings[episode.hands[player]]
    prefetch(arena.cells.bases, episode.node * arena.cells.bases.shape[1])


@inlined
def _look_up(arena: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    """Finds both players' buckets at a street's first decision."""
    decision.infoset, deal = 0, episode.street
    if arena.dynamics.nodes[episode.node].stage == deal:
        return
    code = deal_code(arena.cards.groups, 0, episode.positions[deal])
    for seat in range(2):
        ranks = episode.ranks[seat], episode.branches[seat]
        bucket = bucket_of(arena.cards, deal, code, episode.bits, episode.hands[seat], ranks)
        episode.buckets[seat] = arena.cells.first_buckets[deal + 1] + bucket
        episode.ranks[seat] = ranks[1]
    episode.street = deal + 1


@inlined
def _set_cells(arena: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    bases, indices = arena.cells.bases[episode.node], arena.cells.indices[episode.buckets[player]]
    decision.num_cells, decision.actions = len(bases), arena.dynamics.nodes[episode.node].size
    for kind in range(len(bases)):
        decision.cells[kind] = bases[kind] + blocks_for(decision.actions) * indices[kind]


class HoldemArena(_HoldemArrays, Arena):
    advance, look_up, set_cells = _advance, _look_up, _set_cells

    @property
    def fields(self) -> tuple[Any, ...]:
        own = ("street", "i8"), ("ranks", "i8", (2,)), ("buckets", "i8", (2,))
        return *SHAPED_FIELDS, *self.dynamics.fields, *own


class CellEngine(Engine):
    """It has no treeplex, since a player forgets most of its earlier cards."""

    has_arena = True

    def __init__(self, layout: CellLayout, cards: PokerEngine, real: Engine) -> None:
        self.game, self.max_nodes, self.naming = real.game, real.max_nodes, CARD_CELLS
        self.layout, self.abstraction, self._cards, self._real = layout, layout.stored, cards, real

    @property
    def real(self) -> Engine:
        return self._real

    def exact(self) -> ExactEngine:
        self.real.exact()
        raise GameTooLargeError(
            "The cells of hold'em form no game of their own. Pass buckets, for a table that does."
        )

    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> FixedCells:
        decisions, depths = self.layout.poker.decisions[player], dict[object, int]({None: 0})
        for node in decisions:
            depths[node] = 1 + depths[(latest := node.latest[player]) and latest[0]]
        width = max(len(node.children) for node in decisions)
        return FixedCells(self.layout.sizes[player], max(depths.values()), width)

    @contextlib.contextmanager
    def arena(self, learners: Sequence[Learner], episodes: int) -> Iterator[HoldemArena]:
        layout = self.layout
        nodes = self._cards.numbering.records
        dynamics = new_dynamics(layout.poker.cards, nodes, layout.cards.groups)
        yield HoldemArena(dynamics, layout.cards, layout.arrays)

    def count_visited(self, player: int, learner: Learner) -> int:
        """Counts the cells that have taken a step."""
        return int(np.count_nonzero(learner.table.values["visits"]))

    def play(self, actors: Sequence[Actor], chance: RandomStream, episodes: int) -> None:
        raise NotImplementedError("only cell tables play here, in rounds")

    def batched_episodes(self, tensor: str | None) -> Episodes:
        return self._cards.batched_episodes(tensor)

    def learner_table(self, player: int, learner: Learner, reading: PolicyArrays) -> PolicyTable:
        return CardCellTable(self.layout, player, reading.behaviour)

    def stored_table(self, player: int, snapshot: Snapshot) -> PolicyTable:
        return CardCellTable(self.layout, player, snapshot.arrays["factors"])

    def table_of_rows(
        self, player: int, rows: Rows, complete: bool, unlisted: Unlisted
    ) -> PolicyTable:
        return CardCellTable.from_rows(self.layout, player, rows)


def cell_engine(real: Engine, stored: np.ndarray | None = None) -> CellEngine:
    """Raises ValueError if the cells are not the `stored` ones."""
    cards = poker_engine(real.game, 1)
    if not (cards and cards.poker.is_holdem):
        raise ValueError("it has card cells, and its game is not hold'em")
    layout = _layout_of(cards.grouping)
    if stored is not None and not np.array_equal(stored, layout.stored):
        raise ValueError("its card cells are not those that this release makes for its game")
    return CellEngine(layout, cards, real)


_layout_of = functools.lru_cache(maxsize=2)(CellLayout)
