"""Plays a compiled game on the infosets that learners visit, and scores it if it can be walked."""

import contextlib
import functools
import threading
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import Engine, ExactEngine
from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, RandomStream
from lbmd_spiel._core.lockstep import Episodes, StateEpisodes, TensorReader, episode_fields
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import full_naming, hides_nothing, infoset_key, observed_view
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.progress import Progress, report
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex
from lbmd_spiel._core.treeplex.policy_table import KeyedTable, PolicyTable, Rows, Unlisted
from lbmd_spiel._core.treeplex.shapes import joined_ranges
from lbmd_spiel._core.treeplex.treeplex import Treeplex
from lbmd_spiel._errors import GameError, GameTooLargeError, RecallError
from lbmd_spiel._games.compiled.calls import MOVE_TYPE, Calls, GameCode
from lbmd_spiel._games.compiled.game import CompiledGame, CompiledState
from lbmd_spiel._games.compiled.moves import IS_JOINT, KEY, MOVER, VIEW
from lbmd_spiel._games.compiled.stock import compiled_stock
from lbmd_spiel._games.engines.hashed import playing
from lbmd_spiel._games.engines.hashed.batches import HashedEpisodes
from lbmd_spiel._games.engines.hashed.sizes import TreeSize, estimated_size
from lbmd_spiel._games.engines.hashed.table import HashedTable
from lbmd_spiel._games.engines.hashed.treeplex import HashedTreeplex, mark_legal_actions
from lbmd_spiel._games.engines.hashed.walking import WalkSums, walk

_SPARE_EPISODES = 8  # Room is made for this many that find nothing but new infosets.
_NODES_AN_EPISODE = 40  # A walk comes to about these in the time of an episode.
_BYTES_A_SEQUENCE = 160  # This is for each one that is estimated.


def hashed_engine(
    game: pyspiel.Game, max_nodes: int, naming: str, why_inexact: str
) -> "HashedEngine | None":
    """Returns None unless the game has compiled rules, whose keys tell those infosets apart."""
    if naming != full_naming(game):
        return None
    if not (rules := game if isinstance(game, CompiledGame) else compiled_stock(game)):
        return None
    if (size := estimated_size(rules.code)).can_be_walked:
        return WalkingEngine(game, max_nodes, rules.code, size)
    return HashedEngine(game, max_nodes, rules.code, why_inexact)


class HashedEngine(Engine):
    """Its `game` is a `CompiledGame`, or one of OpenSpiel's that has compiled rules."""

    has_arena = finds_infosets = True

    def __init__(
        self, game: pyspiel.Game, max_nodes: int, code: GameCode, why_inexact: str
    ) -> None:
        self.game, self.max_nodes, self.naming = game, max_nodes, full_naming(game)
        self.code, self._why_inexact = code, why_inexact

    def exact(self) -> ExactEngine:
        raise GameTooLargeError(self._why_inexact)

    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> HashedTreeplex:
        if stored:
            return HashedTreeplex.from_snapshot(self.code, player, stored)
        return HashedTreeplex(self.code)

    def play(self, actors: Sequence[Actor], chance: RandomStream, episodes: int) -> None:
        code, learners = self.code, [actor.learner for actor in actors]
        record = np.dtype([*episode_fields(len(actors)), *playing.EPISODE_FIELDS], align=True)
        episode, moves = np.zeros(1, record), np.zeros(code.longest, MOVE_TYPE)
        scratch = episode, code.root.copy(), moves, np.zeros(len(actors))
        episode["random"], spare = chance.state["random"], code.sizes.most_turns + 1
        try:
            with self._calls([each.treeplex for each in learners]) as calls:
                while True:
                    for learner in learners:
                        _make_room(learner, _SPARE_EPISODES * spare, 2 * spare * code.longest)
                    indexes = tuple(each.treeplex.index for each in learners)
                    tables = tuple(each.table for each in learners)
                    seats = indexes, tables, tuple(actor.trajectory for actor in actors)
                    episodes -= compiled(playing.self_play)(calls, *seats, scratch, episodes)
                    if not episodes:
                        return
        finally:
            chance.state["random"] = episode["random"]
            for actor in actors:
                actor.abandon()

    @contextlib.contextmanager
    def arena(self, learners: Sequence[Learner], episodes: int) -> Iterator[playing.HashedArena]:
        code = self.code
        for learner in learners:
            _make_room(learner, 2 * episodes * code.sizes.most_turns, 2 * episodes * code.longest)
        with self._calls([each.treeplex for each in learners]) as calls:
            yield playing.HashedArena(
                calls,
                tuple(each.treeplex.index for each in learners),
                np.empty((episodes, len(code.root)), np.int64),
                np.empty((episodes, code.longest), MOVE_TYPE),
                np.empty(episodes, np.int64),
                np.empty((episodes, code.longest, 3), np.int64),
            )

    def _calls(
        self, treeplexes: Sequence[HashedTreeplex]
    ) -> contextlib.AbstractContextManager[Calls]:
        return self.code.calls(functools.partial(_conflict, self.code, treeplexes))

    def batched_episodes(self, tensor: str | None) -> Episodes:
        return StateEpisodes(self.game) if tensor else HashedEpisodes(self)

    def learner_table(self, player: int, learner: Learner, reading: PolicyArrays) -> PolicyTable:
        has_views = learner.table.shared_by == "view" and reading.unvisited is not None
        by_view = reading.unvisited if has_views else np.zeros(0)
        parts = learner.treeplex, reading.behaviour, False, by_view, reading.by_size
        return HashedTable(self, player, *parts)  # type: ignore[arg-type]

    def stored_table(self, player: int, snapshot: Snapshot) -> PolicyTable:
        return HashedTable.from_snapshot(self, player, snapshot)

    def table_of_rows(
        self, player: int, rows: Rows, complete: bool, unlisted: Unlisted
    ) -> PolicyTable:
        return KeyedTable.from_rows(rows, self.naming, complete, unlisted)

    def node_of(self, state: pyspiel.State, player: int) -> np.ndarray | None:
        """Returns the state as the player sees it, or None if it is no decision in this game."""
        if isinstance(state, CompiledState) and state.get_game() is self.game:
            node: np.ndarray | None = state.node
        else:
            node = self.code.node_after([each for each in state.history() if each >= 0])
        if node is None or not (node[IS_JOINT] or node[MOVER] == player):
            return None
        return self.code.described(node, player, state.history)

    def state_after(self, moves: Sequence[int]) -> pyspiel.State:
        episode = Stepper(self.game)
        for action in moves:
            episode.step(action)
        return episode.state

    def states_after(self, lines: Iterable[list[int]]) -> Iterator[pyspiel.State]:
        """Is `state_after` for lines that mostly begin as the one before does, as a walk's do."""
        kept, earlier = [(0, self.game.new_initial_state())], list[int]()
        for moves in lines:
            while moves[: kept[-1][0]] != earlier[: kept[-1][0]] or kept[-1][0] > len(moves):
                kept.pop()
            (start, state), earlier = kept[-1], moves
            episode = Stepper(self.game, state=state.clone())
            for length, action in enumerate(moves[start:], start + 1):
                episode.step(action)
                if length + 1 < len(moves) and episode.is_between_moves:
                    kept.append((length, episode.state.clone()))
            yield episode.state

    def named_infosets(
        self, treeplex: HashedTreeplex, player: int, infosets: Iterable[int]
    ) -> Iterator[tuple[str, list[int]]]:
        key = infoset_key(self.naming)
        for state in self.states_after(map(treeplex.example_moves, infosets)):
            yield key(state, player), state.legal_actions(player)


def _make_room(learner: Learner, infosets: int, moves: int) -> None:
    treeplex = learner.treeplex
    treeplex.reserve(infosets, moves)
    sequences = treeplex.num_sequences + infosets * treeplex.width
    learner.reserve(treeplex.num_infosets + infosets, sequences, finds_views=True)


def _conflict(code: GameCode, treeplexes: Sequence[HashedTreeplex], moves: list[int]) -> GameError:
    """Explains why the infoset after those moves does not fit an earlier one with its key."""
    node = code.node_after(moves)
    assert node is not None
    treeplex = treeplexes[player := int(node[MOVER])]
    slots = treeplex.index.slots
    numbers = slots["number"][(slots["key"] == node[KEY]) & (slots["number"] > 0)]
    earlier = treeplex.example_moves(int(numbers[0]) - 1) if len(numbers) else moves
    if earlier == moves or (other := code.node_after(earlier)) is None:
        return GameError(
            f"The game {code.title!r} has not repeated itself after the moves {moves}. Its "
            "functions must go by the state alone, so draw random numbers by chance_outcomes."
        )
    fault = "different own moves before. It has imperfect recall, so add those moves to the key"
    if code.actions(other) != code.actions(node):
        both = f"{code.actions(other)} and {code.actions(node)}"
        fault = f"the legal actions {both}. Add what tells them apart to the key"
    elif other[VIEW] != node[VIEW]:
        fault = "two views. Take out of view_key what the player does not know"
    return RecallError(
        f"In the game {code.title!r}, player {player} has one infoset_key after the moves "
        f"{earlier} and {moves}, but {fault}."
    )


class WalkingEngine(HashedEngine, ExactEngine):
    """It walks the tree only once a job needs the whole game."""

    def __init__(self, game: pyspiel.Game, max_nodes: int, code: GameCode, size: TreeSize) -> None:
        super().__init__(game, max_nodes, code, "")
        self._size, self.num_histories = size, round(size.nodes)
        self.hides_information = not hides_nothing(game) or "apply_actions" in code.functions
        self._found: list[HashedTreeplex] = []
        self._walking, self._numbers = threading.Lock(), dict[int, dict[str, int]]()

    def exact(self) -> ExactEngine:
        return self

    @property
    def _whole(self) -> list[HashedTreeplex]:
        with self._walking:
            if not self._found:
                self.require_memory_to_score()
                found = [HashedTreeplex(self.code) for _ in range(self.game.num_players())]
                self._walk(found, [np.zeros(0)] * len(found), ())
                self._found = found
        return self._found

    def _walk(
        self,
        treeplexes: Sequence[HashedTreeplex],
        plans: Sequence[np.ndarray],
        players: Sequence[int],
        scale: float = 1.0,
        shift: float = 0.0,
    ) -> tuple[np.ndarray, ...]:
        """Returns the gradients of those players, and an empty array for each other."""
        is_wanted = np.isin(np.arange(len(plans)), players)
        gradients = tuple(
            np.zeros(len(plan) * wanted) for plan, wanted in zip(plans, is_wanted, strict=True)
        )
        weights = np.where(is_wanted, len(players) > 1, 2).astype(np.int64)
        alike = tuple(np.require(plan, float, ["C", "W"]) for plan in plans)
        with Progress(), self._calls(treeplexes) as calls:
            sums = WalkSums(alike, gradients, weights, scale, float(shift))
            walk(self.code, calls, treeplexes, sums, self._size.nodes)
        return gradients

    @functools.cached_property
    def treeplexes(self) -> Sequence[Treeplex]:
        return [Treeplex(each.starts, each.parents) for each in self._whole]

    def whole_treeplex(self, player: int, stored: Snapshot | None = None) -> HashedTreeplex:
        """A copy, since a learner makes room in its own."""
        return self.learner_treeplex(player, stored) if stored else self._whole[player].copy()

    def num_first_sequences(self, player: int) -> int:
        return self.treeplexes[player].num_first_sequences

    @property
    def episodes_a_score(self) -> int:
        return self.num_histories // _NODES_AN_EPISODE

    @property
    def bytes_to_score(self) -> int:
        return int(_BYTES_A_SEQUENCE * self._size.sequences)

    def gradient(self, player: int, plans: Sequence[np.ndarray], shift: float = 0.0) -> np.ndarray:
        return self._walk(self._whole, self._with_own(player, plans), [player], shift=shift)[player]

    def terminal_reaches(self, player: int, plans: Sequence[np.ndarray]) -> np.ndarray:
        return self._walk(self._whole, self._with_own(player, plans), [player], 0.0, 1.0)[player]

    def _with_own(self, player: int, plans: Sequence[np.ndarray]) -> list[np.ndarray]:
        """A caller may pass anything for the player's own plan, and kernels do not check bounds."""
        return [*plans[:player], np.zeros(self.num_sequences[player]), *plans[player + 1 :]]

    def gradients(self, plans: Sequence[np.ndarray]) -> Iterable[np.ndarray]:
        return self._walk(self._whole, plans, range(len(plans)))

    def find_infosets(self, player: int, keys: Sequence[str]) -> np.ndarray:
        if keys and player not in self._numbers:
            numbers, count = dict[str, int](), self.num_infosets[player]
            for key, _ in self.keys_and_actions(player, np.arange(count)):
                report(f"Naming player {player}'s infosets", len(numbers) / count)
                numbers[key] = len(numbers)
            self._numbers[player] = numbers
        return np.array([self._numbers[player].get(key, -1) for key in keys], np.int64)

    def keys_and_actions(
        self, player: int, infosets: np.ndarray
    ) -> Iterator[tuple[str, list[int]]]:
        return self.named_infosets(self._whole[player], player, infosets.tolist())

    def example_states(
        self, player: int, infosets: np.ndarray | None = None
    ) -> Iterator[pyspiel.State]:
        chosen = range(self.num_infosets[player]) if infosets is None else infosets.tolist()
        return self.states_after(map(self._whole[player].example_moves, chosen))

    def tensors(self, player: int, infosets: np.ndarray, tensor: str) -> np.ndarray:
        return TensorReader(self.game, tensor).read(
            list(self.example_states(player, infosets)), player
        )

    def legal_masks(self, player: int, infosets: np.ndarray) -> np.ndarray:
        masks = np.zeros((len(infosets), self.game.num_distinct_actions()), bool)
        index, scratch = self._whole[player].index, np.zeros(self.code.longest, MOVE_TYPE)
        with self.code.calls() as calls:
            compiled(mark_legal_actions)(
                calls, index, infosets, self.code.root.copy(), scratch, masks
            )
        return masks

    def table(self, player: int, behaviour: np.ndarray) -> PolicyTable:
        return HashedTable(self, player, self._whole[player], behaviour, complete=True)

    def behaviour(self, player: int, table: PolicyTable) -> np.ndarray | None:
        if isinstance(table, HashedTable) and table.is_of(self.game):
            return table.full_behaviour(self._whole[player])
        if isinstance(table, KeyedTable) and table.naming == self.naming and not table.complete:
            return self._behaviour_by_keys(player, table)
        return None

    def _behaviour_by_keys(self, player: int, table: KeyedTable) -> np.ndarray | None:
        """Returns None if a row does not fit this game."""
        if table.views and not self.code.has_views:
            return None
        rows = dict(table.rows())
        infosets = self.find_infosets(player, list(rows))
        actions, probabilities = np.reshape(
            [pair for row in rows.values() for pair in row], (-1, 2)
        ).T
        if (infosets < 0).any() or not np.array_equal(actions, self.actions(player, infosets)):
            return None
        behaviour, starts = self._unlisted(player, table), self._whole[player].starts
        behaviour[joined_ranges(starts[infosets], np.diff(starts)[infosets])] = probabilities
        return behaviour

    def _unlisted(self, player: int, table: KeyedTable) -> np.ndarray:
        """Returns what the table would play if it listed nothing, from one state of each view."""
        whole = self._whole[player]
        sizes = np.diff(whole.starts).astype(np.int64)
        alike = whole.records["shared"] if table.views else sizes
        _, examples, which = np.unique(alike, return_index=True, return_inverse=True)
        rows = (
            table.unlisted_row(observed_view(state, player), state.legal_actions(player))
            for state in self.example_states(player, examples)
        )
        listed = np.array([probability for row in rows for _, probability in row])
        firsts = np.cumsum(sizes[examples]) - sizes[examples]
        return np.r_[1.0, listed[joined_ranges(firsts[which], sizes)]]

    def agent_table(
        self, player: int, known: KeyedTreeplex, reading: PolicyArrays, tensor: str
    ) -> PolicyTable:
        raise GameTooLargeError(f"{game_title(self.game)} is not enumerated.")
