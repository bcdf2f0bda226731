"""Opens checkpoints and exported policies."""

import os
import zipfile
from pathlib import Path
from typing import Any

import pyspiel

from lbmd_spiel._agents.agent_policy import agent_policy
from lbmd_spiel._agents.base import Agent
from lbmd_spiel._agents.folders import agent_files
from lbmd_spiel._agents.matrix_learner import MatrixLearner
from lbmd_spiel._algorithms.neural.architecture import checked_network, is_module
from lbmd_spiel._engines.choice import DEFAULT_MAX_NODES
from lbmd_spiel._errors import CheckpointError
from lbmd_spiel._games import GameSource, from_recipe, game_title, load_game, to_recipe
from lbmd_spiel._games.storing.recipes import Recipe
from lbmd_spiel._policies.base import OwnPolicy, strategy_of
from lbmd_spiel._policies.json_file import read_policy
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._policies.mixing import joined
from lbmd_spiel._policies.neural import NeuralPolicy
from lbmd_spiel._solvers.base import Solver
from lbmd_spiel._storage.checkpoint import Snapshot, read_snapshot, reporting_damage, restore
from lbmd_spiel._storage.files import PathLike

CHECKPOINT_NAME = "checkpoint.lbmd"


def load_solver(path: PathLike, game: GameSource | None = None, *, network: Any = None) -> Solver:
    """Returns the saved solver, which goes on exactly as if it had never stopped.

    The checkpoint carries its game. If `game` is given, a checkpoint of another one is refused.
    If it was trained with your own `network`, pass that again.
    """
    return restore_solver(path, _read(path, network), game)


def _read(path: PathLike, network: Any) -> Snapshot:
    snapshot, network = read_snapshot(path), checked_network(network, {})
    snapshot.network = network if is_module(network) else None  # The file has any layer sizes.
    return snapshot


def restore_solver(path: PathLike, snapshot: Snapshot, game: GameSource | None) -> Solver:
    snapshot.game = game = None if game is None else load_game(game)
    solver = restore(path, snapshot, Solver, "Open it with load_agent or load_policy.")
    _check_game(path, solver.game, game)
    return solver


def load_agent(path: PathLike, *, network: Any = None) -> Agent | MatrixLearner:
    """Returns the saved agent or `MatrixLearner`, which may be in the middle of an episode."""
    if files := agent_files(path):
        if len(files) > 1:
            names = ", ".join(file.name for file in files)
            raise CheckpointError(f"{path} holds several agents: {names}. Pass one of those files.")
        path = files[0]
    return restore(
        path,
        _read(path, network),
        Agent | MatrixLearner,
        "Open it with load_solver or load_policy.",
    )


def load_policy(path: PathLike, game: GameSource | None = None, *, network: Any = None) -> Any:
    """Returns the policy in exported JSON, a checkpoint, or the folder of a run or of agents.

    Args:
      game: if given, a file of another game is refused. The checkpoint of an adaptive or neural
        agent holds no game, and needs it.
      network: your own, if it was trained with one.
    """
    return open_policy(path, game, network)[0]


def open_policy(
    path: PathLike, game: GameSource | None = None, network: Any = None
) -> tuple[OwnPolicy, int]:
    """Also returns the episodes that it was trained for, or 0 if the file does not say."""
    if not isinstance(path, str | os.PathLike):
        raise CheckpointError(f"Expected the path of a policy or a run, not {type(path).__name__}.")
    if not Path(path, CHECKPOINT_NAME).exists() and (files := agent_files(path)):
        game = None if game is None else load_game(game)
        policies, counts = zip(*(open_policy(file, game, network) for file in files), strict=True)
        strategies = [strategy_of(each, seat) for each in policies for seat in each.player_ids]
        if len({strategy.player for strategy in strategies}) < len(strategies):
            raise CheckpointError(f"{path} holds several agents for one seat. Pass one file.")
        return joined(policies[0].game, strategies), max(counts)
    path = Path(path, CHECKPOINT_NAME) if os.path.isdir(path) else Path(path)
    if path.suffix != ".lbmd" and not zipfile.is_zipfile(path):
        policy, episodes = read_policy(path)
        _check_game(path, policy.game, game)
        return policy, episodes
    snapshot = _read(path, network)
    snapshot.game = game = None if game is None else load_game(game)
    cure = "It has no game: open it with load_agent."
    stored = restore(path, snapshot, Solver | Agent | NeuralPolicy | LearnedPolicy, cure)
    if not isinstance(stored, Agent):
        _check_game(path, stored.game, game)
        if isinstance(stored, LearnedPolicy):
            return stored, 0
        return stored.current_policy() if isinstance(stored, Solver) else stored, stored.episodes
    if "game" in snapshot.header:
        with reporting_damage(path):
            own_game = from_recipe(snapshot.header["game"])
        _check_game(path, own_game, game)
        game = own_game
    if game is None:
        raise CheckpointError(
            f"{path} holds an agent that knows no game. Call load_policy(path, game)."
        )
    max_nodes = snapshot.header["options"].get("max_nodes", DEFAULT_MAX_NODES)
    return agent_policy(game, [stored], max_nodes=max_nodes), stored.episodes


def _is_same(stored: Recipe, given: Recipe) -> bool:
    """Release 0.1.0 dropped a data frame's labels, so stored payoffs may have none."""
    if stored["kind"] == given["kind"] == "matrix" and stored["row_names"][0] == "row0":
        return all(stored[key] == given[key] for key in ("row_utilities", "col_utilities"))
    return stored == given


def _check_game(path: PathLike, stored: pyspiel.Game, game: GameSource | None) -> None:
    if game is None or (expected := load_game(game)) is stored:
        return
    if not _is_same(to_recipe(stored), to_recipe(expected)):
        raise CheckpointError(
            f"{path} was trained on another game, {game_title(stored)}, which differs from "
            f"the given {game_title(expected)}. Leave the game out to use the stored one."
        )
