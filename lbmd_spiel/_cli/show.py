"""Print a checkpoint's strategy by infoset, or export it as JSON for OpenSpiel.

usage: lbmd show CHECKPOINT_OR_FOLDER [--player=0] [--json=FILE]
"""

import json
import random
import zipfile
from collections.abc import Iterator, Sequence

import pyspiel
from absl import flags

from lbmd_spiel._cli import options
from lbmd_spiel._engines.engine import Engine
from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.tables import printable
from lbmd_spiel._files import write_text
from lbmd_spiel._games import to_recipe
from lbmd_spiel._games.naming import infoset_key
from lbmd_spiel._games.states import draw, play_episode
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._solvers.base import Solver, self_play_of

_SAMPLED_EPISODES = 100


def define_flags(values: flags.FlagValues) -> None:
    flags.DEFINE_integer("player", None, "Print only this player.", 0, 1, values)
    flags.DEFINE_string("json", None, "Write both players' policy here, and print none.", values)


def run(values: flags.FlagValues, arguments: Sequence[str]) -> int:
    solver = options.open_solver(arguments)
    policy = solver.current_policy()
    if values.json:
        _export(solver, policy, values.json)
        return 0
    engine = self_play_of(solver).engine
    if not engine.lists_histories:
        print(f"The game is large: these are the infosets of {_SAMPLED_EPISODES} sampled episodes.")
    key = infoset_key(engine.naming)
    for player in (0, 1) if values.player is None else (values.player,):
        print(f"Player {player}")
        for state in _one_state_an_infoset(engine, policy, player):
            print(f"  {printable(key(state, player)) or '(start)'}")
            for action, probability in policy.action_probabilities(state, player).items():
                print(f"    {probability:.4f}  {printable(state.action_to_string(player, action))}")
    return 0


def _export(solver: Solver, policy: LearnedPolicy, path: str) -> None:
    if zipfile.is_zipfile(path):
        raise InputError(f"{path} looks like a checkpoint. Export to another file.")
    document = {
        "format": "lbmd_spiel policy",
        "format_version": 1,
        "game": to_recipe(solver.game),
        "episodes": solver.episodes,
        "complete": solver.enumerated,
        "players": [policy.to_dict(player) for player in (0, 1)],
    }
    write_text(path, json.dumps(document))
    print(f"Wrote {path}")


def _one_state_an_infoset(
    engine: Engine, policy: LearnedPolicy, player: int
) -> Iterator[pyspiel.State]:
    if engine.lists_histories:
        yield from engine.exact().witnesses(player)
        return
    key, rng, met = infoset_key(engine.naming), random.Random(0), dict[str, pyspiel.State]()

    def choose(state: pyspiel.State, mover: int) -> int:
        if mover == player:
            met.setdefault(key(state, player), state.clone())
        return draw(list(policy.action_probabilities(state, mover).items()), rng.random())

    for _ in range(_SAMPLED_EPISODES):
        play_episode(engine.game, choose, rng.random)
    yield from met.values()
