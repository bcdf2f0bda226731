import math

import numpy as np
import oracles
import pytest

import lbmd_spiel as lb


def uniform_moment(state, power):
    if state.is_terminal():
        return state.player_return(0) ** power
    return np.mean([uniform_moment(state.child(a), power) for a in state.legal_actions()])


def test_eta_is_capped_by_the_size_and_the_spread_of_returns():
    game = lb.load_game("liars_dice(dice_sides=4)")
    mean, square = (uniform_moment(game.new_initial_state(), power) for power in (1, 2))
    spread = round(math.sqrt(square - mean**2) / 2, 3)
    for player, constants in enumerate(lb.LogBarrierSolver(game).constants):
        eta = 1.5 * len(oracles.DenseTreeplex(game, player).column) ** (2 / 3) / spread**2
        expected = {"eta": eta, "tau": 0.055 / eta, "t0": eta ** (4 / 3), "delta": 0.05}
        assert constants == pytest.approx(expected)
        assert lb.LogBarrierAgent(player, game).constants == constants


@pytest.mark.parametrize("name", ["kuhn_poker", "matrix_brps", "nim(pile_sizes=2;3;1)"])
def test_small_trees_and_games_that_hide_nothing_are_not_capped(name):
    treeplex = lb.SequenceForm(name).treeplexes[0]
    later = sum(len(treeplex.legal_actions(x)) for x, p in enumerate(treeplex.parents) if p)
    eta = max(5 * math.sqrt(treeplex.num_sequences - 1), 2.5 * later)
    constants = lb.LogBarrierSolver(name).constants[0]
    assert (constants["eta"], constants["tau"]) == (eta, 0.04 / eta)


def test_a_given_eta_keeps_its_tau():
    constants = lb.LogBarrierSolver("liars_dice(dice_sides=4)", eta=500).constants[0]
    assert constants["tau"] == 0.04 / 500


def test_a_stored_run_keeps_the_defaults_that_it_was_made_with():
    solver = lb.load_solver(oracles.FIXTURES / "format_1" / "old_defaults.lbmd")
    assert [constants["eta"] for constants in solver.constants] == [2.5 * 171, 2.5 * 126]
    assert lb.LogBarrierSolver(solver.game).constants[0]["eta"] < 2.5 * 126
