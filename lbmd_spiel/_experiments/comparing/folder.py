"""Writes a comparison to its folder, and reads it back."""

import csv
import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from lbmd_spiel._core.system.files import PathLike, check_replaceable, write_text
from lbmd_spiel._core.system.reports import Row, read_csv, write_csv
from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.comparing.job import PACKAGES
from lbmd_spiel._experiments.comparing.results import Comparison, optional_columns
from lbmd_spiel._experiments.comparing.statistics import (
    CURVE_COLUMNS,
    RATE_COLUMNS,
    budget_column,
    grouped,
)

_RESULTS, _TUNING, _RATES, _DETAILS = "results.csv", "tuning.csv", "rates.csv", "comparison.json"
_FORMAT, _FORMAT_VERSION = "lbmd_spiel comparison", 1
_DETAIL_FIELDS = ("skipped", "failures", "fit_episodes", "fit_iterations")

# Every release has written these.
_FIRST_COLUMNS = (*CURVE_COLUMNS, "seed", "trajectories", "iterations", "seconds", "nash_conv")
_RESULT_COLUMNS = (*_FIRST_COLUMNS, "exploitability", "constants", *PACKAGES, "method", "decisions")
_LAST_COLUMNS = ("processor_seconds", "largest_payoff")
_TUNING_COLUMNS = (
    *CURVE_COLUMNS,
    "seed",
    "constants",
    "budget",
    "nash_conv",
    "chosen",
    "error",
    "on_edge",
    "stage",
)
# A column that is not here is text.
_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(
        ("seed", "trajectories", "iterations", "decisions", "budget"), lambda t: int(float(t))
    ),
    **dict.fromkeys(("seconds", "nash_conv", "exploitability", *_LAST_COLUMNS), float),
    "chosen": lambda text: text.lower() == "true",
}


def check_files(folder: Path, games: list[str]) -> None:
    """Refuses a folder in which `write_files` would replace a file that no comparison wrote."""
    for name in (_RESULTS, _TUNING, _RATES):
        check_replaceable(folder / name, ",".join(CURVE_COLUMNS).encode(), "comparison's table")
    check_replaceable(folder / _DETAILS, _FORMAT.encode(), "comparison's file")
    if not (folder / _RESULTS).exists():
        for name in _plot_names(games):
            if (folder / name).exists():
                raise InputError(
                    f"A plot would replace {folder / name}. Move it, or choose another folder."
                )


def write_tables(comparison: Comparison, folder: Path) -> None:
    columns = *_RESULT_COLUMNS, *optional_columns(comparison.rows), *_LAST_COLUMNS
    write_csv(folder / _RESULTS, columns, comparison.rows)
    write_csv(folder / _TUNING, _TUNING_COLUMNS, comparison.tuning)


def write_files(comparison: Comparison, folder: Path) -> None:
    write_tables(comparison, folder)
    write_csv(folder / _RATES, RATE_COLUMNS, comparison.rates)
    details = {"format": _FORMAT, "format_version": _FORMAT_VERSION}
    details |= {name: getattr(comparison, name) for name in _DETAIL_FIELDS}
    write_text(folder / _DETAILS, json.dumps(details, indent=1) + "\n")
    games = {game: rows for (game,), rows in grouped(comparison.rows, "game").items()}
    for name, (game, rows) in zip(_plot_names(games), games.items(), strict=True):
        budget = "trajectories" if "trajectories" in map(budget_column, rows) else "iterations"
        clock = "processor_seconds" if all("processor_seconds" in r for r in rows) else "seconds"
        comparison.plot(folder / name, x=[budget, clock], games=game)


def _plot_names(games: Iterable[str]) -> list[str]:
    names: list[str] = []
    for game in games:
        stem = re.sub(r"[^a-z0-9]+", "_", game.lower()).strip("_")[:80] or "game"
        while f"{stem}.png" in names:
            stem += "_"
        names.append(f"{stem}.png")
    return names


def load_comparison(folder: PathLike) -> Comparison:
    """Returns the comparison that `compare` wrote to a folder. It runs and changes nothing."""
    if not (results := Path(folder, _RESULTS)).is_file():
        raise InputError(
            f"{folder} is not a folder with a {_RESULTS}. Give the `out` of a comparison, and if "
            "that was stopped, run it again to finish it."
        )
    path = results
    try:
        rows = _read_results(path)
        tuning = _read_tuning(path) if (path := Path(folder, _TUNING)).exists() else []
        details = _read_details(path) if (path := Path(folder, _DETAILS)).exists() else {}
        return Comparison(rows, tuning, **details)
    except (OSError, ValueError, LookupError, TypeError, OverflowError, csv.Error) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"Cannot read {path}: {reason}. To write it afresh, move it away and run the "
            "comparison again with the same `out`."
        ) from error


def _typed(row: Row, types: dict[str, Callable[[str], Any]]) -> Row:
    """Gives each cell its type. An empty one is None, unless it is the variant."""
    typed = {key: types.get(key, str)(text) if text else None for key, text in row.items()}
    return typed | {"variant": row["variant"]}


def _read_results(path: Path) -> list[Row]:
    cells = read_csv(path, _FIRST_COLUMNS)
    # A row has these only where they apply.
    optional = dict.fromkeys((*optional_columns(cells), *_LAST_COLUMNS), float)
    kept = ({key: text for key, text in r.items() if text or key not in optional} for r in cells)
    rows = [_typed(row, _TYPES | optional) for row in kept]
    for curve in grouped(rows, *CURVE_COLUMNS).values():
        needed = budget_column(curve[0]), "seconds", "nash_conv"
        lengths = {len(run) for run in grouped(curve, "seed").values()}
        if len(lengths) > 1 or any(row[column] is None for row in curve for column in needed):
            raise ValueError(f"{curve[0]['algorithm']} on {curve[0]['game']} lacks some points")
    return rows


def _read_tuning(path: Path) -> list[Row]:
    rows = [_typed(row, _TYPES) for row in read_csv(path, (*CURVE_COLUMNS, "chosen"))]
    for row in rows:
        if row["chosen"] and "on_edge" in row:
            row["on_edge"] = row["on_edge"] or ""
    return rows


def _read_details(path: Path) -> dict[str, Any]:
    details = json.loads(path.read_bytes())
    if details["format_version"] > _FORMAT_VERSION:
        raise ValueError("a newer lbmd_spiel wrote it, so upgrade to open it as it is")
    return {name: details[name] for name in _DETAIL_FIELDS}
