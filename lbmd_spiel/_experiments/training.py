"""One training run: its measurements, and the folder that lets it be resumed."""

import dataclasses
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lbmd_spiel._core.engine.engine import if_exact
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.solver import EPISODES
from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.units import with_unit
from lbmd_spiel._core.system.reports import ERROR_COLUMN, Row, write_csv
from lbmd_spiel._errors import CheckpointError
from lbmd_spiel._evaluation.matches.match import head_to_head, sampled_values
from lbmd_spiel._evaluation.scoring import evaluate_on, score_cells
from lbmd_spiel._experiments.algorithm import AVERAGE, LAST
from lbmd_spiel._experiments.approximate_score import ApproximateScore
from lbmd_spiel._experiments.opening import restore_solver
from lbmd_spiel._experiments.schedule import log_spaced
from lbmd_spiel._games import GameSource, game_title
from lbmd_spiel._games.payoffs import is_constant_sum
from lbmd_spiel._policies.base import OwnPolicy
from lbmd_spiel._storage.checkpoint import (
    CHECKPOINT_NAME,
    read_snapshot,
    reporting_damage,
    snapshot_of,
    write_snapshot,
)
from lbmd_spiel._storage.stored_solver import StoredSolver

CSV_NAME, PLOT_NAME = "progress.csv", "progress.png"
RUN_FILES = CHECKPOINT_NAME, CSV_NAME, PLOT_NAME

_SAMPLED_COLUMNS = ("return_vs_random", "random_error", "return_vs_earlier", "earlier_error")


@dataclasses.dataclass
class RunSettings:
    episodes: int  # or iterations, with full feedback
    points_per_decade: int
    match_episodes: int
    first_point: int | None = None  # None leaves it to the game's size.


@dataclasses.dataclass
class TrainingRun:
    """A solver, and the scores of its reported policy so far.

    The rows live in the checkpoint and the CSV is rewritten from them, so the two agree.
    """

    solver: StoredSolver
    settings: RunSettings
    rows: list[Row] = dataclasses.field(default_factory=list)
    # The policy at the last row, if the run plays matches.
    earlier: Snapshot | None = None
    approximation: ApproximateScore | None = None

    def __post_init__(self) -> None:
        engine = self.solver.scoring_engine
        self.scorer = if_exact(engine)
        self.unit = GameFamily.of(self.solver.game).unit(self.solver.game)
        self.iterate = AVERAGE if self.solver.reports_average else LAST
        self._plays_matches = not (engine and engine.lists_histories)
        self._count_columns = list(self.solver.counts())
        if self.scorer:
            self.scorer.require_memory_to_score()

    @property
    def columns(self) -> tuple[str, ...]:
        game, columns = self.solver.game, [self.solver.unit, *self._count_columns]
        if self._plays_matches:
            columns += _SAMPLED_COLUMNS
        if self.scorer:
            columns += ["exploitability"] * is_constant_sum(game) + ["nash_conv", "method"]
            columns += [self.unit.column] if self.unit else []
        if self.approximation:
            columns += [self.approximation.column, ERROR_COLUMN]
            columns += [self.unit.column, self.unit.error_column] if self.unit else []
            columns += ["method"]
        return (*columns, *self._value_columns, "iterate")

    @property
    def _value_columns(self) -> list[str]:
        """Each player's value if the sum varies, where a small NashConv may be a poor outcome."""
        game, kind = self.solver.game, "value" if self.scorer else "mean_return"
        return [] if is_constant_sum(game) else [f"{kind}_{p}" for p in range(game.num_players())]

    def points_left(self) -> list[int]:
        settings = self.settings
        first = self.solver.first_point()
        if self.approximation:
            first = self.approximation.first_point(settings.match_episodes)
        first = settings.first_point or first
        points = log_spaced(first, settings.episodes, settings.points_per_decade)
        done = {row[self.solver.unit] for row in self.rows}
        return [point for point in points if point >= self.solver.episodes and point not in done]

    def train_to(self, point: int, workers: int | None) -> Iterator[None]:
        """Trains up to a point, and yields after each batch."""
        start = time.monotonic()
        for _ in self.solver.run_in_batches(point - self.solver.episodes, workers):
            if self.approximation:
                self.approximation.seconds += time.monotonic() - start
            yield
            start = time.monotonic()

    def measure(self, workers: int | None) -> Row:
        """Scores the reported policy, and changes nothing."""
        solver, policy = self.solver, self.solver.reported_policy()
        row: Row = {self.solver.unit: solver.episodes, **solver.counts()}
        if self._plays_matches:
            earlier = self.earlier and solver.policy_at(self.earlier)
            cells = self._match(policy, None) + (self._match(policy, earlier) if earlier else [])
            row |= zip(_SAMPLED_COLUMNS, cells, strict=False)
        if self.scorer:
            result = evaluate_on(self.scorer, policy)
            row |= score_cells(self.solver.game, result)
            row |= zip(self._value_columns, result.values, strict=False)
        elif self.approximation:
            row |= self.approximation.cells(policy, workers)
        elif self._value_columns:
            means = sampled_values(
                policy.game, policy, self.settings.match_episodes, solver.episodes
            )
            row |= zip(self._value_columns, means, strict=True)
        return self._completed(row)

    def _completed(self, row: Row) -> Row:
        iterate = "average" if self.solver.reports_average else "last"
        row = with_unit(row, self.unit) | {"iterate": iterate}
        return {column: row.get(column) for column in self.columns}

    def record(self, row: Row) -> None:
        self.rows.append(row)
        if self.approximation:
            self.approximation.seconds = 0.0
        if self._plays_matches:
            self.earlier = self.solver.bookmark()

    def _match(self, policy: OwnPolicy, opponent: OwnPolicy | None) -> list[float | None]:
        episodes, seed = self.settings.match_episodes, self.solver.episodes
        result = head_to_head(self.solver.game, policy, opponent, episodes=episodes, seed=seed)
        return [result.mean_return, result.standard_error]

    def save(self, folder: Path) -> None:
        snapshot = snapshot_of(self.solver)
        earlier = self.earlier or Snapshot({})
        header = earlier.header | {"settings": dataclasses.asdict(self.settings), "rows": self.rows}
        if self.approximation:
            header["gauge"] = self.approximation.header()
        snapshot.attach("run", Snapshot(header, earlier.arrays))
        write_snapshot(folder / CHECKPOINT_NAME, snapshot)
        write_csv(folder / CSV_NAME, self.columns, self.rows)

    @classmethod
    def load(cls, folder: Path, game: GameSource | None) -> "TrainingRun":
        path = folder / CHECKPOINT_NAME
        snapshot = read_snapshot(path)
        if "run" not in snapshot.header:
            raise CheckpointError(
                f"lbmd train did not write {path}. Choose another folder, or continue a solver "
                "with load_solver."
            )
        solver = restore_solver(path, snapshot, game)
        with reporting_damage(path):
            run = snapshot.part("run")
            training = cls(solver, RunSettings(**run.header["settings"]))
            if "gauge" in run.header:
                training.approximation = ApproximateScore.from_header(
                    solver.game, run.header["gauge"]
                )
            if run.arrays:
                training.solver.policy_at(run)  # Damage shows here, and not at the next point.
                training.earlier = run
            training.rows = list(map(training._completed, run.header["rows"]))
            return training

    def plot(self, folder: Path) -> None:
        from lbmd_spiel._experiments import plots  # Matplotlib is slow to import.

        def curve(column: str, label: str, style: int) -> plots.Curve:
            rows = [row for row in self.rows if row[column] is not None]
            episodes = np.array([row[self.solver.unit] for row in rows])
            return plots.Curve(label, episodes, np.array([r[column] for r in rows]), style=style)

        title = f"{game_title(self.solver.game)}: {self.solver.algorithm}, {self.iterate}"
        x_label = "trajectories" if self.solver.unit == EPISODES else self.solver.unit
        count = (
            bool(self.scorer or self.approximation)
            + bool(self._value_columns)
            + self._plays_matches
        )
        with plots.figure_of(folder / PLOT_NAME, [title] * count, count) as panels:
            if self.scorer:
                curves = [curve("nash_conv", "NashConv", 0)]
                if "exploitability" in self.columns:
                    curves.append(curve("exploitability", "exploitability", 1))
                plots.draw_log_log(panels[0], curves, x_label, "in the game's units")
            if self.approximation:
                kind = "an estimate of" if self.approximation.samples else "a lower bound on"
                shown, label = (self.approximation.column, ERROR_COLUMN), "in the game's units"
                if unit := self.unit:
                    shown, label = (unit.column, unit.error_column), unit.label
                name = f"{kind} NashConv, with its standard error"
                figures, errors = (curve(each, name, 0) for each in shown)
                plots.draw_log_log(panels[0], [figures], x_label, label, guide=False)
                plots.draw_errors(panels[0], figures, errors.y)
            if columns := self._value_columns:
                curves = [curve(name, f"player {p}", 4 + p) for p, name in enumerate(columns)]
                label = "value" if self.scorer else "mean return in self-play"
                plots.draw_curves(panels[bool(self.scorer)], curves, x_label, label)
            if self._plays_matches:
                curves = [
                    curve("return_vs_random", "against random play", 2),
                    curve("return_vs_earlier", "against the previous point's policy", 3),
                ]
                plots.draw_curves(panels[-1], curves, x_label, "mean return over the seats")
