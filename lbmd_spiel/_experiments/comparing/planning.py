"""Expands a comparison's arguments into curves to run, refusing bad ones before any job starts."""

import dataclasses
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from lbmd_spiel._core.engine.engine import ExactEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.estimates import Samples, table_estimator
from lbmd_spiel._experiments.algorithm import FULL, Algorithm, Constants
from lbmd_spiel._experiments.comparing.job import Job
from lbmd_spiel._experiments.comparing.store import JobStore
from lbmd_spiel._experiments.schedule import log_spaced
from lbmd_spiel._experiments.tuning.final import MOST_SEEDS, Final
from lbmd_spiel._experiments.tuning.search import Point, Search
from lbmd_spiel._games import to_recipe
from lbmd_spiel._games.compiled.game import CompiledGame
from lbmd_spiel._games.storing.unrecorded import recipe_or_outline
from lbmd_spiel._validation import whole_number

# OpenSpiel's seeds are C ints. Tuning takes the largest that no reported run has.
TUNING_SEED = 2**31 - 1

_FIRST_EPISODES = 1000
# Past this, the search gets a tenth of the budget, and only its finalists get all of it.
_FULL_TUNING_EPISODES = 1_000_000
# Where a score takes longer than this many episodes, tuning tries fewer settings.
_COSTLY_SCORE_EPISODES = 100_000
# On a large game, a method with full feedback is tuned on this part of its iterations.
_TUNING_ITERATIONS = 1 / 4
# By default, a method with full feedback gets about the time that the sampled ones take.
_ITERATIONS, _COMPILED_ITERATIONS = (10, 1000), (100, 10_000)
_TRAJECTORIES_PER_NODE = 2
_NODES_PER_TRAJECTORY = 50


@dataclasses.dataclass(frozen=True)
class Budget:
    episodes: int
    iterations: int | None
    points_per_decade: int
    first_point: int | None
    abstraction: int | None
    samples: Samples

    def episodes_a_score(self, engine: ExactEngine) -> int:
        if estimator := table_estimator(engine):
            return estimator.episodes_an_estimate(self.samples)
        return engine.episodes_a_score

    def points(self, engine: ExactEngine, algorithm: Algorithm) -> list[int]:
        if algorithm.feedback != FULL:
            first = min(_FIRST_EPISODES, self.episodes // 100)
            first = max(self.first_point or max(first, self.episodes_a_score(engine)), 2)
            return log_spaced(first, self.episodes, self.points_per_decade)
        cost, (fewest, most) = _TRAJECTORIES_PER_NODE * engine.num_histories, _ITERATIONS
        if algorithm.is_compiled:
            cost = engine.episodes_a_score or max(engine.num_histories // _NODES_PER_TRAJECTORY, 1)
            fewest, most = _COMPILED_ITERATIONS
        iterations = self.iterations or min(max(self.episodes // cost, fewest), most)
        return log_spaced(1, iterations, self.points_per_decade)

    def tuning_points(self, engine: ExactEngine, algorithm: Algorithm) -> list[int]:
        points = self.points(engine, algorithm)
        if algorithm.feedback != FULL:
            return [max(min(points[-1], _FULL_TUNING_EPISODES), points[-1] // 10)]
        # With the same points, the winner's run is the reported one.
        return points if engine.lists_histories else [math.ceil(points[-1] * _TUNING_ITERATIONS)]


class Trial(NamedTuple):
    """One run of tuning."""

    point: Point
    job: Job
    is_final: bool


@dataclasses.dataclass(frozen=True)
class Series:
    """One curve: a method on a game, at one setting of the swept constants."""

    game: str
    name: str
    algorithm: Algorithm
    swept: Constants
    untuned: Job  # with the reported points, and the tuning seed
    search: Search
    final: Final
    search_budgets: list[int]
    final_runs: list[tuple[int, list[int]]]  # each seed, and where its run is scored

    @property
    def variant(self) -> str:
        return " ".join(
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in self.swept.items()
        )

    @property
    def title(self) -> str:
        return f"{self.name} {self.variant}".strip()

    def pending(self) -> list[Trial]:
        searched = [self._searched(point) for point in self.search.pending()]
        scores = self.final.scores
        return searched or [self._final(p, len(scores.get(p, []))) for p in self.final.pending()]

    def record(self, trial: Trial, store: JobStore) -> None:
        if (score := store.score(trial.job)) is None:
            score = math.inf
        else:
            self.search.uniform = store.uniform_score(trial.job)
        if trial.is_final:
            self.final.scores.setdefault(trial.point, []).append(score)
        else:
            self.search.scores[trial.point] = score

    def trials(self) -> list[Trial]:
        """Returns each distinct run so far. The last one is of the chosen setting."""
        trials = list(map(self._searched, sorted(self.search.scores)))
        for point in sorted(self.final.scores, key=lambda point: (point == self.final.best, point)):
            trials += [self._final(point, k) for k in range(len(self.final.scores[point]))]
        latest = {trial.job.name: trial for trial in trials}
        return [trial for trial in trials if trial is latest[trial.job.name]]

    def _searched(self, point: Point) -> Trial:
        job = dataclasses.replace(self._job_at(point), budgets=self.search_budgets)
        return Trial(point, job, False)

    def _final(self, point: Point, turn: int) -> Trial:
        seed, budgets = self.final_runs[turn]
        return Trial(
            point, dataclasses.replace(self._job_at(point), seed=seed, budgets=budgets), True
        )

    def reported_jobs(self, seeds: Sequence[int]) -> list[Job]:
        job = self._job_at(self.final.best)
        if self.algorithm.feedback == FULL:  # It draws no random numbers.
            return [job]
        return [dataclasses.replace(job, seed=seed) for seed in seeds]

    def _job_at(self, point: Point) -> Job:
        constants = {**self.untuned.constants, **self.search.constants(point)}
        return dataclasses.replace(self.untuned, constants=constants)


def checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(whole_number("The number of seeds", seeds, 1)))
    listed = [whole_number("A seed", seed) for seed in seeds]
    if not listed or len(set(listed)) < len(listed) or max(listed) >= TUNING_SEED:
        raise InputError(f"Give a number of seeds, or distinct seeds below {TUNING_SEED}.")
    return listed


def listed_sweep(sweep: Mapping[str, Any]) -> dict[str, list[Any]]:
    listed = {}
    for name, values in sweep.items():
        is_one = isinstance(values, str) or not isinstance(values, Iterable)
        listed[name] = [values] if is_one else list(values)
        if not listed[name]:
            raise InputError(f"The sweep of {name} is empty. Give it at least one value.")
    return listed


def require_known(
    sweep: Collection[str], algorithms: Collection[Algorithm], engine: ExactEngine
) -> None:
    taken = {name for each in algorithms for name in each.swept_by(engine, sweep)}
    if unknown := [name for name in sweep if name not in taken]:
        known = sorted({name for each in algorithms for name in each.sweepable(engine)})
        raise InputError(
            f"None of these algorithms has a constant {unknown[0]!r}. "
            f"They have: {', '.join(known) or 'none'}."
        )


def plan_series(
    title: str,
    engine: ExactEngine,
    name: str,
    algorithm: Algorithm,
    sweep: Mapping[str, Sequence[Any]],
    budget: Budget,
    seeds: Sequence[int],
) -> Iterator[Series]:
    algorithm = algorithm.form_for(engine, sweep)
    own = engine.game if isinstance(engine.game, CompiledGame) else None
    recipe = recipe_or_outline(own) if own else to_recipe(engine.game)
    budgets = budget.points(engine, algorithm)
    try:
        own_sweep = {
            key: dict.fromkeys(algorithm.checked(engine, key, value) for value in sweep[key])
            for key in algorithm.swept_by(engine, sweep)
        }
    except InputError as error:
        raise InputError(f"For {name}, {error}") from None
    grid = {key: axis for key, axis in algorithm.grid(engine).items() if key not in sweep}
    short, is_random = budget.tuning_points(engine, algorithm), algorithm.feedback != FULL
    is_longer = short[-1] < budgets[-1]
    # A finalist has been lucky on the search's own run, so that one must not count again.
    first = TUNING_SEED - (is_random and not is_longer)
    fresh = itertools.islice((k for k in range(first, 0, -1) if k not in seeds), MOST_SEEDS)
    final_runs = [(seed, budgets[-1:] if is_longer else short) for seed in fresh]
    samples = budget.samples if table_estimator(engine) else None
    stored = None if engine.abstraction is None else engine.abstraction.tolist()
    is_costly = samples is not None or engine.episodes_a_score > _COSTLY_SCORE_EPISODES
    for values in itertools.product(*own_sweep.values()):
        swept = dict(zip(own_sweep, values, strict=True))
        constants = {**algorithm.defaults, **swept}
        run = name, constants, TUNING_SEED, budgets, algorithm.own, budget.abstraction
        job = Job(
            title,
            recipe,
            engine.max_nodes,
            *run,
            samples=samples,
            stored_abstraction=stored,
            compiled_game=own,
        )
        search = Search(grid, is_costly, has_own_defaults=None in algorithm.defaults.values())
        final = Final(search, is_longer, is_random)
        yield Series(title, name, algorithm, swept, job, search, final, short, final_runs)
