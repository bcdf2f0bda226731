"""One training run: its measurements, and the folder that lets it be resumed."""

import dataclasses
from pathlib import Path

import numpy as np

from lbmd_spiel._checkpoint import Snapshot, read_snapshot, reporting_damage, write_snapshot
from lbmd_spiel._errors import CheckpointError
from lbmd_spiel._evaluation.matches import head_to_head
from lbmd_spiel._evaluation.scoring import evaluate
from lbmd_spiel._experiments.plots import Curve, draw_curves, draw_log_log, figure_file
from lbmd_spiel._experiments.schedule import log_spaced
from lbmd_spiel._experiments.tables import Row, write_csv
from lbmd_spiel._games import GameSource, game_title
from lbmd_spiel._loading import restore_solver
from lbmd_spiel._policies.learned import LearnedPolicy, Table
from lbmd_spiel._solvers.base import Solver

CHECKPOINT_NAME, CSV_NAME, PLOT_NAME = "checkpoint.lbmd", "progress.csv", "progress.png"

_FIRST_POINT = 100
_EXACT_COLUMNS = ("episodes", "exploitability", "nash_conv")
_SAMPLED_COLUMNS = (
    "episodes",
    "infosets",
    "return_vs_random",
    "random_error",
    "return_vs_earlier",
    "earlier_error",
)


@dataclasses.dataclass
class RunSettings:
    episodes: int
    points_per_decade: int
    match_episodes: int


@dataclasses.dataclass
class TrainingRun:
    """The rows live in the checkpoint and the CSV is rewritten from them, so the two agree."""

    solver: Solver
    settings: RunSettings
    rows: list[Row] = dataclasses.field(default_factory=list)
    # The policy at the last row, on a game that is not enumerated.
    earlier: list[np.ndarray] = dataclasses.field(default_factory=list)

    @property
    def columns(self) -> tuple[str, ...]:
        return _EXACT_COLUMNS if self.solver.enumerated else _SAMPLED_COLUMNS

    def points_left(self) -> list[int]:
        points = log_spaced(_FIRST_POINT, self.settings.episodes, self.settings.points_per_decade)
        done = {row["episodes"] for row in self.rows}
        return [point for point in points if point >= self.solver.episodes and point not in done]

    def measure(self) -> Row:
        """Scores the current policy, and changes nothing."""
        solver, policy = self.solver, self.solver.current_policy()
        if solver.enumerated:
            result = evaluate(solver.game, policy)
            cells: list[float | None] = [result.exploitability, result.nash_conv]
        else:
            cells = [sum(solver.num_infosets), *self._match(policy, None)]
            cells += self._match(policy, self._earlier_policy()) if self.earlier else [None, None]
        return dict(zip(self.columns, [solver.episodes, *cells], strict=True))

    def record(self, row: Row) -> None:
        self.rows.append(row)
        if not self.solver.enumerated:
            self.earlier = [learner.behaviour() for learner in self.solver._learners]

    def _match(self, policy: LearnedPolicy, opponent: LearnedPolicy | None) -> list[float | None]:
        episodes, seed = self.settings.match_episodes, self.solver.episodes
        result = head_to_head(self.solver.game, policy, opponent, episodes=episodes, seed=seed)
        return [result.mean_return, result.standard_error]

    def _earlier_policy(self) -> LearnedPolicy:
        tables = map(Table, (learner.treeplex for learner in self.solver._learners), self.earlier)
        return LearnedPolicy(self.solver.game, dict(enumerate(tables)), None)

    def save(self, folder: Path) -> None:
        snapshot = self.solver._snapshot()
        header = {"settings": dataclasses.asdict(self.settings), "rows": self.rows}
        earlier = {f"earlier{player}": policy for player, policy in enumerate(self.earlier)}
        snapshot.attach("run", Snapshot(header, earlier))
        write_snapshot(folder / CHECKPOINT_NAME, self.solver._kind, snapshot)
        write_csv(folder / CSV_NAME, self.columns, self.rows)

    @classmethod
    def load(cls, folder: Path, game: GameSource | None) -> "TrainingRun":
        path = folder / CHECKPOINT_NAME
        snapshot = read_snapshot(path)
        if "run" not in snapshot.header:
            raise CheckpointError(f"lbmd train did not write {path}. Continue it with load_solver.")
        solver = restore_solver(path, snapshot, game)
        with reporting_damage(path):
            run = snapshot.part("run")
            earlier = [run.arrays[name] for name in sorted(run.arrays)]
            return cls(solver, RunSettings(**run.header["settings"]), run.header["rows"], earlier)

    def plot(self, folder: Path) -> None:
        def curve(column: str, label: str, colour: int) -> Curve:
            rows = [row for row in self.rows if row[column] is not None]
            episodes = np.array([row["episodes"] for row in rows])
            return Curve(label, episodes, np.array([[row[column] for row in rows]]), colour)

        title = f"{game_title(self.solver.game)}: {self.solver._kind}, last iterate"
        with figure_file(folder / PLOT_NAME, title) as (panel,):
            if self.solver.enumerated:
                curves = [
                    curve("nash_conv", "NashConv", 0),
                    curve("exploitability", "exploitability", 1),
                ]
                draw_log_log(panel, curves, "trajectories", "in the game's units")
            else:
                curves = [
                    curve("return_vs_random", "against random play", 0),
                    curve("return_vs_earlier", "against the previous point's policy", 1),
                ]
                draw_curves(panel, curves, "trajectories", "mean return over both seats")
