"""What a run shows in place of NashConv, on a game that is too large to score at once."""

import dataclasses
from typing import Any, Self

import pyspiel

from lbmd_spiel._core.solver import Solver
from lbmd_spiel._core.system.reports import Row
from lbmd_spiel._evaluation.estimates import Samples, ScoreEstimator, estimator_of, table_estimator
from lbmd_spiel._policies.base import OwnPolicy
from lbmd_spiel._solvers.tabular import TabularSolver

DEFAULT_SAMPLES = 6  # An estimate of full hold'em takes at least these.

# A bound leaves the rest of the time to the matches.
_BOUNDS_SHARE, _MOST_SECONDS = 0.5, 30.0
# About how many episodes take as long as one episode of a point's matches.
_TABLES_MATCH_COST, _NETWORKS_MATCH_COST = 200, 20


@dataclasses.dataclass
class ApproximateScore:
    """An estimate of a table's NashConv at each point of a run, or a lower bound on a network's.

    Attributes:
      samples: those of an estimate. With None it is a lower bound.
      seconds: of training since the last point.
    """

    estimator: ScoreEstimator
    samples: Samples | None
    seconds: float = 0.0

    @classmethod
    def for_new_run(cls, solver: Solver) -> Self | None:
        """Returns None if the solver has an exact score, or its game has no estimator."""
        if isinstance(solver, TabularSolver):
            estimator, samples = table_estimator(solver.engine), DEFAULT_SAMPLES
        else:
            estimator, samples = None if solver.enumerated else estimator_of(solver.game), None
        return cls(estimator, samples) if estimator else None

    @classmethod
    def from_header(cls, game: pyspiel.Game, header: dict[str, Any]) -> Self:
        if not (estimator := estimator_of(game)):
            raise ValueError("it has estimates that its game does not")
        return cls(estimator, header["flops"], header["seconds"])

    def header(self) -> dict[str, Any]:
        return {"flops": self.samples, "seconds": self.seconds}

    @property
    def column(self) -> str:
        return "nash_conv_estimate" if self.samples else "nash_conv_bound"

    def first_point(self, match_episodes: int) -> int:
        """Returns the episodes by which training has taken as long as a point does."""
        played = 2 * match_episodes  # A later point has two matches, and twice the time.
        if self.samples:
            return self.estimator.episodes_an_estimate(self.samples) + played * _TABLES_MATCH_COST
        return int(played * _NETWORKS_MATCH_COST / (1 - _BOUNDS_SHARE))

    def cells(self, policy: OwnPolicy, workers: int | None) -> Row:
        if self.samples:
            row = self.estimator.estimate(policy, self.samples, workers)
        else:
            seconds = min(_BOUNDS_SHARE * self.seconds, _MOST_SECONDS)
            row = self.estimator.lower_bound(policy, seconds)
        return row | {self.column: row["nash_conv"]}
