"""One independent unit of a comparison: a method, a game, constants and a seed."""

import dataclasses
import functools
import hashlib
import importlib.metadata
import json
import threading
from typing import Any

import pyspiel

from lbmd_spiel._engines.choice import engine_for
from lbmd_spiel._evaluation.scoring import evaluate_on
from lbmd_spiel._experiments.methods import ALGORITHMS, Constants
from lbmd_spiel._games import from_recipe
from lbmd_spiel._version import __version__

# Holds "points", "constants" and "versions", or else "error".
Outcome = dict[str, Any]

PACKAGES = ("lbmd_spiel", "open_spiel", "numba", "numpy")

# Threads of one Dask worker would share NumPy's generator, and skew the timings.
_ONE_AT_A_TIME = threading.Lock()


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

    @functools.cached_property
    def text(self) -> str:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return json.dumps(fields, sort_keys=True)

    @functools.cached_property
    def name(self) -> str:
        """Changes with anything that could change the outcome."""
        digest = hashlib.sha256((self.text + json.dumps(versions())).encode()).hexdigest()
        return f"{self.algorithm}-{digest[:20]}"


def run_job(text: str) -> Outcome:
    """Runs the job that `text` describes, and reports a failure without raising."""
    try:
        with _ONE_AT_A_TIME:
            return _run(Job(**json.loads(text)))
    except Exception as error:
        return {"error": " ".join(f"{type(error).__name__}: {error}".split())[:500]}


@functools.lru_cache(maxsize=1)
def _game(recipe_text: str) -> pyspiel.Game:
    return from_recipe(json.loads(recipe_text))


def _run(job: Job) -> Outcome:
    engine = engine_for(_game(json.dumps(job.game)), job.max_nodes).exact()
    runner = ALGORITHMS[job.algorithm].create(engine, job.seed, job.constants)
    points = []
    for budget in job.budgets:
        runner.train_to(budget)
        result = evaluate_on(runner.engine, runner.policy())
        points.append(
            {
                "trajectories": runner.trajectories(),
                "iterations": runner.iterations,
                "seconds": runner.seconds,
                "nash_conv": result.nash_conv,
                "exploitability": result.exploitability,
                "method": result.method,
            }
        )
    constants = job.constants | runner.filled_in_constants()
    return {"points": points, "constants": constants, "versions": versions()}
