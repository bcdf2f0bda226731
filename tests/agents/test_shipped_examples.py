"""Runs the installed OpenSpiel's agent examples to their ends, with the class replaced."""

import importlib.util
import re

import pytest
from scripts import run_script

from benchmarks.shipped import EXAMPLES

SCRIPT = """
import sys
import lbmd_spiel as lb
from benchmarks.shipped import prepared

agents, create = [], lb.Agent.__init__
lb.Agent.__init__ = lambda agent, *arguments: agents.append(agent) or create(agent, *arguments)
prepared(*sys.argv[1:3], drops_in=True)[1]()
print("\\n", max(agent.episodes for agent in agents))
"""
TRAIN = "--num_train_episodes=70 --eval_every=69"
SAVING = "--use_checkpoints --checkpoint_dir=saved"
CATCH = "--num_episodes=70 --eval_every=69"
BOARD = "--num_episodes=70 --nointeractive_play"
FIELD = "--num_iterations=1"
TORCH = "torch tree"
# Each one's flags, the modules that it needs, and the episodes that an agent then finishes.
RUNS = {
    "tic_tac_toe_qlearner": (BOARD, "", 70),
    "independent_tabular_qlearning": ("--num_train_episodes=70 --num_eval_episodes=9", "", 70),
    "single_agent_cliff_walking": ("--num_episodes=51", "", 51),
    "rl_response": (f"{TRAIN} --eval_episodes=9", "flax", 70),
    "nfsp_kuhn_jax": (TRAIN, "flax", 70),
    "dqn_skat_example": (f"{TRAIN} --num_eval_games=2 {SAVING}", "flax", 70),
    "dqn_breakthrough_jax": (f"{TRAIN} --eval_every=99 --save_every=30 {SAVING}", "flax", 70),
    "dqn_lewis_signaling": ("--num_runs=1 --num_episodes=100", "flax", 100),
    "tic_tac_toe_dqn_vs_tabular": (BOARD, "flax", 70),
    "marl_nashq_example": ("", "nashpy", 0),
    "poprl_main": ("--num_train_episodes=2", "flax haiku rlax", 2),
    "catch_jax_policy_gradient": (CATCH, "haiku rlax", 70),
    "psro_v2_example": (
        "--gpsro_iterations=2 --number_training_episodes=70 --sigma=0.1",
        "flax haiku rlax cvxpy",
        71,
    ),
    "mfg_dqn_jax": (f"{TRAIN} {SAVING}", "flax", 70),
    "mfg_dqn_fp_jax": (f"{FIELD} --num_episodes_per_iteration=70 {SAVING}", "flax", 70),
    "mfg_average_network_fp_jax": (
        f"{FIELD} --num_dqn_episodes_per_iteration=70 "
        "--avg_pol_num_episodes_per_iteration=2 --avg_pol_num_training_steps_per_iteration=2",
        "flax haiku",
        70,
    ),
    "dqn_breakthrough_pytorch": (f"{TRAIN} --eval_every=99 --save_every=30 {SAVING}", TORCH, 70),
    "dqn_single_agent_catch": (CATCH, TORCH, 70),
    "catch_pytorch_policy_gradient": (CATCH, TORCH, 70),
    "nfsp_kuhn_pytorch": (TRAIN, TORCH, 70),
    "nfsp_leduc_pytorch": (TRAIN, TORCH, 70),
    "ppo_example": ("--total_timesteps=1024", "torch tensorboard", 112),
}
QUICK = ("independent_tabular_qlearning", "single_agent_cliff_walking", "nfsp_kuhn_jax")


def test_every_example_is_run():
    assert RUNS.keys() == EXAMPLES.keys()


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in RUNS]
)
def test_example_runs_with_only_its_class_replaced(name, tmp_path):
    flags, needs, episodes = RUNS[name]
    if missing := [each for each in needs.split() if not importlib.util.find_spec(each)]:
        pytest.skip(f"It needs {missing}.")
    result = run_script(SCRIPT, name, flags, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert int(result.stdout.split()[-1]) >= episodes
    assert not re.search(r"RuntimeWarning: .*(agent|episode)", result.stderr)
    if SAVING in flags:
        seats = 3 if "skat" in name else 1 if "mfg" in name else 2
        assert len(list((tmp_path / "saved").iterdir())) == seats
