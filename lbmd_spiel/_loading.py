"""Opens checkpoints."""

from lbmd_spiel._agents.base import Agent
from lbmd_spiel._agents.matrix_learner import MatrixLearner
from lbmd_spiel._checkpoint import Snapshot, read_snapshot, restore
from lbmd_spiel._errors import CheckpointError
from lbmd_spiel._files import PathLike
from lbmd_spiel._games import GameSource, game_title, load_game, to_recipe
from lbmd_spiel._solvers.base import Solver


def load_solver(path: PathLike, game: GameSource | None = None) -> Solver:
    """Returns the saved solver, which goes on exactly as if it had never stopped.

    The checkpoint carries its game. If `game` is given, a checkpoint of another one is refused.
    """
    return restore_solver(path, read_snapshot(path), game)


def restore_solver(path: PathLike, snapshot: Snapshot, game: GameSource | None) -> Solver:
    solver = restore(path, snapshot, Solver, "Open it with load_agent.")
    if game is not None and to_recipe(expected := load_game(game)) != to_recipe(solver.game):
        raise CheckpointError(
            f"{path} was trained on another game, {game_title(solver.game)}, which differs from "
            f"the given {game_title(expected)}. Leave the game out to use the stored one."
        )
    return solver


def load_agent(path: PathLike) -> Agent | MatrixLearner:
    """Returns the saved agent or `MatrixLearner`, which may be in the middle of an episode."""
    return restore(path, read_snapshot(path), Agent | MatrixLearner, "Open it with load_solver.")
