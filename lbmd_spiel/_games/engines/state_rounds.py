"""Plays rounds for cell tables through OpenSpiel's states, with one kernel call for each turn.

The tables are frozen while a round is played, and then learn from its episodes in order.
"""

import functools
import math
import operator
import random
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import Engine
from lbmd_spiel._core.kernels.jit import inlined, typed_for
from lbmd_spiel._core.learning.cells import WIDTH
from lbmd_spiel._core.learning.learner import Learner, RandomStream
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._core.learning.steps import act, finish
from lbmd_spiel._core.learning.trajectory import PROGRESS, STEP, Trajectory
from lbmd_spiel._core.lockstep import TensorReader
from lbmd_spiel._core.spiel.naming import has_views, infoset_key, packed_view_digest, view_reader
from lbmd_spiel._core.spiel.state_batches import state_batch
from lbmd_spiel._core.spiel.states import may_run_python, pays_mid_game, reporting_game_errors
from lbmd_spiel._core.spiel.stepper import OVER
from lbmd_spiel._core.spiel.tensors import OBSERVATION, tensor_shape
from lbmd_spiel._core.system.interrupts import deferring_interrupts
from lbmd_spiel._validation import finite_returns

# A round has this many times the root of the episodes so far. Short ones are slow in Python.
_GROWTH, _LONGEST_ROUND = 2.0, 1024


class Trajectories(NamedTuple):
    """Each array is that of `Trajectory`, with a first axis for the episodes of a round."""

    progress: np.ndarray
    steps: np.ndarray
    probabilities: np.ndarray
    paid: np.ndarray  # the return up to the latest decision
    sequences: np.ndarray  # the latest


@inlined
def _of_row(batch: Trajectories, row: int) -> Trajectory:
    return Trajectory(batch.progress[row : row + 1], batch.steps[row], batch.probabilities[row])


def _act_in_each(
    table: LearnerTable,
    batch: Trajectories,
    rows: np.ndarray,
    numbers: np.ndarray,
    earned: np.ndarray,
) -> None:
    """Turns each infoset's number into the choice that is made there."""
    for index, row in enumerate(rows):
        infoset, reward = numbers[index], earned[index] - batch.paid[row]
        numbers[index] = act(table, _of_row(batch, row), infoset, reward)
        batch.paid[row] = earned[index]
        batch.sequences[row] = table.infosets[infoset].first + numbers[index]


def _finish_each(table: LearnerTable, batch: Trajectories, returns: np.ndarray) -> None:
    for row in range(len(returns)):
        finish(table, _of_row(batch, row), returns[row] - batch.paid[row])


class StateRounds:
    """Has the methods of `RoundRunner`. Python's lock leaves nothing for threads to gain."""

    gains_from_threads = False

    def __init__(self, learners: Sequence[Learner], chance: RandomStream, engine: Engine) -> None:
        self._learners, self._chance, self._game = learners, chance, (game := engine.game)
        self._key, self._pays_mid_game = infoset_key(engine.naming), pays_mid_game(game)
        self._episodes = state_batch(game)
        self._batches = [_new_trajectories(1, WIDTH) for _ in learners]
        self._view_of, self._reader = view_reader(game) if has_views(game) else None, None
        if self._view_of and not may_run_python(game) and tensor_shape(game, OBSERVATION):
            self._reader = TensorReader(game, OBSERVATION)

    @functools.cached_property
    def _act(self) -> Any:
        table, batch, nothing = self._learners[0].table, self._batches[0], np.zeros(0, np.int64)
        return typed_for(_act_in_each, table, batch, nothing, nothing, np.zeros(0))

    @functools.cached_property
    def _finish(self) -> Any:
        return typed_for(_finish_each, self._learners[0].table, self._batches[0], np.zeros(0))

    def warm_up(self) -> None:
        _ = self._act, self._finish

    def play(self, last: int, workers: int) -> None:
        """Plays every round that ends within that many episodes in all."""
        self.warm_up()  # Ctrl-C can stop the compiler here.
        with deferring_interrupts(), reporting_game_errors(self._game):
            while True:
                first = self._learners[0].episodes
                size = min(max(int(_GROWTH * math.sqrt(first)), 1), 1 + first // 16, _LONGEST_ROUND)
                if first + size > last:
                    return
                self._play_round(size)

    def _play_round(self, size: int) -> None:
        movers = np.array(self._episodes.start(size, random.Random(self._chance.uniform()).random))
        for batch in self._batches:
            batch.progress[:size], batch.paid[:size], batch.sequences[:size] = (0, 1.0, 0.0), 0.0, 0
        while movers.max() != OVER:
            for player in range(len(self._learners)):
                if len(rows := (movers == player).nonzero()[0]):
                    movers[rows] = self._take_turn(player, rows)
        returns = _returns_of(self._episodes.states)
        for learner, batch, own in zip(self._learners, self._batches, returns, strict=True):
            self._finish(learner.table, batch, own)

    def _take_turn(self, player: int, rows: np.ndarray) -> list[int]:
        """Returns the next mover in each of those episodes."""
        learner, episodes, listed = self._learners[player], self._episodes, rows.tolist()
        states = list(map(episodes.states.__getitem__, listed))
        legal = episodes.legal_actions(states, player)

        def views(new: list[int]) -> Iterable[str]:
            return self._views(player, [states[k] for k in new], [legal[k] for k in new])

        keys = list(map(self._key, states, repeat(player)))
        parents = self._batches[player].sequences[rows].tolist()
        numbers = np.array(learner.treeplex.visit_all(keys, parents, legal, views))
        if learner.num_infosets < len(learner.treeplex.keys):
            learner.add_new_infosets()
        earned = _returns_of(states)[player] if self._pays_mid_game else np.zeros(len(rows))
        self._act(learner.table, self._with_room(player), rows, numbers, earned)
        actions: list[Any] = list(map(operator.getitem, legal, numbers.tolist()))
        return episodes.step(listed, states, actions)

    def _views(
        self, player: int, states: list[pyspiel.State], legal: list[list[int]]
    ) -> Iterable[str]:
        if self._reader:
            return map(packed_view_digest, self._reader.packed(states, player), legal)
        return map(self._view_of, states, repeat(player)) if self._view_of else [""] * len(states)

    def _with_room(self, player: int) -> Trajectories:
        treeplex, old = self._learners[player].treeplex, self._batches[player]
        _, depth, width = old.probabilities.shape
        if depth <= treeplex.depth or width < treeplex.width:
            wider = treeplex.width + -treeplex.width % WIDTH  # The scratch row is in blocks.
            new = _new_trajectories(max(depth, treeplex.depth * 3 // 2 + 1), wider)
            new.steps[:, :depth], new.probabilities[:, :depth, :width] = (
                old.steps,
                old.probabilities,
            )
            self._batches[player] = old._replace(steps=new.steps, probabilities=new.probabilities)
        return self._batches[player]


def _new_trajectories(depth: int, width: int) -> Trajectories:
    shape = _LONGEST_ROUND, depth, width
    arrays = np.zeros(shape[0], PROGRESS), np.zeros(shape[:2], STEP), np.zeros(shape)
    return Trajectories(*arrays, np.zeros(shape[0]), np.zeros(shape[0], np.int64))


def _returns_of(states: Sequence[pyspiel.State]) -> Any:
    """Returns [players, states]."""
    return finite_returns(np.array([state.returns() for state in states], float).T.copy())
