"""Duplicate deals and the baseline take luck out of a match, and leave its mean and error right."""

import numpy as np
import oracles
import pyspiel
import pytest

import lbmd_spiel as lb
from lbmd_spiel._evaluation.matches.baseline import Baseline, SparseRows

HOLDEM = "limit_holdem(numRanks=5,numSuits=2,numBoardCards=0 2 1 1,maxRaises=1 1 2 2)"
GAMES = [
    ("leduc_poker", 10**6),
    ("kuhn_poker(players=3)", 10**6),
    ("liars_dice(dice_sides=3)", 1),
    ("goofspiel(num_cards=4,imp_info=True)", 1),
    (HOLDEM, 1),
]


def two_policies(game, max_nodes):
    for episodes in (20_000, 500):
        (solver := lb.AdaptiveSolver(game, max_nodes=max_nodes)).run(episodes)
        yield solver.current_policy()


def exact_by_seat(game, policy, opponent):
    seats = range(policy.game.num_players())
    seatings = ([policy if p == seat else opponent for p in seats] for seat in seats)
    return np.array([lb.evaluate(game, each).values[seat] for seat, each in enumerate(seatings)])


@pytest.mark.parametrize(("game", "max_nodes"), GAMES, ids=lambda each: str(each)[:12])
def test_each_way_finds_the_exact_value_and_the_default_has_the_least_error(game, max_nodes):
    policies, errors = list(two_policies(game, max_nodes)), []
    exact = exact_by_seat(game, *policies)
    for options in ({"duplicate": False, "baseline": False}, {"baseline": False}, {}):
        result = lb.head_to_head(game, *policies, episodes=40_000, **options)
        assert abs(result.mean_return - exact.mean()) < 4 * result.standard_error
        assert (abs(result.by_seat - exact) < 4 * np.array(result.errors_by_seat)).all()
        assert result.mean_return == pytest.approx(np.mean(result.by_seat))
        errors.append(result.standard_error)
    assert errors[0] > errors[1] > errors[2]
    assert result.mbb == (pytest.approx(100 * result.mean_return) if game == HOLDEM else None)


def test_the_standard_error_is_the_spread_over_seeds():
    policies = list(two_policies("leduc_poker", 10**6))
    exact = exact_by_seat("leduc_poker", *policies).mean()
    results = (lb.head_to_head("leduc_poker", *policies, episodes=400, seed=k) for k in range(200))
    scores = np.array([(each.mean_return - exact) / each.standard_error for each in results])
    assert abs(scores.mean()) < 0.25 and 0.85 < scores.std() < 1.15


def test_the_baseline_adds_exactly_nothing_over_all_of_a_games_lines():
    """Every line of Kuhn is weighted by its probability, under a table that has learned noise."""
    game, rng = pyspiel.load_game("kuhn_poker"), np.random.default_rng(0)
    policy, baseline = oracles.RandomPolicy(game), Baseline(2, 1)
    baseline._table[:] = rng.random(baseline._table.shape) * 9
    mean, largest = 0.0, 0.0
    for end in filter(pyspiel.State.is_terminal, oracles.all_states(game)):
        state, chance = game.new_initial_state(), 1.0
        baseline.start(1)
        for action in end.history():
            row = dict(state.chance_outcomes()) if state.is_chance_node() else policy(state)
            if not state.is_chance_node():
                rows = SparseRows(np.array([0, 2]), np.array([*row]), np.array([*row.values()]))
                situation = np.array([hash(tuple(end.history()[:2] + state.history()))])
                baseline.note(np.array([0]), situation, rows, np.array([action]))
            chance *= row[action]
            state.apply_action(action)
        gain = baseline.finish(np.zeros((1, 2)))
        mean, largest = mean + chance * gain, max(largest, abs(gain).max())
    assert abs(mean).max() < 1e-12 and largest > 0.1


def test_a_policy_draws_with_itself_exactly_and_any_form_of_it_plays_alike():
    policy, other = two_policies("phantom_ttt", 10**6)
    assert lb.head_to_head("phantom_ttt", policy, policy).standard_error < 1e-12
    table, function = (
        lb.head_to_head("phantom_ttt", each, other, episodes=100, baseline=False)
        for each in (policy, policy.action_probabilities)
    )
    assert table.by_seat == pytest.approx(function.by_seat)
