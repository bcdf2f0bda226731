"""Print a stored policy by infoset, or export it as JSON for OpenSpiel.

usage: lbmd show RUN_OR_CHECKPOINT_OR_JSON [--player=0] [--json=FILE]
"""

import random
from collections.abc import Iterator, Sequence
from typing import Any

import pyspiel
from absl import flags

from lbmd_spiel._cli import stored
from lbmd_spiel._engines.interface.engine import Engine
from lbmd_spiel._games import dark_hex_leak
from lbmd_spiel._games.naming import (
    UNCOUNTED_STRINGS,
    default_naming,
    infoset_key,
    readable_infoset,
)
from lbmd_spiel._games.states import draw
from lbmd_spiel._games.stepper import Stepper
from lbmd_spiel._policies.base import OwnPolicy
from lbmd_spiel._policies.json_file import write_policy
from lbmd_spiel._policies.neural import NeuralPolicy, as_table
from lbmd_spiel._reporting.tables import printable

_SAMPLED_EPISODES = 100


def define_flags(values: flags.FlagValues) -> None:
    flags.DEFINE_integer("player", None, "Print only this player.", 0, None, values)
    flags.DEFINE_string("json", None, "Write all players' policy here, and print none.", values)


def run(values: flags.FlagValues, arguments: Sequence[str]) -> int:
    policy, episodes = stored.open_argument(arguments)
    stored.check_seat(values.player or 0, policy.game)
    engine = stored.engine_of(policy)
    naming = engine.real.naming if engine else default_naming(policy.game)
    if values.json:
        table: Any = as_table(policy) if isinstance(policy, NeuralPolicy) else policy
        write_policy(values.json, table, episodes)
        if naming == UNCOUNTED_STRINGS:
            print(dark_hex_leak.NOTE)
        print(f"Wrote {values.json}")
        return 0
    if naming == UNCOUNTED_STRINGS:
        print("This is the game of its tensors: the move count in its strings is left out.")
    if not (engine and engine.lists_histories):
        reason = "is large" if engine else "has no tree"
        print(f"The game {reason}: these are the infosets of {_SAMPLED_EPISODES} sampled episodes.")
    for player in policy.player_ids if values.player is None else (values.player,):
        print(f"Player {player}")
        for state in _one_state_an_infoset(engine, naming, policy, player):
            print(f"  {printable(readable_infoset(naming, state, player)) or '(start)'}")
            for action, probability in policy.action_probabilities(state, player).items():
                print(f"    {probability:.4f}  {printable(state.action_to_string(player, action))}")
    return 0


def _one_state_an_infoset(
    engine: Engine | None, naming: str, policy: OwnPolicy, player: int
) -> Iterator[pyspiel.State]:
    if engine and engine.lists_histories:
        yield from engine.exact().witnesses(player)
        return
    key, rng, met = infoset_key(naming), random.Random(0), dict[str, pyspiel.State]()
    for _ in range(_SAMPLED_EPISODES):
        for state, mover in (episode := Stepper(policy.game, rng.random)):
            if mover == player:
                met.setdefault(key(state, player), state.clone())
            episode.step(draw(list(policy(state, mover).items()), rng.random()))
    yield from met.values()
