"""The solvers that are timed. Imports are late, so a peer's memory never includes our package."""

import contextlib
import io
from collections.abc import Callable
from pathlib import Path

import pyspiel

Play = Callable[[int], None]
OURS = {"log_barrier": "LogBarrierSolver", "adaptive": "AdaptiveSolver"}
PEER = "pyspiel outcome sampling"
COMPILED_PEER = "outcome_sampling_compiled"


def in_rounds(iterate: Callable[[], None], game: pyspiel.Game) -> Play:
    """An outcome-sampling iteration plays a trajectory for each player."""

    def play(trajectories: int) -> None:
        for _ in range(trajectories // game.num_players()):
            iterate()

    return play


def create(method: str, name: str) -> Play:
    game = pyspiel.load_game(name)
    if method == PEER:
        game = pyspiel.load_game_as_turn_based(name)
        return in_rounds(pyspiel.OutcomeSamplingMCCFRSolver(game).run_iteration, game)
    if method in OURS:
        import lbmd_spiel

        return getattr(lbmd_spiel, OURS[method])(game).run
    if method == COMPILED_PEER:
        from lbmd_spiel._experiments.registry import ALGORITHMS

        return ALGORITHMS[method].solver(game, epsilon=0.6).run
    import LiteEFG
    from LiteEFG.baselines import OS_MCCFR

    with contextlib.redirect_stdout(io.StringIO()):
        graph, env = OS_MCCFR.graph(), LiteEFG.OpenSpielEnv(game, traverse_type="Outcome")
        env.set_graph(graph)
    return in_rounds(lambda: graph.update_graph(env), game)


def peak_megabytes() -> float:
    """This process's peak resident memory. On Linux, getrusage would include its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024
