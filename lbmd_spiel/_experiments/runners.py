"""Puts our compiled solvers behind the interface that a comparison drives."""

import abc
import time
from collections.abc import Mapping
from typing import Any

import pyspiel

from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._learning.learner import Rule
from lbmd_spiel._solvers.base import Solver
from lbmd_spiel._solvers.public import AdaptiveSolver
from lbmd_spiel._treeplex.keyed import Treeplex


class Runner(abc.ABC):
    """A method in training. `seconds` counts training alone: no set-up, compiling or evaluation."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree  # Of the game that `policy` is valid on.
        self.iterations = 0
        self.seconds = 0.0

    def train_to(self, budget: int) -> None:
        """The budget counts trajectories, or iterations for a method with full feedback."""
        count = max(self._iterations_for(budget) - self.iterations, 0)
        start = time.perf_counter()
        self._iterate(count)
        self.seconds += time.perf_counter() - start
        self.iterations += count

    def trajectories(self) -> int | None:
        return self.iterations

    def filled_in_constants(self) -> dict[str, Any]:
        """The constants that the method chose for itself."""
        return {}

    def _iterations_for(self, budget: int) -> int:
        return budget

    @abc.abstractmethod
    def _iterate(self, count: int) -> None: ...

    @abc.abstractmethod
    def policy(self) -> Any: ...


class SolverRunner(Runner):
    def __init__(self, solver: Solver) -> None:
        assert solver._tree is not None
        super().__init__(solver._tree)
        self._solver = solver
        self._solver._play(0)  # Compiles.

    def _iterate(self, count: int) -> None:
        self._solver.run(count)

    def policy(self) -> Any:
        solver = self._solver
        return solver.average_policy() if solver._options["average"] else solver.current_policy()

    def filled_in_constants(self) -> dict[str, Any]:
        first, second = self._solver.constants
        return {k: v if v == second[k] else [v, second[k]] for k, v in first.items()}


class RuleSolver(Solver):
    """Self-play with a given rule: the comparison methods."""

    def __init__(self, tree: Tree, seed: int, average: bool, rule: Rule) -> None:
        self._given_rule = rule
        super().__init__(tree.game, seed, average, tree.max_nodes, {})

    def _rule(self, treeplex: Treeplex) -> Rule:
        return self._given_rule


class SweptAdaptiveSolver(AdaptiveSolver):
    """The adaptive learner with its fixed constants opened up, for sweeps and ablations."""

    def __init__(
        self,
        game: pyspiel.Game,
        seed: int,
        average: bool,
        max_nodes: int,
        given: Mapping[str, float],
    ) -> None:
        self._given = given
        super().__init__(game, seed, average=average, max_nodes=max_nodes)

    def _rule(self, treeplex: Treeplex) -> Rule:
        return Rule(ADAPTIVE_RULE.memory_class, {**ADAPTIVE_RULE.constants, **self._given})
