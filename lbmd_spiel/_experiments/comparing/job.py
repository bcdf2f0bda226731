"""One independent unit of a comparison: a method, a game, constants and a seed."""

import dataclasses
import functools
import hashlib
import importlib.metadata
import itertools
import json
import os
import traceback
from typing import Any

import pyspiel

from lbmd_spiel._core.engine.engine import ExactEngine
from lbmd_spiel._core.solver import Solver
from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.units import with_unit
from lbmd_spiel._core.system.reports import Row
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.estimates import Samples, estimator_of
from lbmd_spiel._evaluation.scoring import AUTO, SEQUENCE_FORM, evaluate_on, score_cells
from lbmd_spiel._experiments.algorithm import BANDIT, FULL, Algorithm, Constants, UserMethod
from lbmd_spiel._experiments.comparing.stopwatch import Stopwatch
from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._games import from_recipe
from lbmd_spiel._games.compiled.game import CompiledGame
from lbmd_spiel._games.engines.choice import compared_engine
from lbmd_spiel._games.engines.family import has_abstraction
from lbmd_spiel._version import __version__

# Holds "points", "constants", "versions" and maybe "uniform"; or "error" and maybe "traceback".
Outcome = dict[str, Any]

PACKAGES = ("lbmd_spiel", "open_spiel", "numba", "numpy")
_DECIDING_FIELDS = ("game", "max_nodes", "algorithm", "constants", "seed", "budgets")


@functools.cache
def versions() -> dict[str, str]:
    found = {name: importlib.metadata.version(name) for name in PACKAGES[1:]}
    return {"lbmd_spiel": __version__} | found


@dataclasses.dataclass(frozen=True)
class Job:
    title: str  # of the game
    game: dict[str, Any]  # a recipe, or the outline of a compiled game
    max_nodes: int
    algorithm: str
    constants: Constants
    seed: int
    budgets: list[int]
    own: UserMethod | None
    abstraction: int | None  # its size, if one was asked for
    scores_uniform: bool = False
    samples: Samples | None = None  # if its scores are estimates
    stored_abstraction: list[int] | None = None  # if its tables have one
    compiled_game: CompiledGame | None = None  # No recipe holds its code, so it is sent whole.

    @functools.cached_property
    def name(self) -> str:
        """A digest of all that could change the outcome. A version stands for a user's code."""
        fields = {name: getattr(self, name) for name in _DECIDING_FIELDS}
        fields["own"] = self.own and {"version": self.own.version, "iterate": self.own.iterate}
        fields["buckets"] = self.abstraction
        if self.samples:
            fields["flops"] = self.samples
        if self.stored_abstraction:
            fields["bucket_recipe"] = self.stored_abstraction
        text = json.dumps(fields, sort_keys=True) + json.dumps(versions())
        if self.is_neural:
            text += " ".join(map(importlib.metadata.version, ("jax", "optax")))
        digest = hashlib.sha256(text.encode()).hexdigest()
        return f"{'own' if self.own else self.algorithm}-{digest[:20]}"

    @property
    def is_neural(self) -> bool:
        return not self.own and ALGORITHMS[self.algorithm].is_neural

    @property
    def can_be_stored(self) -> bool:
        return not self.own or self.own.version is not None

    @property
    def is_portable(self) -> bool:
        return not self.own or self.own.is_portable

    @property
    def runs_user_python(self) -> bool:
        return self.own is not None and self.own.is_python

    def engine(self) -> ExactEngine:
        game = self.compiled_game or _game(json.dumps(self.game, sort_keys=True))
        return compared_engine(game, self.max_nodes, self.abstraction)


def run_job(job: Job) -> Outcome:
    """Runs a job and returns its outcome, which reports a failure in place of raising it."""
    try:
        return json.loads(json.dumps(_run(job)))  # As it would be read from its file.
    except (Exception, SystemExit) as error:
        outcome = {"error": " ".join(_describe_error(error).split())[:500]}
        return outcome | {"traceback": traceback.format_exc()} if job.runs_user_python else outcome


def _describe_error(error: BaseException) -> str:
    """Returns an error's message. One that is not ours also gets the line that raised it."""
    if isinstance(error, InputError):
        return f"{type(error).__name__}: {error}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"in {frame.name} at {os.path.basename(frame.filename)}:{frame.lineno}"
    return f"{type(error).__name__} {place}: {str(error) or frame.line or 'it has no message'}"


@functools.lru_cache(maxsize=1)
def _game(recipe_text: str) -> pyspiel.Game:
    return from_recipe(json.loads(recipe_text))


def _run(job: Job) -> Outcome:
    engine = job.engine()
    own = job.own
    algorithm = Algorithm(BANDIT, own.iterate, own.create) if own else ALGORITHMS[job.algorithm]
    algorithm = algorithm.form_for(engine, job.constants)
    options: dict[str, Any] = {"horizon": job.budgets[-1]} if algorithm.needs_horizon else {}
    options["abstraction"] = job.abstraction if has_abstraction(engine.game) else None
    stopwatch = Stopwatch()
    solver = algorithm.solver(
        engine.game, job.seed, max_nodes=job.max_nodes, **options | job.constants
    )
    solver.warm_up()
    points = []
    for played, budget in itertools.pairwise([0, *job.budgets]):
        with stopwatch.timing(solver):
            solver.run(budget - played)
        counts = {"trajectories": solver.episodes} | solver.counts()
        point = {
            "trajectories": None if algorithm.feedback == FULL else counts["trajectories"],
            "decisions": counts.get("decisions"),
            "iterations": solver.iterations,
            "seconds": stopwatch.seconds,
            "processor_seconds": stopwatch.processor_seconds,
            "largest_payoff": float(max(map(abs, engine.return_range(0)))),
        }
        score = _score(job, engine, solver.reported_policy(), AUTO)
        points.append(with_unit(point | score, GameFamily.of(engine.game).unit(engine.game)))
    constants = job.constants | _chosen_constants(solver)
    del solver  # Makes room for one more score.
    outcome = {"points": points, "constants": constants, "versions": versions()}
    return outcome | {"uniform": uniform_score(job)} if job.scores_uniform else outcome


def _chosen_constants(solver: Solver) -> Constants:
    """Returns the constants in use, listed by player only where their values differ."""
    by_name = {name: [own[name] for own in solver.constants] for name in solver.constants[0]}
    return {name: own if len(set(own)) > 1 else own[0] for name, own in by_name.items()}


def uniform_score(job: Job) -> float:
    return _score(job, job.engine(), pyspiel.UniformPolicy(), SEQUENCE_FORM)["nash_conv"]


def _score(job: Job, engine: Any, policy: Any, method: str) -> Row:
    if job.samples and (estimator := estimator_of(engine.game)):
        return estimator.estimate(policy, job.samples, workers=1)
    return score_cells(engine.game, evaluate_on(engine, policy, method))
