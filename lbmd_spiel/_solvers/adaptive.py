"""Self-play of cell tables, and our adaptive learner as such a solver."""

from collections.abc import Callable
from typing import Any

from lbmd_spiel._core.engine.engine import Engine
from lbmd_spiel._core.learning.cell_learner import CellLearner, CellSpec
from lbmd_spiel._core.learning.learner import PolicyArrays
from lbmd_spiel._core.learning.round_runner import RoundRunner
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._games import GameSource
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, cell_engine
from lbmd_spiel._games.engines.state_rounds import StateRounds
from lbmd_spiel._solvers.tabular import TabularSolver
from lbmd_spiel._validation import whole_number
from lbmd_spiel.rules import adaptive


class CellSolver(TabularSolver):
    """Plays in rounds, during which the tables are frozen.

    An episode changes nothing until its round ends. So those of an unfinished round are only
    counted, and are played once the round is whole.
    """

    learners: list[CellLearner]  # type: ignore[assignment]

    def __init__(
        self, game: GameSource, make_spec: Callable[[Engine], CellSpec], seed: int, **options: Any
    ) -> None:
        super().__init__(game, lambda engine, player: make_spec(engine), seed, **options)
        waiting = self._stored.header.get("waiting", 0) if self._stored else 0
        self._episodes = self.learners[0].episodes + whole_number("its episodes", waiting)
        self._runner: RoundRunner | StateRounds
        if self.engine.has_arena:
            self._runner = RoundRunner(self.learners, self._chance, self.engine.arena)
        else:
            self._runner = StateRounds(self.learners, self._chance, self.engine)

    def _new_engine(self, abstraction: int | None) -> Engine:
        """An average needs a treeplex, which a game's own cells do not form."""
        if abstraction is None and not self.options["average"]:
            return cell_engine(self.game, self.options["max_nodes"])
        return super()._new_engine(abstraction)

    @property
    def episodes(self) -> int:
        # Ctrl-C may come between the end of a round and its being counted here.
        return max(self._episodes, self.learners[0].episodes)

    @property
    def gains_from_threads(self) -> bool:
        return self._runner.gains_from_threads

    def _play(self, episodes: int) -> None:
        last = self.episodes + episodes
        self._runner.play(last, self._workers)
        self._episodes = last

    def warm_up(self) -> None:
        self._runner.warm_up()

    def _read(self, average: bool) -> list[PolicyArrays]:
        for learner in self.learners:
            learner.waiting = self.episodes - learner.episodes
        return super()._read(average)

    def _visited_infosets(self) -> tuple[int, ...]:
        return tuple(map(self.engine.count_visited, range(len(self.learners)), self.learners))

    def _learned(self) -> Snapshot:
        snapshot = super()._learned()
        snapshot.header["waiting"] = self.episodes - self.learners[0].episodes
        return snapshot


class AdaptiveSolver(CellSolver, kind="adaptive solver"):
    """Runs our adaptive learner in self-play. It needs no tuning, and has no theorem.

        solver = lb.AdaptiveSolver("kuhn_poker", seed=1)
        solver.run(10_000)
        lb.nash_conv("kuhn_poker", solver.current_policy())

    It takes any number of players and any payoffs. Outside two-player constant-sum games, play
    may cycle, or settle in a poor equilibrium.

    Args:
      game, seed, average: as for `LogBarrierSolver`.
      max_nodes: a larger tree is not enumerated, and memory grows with the infosets visited.
        Unless docs/large_games.md lists it, it is then played slowly, through OpenSpiel's
        states, and has no exact score.
      buckets: on hold'em, that many card buckets in place of its own cells, which are stronger.
        With `average`, it always uses buckets.
      constants: any of those in docs/algorithms.md.
    """

    algorithm, constant_names = "adaptive", tuple(adaptive.CONSTANTS)

    def __init__(
        self,
        game: GameSource,
        seed: int = 0,
        *,
        average: bool = False,
        max_nodes: int = DEFAULT_MAX_NODES,
        buckets: int | None = None,
        **constants: float | None,
    ) -> None:
        given = {
            name: adaptive.checked_constant(name, value)
            for name, value in constants.items()
            if value is not None
        }

        def make_spec(engine: Engine) -> CellSpec:
            return adaptive.spec(given, is_abstracted=engine.abstraction is not None)

        options: dict[str, Any] = {"max_nodes": max_nodes, "buckets": buckets, **given}
        super().__init__(game, make_spec, seed, average=average, **options)
