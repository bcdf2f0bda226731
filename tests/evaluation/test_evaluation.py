"""Evaluation, sequence form and the paper's diagnostics, against OpenSpiel's Python routines."""

import math

import numpy as np
import pyspiel
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import exploitability
from open_spiel.python.algorithms.expected_game_score import policy_value
from oracles import DenseTreeplex, expected_returns, probabilities
from toy_games import random_game, uneven_game

import lbmd_spiel as lb

GAMES = [
    "kuhn_poker",
    "leduc_poker",
    "matrix_brps",
    "goofspiel(num_cards=3,imp_info=True)",
    "oshi_zumo(coins=3,size=1,horizon=3)",
    "nim(pile_sizes=1;2)",
    uneven_game(),
    pyspiel.create_matrix_game([[3, 1], [0, 2]], [[2, 4], [5, 3]]),
]


def trained(game, episodes=300):
    solver = lb.LogBarrierSolver(game)
    solver.run(episodes)
    return solver.game, solver.current_policy()


@pytest.mark.parametrize("source", GAMES, ids=str)
def test_scores_and_gap_equal_openspiels(source):
    game, policy = trained(source)
    expected = exploitability.nash_conv(game, policy, return_only_nash_conv=False)
    result, form = lb.evaluate(game, policy), lb.SequenceForm(game)
    plans = form.to_plans(policy)
    np.testing.assert_allclose(result.improvements, expected.player_improvements, atol=1e-9)
    assert lb.nash_conv(game, policy) == pytest.approx(expected.nash_conv)
    assert lb.exploitability(game, policy) == pytest.approx(expected.nash_conv / 2)
    assert form.gap(plans) * form.utility_range == pytest.approx(expected.nash_conv)
    value = expected_returns(game, policy)[0]
    assert plans[0] @ form.payoff_matrix @ plans[1] == pytest.approx(value)
    assert result.values[0] == pytest.approx(value)
    np.testing.assert_allclose(probabilities(form.to_policy(plans)), probabilities(policy))


@pytest.mark.parametrize("source", GAMES, ids=str)
def test_scores_openspiels_own_policies(source):
    game = lb.load_game(source)
    first = spiel_policy.FirstActionPolicy(game)
    assert lb.nash_conv(game, first) == pytest.approx(exploitability.nash_conv(game, first))


def test_known_values_and_sizes():
    game = lb.load_game("kuhn_poker")
    result = lb.evaluate(game, pyspiel.kuhn_poker.get_optimal_policy(0.2))
    assert result.nash_conv == pytest.approx(0, abs=1e-12)
    assert result.values[0] == pytest.approx(-1 / 18)
    assert lb.SequenceForm(game).num_sequences == 24
    assert sum(len(t.keys) for t in lb.SequenceForm("leduc_poker").treeplexes) == 936


def test_partial_foreign_and_invalid_policies_are_refused():
    game = lb.load_game("kuhn_poker")
    unnormalised = spiel_policy.TabularPolicy(game)
    unnormalised.action_probability_array[3] = [0.9, 0.9]
    cases = [
        (spiel_policy.TabularPolicy(game, players=[0]), "covers only"),
        (lb.agent_policy(game, [lb.LogBarrierAgent(1, game)]), "covers only"),
        (trained(game)[1].to_pyspiel(player_id=0), "player 1"),
        (trained("matrix_mp")[1], "no infoset"),
        (unnormalised, "no distribution"),
        ({}, "Expected an OpenSpiel policy"),
    ]
    for policy, message in cases:
        with pytest.raises(ValueError, match=message):
            lb.nash_conv(game, policy)


def test_pseudo_gradient_of_a_matrix_game_is_the_papers():
    payoffs = np.array([[4.0, 0.0, 1.0], [-1.0, 2.0, 3.0]])
    loss, mu, nu = (4 - payoffs) / 5, np.array([0.3, 0.7]), np.array([0.2, 0.5, 0.3])
    first, second = lb.SequenceForm(payoffs).pseudo_gradient([[1, *mu], [1, *nu]])
    np.testing.assert_allclose(first[1:], loss @ nu)
    np.testing.assert_allclose(second[1:], 1 - mu @ loss)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.floats(0, 1))
def test_dual_residual_matches_least_squares(seed, tau):
    game, policy = trained(random_game(seed), 30)
    form, squared = lb.SequenceForm(game), 0.0
    gradients = form.pseudo_gradient(form.to_plans(policy))
    for player, treeplex in enumerate(form.treeplexes):
        dense = DenseTreeplex(game, player)
        order = [treeplex.starts[treeplex.index[key]] + action for key, action in dense.column]
        mu = dense.plan(policy)
        target, normals = mu * gradients[player][order] - tau, (dense.matrix * mu).T
        squared += np.sum((target - normals @ np.linalg.lstsq(normals, target)[0]) ** 2)
    assert form.dual_residual(form.to_plans(policy), tau) == pytest.approx(math.sqrt(squared))


@pytest.mark.parametrize("name", ["matrix_brps", "kuhn_poker"])
def test_lemma_dual_gap_holds_on_sampled_points(name):
    solver, form = lb.LogBarrierSolver(name, tau=0.01), lb.SequenceForm(name)
    informative = 0
    for _ in range(20):
        solver.run(20_000)
        plans = form.to_plans(solver.current_policy())
        for tau in np.geomspace(1e-4, 1, 40):
            if form.dual_residual(plans, tau) <= tau:
                assert form.gap(plans) <= 2 * tau * form.num_sequences
                informative += 2 * tau * form.num_sequences < 1
    assert informative > 10


def test_bad_plans_are_refused():
    form = lb.SequenceForm("matrix_mp")
    for plans in ([[1, 0.5, 0.5]], [[1, 0.5, 0.6]] * 2, [[1, 2, -1]] * 2, [[1, np.nan, 1]] * 2, 3):
        with pytest.raises(ValueError, match="two plans"):
            form.gap(plans)
    with pytest.raises(ValueError, match="at least"):
        form.dual_residual([[1, 1, 0]] * 2, 0.1)


def test_theorem_bound_and_assumption():
    bound = lb.theorem_bound(9900, 6, tau=2.0, t0=100, delta=0.01)
    assert bound == pytest.approx(2 * 6 * 2.0 * math.log(1e6) / 10)
    report = lb.assumption_report(eta=0.1, tau=100.0, t0=1e6, delta=0.05)
    assert [condition.met for condition in report] == [True] * 4
    report = lb.assumption_report(**lb.LogBarrierSolver("kuhn_poker").constants[0])
    assert [condition.met for condition in report] == [False, False, True, False]


def test_head_to_head_estimates_the_exact_value():
    game, policy = trained("kuhn_poker", 20_000)
    uniform, root = spiel_policy.UniformRandomPolicy(game), game.new_initial_state()
    exact = (
        policy_value(root, [policy, uniform])[0] + policy_value(root, [uniform, policy])[1]
    ) / 2
    match = lb.head_to_head(game, policy, episodes=5000)
    assert abs(match.mean_return - exact) < 4 * match.standard_error < exact
