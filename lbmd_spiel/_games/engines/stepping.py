"""Plays any game through OpenSpiel's states, and finds its infosets on the way."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

import pyspiel

from lbmd_spiel._core.engine.engine import Engine, ExactEngine
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, RandomStream
from lbmd_spiel._core.lockstep import Episodes, StateEpisodes
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import has_views, infoset_key, view_reader
from lbmd_spiel._core.spiel.states import (
    checked_legal_actions,
    pays_mid_game,
    reporting_game_errors,
)
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._core.system.interrupts import deferring_interrupts
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex
from lbmd_spiel._core.treeplex.policy_table import KeyedTable, PolicyTable, Rows, Unlisted
from lbmd_spiel._errors import GameTooLargeError
from lbmd_spiel._validation import finite_number


class SteppingEngine(Engine):
    finds_infosets = True

    def __init__(self, game: pyspiel.Game, max_nodes: int, naming: str, why_inexact: str) -> None:
        self.game, self.max_nodes, self.naming = game, max_nodes, naming
        self._why_inexact = why_inexact

    def exact(self) -> ExactEngine:
        raise GameTooLargeError(self._why_inexact)

    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> KeyedTreeplex:
        return KeyedTreeplex.from_snapshot(stored) if stored else KeyedTreeplex()

    def learner_table(self, player: int, learner: Learner, reading: PolicyArrays) -> PolicyTable:
        views = learner.treeplex.by_view(reading.unvisited) if has_views(self.game) else {}
        return KeyedTable(
            learner.treeplex, reading.behaviour, self.naming, False, views, reading.by_size
        )

    def table_of_rows(
        self, player: int, rows: Rows, complete: bool, unlisted: Unlisted
    ) -> PolicyTable:
        return KeyedTable.from_rows(rows, self.naming, complete, unlisted)

    def play(self, actors: Sequence[Actor], chance: RandomStream, episodes: int) -> None:
        key, mid_game = infoset_key(self.naming), pays_mid_game(self.game)
        view_of = view_reader(self.game) if has_views(self.game) else None

        def collect(state: pyspiel.State, player: int) -> float:
            earned = finite_number("A return", state.player_return(player))
            reward, paid[player] = earned - paid[player], earned
            return reward

        with _whole_episodes(actors), reporting_game_errors(self.game):
            for _ in range(episodes):
                sequences, paid = [0] * len(actors), [0.0] * len(actors)
                for state, player in (episode := Stepper(self.game, chance.uniform)):
                    legal_actions, actor = checked_legal_actions(state, player), actors[player]
                    treeplex = actor.learner.treeplex
                    view = view_of and functools.partial(view_of, state, player)
                    name, reward = key(state, player), collect(state, player) if mid_game else 0.0
                    infoset = treeplex.visit(name, sequences[player], legal_actions, view)
                    choice = actor.act(infoset, reward)
                    sequences[player] = treeplex.starts[infoset] + choice
                    episode.step(legal_actions[choice])
                for player, actor in enumerate(actors):
                    actor.finish(collect(episode.state, player))

    def batched_episodes(self, tensor: str | None) -> Episodes:
        return StateEpisodes(self.game)


@contextlib.contextmanager
def _whole_episodes(actors: Sequence[Actor]) -> Iterator[None]:
    """Holds Ctrl-C back until the block ends, and leaves no episode half played."""
    with deferring_interrupts():
        try:
            yield
        finally:
            for actor in actors:
                actor.abandon()
