"""Numba aborts the process that loads recursive code from its cache, so none may be kept there."""

import pytest
from scripts import run_script

HELPERS = """
import lbmd_spiel as lb

def triangle(count):
    return 0 if count == 0 else count + triangle(count - 1)
"""
RULE = """
def policy(c, infoset, actions, out):
    out[0], out[1] = triangle(2) / 10, 1 - triangle(2) / 10

def update(c, infoset, actions, played, step, below):
    return 0.0

solver = lb.RuleSolver("matrix_mp", lb.Rule("sums", policy, update, ["z"]))
print(solver.current_policy().action_probabilities(solver.game.new_initial_state(), 0)[0])
"""
GAME = """
def apply_action(state, action):
    state.payoff = triangle(2) / 10

game = lb.CompiledGame(
    "sums",
    {"payoff": 0.0},
    current_player=lambda state: -4 if state.payoff else 0,
    legal_actions=lambda state, player: range(2),
    apply_action=apply_action,
    returns=lambda state, player: -state.payoff if player else state.payoff,
    infoset_key=lambda state, player: 0,
    num_actions=2,
    utility_range=(-1, 1),
)
print(game.new_initial_state().child(0).returns()[0])
"""


@pytest.mark.parametrize("script", [RULE, GAME], ids=["rule", "game"])
def test_a_recursive_helper_runs_in_one_process_after_another(script):
    for _ in range(2):
        result = run_script(HELPERS + script)
        assert result.returncode == 0, result.stderr
        assert float(result.stdout) == pytest.approx(0.3)
