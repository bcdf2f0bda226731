"""The results of a comparison, as rows, rates, a table and a figure."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lbmd_spiel._core.spiel.units import unit_titles
from lbmd_spiel._core.system.files import PathLike
from lbmd_spiel._core.system.reports import ERROR_COLUMN, Row, format_table
from lbmd_spiel._evaluation.scoring import OPEN_SPIEL
from lbmd_spiel._experiments.comparing.statistics import (
    CONFIDENCE,
    CURVE_COLUMNS,
    Span,
    budget_column,
    by_seed,
    curve_name,
    grouped,
    rate,
)
from lbmd_spiel._validation import number_range

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(repr=False)
class Comparison:
    """Holds the curves, the tuning and the failures of one call of `compare`.

        comparison = lb.compare(["kuhn_poker"], ["cfr"], iterations=10, workers=1)
        print(comparison.table(), comparison.rows[-1]["nash_conv"], comparison.rates[0]["slope"])

    Attributes:
      rows: one dictionary for each method, game, seed and evaluation point, as in results.csv.
      tuning: one for each run of tuning, as in tuning.csv.
      skipped: a sentence for each method that does not apply to a game.
      failures: a sentence for each job that failed, and for a `Method` its traceback on the lines
        below. The other jobs' rows are complete.
      fit_episodes, fit_iterations: the ranges that `rates` are fitted over, or None for the later
        half of each curve.
    """

    rows: list[Row] = dataclasses.field(default_factory=list)
    tuning: list[Row] = dataclasses.field(default_factory=list)
    skipped: list[str] = dataclasses.field(default_factory=list)
    failures: list[str] = dataclasses.field(default_factory=list)
    fit_episodes: Span | None = None
    fit_iterations: Span | None = None

    def __post_init__(self) -> None:
        for name in ("fit_episodes", "fit_iterations"):
            if (span := getattr(self, name)) is not None:
                setattr(self, name, number_range(name, span))

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self._curves())} curves, {len(self.skipped)} skipped, "
            f"{len(self.failures)} failed; see .table()>"
        )

    def _curves(self) -> list[list[Row]]:
        return list(grouped(self.rows, *CURVE_COLUMNS).values())

    @property
    def rates(self) -> list[Row]:
        """Each curve's `slope` on log-log axes, with a 95% interval from `low` to `high`.

        Where a figure does not exist it is None, and `note` says why. The rest is as in rates.csv.
        """
        spans, rates = {"trajectories": self.fit_episodes, "iterations": self.fit_iterations}, []
        for rows in self._curves():
            opening = f"{curve_title(rows[0])}, seed "
            failed = sum(failure.startswith(opening) for failure in self.failures)
            rates.append(rate(rows, spans[budget_column(rows[0])], failed))
        return rates

    def refit(
        self, *, fit_episodes: Span | None = None, fit_iterations: Span | None = None
    ) -> "Comparison":
        """Returns this comparison with its rates fitted over other ranges, and runs nothing.

        Args:
          fit_episodes: the first and last trajectories to fit, for the sampled methods.
          fit_iterations: the same for those with full feedback. A range that is left out is kept.
        """
        spans: dict[str, Any] = {"fit_episodes": fit_episodes, "fit_iterations": fit_iterations}
        return dataclasses.replace(self, **{k: v for k, v in spans.items() if v is not None})

    def table(self) -> str:
        """Returns each curve's final NashConv (median, lowest and highest seed), then its rate."""
        if not self.rows:
            return "No job finished."
        parts = list(map(_final_cells, self._curves())), list(map(_rate_cells, self.rates))
        return "\n\n".join(format_table(_columns_of(part), part) for part in parts)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        x: str | Sequence[str] | None = None,
        games: str | Sequence[str] | None = None,
        algorithms: str | Sequence[str] | None = None,
        bands: bool = True,
        guide: bool = True,
    ) -> "Figure":
        """Draws NashConv on log-log axes, a panel for each game, and returns Matplotlib's figure.

        Args:
          path: a .pdf, .svg or .png file to write it to.
          x: "trajectories", "iterations", "processor_seconds", or "seconds" of the wall clock. A
            list gives each its column of panels. By default it is the first that a method counts.
          games, algorithms: those to draw, in this order, by their names in the table.
          bands: whether to shade each mean's 95% confidence interval.
          guide: whether to draw a line of slope -1/4 against trajectories.
        """
        from lbmd_spiel._experiments.comparing.figure import draw  # Matplotlib is slow to import.

        return draw(self.rows, path, x, games, algorithms, bands, guide)


def curve_title(row: Row) -> str:
    """Returns the words that open the report of a failure."""
    return f"{curve_name(row)} on {row['game']}"


def optional_columns(rows: Iterable[Row]) -> dict[str, str]:
    """Returns the columns of estimates and of units that some row has, each with its title."""
    present = _columns_of(rows)
    titles = {ERROR_COLUMN: "standard error", **unit_titles(present)}
    return {column: title for column, title in titles.items() if column in present}


def _columns_of(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def _final_cells(rows: Sequence[Row]) -> Row:
    def median(column: str) -> float | None:
        if any(row.get(column) is None for row in rows):
            return None
        return float(np.median(by_seed(rows, column)[:, -1]))

    final, unit = by_seed(rows, "nash_conv")[:, -1], budget_column(rows[0])
    return {
        "game": rows[0]["game"],
        "algorithm": curve_name(rows[0]),
        "policy": rows[0]["iterate"],
        "feedback": rows[0]["feedback"],
        "budget": f"{median(unit):,.0f} {unit}",
        "seconds": median("seconds"),
        "processor s": median("processor_seconds"),
        "NashConv": median("nash_conv"),
        "lowest": float(final.min()),
        "highest": float(final.max()),
        "scored by": rows[-1].get("method", OPEN_SPIEL),
    } | {title: median(column) for column, title in optional_columns(rows).items()}


def _rate_cells(fit: Row) -> Row:
    def text(form: str, column: str) -> str | None:
        return None if fit[column] is None else form.format(**fit)

    return {
        "game": fit["game"],
        "algorithm": curve_name(fit),
        "log-log slope": text("{slope:.3f}", "slope"),
        f"{CONFIDENCE:.0%} interval": text("{low:.3f} to {high:.3f}", "low"),
        "fitted over": text("{first:,} to {last:,} {unit}", "first"),
        "seeds": fit["seeds"],
        "note": fit["note"],
    }
