"""Runs a comparison: tunes the baselines on seeds of their own, then runs the reported seeds."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pyspiel

from lbmd_spiel._core.engine.engine import ExactEngine
from lbmd_spiel._core.learning.rule import Rule
from lbmd_spiel._core.spiel.titles import whole_title
from lbmd_spiel._core.system.files import PathLike, locked_folder
from lbmd_spiel._core.system.memory import how_many_fit
from lbmd_spiel._core.system.progress import Progress, note
from lbmd_spiel._core.system.reports import Row
from lbmd_spiel._core.system.threads import available_cores
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.estimates import checked_samples, table_estimator
from lbmd_spiel._experiments.algorithm import FULL, Algorithm
from lbmd_spiel._experiments.comparing.executors import (
    Executor,
    dask_executor,
    in_this_process,
    local_executor,
)
from lbmd_spiel._experiments.comparing.folder import check_files, write_files
from lbmd_spiel._experiments.comparing.job import Job
from lbmd_spiel._experiments.comparing.planning import (
    Budget,
    Series,
    checked_seeds,
    listed_sweep,
    plan_series,
    require_known,
)
from lbmd_spiel._experiments.comparing.results import Comparison, curve_title
from lbmd_spiel._experiments.comparing.statistics import Span
from lbmd_spiel._experiments.comparing.store import JobStore
from lbmd_spiel._experiments.method import Method, algorithms_by_name
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, compared_engine
from lbmd_spiel._games.engines.family import checked_abstraction
from lbmd_spiel._validation import whole_number

DEFAULT_ALGORITHMS = ("adaptive", "log_barrier", "outcome_sampling", "cfr", "mmd")
DEFAULT_FLOPS = 10

_MOST_WORKERS = 8
_ROUNDING = 1e-9


class TitledGame(NamedTuple):
    title: str
    game: pyspiel.Game


def compare(
    games: Sequence[GameSource],
    algorithms: Sequence[str | Rule | Method] = DEFAULT_ALGORITHMS,
    *,
    episodes: int | float = 100_000,
    seeds: int | Iterable[int] = 3,
    iterations: int | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    points_per_decade: int = 2,
    max_nodes: int = DEFAULT_MAX_NODES,
    progress: bool = False,
    first_point: int | float | None = None,
    buckets: int | None = None,
    flops: int | str | None = None,
    fit_episodes: Span | None = None,
    fit_iterations: Span | None = None,
) -> Comparison:
    """Runs each algorithm on each game, and measures NashConv at log-spaced points.

    Args:
      games: a list of what `load_game` takes.
      algorithms: names from docs/methods.md, and `Rule`s or `Method`s of your own.
      episodes: the budget of the sampled methods, in trajectories.
      seeds: how many, counting from 0, or the seeds themselves.
      iterations: the budget of the full-feedback methods; by default it grows with `episodes`.
      sweep: values to try for constants, in every algorithm that has them.
      out: a folder for CSV files, plots and finished jobs. Running again there resumes.
      workers: local processes; by default one for each core, up to 8, as far as memory allows.
      scheduler: the address of a Dask scheduler to use in their place. A `Method` goes there
        only if it is portable.
      progress: show progress, as a bar on a terminal and as a few lines in a log.
      first_point: trajectories before the first evaluation; by default, more on a large game.
      buckets: the card buckets of every tabular method on hold'em, as for the solvers.
      flops: how many, or "all", on hold'em that is too large to score at once. Every method is
        scored on the same ones, by default on 10.
      fit_episodes: the first and last trajectories over which the rates are fitted; by default,
        the later half of each curve on a log axis.
      fit_iterations: the same for the full-feedback methods.
    """
    chosen = algorithms_by_name(algorithms)
    budget = Budget(
        whole_number("episodes", episodes, 1),
        None if iterations is None else whole_number("iterations", iterations, 1),
        whole_number("points_per_decade", points_per_decade, 1),
        None if first_point is None else whole_number("first_point", first_point, 1),
        checked_abstraction(buckets),
        DEFAULT_FLOPS if flops is None else checked_samples("flops", flops),
    )
    seeds = checked_seeds(seeds)
    workers = None if workers is None else whole_number("workers", workers, 1)
    comparison = Comparison(fit_episodes=fit_episodes, fit_iterations=fit_iterations)
    with locked_folder(out) as folder:
        sources = games if isinstance(games, list | tuple) else [games]
        engines = _engines_by_title(sources, max_nodes, budget.abstraction)
        if not engines or not chosen:
            raise InputError("There is nothing to compare. Give at least one game and algorithm.")
        if buckets and all(engine.abstraction is None for engine in engines.values()):
            raise InputError("None of these games is hold'em, so leave buckets out.")
        if flops is not None and not any(map(table_estimator, engines.values())):
            raise InputError("All these games are scored exactly, so leave flops out.")
        planned = _plan(engines, chosen, listed_sweep(sweep or {}), budget, seeds, comparison)
        if folder:
            check_files(folder, list(engines))
            _say_how_to_resume(chosen)
        executor = (
            dask_executor(scheduler)
            if scheduler
            else local_executor(_workers(workers, engines.values()))
        )
        with executor as execute, Progress() as shown:
            store = JobStore(folder and folder / "jobs", shown if progress else None)
            _run(planned, seeds, store, execute, comparison)
        if folder:
            write_files(comparison, folder)
    return comparison


def _say_how_to_resume(algorithms: Mapping[str, Algorithm]) -> None:
    for name, algorithm in algorithms.items():
        if algorithm.own and algorithm.own.version is None:
            note(
                f"The method {name!r} has no version, so its jobs are run every time. To resume "
                'them, give Method(..., version="1"), and change that whenever the method changes. '
                "For a Rule, leave debug out."
            )


def _plan(
    engines: Mapping[str, ExactEngine],
    algorithms: Mapping[str, Algorithm],
    sweep: Mapping[str, Sequence[Any]],
    budget: Budget,
    seeds: Sequence[int],
    comparison: Comparison,
) -> list[Series]:
    planned: list[Series] = []
    for title, engine in engines.items():
        require_known(sweep, algorithms.values(), engine)
        for name, algorithm in algorithms.items():
            if obstacle := algorithm.obstacle(engine) or _obstacle_to_estimates(algorithm, engine):
                comparison.skipped.append(f"{name} on {title}: {obstacle}.")
            else:
                planned += plan_series(title, engine, name, algorithm, sweep, budget, seeds)
    if sweep and (missed := dict.fromkeys(each.name for each in planned if not each.swept)):
        warnings.warn(
            f"The sweep of {', '.join(sweep)} misses {', '.join(missed)}. A method that has no "
            "such constant is run as if there were no sweep.",
            stacklevel=3,
        )
    return planned


def _obstacle_to_estimates(algorithm: Algorithm, engine: ExactEngine) -> str | None:
    if not table_estimator(engine):
        return None
    if algorithm.feedback == FULL:
        return "it would visit the whole game in each iteration"
    return "a network there has only a lower bound, from exploit" if algorithm.is_neural else None


def _run(
    planned: Sequence[Series],
    seeds: Sequence[int],
    store: JobStore,
    execute: Executor,
    comparison: Comparison,
) -> None:
    _tune(planned, store, execute)
    for series in planned:
        _record_tuning(series, store, comparison)
    jobs = [job for series in planned for job in series.reported_jobs(seeds)]
    _complete(jobs, store, execute, "Running")
    for series in planned:
        reported = series.reported_jobs(seeds)
        for job in reported:
            _report(series, job, store, comparison)
        _warn_if_worse_than_uniform(series, reported, store)
        _say_if_unseeded(series, reported, store)


def _complete(jobs: Sequence[Job], store: JobStore, execute: Executor, stage: str) -> None:
    store.complete([job for job in jobs if job.is_portable], execute, stage)
    store.complete(jobs, in_this_process, stage)


def _tune(planned: Sequence[Series], store: JobStore, execute: Executor) -> None:
    """Runs every search to its end. They take each step together, to keep the workers busy."""
    while trials := [(series, trial) for series in planned for trial in series.pending()]:
        _complete([trial.job for _, trial in trials], store, execute, "Tuning")
        for series, trial in trials:
            series.record(trial, store)


def _workers(asked: int | None, engines: Iterable[ExactEngine]) -> int:
    """Returns the number of workers: by default one a core, as far as memory allows."""
    largest = max(engines, key=lambda engine: engine.bytes_to_score)
    # A worker's learners take about as much again as its scoring.
    room = how_many_fit(2 * largest.bytes_to_score)
    workers = asked or max(min(available_cores(), _MOST_WORKERS, room), 1)
    largest.require_memory_to_score(workers)
    return workers


def _titled_game(source: GameSource) -> TitledGame:
    game = load_game(source)
    return TitledGame(
        os.fspath(source) if isinstance(source, str | os.PathLike) else whole_title(game), game
    )


def _engines_by_title(
    sources: Iterable[Any], max_nodes: int, abstraction: int | None
) -> dict[str, ExactEngine]:
    engines: dict[str, ExactEngine] = {}
    for source in sources:
        title, game = source if isinstance(source, TitledGame) else _titled_game(source)
        if title in engines:
            title += f" ({len(engines) + 1})"
        engines[title] = compared_engine(game, max_nodes, abstraction)
    return engines


def _identity(series: Series, job: Job) -> Row:
    algorithm = series.algorithm
    return {
        "game": series.game,
        "algorithm": series.name,
        "variant": series.variant,
        "iterate": algorithm.iterate,
        "feedback": algorithm.feedback,
        "seed": None if algorithm.feedback == FULL else job.seed,
    }


def _record_tuning(series: Series, store: JobStore, comparison: Comparison) -> None:
    choice, search = series.final.best, series.search
    on_edge = search.on_edge(choice)
    if on_edge:
        listed = ", ".join(f"{name}={search.constants(choice)[name]:g}" for name in on_edge)
        warnings.warn(
            f"{series.name} on {series.game} was tuned to the edge of its grid ({listed}), so it "
            "may be able to do better. Sweep that constant further out.",
            stacklevel=4,
        )
    trials = series.trials()
    for trial in trials:
        job, outcome, is_chosen = trial.job, store[trial.job], trial is trials[-1]
        comparison.tuning.append(
            _identity(series, job)
            | {
                "constants": json.dumps(job.constants, sort_keys=True),
                "budget": job.budgets[-1],
                "nash_conv": store.score(job),
                "chosen": is_chosen,
                "on_edge": " ".join(on_edge) if is_chosen else None,
                "error": outcome.get("error"),
                "stage": "final" if trial.is_final else "search",
            }
        )


def _warn_if_worse_than_uniform(series: Series, jobs: Sequence[Job], store: JobStore) -> None:
    if not (scores := [score for score in map(store.score, jobs) if score is not None]):
        return
    uniform = store.uniform_score(jobs[0])
    if worse := [score for score in scores if score > uniform + _ROUNDING * (1 + uniform)]:
        share = f" on {len(worse)} of {len(scores)} seeds" if len(scores) > 1 else ""
        warnings.warn(
            f"{series.title} on {series.game} ended worse than uniform play{share}: NashConv "
            f"{max(worse):.3g} against {uniform:.3g}. Give it a longer budget, or sweep "
            "its constants.",
            stacklevel=4,
        )


def _say_if_unseeded(series: Series, jobs: Sequence[Job], store: JobStore) -> None:
    scores = set(map(store.score, jobs))
    if jobs[0].runs_user_python and len(jobs) > 1 == len(scores) and None not in scores:
        note(
            f"The method {series.name!r} has the same score on every seed of {series.game}. If it "
            "draws random numbers, draw them from the seed that its function is given."
        )


def _report(series: Series, job: Job, store: JobStore, comparison: Comparison) -> None:
    outcome, identity = store[job], _identity(series, job)
    if "error" in outcome:
        seed = "" if identity["seed"] is None else f", seed {job.seed}"
        failure = f"{curve_title(identity)}{seed}: {outcome['error']}"
        if trace := outcome.get("traceback", "").rstrip():
            failure += f"\n{trace}"
            if not any(earlier.endswith(trace) for earlier in comparison.failures):
                note(f"Failed: {failure}")
        comparison.failures.append(failure)
        return
    details = {"constants": json.dumps(outcome["constants"], sort_keys=True), **outcome["versions"]}
    comparison.rows += [identity | point | details for point in outcome["points"]]
