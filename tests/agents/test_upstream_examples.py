"""Runs OpenSpiel's own example scripts, unchanged, with our agents in place of theirs."""

import pytest
from scripts import run_script

SCRIPT = """
import runpy, sys
from unittest import mock
from open_spiel.python.algorithms import random_agent, tabular_qlearner
import lbmd_spiel as lb

example, kind, game = sys.argv[1:4]
sys.argv[1:] = sys.argv[4:]
game, agents = lb.load_game(game), []

def create(player_id, num_actions, **ignored):
    if kind == "adaptive":
        agents.append(lb.AdaptiveAgent(player_id, num_actions))
    else:
        agents.append(lb.LogBarrierAgent(player_id, game))
    return agents[-1]

if example == "rl_main_loop":
    random_agent.RandomAgent = create
else:
    tabular_qlearner.QLearner = create
# rl_response imports a deep learning framework that it does not need here.
sys.modules["open_spiel.python.jax"] = sys.modules["open_spiel.python.pytorch"] = mock.Mock()
try:
    runpy.run_module(f"open_spiel.python.examples.{example}", run_name="__main__")
finally:
    print("episodes", [agent.episodes for agent in agents])
"""

QLEARNING = "--game={game} --num_train_episodes=60 --eval_freq=20 --num_eval_episodes=10"
RESPONSE = "--game={game} --num_train_episodes=60 --eval_every=20 --eval_episodes=10"
MAIN_LOOP = "--game={game} --num_episodes=60 --num_players=2"


@pytest.mark.parametrize("kind", ["log_barrier", "adaptive"])
@pytest.mark.parametrize(
    ("example", "game", "flags"),
    [
        ("independent_tabular_qlearning", "leduc_poker", QLEARNING),
        ("rl_main_loop", "kuhn_poker", MAIN_LOOP),
        ("rl_response", "goofspiel(num_cards=3,imp_info=True)", RESPONSE),
        pytest.param(
            "tic_tac_toe_qlearner",
            "tic_tac_toe",
            "--num_episodes=60 --nointeractive_play",
            marks=pytest.mark.long,
        ),
    ],
)
def test_example_runs_unchanged(example, game, flags, kind):
    arguments = [example, kind, game, *flags.format(game=game).split()]
    result = run_script(SCRIPT, *arguments)
    assert result.returncode == 0, result.stderr
    assert "episodes [60, 60]" in result.stdout
    assert "RuntimeWarning" not in result.stderr
