"""Chooses what a comparison's figure shows: its panels, their curves and its caption."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lbmd_spiel._core.system.files import PathLike
from lbmd_spiel._core.system.reports import ERROR_COLUMN, Row
from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.algorithm import BANDIT, FULL
from lbmd_spiel._experiments.comparing.statistics import (
    CONFIDENCE,
    CURVE_COLUMNS,
    X_LABELS,
    budget_column,
    by_seed,
    curve_name,
    geometric_mean,
    grouped,
    rounding_error,
)
from lbmd_spiel._experiments.plots import Curve, draw_log_log, figure_of
from lbmd_spiel._validation import one_of

Names = str | Sequence[str] | None
Runs = list[Row]  # The rows of one curve.


def draw(
    rows: list[Row],
    path: PathLike | None,
    x: Names,
    games: Names,
    algorithms: Names,
    bands: bool,
    guide: bool,
) -> Figure:
    """Does the work of `Comparison.plot`."""
    curves = list(grouped(rows, *CURVE_COLUMNS).values())
    if not curves:
        raise InputError("No job finished, so there is nothing to plot. See the failures.")
    # A method looks the same in every figure of its comparison.
    styles = list(dict.fromkeys(_label(runs[0]) for runs in curves))
    curves = _chosen(curves, "games", games, lambda row: (row["game"],))
    order = dict.fromkeys(runs[0]["game"] for runs in curves)
    curves = _chosen(curves, "algorithms", algorithms, lambda r: (r["algorithm"], curve_name(r)))
    axes = _axes(curves, x)
    panels = {
        (game, axis): shown
        for game in order
        for axis in axes
        if (shown := [runs for runs in curves if runs[0]["game"] == game and _has(runs, axis)])
    }
    drawn = {
        place: [
            mean_curve(r, place[1], _label(r[0]), styles.index(_label(r[0])), bands) for r in own
        ]
        for place, own in panels.items()
    }
    has_bands = any(curve.band is not None for own in drawn.values() for curve in own)
    columns = len(axes) if len(axes) > 1 else {1: 1, 2: 2, 4: 2}.get(len(panels), 3)
    caption = _caption(curves, axes, has_bands)
    with figure_of(path, [game for game, _ in panels], columns, caption) as places:
        for panel, (game, axis) in zip(places, panels, strict=True):
            name = (
                "estimated NashConv" if panels[game, axis][0][0].get(ERROR_COLUMN) else "NashConv"
            )
            has_guide = guide and axis == "trajectories"
            draw_log_log(panel, drawn[game, axis], X_LABELS[axis], name, has_guide)
    return places[0].figure


def mean_curve(runs: Runs, axis: str, label: str, style: int, bands: bool = True) -> Curve:
    """Returns the geometric mean over the seeds, at the median of their places on the axis."""
    mean, band = geometric_mean(by_seed(runs, "nash_conv"), rounding_error(runs))
    x = np.median(by_seed(runs, axis), axis=0)
    is_timed = x > 0  # A coarse clock gives an early point no time, which a log axis cannot show.
    band = band[:, is_timed] if bands and band is not None else None
    return Curve(label, x[is_timed], mean[is_timed], band, style)


def _label(row: Row) -> str:
    feedback = "" if row["feedback"] == BANDIT else f", {row['feedback']}"
    feedback += " feedback" if row["feedback"] == FULL else ""
    return f"{curve_name(row)} ({row['iterate']}{feedback})"


def _listed(name: str, given: Any, known: Collection[str]) -> list[str]:
    names = list(given) if isinstance(given, Collection) and not isinstance(given, str) else [given]
    return list(dict.fromkeys(one_of(name, each, known) for each in names or [given]))


def _chosen(
    curves: list[Runs], name: str, given: Names, names_of: Callable[[Row], tuple[str, ...]]
) -> list[Runs]:
    """Returns the curves that go by the given names, in the order of those."""
    if given is None:
        return curves
    known = dict.fromkeys(each for runs in curves for each in names_of(runs[0]))
    wanted = _listed(f"Each of the {name}", given, known)
    places = (k for each in wanted for k, runs in enumerate(curves) if each in names_of(runs[0]))
    return [curves[k] for k in dict.fromkeys(places)]


def _has(runs: Runs, axis: str) -> bool:
    if axis.endswith("seconds"):
        return all(axis in row for row in runs)
    return axis == budget_column(runs[0])


def _axes(curves: list[Runs], x: Names) -> list[str]:
    possible = [axis for axis in X_LABELS if any(_has(runs, axis) for runs in curves)]
    axes = possible[:1] if x is None else _listed("x", x, X_LABELS)
    if lacking := [axis for axis in axes if axis not in possible]:
        raise InputError(
            f"None of these methods has a count of {lacking[0]}. For x, choose from: "
            f"{', '.join(possible)}."
        )
    return axes


def _caption(curves: list[Runs], axes: list[str], has_bands: bool) -> str:
    """Says what the lines and bands are, and which methods fit none of the axes."""
    lines, shown = [], [runs for runs in curves if any(_has(runs, axis) for axis in axes)]
    counts = {len(grouped(runs, "seed")) for runs in shown if runs[0]["seed"] is not None}
    if counts:
        seeds = " to ".join(map(str, sorted({min(counts), max(counts)})))
        bands = f" Bands are pointwise {CONFIDENCE:.0%} confidence intervals." if has_bands else ""
        lines.append("One seed." if counts == {1} else f"Geometric means of {seeds} seeds.{bands}")
    if left := dict.fromkeys(curve_name(runs[0]) for runs in curves if runs not in shown):
        units = " or ".join(axis.replace("_", " ") for axis in axes)
        lines.append(f"Not drawn, having no count of {units}: {', '.join(left)}.")
    return "\n".join(lines)
