"""OpenSpiel's own solvers, behind our protocol."""

import abc
import functools
import types
from collections.abc import Mapping
from time import perf_counter, thread_time
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import ExactEngine
from lbmd_spiel._core.learning.grids import EXPLORATION, Axis, Grid
from lbmd_spiel._core.solver import EPISODES
from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.naming import STRINGS
from lbmd_spiel._core.spiel.states import is_simultaneous, turn_based
from lbmd_spiel._core.treeplex.policy_table import PolicyTable
from lbmd_spiel._core.treeplex.treeplex import behaviour_to_plan
from lbmd_spiel._policies.conversion import read_behaviours
from lbmd_spiel._policies.listed import SolverTable
from lbmd_spiel._policies.rows import table_of_own_rows
from lbmd_spiel._solvers.iterative import obstacle_unless_competitive
from lbmd_spiel._solvers.replayed import ReplayedSolver

_MAX_DENSE_ENTRIES = 50_000_000
_FIRST_RECOUNT, _RECOUNT_FACTOR = 64, 4


class _OpenSpielSolver(ReplayedSolver):
    """Runs a solver that takes only sequential games, and keys infosets by their strings.

    A simultaneous game goes through OpenSpiel's turn-based wrapper, whose strings differ.
    """

    @classmethod
    def obstacle(cls, engine: ExactEngine) -> str | None:
        if engine.abstraction is not None:
            return (
                f"it cannot use {engine.naming}, and its table of the real game has no exact score"
            )
        if engine.naming != STRINGS:
            return "it needs information-state strings that name the game's infosets"
        return None if engine.lists_histories else "it would walk a tree that is too large"

    @abc.abstractmethod
    def _create(self) -> Any:
        """Returns OpenSpiel's solver, before its first iteration."""

    @functools.cached_property
    def _solver(self) -> Any:
        """OpenSpiel's solver. It is built when first needed, since that may walk the tree."""
        return self._create()

    def warm_up(self) -> None:
        super().warm_up()
        _ = self._solver

    @abc.abstractmethod
    def _rows(self, average: bool) -> Mapping[str, Any]:
        """Returns the solver's rows, by the strings of the sequential game."""

    @functools.cached_property
    def _solver_keys(self) -> list[dict[str, str]]:
        """For each player of an enumerated game, the solver's string for each of the game's."""
        engine: Any = self.engine
        return [
            dict(zip(treeplex.keys, engine.turn_based_keys(player), strict=True))
            for player, treeplex in enumerate(engine.treeplexes)
        ]

    def _read(self, average: bool) -> list[PolicyTable]:
        rows = self._rows(average)
        by_player = [rows] * self.game.num_players()
        if is_simultaneous(self.game):
            by_player = [
                {own: rows[key] for own, key in keys.items() if key in rows}
                for keys in self._solver_keys
            ]
        return [table_of_own_rows(self.engine, p, own) for p, own in enumerate(by_player)]


class OpenSpielCfr(_OpenSpielSolver, kind="OpenSpiel CFR solver"):
    algorithm, reports_average, substitute = "cfr", True, "cfr_plus_compiled"
    _solver_class = pyspiel.CFRSolver

    def _create(self) -> Any:
        return self._solver_class(turn_based(self.game))

    def _iterate(self, time: int) -> None:
        self._solver.evaluate_and_update_policy()

    def _rows(self, average: bool) -> Mapping[str, Any]:
        policy = self._solver.average_policy() if average else self._solver.current_policy()
        keys = (key for own in self._solver_keys for key in own.values())
        return {key: policy.get_state_policy(key) for key in keys}


class OpenSpielCfrPlus(OpenSpielCfr, kind="OpenSpiel CFR+ solver"):
    algorithm, _solver_class = "cfr_plus", pyspiel.CFRPlusSolver


class OpenSpielMmd(_OpenSpielSolver, kind="OpenSpiel MMD solver"):
    algorithm, substitute = "mmd", "mmd_compiled"

    @classmethod
    def grid(cls, engine: ExactEngine | None) -> Grid:
        alphas = Axis((0.0, 0.001, 0.005, 0.03, 0.2, 1.0), start=0.03)
        steps = Axis((0.04, 0.15, 0.6, 2.5, 10.0, 40.0), start=0.6)
        scale = 1.0
        if engine and engine.lists_histories and not obstacle_unless_competitive(engine):
            payoffs = engine.payoff_matrix()
            scale = float(np.abs(payoffs.data).max(initial=0.0)) or 1.0
        return {"alpha": alphas.scaled(scale), "step_size": steps.scaled(1 / scale)}

    @classmethod
    def obstacle(cls, engine: ExactEngine) -> str | None:
        if reason := obstacle_unless_competitive(engine) or super().obstacle(engine):
            return reason
        if not engine.game.get_type().provides_information_state_string:
            return "it needs the game to declare its information-state strings"
        entries = engine.treeplexes[0].num_sequences * engine.treeplexes[1].num_sequences
        if entries > _MAX_DENSE_ENTRIES:
            return f"its dense payoff matrices would take {16 * entries / 1e9:.1f} GB"
        return None

    def _create(self) -> Any:
        from open_spiel.python.algorithms import mmd_dilated  # Slow to import.

        constants = self._constants["alpha"], self._constants["step_size"]
        return mmd_dilated.MMDDilatedEnt(_AsZeroSum(turn_based(self.game)), *constants)

    def _iterate(self, time: int) -> None:
        # Too large a step underflows; tuning then sees a poor or invalid policy.
        with np.errstate(all="ignore"):
            self._solver.update_sequences()

    def _rows(self, average: bool) -> Mapping[str, Any]:
        return self._solver.get_policies().to_dict()


class _AsZeroSum:
    """Labels a constant-sum game zero-sum, as MMD demands. It reads only player 0's payoffs."""

    def __init__(self, game: pyspiel.Game) -> None:
        self._game = game
        real = game.get_type()
        fields = {name: getattr(real, name) for name in dir(real) if not name.startswith("_")}
        self._type = types.SimpleNamespace(
            **fields | {"utility": pyspiel.GameType.Utility.ZERO_SUM}
        )

    def get_type(self) -> Any:
        return self._type

    def __getattr__(self, name: str) -> Any:
        return getattr(self._game, name)


class _OpenSpielMccfr(_OpenSpielSolver):
    """Makes whole iterations, so the trajectories that it plays are only near its budget."""

    reports_average, unit, substitute = True, EPISODES, "outcome_sampling_compiled"

    @abc.abstractmethod
    def _trajectories_an_iteration(self) -> float:
        """Returns their mean number so far."""

    def _iterate(self, time: int) -> None:
        self._solver.run_iteration()

    def _rows(self, average: bool) -> Mapping[str, Any]:
        return SolverTable(self._solver, average).rows

    def counts(self) -> dict[str, int]:
        return {"trajectories": round(self.iterations * self._trajectories_an_iteration())}


class OpenSpielOutcomeSampling(_OpenSpielMccfr, kind="OpenSpiel outcome-sampling solver"):
    """Plays one trajectory for each player in an iteration."""

    algorithm = "outcome_sampling"

    @classmethod
    def grid(cls, engine: ExactEngine | None) -> Grid:
        return {"epsilon": EXPLORATION}

    @classmethod
    def obstacle(cls, engine: ExactEngine) -> str | None:
        if GameFamily.of(engine.game).root_sampler(engine.game):
            return "it would list all deals, for a second, in each episode"
        return None if engine.naming == STRINGS else super().obstacle(engine)

    def _create(self) -> Any:
        epsilon, seed = self._constants["epsilon"], self.options["seed"]
        return pyspiel.OutcomeSamplingMCCFRSolver(turn_based(self.game), epsilon, seed)

    def _trajectories_an_iteration(self) -> int:
        return self.game.num_players()

    def _iterations_for(self, episodes: int) -> int:
        return -(-episodes // self.game.num_players())


class OpenSpielExternalSampling(_OpenSpielMccfr, kind="OpenSpiel external-sampling solver"):
    """Counts each terminal state that a traversal reaches as a trajectory.

    OpenSpiel does not count them. With two players their expected number is linear in the sampled
    player's plan, so the average policy gives it. With more, that is an estimate.
    """

    algorithm = "external_sampling"
    _next_count = 0  # the iteration at which the terminals are next counted

    def _create(self) -> Any:
        return pyspiel.ExternalSamplingMCCFRSolver(turn_based(self.game), self.options["seed"])

    def _trajectories_an_iteration(self) -> float:
        engine, behaviours = self.engine, read_behaviours(self.engine, self.average_policy())
        plans = list(map(behaviour_to_plan, engine.treeplexes, behaviours))
        return float(
            sum(engine.terminal_reaches(traverser, plans).sum() for traverser in range(len(plans)))
        )

    def _iterations_for(self, episodes: int) -> int:
        # Counting at fixed iterations keeps a run the same however it is cut into calls.
        if self._iterations >= self._next_count:
            start, processor_start = perf_counter(), thread_time()
            self._terminals = self._trajectories_an_iteration()
            self.measuring_seconds += perf_counter() - start
            self.measuring_processor_seconds += thread_time() - processor_start
            self._next_count = max(_RECOUNT_FACTOR * self._iterations, _FIRST_RECOUNT)
        return max(round(episodes / self._terminals), min(episodes, 1))
