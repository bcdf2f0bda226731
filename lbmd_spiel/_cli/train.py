"""Learn a game by self-play, by any method, and report how exploitable its policy is.

usage: lbmd train --game=leduc_poker [--algorithm=NAME] --episodes=1e6 [--out=DIR [--resume]]
"""

import dataclasses
import shlex
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from absl import flags

from lbmd_spiel._cli import options
from lbmd_spiel._cli.poker import runs as poker_runs
from lbmd_spiel._cli.remarks import first_visits_remark, heading, worse_than_uniform_remark
from lbmd_spiel._cli.stopping import Stopper
from lbmd_spiel._core.system.files import locked_folder
from lbmd_spiel._core.system.progress import Progress, print_result
from lbmd_spiel._core.system.reports import cell_text, printable
from lbmd_spiel._errors import InputError, NotEnoughMemoryError, NotFiniteError
from lbmd_spiel._experiments.algorithm import FULL
from lbmd_spiel._experiments.approximate_score import ApproximateScore
from lbmd_spiel._experiments.making import check_names, make_solver
from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._experiments.training import (
    CSV_NAME,
    PLOT_NAME,
    RUN_FILES,
    RunSettings,
    TrainingRun,
)
from lbmd_spiel._games.engines.family import ABSTRACTION_KEYWORD
from lbmd_spiel._neural import constants as neural
from lbmd_spiel._neural.peers.solvers import PpoSolver
from lbmd_spiel._storage.checkpoint import CHECKPOINT_NAME
from lbmd_spiel._storage.stored_solver import StoredSolver
from lbmd_spiel._validation import number_within, whole_number
from lbmd_spiel.rules.log_barrier.constants import PAPER_CONSTANTS
from lbmd_spiel.rules.log_barrier.estimate import ESTIMATORS

# These have flags of their own. `--constants` sets any.
_FLAGGED = tuple(dict.fromkeys((*PAPER_CONSTANTS, "update", "estimator", *neural.NAMES)))
_DEFAULT_EPISODES, _DEFAULT_ITERATIONS = 1_000_000, 1000
_SMALLEST_SETTINGS = {"episodes": 1, "points_per_decade": 1, "match_episodes": 2, "first_point": 1}


def define_flags(values: flags.FlagValues) -> None:
    flags.DEFINE_string("game", None, options.GAME_HELP, values)
    text = "log_barrier is the paper's learner. Ours, adaptive and neural, have no theorem."
    flags.DEFINE_enum("algorithm", "adaptive", list(ALGORITHMS), text, values)
    text = "Any of the method's constants, as in step_size=0.3,alpha=0.1."
    flags.DEFINE_multi_string("constants", [], text, values)
    text = (
        f"Trajectories in all, resumed or not; {_DEFAULT_EPISODES:,} if unset. With full feedback "
        f"it counts iterations; {_DEFAULT_ITERATIONS:,} if unset."
    )
    options.define_count(values, "episodes", None, text)
    flags.DEFINE_alias("iterations", "episodes", values)
    options.define_count(values, "seed", 0, "Fixes the run.")
    flags.DEFINE_float("eta", None, "Step size; the learner's own if unset.", flag_values=values)
    flags.DEFINE_float("tau", None, "Regularisation; likewise.", flag_values=values)
    flags.DEFINE_float("t0", None, "Time offset; max(100, eta^(4/3)) if unset.", flag_values=values)
    flags.DEFINE_float("delta", 0.05, "The theorem's probability of failure.", flag_values=values)
    flags.DEFINE_enum("update", "path", ["path", "exact"], "The theorem covers exact.", values)
    flags.DEFINE_enum("estimator", "importance", ESTIMATORS, "The paper's is importance.", values)
    for name, default in dataclasses.asdict(neural.Constants()).items():
        if name not in values:
            text = f"A constant of the neural learner; {default:g} if unset."
            flags.DEFINE_float(name, None, text, flag_values=values)
    flags.DEFINE_string("out", None, "A folder for the checkpoint, a CSV and a plot.", values)
    flags.DEFINE_bool("resume", False, "Continue the run in --out.", values)
    flags.DEFINE_bool("overwrite", False, "Replace the run in --out.", values)
    flags.DEFINE_float("checkpoint_seconds", 30, "Time between checkpoints.", flag_values=values)
    text = "The most cores to use; all that help if unset. It does not change the result."
    options.define_count(values, "workers", None, text)
    poker_runs.define_train_flags(values)
    options.define_match_episodes(values)
    options.define_run_flags(values)


def run(values: flags.FlagValues, arguments: Sequence[str]) -> int:
    options.refuse_arguments(arguments)
    for name, smallest in (_SMALLEST_SETTINGS | {"workers": 1}).items():
        if values[name].value is not None:
            whole_number(f"--{name}", values[name].value, smallest)
    interval = number_within("--checkpoint_seconds", values.checkpoint_seconds, 0, 1e9)
    with locked_folder(values.out or None) as folder:
        return _run_in(folder, values, interval)


def _run_in(folder: Path | None, values: flags.FlagValues, interval: float) -> int:
    training = _resume(values, folder) if folder and _resumes(values, folder) else _start(values)
    poker_runs.apply_flops(values, training)
    if isinstance(training.solver, PpoSolver):
        training.solver.check_horizon(training.settings.episodes)
    training.solver.warm_up()  # Compiles, or repeats a run, while Ctrl-C still acts at once.
    with Stopper() as stopper:
        try:
            _train(training, folder, interval, stopper, values.workers)
        except (NotEnoughMemoryError, NotFiniteError):
            if folder:
                training.save(folder)
            raise
    if stopper.received:
        advice = (
            f"Continue with: lbmd train --out={printable(shlex.quote(str(folder)))} --resume"
            if folder
            else "Nothing is saved without --out."
        )
        done = f"{training.solver.episodes:,} {training.solver.unit}"
        print(f"lbmd: stopped after {done}. {advice}", file=sys.stderr)
        return 128 + stopper.received
    if folder:
        training.plot(folder)
        print(printable(f"Wrote {CSV_NAME}, {PLOT_NAME} and {CHECKPOINT_NAME} to {folder}"))
    return 0


def _resumes(values: flags.FlagValues, folder: Path) -> bool:
    """Returns whether to resume, and refuses to replace an earlier run unasked."""
    if values.resume and values.overwrite:
        raise InputError("--resume and --overwrite contradict each other. Give one of them.")
    if values.resume and ((folder / CHECKPOINT_NAME).exists() or not values.game):
        return True
    if any((folder / name).exists() for name in RUN_FILES) and not values.overwrite:
        cure = "It has no checkpoint to resume" if values.resume else "Continue it with --resume"
        raise InputError(
            f"{folder} already holds a run. {cure}; replace it with --overwrite, or change --out."
        )
    return False


def _start(values: flags.FlagValues) -> TrainingRun:
    if values.resume and not values.out:
        raise InputError("--resume needs --out=DIR, the folder of the run to continue.")
    if not values.game:
        raise InputError("Name a game, as in --game=kuhn_poker or --game=payoffs.csv.")
    name, algorithm = values.algorithm, ALGORITHMS[values.algorithm]
    settings = RunSettings(**{each: getattr(values, each) for each in _SMALLEST_SETTINGS})
    if values.episodes is None:
        settings.episodes = _DEFAULT_ITERATIONS if algorithm.feedback == FULL else _DEFAULT_EPISODES
    horizon = {"horizon": settings.episodes} if algorithm.needs_horizon else {}
    constants = horizon | _given_constants(values, name)
    (game,) = options.load_games(values, [values.game])
    sizes = {"max_nodes": values.max_nodes, ABSTRACTION_KEYWORD: values[ABSTRACTION_KEYWORD].value}
    solver = make_solver(name, game, values.seed, **sizes, **constants)
    return TrainingRun(solver, settings, approximation=ApproximateScore.for_new_run(solver))


def _given_constants(values: flags.FlagValues, name: str) -> dict[str, Any]:
    """Returns the constants on the command line, and refuses those that the method lacks."""
    algorithm = ALGORITHMS[name]
    own_options = [each for each in algorithm.options if each in ("update", "horizon")]
    given = {flag: values[flag].value for flag in _FLAGGED if values[flag].present}
    known = sorted(algorithm.sweepable(None))
    if foreign := given.keys() - {*known, *own_options}:
        raise InputError(
            f"{name} has no --{min(foreign)}. Drop the flag, or change --algorithm. Its constants, "
            f"which --constants=NAME=VALUE sets, are: {', '.join(known) or 'none'}."
        )
    for text in filter(None, ",".join(values.constants).split(",")):
        key, _, value = map(str.strip, text.partition("="))
        if not value:
            raise InputError(f"--constants gives {key} no value. Write it as --constants={key}=1.")
        if key in given:
            raise InputError(f"{key} is given twice. Give it once.")
        given[key] = options.number_or_word(value)
    check_names(name, algorithm, given, own_options)
    return given


def _resume(values: flags.FlagValues, folder: Path) -> TrainingRun:
    # The same command line must still resume once the game's file is gone.
    file_is_gone = Path(values.game or "").suffix[1:].isalpha() and not Path(values.game).exists()
    (game,) = (
        options.load_games(values, [values.game]) if values.game and not file_is_gone else [None]
    )
    training = TrainingRun.load(folder, game)
    solver = training.solver
    _check_same_run(values, solver, folder)
    changed = {name: getattr(values, name) for name in _SMALLEST_SETTINGS if values[name].present}
    training.settings = dataclasses.replace(training.settings, **changed)
    if training.settings.episodes < solver.episodes:
        raise InputError(
            f"The run has already played {solver.episodes:,} {solver.unit}. "
            f"--{solver.unit} counts them all, so give a larger number."
        )
    return training


def _check_same_run(values: flags.FlagValues, solver: StoredSolver, folder: Path) -> None:
    """Refuses flags that contradict the stored run."""
    stored = {**solver.constants[0], **solver.options, "algorithm": solver.algorithm}

    def check(given: dict[str, Any]) -> None:
        for name, value in given.items():
            if value != (own := stored.get(name)):
                flag = f"--{name}" if name in values else f"--constants={name}"
                raise InputError(
                    f"{flag}={value} differs from the run in {folder}, which has "
                    f"{'it unset' if own is None else own}. Drop it, or start a run in another "
                    "--out."
                )

    names = "algorithm", "seed", "max_nodes", ABSTRACTION_KEYWORD
    check({name: values[name].value for name in names if values[name].present})
    check(_given_constants(values, solver.algorithm))


def _train(
    training: TrainingRun,
    folder: Path | None,
    interval: float,
    stopper: Stopper,
    workers: int | None,
) -> None:
    solver, saved_at = training.solver, 0.0

    def save() -> None:
        nonlocal saved_at
        if folder:
            training.save(folder)
        saved_at = time.monotonic()

    def print_row(cells: Sequence[object]) -> None:
        widths = (max(len(column), 13) for column in training.columns)
        print_result("  ".join(map(str.rjust, map(cell_text, cells), widths)))

    save()
    if folder:
        (folder / PLOT_NAME).unlink(missing_ok=True)
    print(heading(training))
    print_row(training.columns)
    for row in training.rows:
        print_row(list(row.values()))
    total, remark = training.settings.episodes, None
    with Progress() as progress:
        for point in training.points_left():
            for _ in training.train_to(point, workers):
                progress.count("Training", solver.episodes, total, solver.unit)
                if stopper.received:
                    break
                if time.monotonic() - saved_at > interval:
                    save()
            measured = None
            if not stopper.received:
                with stopper.at_once():
                    measured = training.measure(workers)
            if measured:
                training.record(measured)
            save()
            if measured is None:
                return
            print_row(list(measured.values()))
            if not remark and (remark := first_visits_remark(solver, is_last=point == total)):
                print_result(remark)
    with stopper.at_once():
        if remark := worse_than_uniform_remark(training):
            print_result(remark)
