"""Cell tables and compiled games, and the earlier files that now open as those.

Each expected.json holds a weighted sum of a file's policy at the decisions of five episodes.
"""

import json
import random

import numpy as np
import oracles
import pytest

import lbmd_spiel as lb

FOLDERS = "format_6/through_states", "format_7/pooling", "format_8"
EXPECTED = {
    f"{folder}/{name}": figure
    for folder in FOLDERS
    for name, figure in json.loads(
        (oracles.FIXTURES / folder / "expected.json").read_text()
    ).items()
}
SOLVERS = [name for name in EXPECTED if not name.endswith((".json", "policy.lbmd", "agent.lbmd"))]


def weighted_sum(policy):
    rng, found, game = random.Random(0), [], policy.game
    for _ in range(5):
        state = game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(rng.choice(state.legal_actions()))
                continue
            is_joint = state.is_simultaneous_node()
            movers = range(game.num_players()) if is_joint else [state.current_player()]
            for player in movers:
                found += policy.action_probabilities(state, player).values()
            actions = [rng.choice(state.legal_actions(player)[-2:]) for player in movers]
            state.apply_actions(actions) if is_joint else state.apply_action(actions[0])
    return np.cos(np.arange(len(found))) @ found


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_opens_with_its_policy(name):
    policy = lb.load_policy(oracles.FIXTURES / name, "kuhn_poker" if "agent" in name else None)
    assert weighted_sum(policy) == pytest.approx(EXPECTED[name], abs=1e-9)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_goes_on_and_is_stored_again(name, tmp_path):
    solver = lb.load_solver(oracles.FIXTURES / name)
    solver.run(300)
    solver.save(tmp_path / "run")
    figure = weighted_sum(solver.current_policy())
    assert figure == weighted_sum(lb.load_policy(tmp_path / "run")) != pytest.approx(EXPECTED[name])


def test_the_former_rules_constants_are_dropped():
    solver = lb.load_solver(oracles.FIXTURES / "format_7/pooling/adaptive.lbmd")
    assert solver.constants == lb.AdaptiveSolver(solver.game).constants


def test_a_learner_without_views_keeps_its_policy_in_a_game_that_has_them_now():
    policy = lb.load_policy(oracles.FIXTURES / "format_6/without_views/battleship.lbmd")
    rows = (row for player in (0, 1) for row in policy.to_dict(player).values())
    squares = sum(probability**2 for row in rows for _, probability in row)
    assert squares == pytest.approx(242.71046952979594, abs=1e-9)  # Release 0.4.0 gave this.
