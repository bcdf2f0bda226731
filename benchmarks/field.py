"""Runs the field of methods on a game by `lb.compare`, and keeps its rows beside the page."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import lbmd_spiel as lb
from benchmarks.common import NAMES, Setup, require_wide_grids, short_name
from lbmd_spiel._core.system.files import make_folder
from lbmd_spiel._experiments.comparing.folder import write_tables
from lbmd_spiel._experiments.comparing.results import Comparison
from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, compared_engine


@dataclasses.dataclass(frozen=True)
class Heat:
    """Methods that share a budget. `options` are further arguments of `lb.compare`."""

    methods: Sequence[str]
    options: Mapping[str, Any]


@functools.cache
def applicable(label: str) -> list[str]:
    engine = compared_engine(lb.load_game(NAMES[label]), DEFAULT_MAX_NODES, None)
    tables = {name: method for name, method in ALGORITHMS.items() if not method.is_neural}
    return [name for name, method in tables.items() if not method.obstacle(engine)]


def measure_field(
    setup: Setup, name: str, heats: Mapping[str, Sequence[Heat]], allows_edges: bool = False
) -> dict[str, Comparison]:
    """Returns each game's results, and writes them all to the folder `name`."""
    folder = make_folder(setup.docs / "results" / name)
    results = {label: _measure_game(setup, folder, label, own) for label, own in heats.items()}
    everything = Comparison(
        [row for result in results.values() for row in result.rows],
        [row for result in results.values() for row in result.tuning],
    )
    if not allows_edges:
        require_wide_grids(setup, everything)
    write_tables(everything, folder)
    return results


def _measure_game(setup: Setup, folder: Path, label: str, heats: Sequence[Heat]) -> Comparison:
    methods = [method for heat in heats for method in heat.methods]
    kept = [method for method in methods if not setup.redoes(label, method)]
    result = _published(folder, NAMES[label], kept)
    done = {row["algorithm"] for row in result.rows}
    for heat in heats:
        for method in (method for method in heat.methods if method not in done):
            out = setup.work / folder.name / short_name(label) / method
            measured = setup.compare(NAMES[label], [method], out, **heat.options)
            result.rows += measured.rows
            result.tuning += measured.tuning
    for rows in (result.rows, result.tuning):
        rows.sort(key=lambda row: methods.index(row["algorithm"]))
    return result


def _published(folder: Path, game: str, methods: Sequence[str]) -> Comparison:
    """Returns rows of the last run, which take hours to measure again."""
    last = lb.load_comparison(folder) if (folder / "results.csv").exists() else Comparison()
    rows, tuning = (
        [row for row in part if row["game"] == game and row["algorithm"] in methods]
        for part in (last.rows, last.tuning)
    )
    return Comparison(rows, tuning)
