import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import evaluate_bots, exploitability
from open_spiel.python.policy import TabularPolicy, UniformRandomPolicy
from oracles import expected_returns

import lbmd_spiel as lb


def trained(name):
    solver = lb.AdaptiveSolver(name)
    solver.run(5000)
    return solver.game, solver.current_policy()


def test_both_tabular_classes_score_alike():
    game, policy = trained("leduc_poker")
    expected = exploitability.nash_conv(game, policy)
    assert pyspiel.nash_conv(game, policy.to_pyspiel()) == pytest.approx(expected)
    assert exploitability.nash_conv(game, policy.to_tabular()) == pytest.approx(expected)
    assert policy.to_tabular().state_lookup.keys() == TabularPolicy(game).state_lookup.keys()


def test_export_of_a_simultaneous_game():
    game, policy = trained("matrix_brps")
    expected = exploitability.nash_conv(game, policy)
    assert exploitability.nash_conv(game, policy.to_tabular()) == pytest.approx(expected)
    assert lb.nash_conv(game, policy.to_pyspiel()) == pytest.approx(expected)


def test_strings_that_players_share_are_exported_one_player_at_a_time():
    game, policy = trained("oshi_zumo(coins=3,size=1,horizon=3)")
    for export in (policy.to_tabular, policy.to_pyspiel):
        with pytest.raises(ValueError, match="player_id"):
            export()
    root = game.new_initial_state()
    for player in (0, 1):
        assert policy.to_tabular(player_id=player)(root, player) == policy(root, player)


@pytest.mark.parametrize("name", ["kuhn_poker", "goofspiel(num_cards=3,imp_info=True)"])
@pytest.mark.parametrize("in_cpp", [True, False])
def test_bots_earn_the_policys_value(name, in_cpp):
    game, policy = trained(name)
    bots, rng = (
        [lb.PolicyBot(0, policy), pyspiel.make_uniform_random_bot(1, 0)],
        np.random.RandomState(0),
    )
    returns = [
        pyspiel.evaluate_bots(game.new_initial_state(), bots, seed)[0]
        if in_cpp
        else evaluate_bots.evaluate_bots(game.new_initial_state(), bots, rng)[0]
        for seed in range(3000)
    ]
    form = lb.SequenceForm(game)
    plans = form.to_plans(policy)[0], form.to_plans(UniformRandomPolicy(game))[1]
    exact = expected_returns(game, form.to_policy(plans))[0]
    assert np.mean(returns) == pytest.approx(exact, abs=0.09)


def test_bot_plays_action_zero_when_it_is_the_only_one():
    game, policy = trained([[1.0, 2.0]])
    assert lb.PolicyBot(0, policy).step(game.new_initial_state()) == 0
