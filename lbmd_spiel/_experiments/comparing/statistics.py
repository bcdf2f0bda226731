"""What the seeds of a comparison say about a method: its mean curve, and its rate."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lbmd_spiel._core.system.reports import Row
from lbmd_spiel._experiments.algorithm import FULL, TRAVERSAL

CURVE_COLUMNS = ("game", "algorithm", "variant", "iterate", "feedback")
RATE_COLUMNS = (*CURVE_COLUMNS, "slope", "low", "high", "seeds", "unit", "first", "last", "note")
CONFIDENCE = 0.95
# The columns that a curve can be drawn against.
X_LABELS = {
    "trajectories": "trajectories",
    "iterations": "iterations",
    "processor_seconds": "processor seconds of training",
    "seconds": "wall-clock seconds of training",
}

Span = tuple[float, float]

_RESAMPLES = 10_000
# A score below this share of the game's largest payoff is rounding error.
_ROUNDING = 1e-13
# A method plays whole iterations, so it misses a budget a little, and external sampling by more.
_SLACK, _TRAVERSAL_SLACK = 1.02, 1.2


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def by_seed(rows: Iterable[Row], column: str) -> np.ndarray:
    """Returns one curve's values as [seeds, points]."""
    return np.array([[row[column] for row in run] for run in grouped(rows, "seed").values()])


def curve_name(row: Row) -> str:
    return f"{row['algorithm']} {row['variant']}".strip()


def budget_column(row: Row) -> str:
    return "iterations" if row["feedback"] == FULL else "trajectories"


def mean_interval(samples: np.ndarray) -> np.ndarray:
    """Returns the ends of a confidence interval for the mean over the first axis, of 2 or more.

    The bootstrap's percentiles never leave the range of the samples, so they are far too close
    for a few seeds. We take its standard error, without its bias, times Student's t.
    """
    import scipy.special  # It is slow to import.

    count = len(samples)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    error = (draws @ samples / count).std(axis=0) * math.sqrt(count / (count - 1))
    margin = error * scipy.special.stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    return samples.mean(axis=0) + np.array([-margin, margin])


def geometric_mean(scores: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray | None]:
    """Returns the geometric mean of [seeds, points], and its interval if the seeds differ.

    A score below `floor` counts as that. Where all the seeds are below it, the mean is 0.
    """
    logs, is_positive = np.log(np.maximum(scores, floor)), (scores > floor).any(axis=0)
    band = np.exp(mean_interval(logs)) * is_positive if _seeds_differ(logs) else None
    return np.exp(logs.mean(axis=0)) * is_positive, band


def rounding_error(rows: Sequence[Row]) -> float:
    """Returns the score up to which a curve counts as 0. Not all rows know their game's payoffs."""
    scale = rows[0].get("largest_payoff") or max(1.0, *(row["nash_conv"] for row in rows))
    return _ROUNDING * scale


def rate(rows: Sequence[Row], span: Span | None, failed_seeds: int) -> Row:
    """Fits a line to each seed of one curve on log-log axes, and returns their mean slope."""
    unit = budget_column(rows[0])
    budgets = by_seed(rows, unit)
    points = np.median(budgets, axis=0)
    inside = _within(points, span, _TRAVERSAL_SLACK if rows[0]["feedback"] == TRAVERSAL else _SLACK)
    budgets, scores = budgets[:, inside], by_seed(rows, "nash_conv")[:, inside]
    result = {column: rows[0].get(column) for column in RATE_COLUMNS}
    result |= {"seeds": len(scores), "unit": unit}
    if inside.any():
        result |= {"first": round(points[inside][0]), "last": round(points[inside][-1])}
    notes = [f"{failed_seeds} more failed"] if failed_seeds else []
    if any(len(set(own)) < 2 for own in budgets):
        notes.append("fewer than 2 points")
    elif not (scores > rounding_error(rows)).all():
        notes.append("NashConv reaches 0 or rounding error")
    else:
        x, y = np.log(budgets), np.log(scores)
        x -= x.mean(axis=1, keepdims=True)
        slopes = (x * (y - y[:, :1])).sum(axis=1) / (x * x).sum(axis=1)
        result["slope"] = float(slopes.mean())
        if _seeds_differ(y):
            result["low"], result["high"] = mean_interval(slopes).tolist()
        elif rows[0]["feedback"] == FULL:
            notes.append("deterministic")
        else:
            notes.append("one seed" if len(y) == 1 else "the same on every seed")
    return result | {"note": "; ".join(notes)}


def _within(points: np.ndarray, span: Span | None, slack: float) -> np.ndarray:
    """Marks the points to fit: by default the later half on a log axis, and at least a decade."""
    if span:
        return (points >= span[0] / slack) & (points <= span[1] * slack)
    start = min(math.sqrt(points[0] * points[-1]), points[-1] / 10)
    return points >= max(points[points <= start * slack], default=0)


def _seeds_differ(logs: np.ndarray) -> bool:
    return not np.allclose(logs, logs[0], rtol=0, atol=1e-9)
