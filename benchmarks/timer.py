"""Times one learner on one game. It runs as a script, in whichever environment has that learner.

For each line of its input, it plays for about that many seconds and prints trajectories a second.
"""

import contextlib
import dataclasses
import sys
import time
from collections.abc import Callable
from typing import Any

Play = Callable[[int], None]


def shipped(name: str) -> Play:
    """Under another name, the shipped page is treated as any user's rule is."""
    import lbmd_spiel as lb

    return lb.RuleSolver(name, dataclasses.replace(lb.rules.ixomd.RULE, name="mine")).run


def with_arrays(name: str) -> Play:
    """Is the same rule in a few lines of NumPy, as a user would first write it."""
    import numpy as np

    import lbmd_spiel as lb

    def policy(c: Any, infoset: Any, actions: Any, out: Any) -> None:
        weights = np.exp(actions.logit - actions.logit.max())
        out[:] = weights / weights.sum()

    def update(c: Any, infoset: Any, actions: Any, played: Any, step: Any, below: float) -> float:
        rate, chance = 1 / np.sqrt(c.episodes + 1), played[step.choice]
        cost = 0.3 * rate * step.loss / (step.reach * chance + 0.01 * rate) + below
        actions[step.choice].logit -= cost
        return -np.log(max(1 - chance + chance * np.exp(-cost), 1e-300))

    return lb.RuleSolver(name, lb.Rule("mine", policy, update, ["logit"])).run


def built_in(name: str) -> Play:
    """Is the hand-written kernel of release 0.4.0."""
    from lbmd_spiel._comparison.methods.catalogue import ALGORITHMS
    from lbmd_spiel._engines.choice import DEFAULT_MAX_NODES, compared_engine

    import lbmd_spiel as lb

    engine = compared_engine(lb.load_game(name), DEFAULT_MAX_NODES, None)
    runner = ALGORITHMS["ixomd"].create(engine, 0, {"step_size": 0.3, "exploration": 0.01})
    return lambda trajectories: runner.train_to(runner.iterations + trajectories)


def adaptive(name: str) -> Play:
    import lbmd_spiel as lb

    return lb.AdaptiveSolver(name).run


former_adaptive = adaptive  # This one runs in the environment of release 0.4.0.


def lite_efg(name: str) -> Play:
    """One update samples one trajectory, and steps both players. It keeps no average here."""
    import LiteEFG
    import pyspiel
    from LiteEFG.baselines import IXOMD

    graph = IXOMD.graph()
    env = LiteEFG.OpenSpielEnv(pyspiel.load_game(name), traverse_type="Outcome")
    env.set_graph(graph)

    def play(trajectories: int) -> None:
        for _ in range(trajectories):
            graph.update_graph(env)

    return play


def main(kind: str, name: str) -> None:
    with contextlib.redirect_stdout(sys.stderr):
        play = globals()[kind](name)
    play(1_000_000)  # By then a large game's table grows slowly.
    for line in sys.stdin:
        start, count = time.process_time(), 0
        while (elapsed := time.process_time() - start) < float(line):
            play(20_000)
            count += 20_000
        print(count / elapsed, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
