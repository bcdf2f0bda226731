"""Compare our learners with CFR, MMD and the bandit methods.

usage: lbmd compare --games=kuhn_poker,leduc_poker --episodes=1e6 --seeds=5 --out=DIR
       lbmd compare --load=DIR --plot=figure.pdf
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from absl import flags

from lbmd_spiel._cli import options
from lbmd_spiel._cli.poker import runs as poker_runs
from lbmd_spiel._core.system.reports import printable
from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.comparing.compare import DEFAULT_ALGORITHMS, TitledGame, compare
from lbmd_spiel._experiments.comparing.folder import load_comparison
from lbmd_spiel._experiments.comparing.results import Comparison
from lbmd_spiel._experiments.comparing.statistics import X_LABELS
from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._validation import one_of

_FIT_FLAGS = {"fit_episodes": "1e4,1e6", "fit_iterations": "10,1000"}
# With --load, these choose what is drawn.
_SELECTING_FLAGS = ("games", "algorithms")


def define_flags(values: flags.FlagValues) -> None:
    flags.DEFINE_string("games", "kuhn_poker", "Games or game files, between commas.", values)
    flags.DEFINE_list(
        "algorithms", list(DEFAULT_ALGORITHMS), f"Any of {', '.join(ALGORITHMS)}.", values
    )
    options.define_count(values, "episodes", 100_000, "Trajectories, for the sampled methods.")
    options.define_count(values, "iterations", None, "For CFR and MMD; else set from --episodes.")
    flags.DEFINE_string("seeds", "3", "A number of seeds, or a list such as 4,5,6 or 7,.", values)
    flags.DEFINE_multi_string("sweep", [], "A constant's values, as in eta=10,100,1000.", values)
    flags.DEFINE_string("out", None, "A folder for CSVs, plots and finished jobs.", values)
    options.define_count(values, "workers", None, "Local processes; one a core, up to 8, if unset.")
    flags.DEFINE_string("scheduler", None, "A Dask scheduler's address, to run there.", values)
    for name, example in _FIT_FLAGS.items():
        text = f"The range to fit rates over, as in {example}; each curve's later half if unset."
        flags.DEFINE_list(name, None, text, values)
    flags.DEFINE_multi_string("plot", [], "A .pdf, .svg or .png file for the figure.", values)
    flags.DEFINE_list("x", None, f"The figure's x axis: any of {', '.join(X_LABELS)}.", values)
    text = "An earlier --out to show, running nothing. --games and --algorithms pick what to plot."
    flags.DEFINE_string("load", None, text, values)
    poker_runs.define_compare_flags(values)
    options.define_run_flags(values)


def run(values: flags.FlagValues, arguments: Sequence[str]) -> int:
    options.refuse_arguments(arguments)
    _check_figure_flags(values)
    spans = {name: _parse_span(name, values[name].value) for name in _FIT_FLAGS}
    if values.load is not None:
        _redraw(values, spans)
        return 0
    comparison = _compare(values, spans)
    _show(comparison)
    if values.out:
        print(printable(f"Wrote results.csv, rates.csv, tuning.csv and the plots to {values.out}"))
    if comparison.rows:
        _plot(comparison, values)
    if comparison.failures:
        count, first = len(comparison.failures), printable(comparison.failures[0])
        print(
            f"lbmd: {count} job(s) failed; the rest are complete. First: {first}", file=sys.stderr
        )
    return 1 if comparison.failures else 0


def _check_figure_flags(values: flags.FlagValues) -> None:
    """Refuses a figure that could not be written, before hours go into its numbers."""
    if not values.plot:
        drawing = ("x", *_SELECTING_FLAGS) if values.load is not None else ("x",)
        if flag := options.first_given(values, *drawing):
            raise InputError(f"{flag} chooses what a figure shows. Add --plot=figure.pdf.")
        return
    from lbmd_spiel._experiments import plots  # Matplotlib is slow to import.

    for axis in values.x or ():
        one_of("--x", axis, X_LABELS)
    for path in values.plot:
        plots.figure_format(path)
        # The comparison creates --out, and the folders above it.
        if not (
            values.out and Path(values.out).resolve().is_relative_to(Path(path).resolve().parent)
        ):
            plots.require_folder_of(path)


def _redraw(values: flags.FlagValues, spans: dict[str, Any]) -> None:
    allowed = "load", "plot", "x", *_SELECTING_FLAGS, *_FIT_FLAGS
    if flag := options.first_given(values, *(name for name in values if name not in allowed)):
        raise InputError(f"--load runs nothing, so {flag} does not go with it. Drop one of them.")
    comparison = load_comparison(values.load).refit(**spans)
    _show(comparison)
    games = _split_games(values.games) if values["games"].present else None
    algorithms = values.algorithms if values["algorithms"].present else None
    _plot(comparison, values, games=games, algorithms=algorithms)


def _compare(values: flags.FlagValues, spans: dict[str, Any]) -> Comparison:
    sources = _split_games(values.games)
    games: list[Any] = list(map(TitledGame, sources, options.load_games(values, sources)))
    return compare(
        games,
        values.algorithms,
        episodes=values.episodes,
        seeds=_parse_seeds(values.seeds),
        iterations=values.iterations,
        sweep=_parse_sweeps(values.sweep),
        out=values.out,
        workers=values.workers,
        scheduler=values.scheduler,
        points_per_decade=values.points_per_decade,
        max_nodes=values.max_nodes,
        progress=True,
        first_point=values.first_point,
        buckets=values.buckets,
        flops=values.flops,
        **spans,
    )


def _show(comparison: Comparison) -> None:
    print(comparison.table())
    if any(row["algorithm"] in ("adaptive", "adaptive_average") for row in comparison.rows):
        print("The adaptive learner is ours; no theorem covers it.")
    for reason in comparison.skipped:
        print(f"Skipped {printable(reason)}")
    for failure in comparison.failures:
        print(f"Failed: {printable(failure)}")


def _plot(comparison: Comparison, values: flags.FlagValues, **chosen: Any) -> None:
    for path in values.plot:
        comparison.plot(path, x=values.x, **chosen)
        print(printable(f"Wrote {path}"))


def _parse_span(name: str, texts: Sequence[str] | None) -> list[float | str] | None:
    return None if texts is None else list(map(options.number_or_word, texts))


def _split_games(text: str) -> list[str]:
    """Splits a list of games at the commas that are not between a game's parameters."""
    games, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            games.append("")
        else:
            games[-1] += character
    return [game.strip() for game in games if game.strip()]


def _parse_seeds(text: str) -> int | list[int]:
    if not re.fullmatch(r"\d+(,\d+)*,?", text):
        raise InputError(f"--seeds={text} is neither a count, as in 5, nor a list, as in 4,5,6.")
    return [int(seed) for seed in text.split(",") if seed] if "," in text else int(text)


def _parse_sweeps(texts: Sequence[str]) -> dict[str, list[float | str]]:
    sweep: dict[str, list[float | str]] = {}
    for text in texts:
        name, _, listed = text.partition("=")
        if not listed:
            raise InputError(f"--sweep={text} lists no values. Write it as --sweep=eta=10,100.")
        sweep.setdefault(name, []).extend(map(options.number_or_word, listed.split(",")))
    return sweep
