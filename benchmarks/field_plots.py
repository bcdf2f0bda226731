"""Learning curves of a few methods, which keep their styles from plot to plot."""

from pathlib import Path
from typing import Any

from benchmarks.field_tables import Results, curve
from benchmarks.heats import MCCFR, POOLED
from lbmd_spiel._experiments.comparing.figure import mean_curve
from lbmd_spiel._experiments.comparing.results import Comparison
from lbmd_spiel._experiments.plots import draw_log_log, figure_of

_LABELS = {
    "adaptive": "adaptive (ours; last iterate)",
    "mmd_sampled": "sampled MMD, tuned (last iterate)",
    POOLED: "the same, pooled like ours (last iterate)",
    "log_barrier_tuned": "the paper's learner, tuned (last iterate)",
    MCCFR: "outcome-sampling MCCFR, tuned (average)",
    "dcfr": "DCFR (average; reads the whole tree)",
    "neural": "neural (ours; last iterate)",
}
_AXES = {"trajectories": "trajectories", "processor_seconds": "processor seconds of training"}
_CAPTION = "Geometric means over seeds. Bands are pointwise 95% confidence intervals."


def _draw(panel: Any, result: Comparison, x_column: str) -> None:
    curves = []
    for style, (method, label) in enumerate(_LABELS.items()):
        rows = curve(result, method)
        # Only the rows that were measured on one machine have processor seconds.
        if rows and rows[0].get(x_column) is not None:
            curves.append(mean_curve(rows, x_column, label, style))
    draw_log_log(panel, curves, _AXES[x_column], "exact NashConv", guide=False)


def plot_one_game(path: Path, label: str, result: Comparison) -> None:
    plot_all_games(path, {label: result})


def plot_all_games(path: Path, results: Results) -> None:
    """Has a row for each game."""
    places = [(label, x_column) for label in results for x_column in _AXES]
    with figure_of(path, [label for label, _ in places], len(_AXES), _CAPTION) as panels:
        for panel, (label, x_column) in zip(panels, places, strict=True):
            _draw(panel, results[label], x_column)
