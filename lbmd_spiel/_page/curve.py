"""The learning curves in the CSV of a run."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import pyspiel

from lbmd_spiel._errors import InputError
from lbmd_spiel._games.limits import MAX_PAYOFF
from lbmd_spiel._games.poker.outline import MBB_SUMMED, in_mbb, poker_outline
from lbmd_spiel._games.shortening import short_text
from lbmd_spiel._page.document import Record, rounded
from lbmd_spiel._reporting.tables import ERROR_COLUMN
from lbmd_spiel._storage.files import PathLike
from lbmd_spiel._training.run import CSV_NAME

_POINTS_A_PANEL = 600
EXACT = "exact"
_KINDS = {"nash_conv": EXACT, "nash_conv_estimate": "estimate", "nash_conv_bound": "lower bound"}
_TITLES = {
    EXACT: "NashConv, exact",
    "estimate": "An estimate of NashConv",
    "lower bound": "A lower bound on NashConv",
}

Rows = list[dict[str, str]]


class Point(NamedTuple):
    episodes: float
    value: float
    error: float | None


class Recorded(NamedTuple):
    """A run's figures for NashConv, and how it came by the last one."""

    kind: str
    method: str
    points: list[Point]


def read_rows(run: PathLike) -> Rows:
    try:
        with Path(run, CSV_NAME).open(newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file, restval=""))
    except (OSError, TypeError, UnicodeError, csv.Error) as error:
        raise InputError(
            f"Cannot read the {CSV_NAME} of {run}: {getattr(error, 'strerror', error)}. A run is "
            "the folder that lbmd train --out wrote, and --resume writes that file again."
        ) from error


def recorded_scores(rows: Rows) -> Recorded | None:
    for column, kind in _KINDS.items():
        if points := _points(rows, column, ERROR_COLUMN):
            method = short_text(rows[-1].get("method", ""))
            return Recorded(EXACT if method.startswith(EXACT) else kind, method, points)
    return None


def mbb_a_chip(game: pyspiel.Game) -> float | None:
    """Returns None where figures stay in the game's units, as they do if it has no real blind."""
    outline = poker_outline(game)
    return None if outline and outline.dead_chips else in_mbb(game, 1.0)


def curve_panels(game: pyspiel.Game, rows: Rows) -> list[Record]:
    panels = []
    if scores := recorded_scores(rows):
        mbb = mbb_a_chip(game)
        title = _TITLES[scores.kind]
        unit = MBB_SUMMED if mbb else "in the game's units"
        panels.append(_panel(title, unit, {"NashConv": scores.points}, mbb or 1.0) | {"log": True})
    for column, title in (("value", "Values, exact"), ("mean_return", "Mean returns, sampled")):
        lines = {f"player {p}": _points(rows, f"{column}_{p}") for p in range(game.num_players())}
        panels.append(_panel(title, "in self-play", lines))
    matches = {
        "against random play": _points(rows, "return_vs_random", "random_error"),
        "against the previous point": _points(rows, "return_vs_earlier", "earlier_error"),
    }
    panels.append(_panel("Mean return, sampled", "over the seats, in the game's units", matches))
    return [panel for panel in panels if panel["lines"]]


def _panel(title: str, unit: str, lines: dict[str, list[Point]], scale: float = 1.0) -> Record:
    def thinned(points: list[Point]) -> list[list[float | None]]:
        kept = points[:: -math.ceil(len(points) * len(lines) / _POINTS_A_PANEL)][::-1]
        return [[x, rounded(scale * y), error and rounded(scale * error)] for x, y, error in kept]

    drawn = [{"name": name, "points": thinned(points)} for name, points in lines.items() if points]
    return {"title": title, "unit": unit, "lines": drawn}


def _points(rows: Rows, column: str, errors: str = "") -> list[Point]:
    cells = ([_number(row.get(name, "")) for name in ("episodes", column, errors)] for row in rows)
    return [Point(x, y, error) for x, y, error in cells if x and x > 0 and y is not None]


def _number(cell: str) -> float | None:
    try:
        return number if abs(number := float(cell)) <= MAX_PAYOFF else None
    except ValueError:
        return None
