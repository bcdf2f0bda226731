"""The one protocol of everything that runs on a game and gives a policy."""

import abc
import time
from collections.abc import Iterator
from typing import Any

import pyspiel

from lbmd_spiel._core.engine.engine import Engine, if_exact
from lbmd_spiel._core.system.threads import available_cores
from lbmd_spiel._errors import InputError
from lbmd_spiel._validation import whole_number

# Python sees Ctrl-C only between kernel calls, so each call is kept about this short.
_BATCH_SECONDS = 0.05
_FIRST_POINT = 100

EPISODES, ITERATIONS = "episodes", "iterations"


class Solver(abc.ABC):
    """The type of every solver, for annotations and `isinstance`.

        solver = lb.AdaptiveSolver("kuhn_poker")
        solver.run(1000)
        assert isinstance(solver, lb.Solver) and solver.episodes == 1000

    Attributes:
      game: the game that its policies are for.
      algorithm: the name of its method, as `make_solver` takes it.
      unit: what `run` and `episodes` count: "episodes", or with full feedback "iterations".
      reports_average: whether the method is judged by its average policy, and not its last.
    """

    game: pyspiel.Game
    algorithm: str
    unit = EPISODES
    reports_average = False
    # What `run` has spent on measuring the method, which a comparison does not charge it for.
    measuring_seconds = measuring_processor_seconds = 0.0
    _batch = _workers = 1

    @property
    @abc.abstractmethod
    def episodes(self) -> int:
        """The trajectories played so far, or the iterations of a method with full feedback."""

    @property
    def iterations(self) -> int:
        return self.episodes

    @property
    @abc.abstractmethod
    def scoring_engine(self) -> Engine | None:
        """The game's engine, which may not be exact, or None if the game can have none."""

    @property
    def enumerated(self) -> bool:
        """Whether the whole game is known, so that exploitability is exact."""
        return if_exact(self.scoring_engine) is not None

    @property
    def num_infosets(self) -> tuple[int, ...]:
        """Each player's infosets: all of them or, if it is not enumerated, those in its table."""
        engine = if_exact(self.scoring_engine)
        return engine.num_infosets if engine else (0,) * self.game.num_players()

    @property
    def constants(self) -> tuple[dict[str, Any], ...]:
        """Each player's adjustable constants, with the defaults filled in."""
        return tuple({} for _ in range(self.game.num_players()))

    @property
    def gains_from_threads(self) -> bool:
        """Whether `workers` would make it faster now."""
        return False

    def run(self, episodes: int | float, workers: int | None = 1) -> None:
        """Plays that many more episodes. After Ctrl-C, the solver can go on or be saved.

        Args:
          workers: the most threads to use, or None for one a core where that helps. The result is
            the same for any number. Only the methods with cells use more than one.
        """
        for _ in self.run_in_batches(whole_number("episodes", episodes), workers):
            pass

    def iteration(self) -> None:
        """Plays one episode."""
        self._play(1)

    @abc.abstractmethod
    def _play(self, episodes: int) -> None: ...

    def run_in_batches(self, episodes: int, workers: int | None = 1) -> Iterator[int]:
        """Yields the size of each batch played. Where it stops does not affect the result."""
        cores = available_cores() if workers != 1 else 1
        most = None if workers is None else min(whole_number("workers", workers, 1), cores)
        while episodes:
            self._workers = most or (cores if self.gains_from_threads else 1)
            start, batch = time.perf_counter(), self._next_batch(episodes)
            self._play(batch)
            elapsed = time.perf_counter() - start
            if elapsed > 2 * _BATCH_SECONDS:
                self._batch = max(batch // 2, 1)
            elif elapsed < _BATCH_SECONDS and batch == self._batch:
                self._batch *= 2
            episodes -= batch
            yield batch

    def _next_batch(self, episodes: int) -> int:
        return min(self._batch, episodes)

    def warm_up(self) -> None:
        """Compiles, and changes nothing."""
        self._play(0)

    @abc.abstractmethod
    def current_policy(self) -> Any:
        """Returns the policy being played: the last iterate of every player."""

    def average_policy(self) -> Any:
        """Returns the average of the policies played, in sequence form."""
        raise InputError(
            "This method keeps no average. Use current_policy(), or mix_policies of several."
        )

    def reported_policy(self) -> Any:
        """Returns the policy that the method is judged by: its average, or its last iterate."""
        return self.average_policy() if self.reports_average else self.current_policy()

    def counts(self) -> dict[str, int]:
        """Returns what a table of results shows beside the episodes."""
        return {}

    def first_point(self) -> int:
        """Returns the episodes before which a score costs more than it tells."""
        engine = if_exact(self.scoring_engine)
        return max(_FIRST_POINT, engine.episodes_a_score // 2 if engine else 0)
