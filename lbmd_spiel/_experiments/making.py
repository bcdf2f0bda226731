"""Makes a solver from the name of its method."""

from collections.abc import Collection
from typing import Any

from lbmd_spiel._core.learning.rule import Rule
from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.algorithm import Algorithm
from lbmd_spiel._experiments.registry import ALGORITHMS, rule_algorithm
from lbmd_spiel._games import GameSource
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES
from lbmd_spiel._storage.stored_solver import StoredSolver
from lbmd_spiel._validation import one_of


def make_solver(
    name: str | Rule,
    game: GameSource,
    seed: int = 0,
    *,
    max_nodes: int = DEFAULT_MAX_NODES,
    buckets: int | None = None,
    **constants: Any,
) -> StoredSolver:
    """Returns a solver of any method that `compare` knows, to run, save and play against.

        solver = lb.make_solver("mmd_sampled", "kuhn_poker", step_size=1.0)
        solver.run(10_000)
        lb.nash_conv("kuhn_poker", solver.reported_policy())

    Args:
      name: one from docs/methods.md, or a `Rule`.
      game, seed, max_nodes, buckets: as for `LogBarrierSolver`. A network takes no buckets.
      constants: any that a sweep can set, and options such as a table's `average=True`. One that
        is left out has its default, or else the value at which tuning starts.
    """
    if isinstance(name, Rule):
        algorithm, name = rule_algorithm(name), name.name
    else:
        algorithm = ALGORITHMS[one_of("The algorithm", name, ALGORITHMS)]
    if buckets is not None and algorithm.is_neural:
        raise InputError(f"{name} has a network, which takes no buckets. Leave them out.")
    check_names(name, algorithm, constants, algorithm.options)
    given = {key: value for key, value in constants.items() if value is not None}
    algorithm = algorithm.form_for(None, given)
    try:
        for key in (key for key in given if key not in algorithm.options):
            given[key] = algorithm.checked(None, key, given[key])
    except InputError as error:
        raise InputError(f"For {name}, {error}") from None
    solver: Any = algorithm.solver(game, seed, max_nodes=max_nodes, abstraction=buckets, **given)
    solver.algorithm = name
    return solver


def check_names(
    name: str, algorithm: Algorithm, given: Collection[str], options: Collection[str]
) -> None:
    """Refuses whatever is neither a constant of the method nor one of those options."""
    known = sorted(algorithm.sweepable(None))
    if unknown := [each for each in given if each not in (*known, *options)]:
        others = f" It also takes: {', '.join(options)}." if options else ""
        raise InputError(
            f"{name} has no constant {unknown[0]!r}. It has: {', '.join(known) or 'none'}.{others}"
        )
