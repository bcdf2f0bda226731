"""One independent unit of a comparison: a method, a game, constants and a seed."""

import dataclasses
import functools
import hashlib
import importlib.metadata
import json
import os
import traceback
from collections.abc import Mapping
from typing import Any

import pyspiel

from lbmd_spiel._comparison.methods.catalogue import ALGORITHMS, Constants, own_algorithm
from lbmd_spiel._engines.choice import engine_for, table_engine
from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._engines.poker.choice import takes_buckets
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.scoring import SEQUENCE_FORM, evaluate_on
from lbmd_spiel._games import from_recipe
from lbmd_spiel._reporting.tables import with_mbb
from lbmd_spiel._version import __version__

# Holds "points", "constants", "versions" and "uniform", or else "error" and perhaps "traceback".
Outcome = dict[str, Any]

PACKAGES = ("lbmd_spiel", "open_spiel", "numba", "numpy")


@functools.cache
def versions() -> dict[str, str]:
    found = {name: importlib.metadata.version(name) for name in PACKAGES[1:]}
    return {"lbmd_spiel": __version__} | found


@dataclasses.dataclass(frozen=True)
class Job:
    game: dict[str, Any]  # a recipe
    max_nodes: int
    algorithm: str
    constants: Constants
    seed: int
    budgets: list[int]
    own: Mapping[str, Any] | None = None  # a user's method: its code and version
    buckets: int | None = None

    @property
    def text(self) -> str:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return json.dumps(fields, sort_keys=True)

    @functools.cached_property
    def name(self) -> str:
        """Changes with anything that could change the outcome. A version stands for own code."""
        own = self.own and {"version": self.own["version"]}
        job = dataclasses.replace(self, own=own)
        text = job.text + json.dumps(versions())
        if self.is_neural:
            text += " ".join(map(importlib.metadata.version, ("jax", "optax")))
        digest = hashlib.sha256(text.encode()).hexdigest()
        return f"{'own' if self.own else self.algorithm}-{digest[:20]}"

    @property
    def is_neural(self) -> bool:
        return not self.own and ALGORITHMS[self.algorithm].is_neural

    @property
    def can_be_stored(self) -> bool:
        return not self.own or self.own["version"] is not None


def run_job(text: str) -> Outcome:
    """Runs the job that `text` describes, and reports a failure without raising."""
    fields, process_id = json.loads(text), os.getpid()
    try:
        return _run(Job(**fields))
    except (Exception, SystemExit) as error:
        if os.getpid() != process_id:  # It ends a child that the method forked.
            raise
        outcome = {"error": " ".join(_reason(error).split())[:500]}
        return outcome | {"traceback": traceback.format_exc()} if fields["own"] else outcome


def _reason(error: BaseException) -> str:
    """An error that is not ours may have no message, so the line that raised it is given too."""
    if isinstance(error, InputError):
        return f"{type(error).__name__}: {error}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"in {frame.name} at {os.path.basename(frame.filename)}:{frame.lineno}"
    return f"{type(error).__name__} {place}: {str(error) or frame.line or 'it has no message'}"


@functools.lru_cache(maxsize=1)
def _game(recipe_text: str) -> pyspiel.Game:
    return from_recipe(json.loads(recipe_text))


def compared_engine(game: pyspiel.Game, max_nodes: int, buckets: int | None) -> ExactEngine:
    """Every table gets the same card buckets, on a game that takes them."""
    engine = table_engine(game, max_nodes, buckets=buckets if takes_buckets(game) else None)
    return (engine if engine.is_exact else engine_for(game, max_nodes)).exact()


def _run(job: Job) -> Outcome:
    engine = compared_engine(_game(json.dumps(job.game)), job.max_nodes, job.buckets)
    algorithm = own_algorithm(job.own) if job.own else ALGORITHMS[job.algorithm]
    runner = algorithm.form_for(engine, job.constants).create(engine, job.seed, job.constants)
    runner.expect(job.budgets[-1])
    points = []
    for budget in job.budgets:
        runner.train_to(budget)
        result = evaluate_on(runner.engine, runner.policy())
        points.append(
            {
                "trajectories": runner.trajectories(),
                "decisions": runner.decisions(),
                "iterations": runner.iterations,
                "seconds": runner.seconds,
                "nash_conv": result.nash_conv,
                "exploitability": result.exploitability,
                "method": result.method,
            }
        )
    points = [with_mbb(engine.game, point) for point in points]
    constants = job.constants | runner.filled_in_constants()
    del runner  # Makes room for one more score.
    about = {"versions": versions(), "uniform": _uniform_score(engine)}
    return {"points": points, "constants": constants, **about}


@functools.lru_cache(maxsize=1)
def _uniform_score(engine: ExactEngine) -> float:
    return evaluate_on(engine, pyspiel.UniformPolicy(), SEQUENCE_FORM).nash_conv
