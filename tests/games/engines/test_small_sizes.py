"""The engines for large games, at sizes that OpenSpiel and the flat tree can check.

`max_nodes=1` keeps a game from being enumerated.
"""

import functools

import numpy as np
import oracles
import pyspiel
import pytest
from oracles import RandomPolicy
from toy_games import limit_poker

import lbmd_spiel as lb

WITH_STRINGS = [
    "dark_hex(board_size=2,gameversion=adh)",
    "dark_hex(num_cols=2,gameversion=adh)",
    "dark_hex(num_rows=2,gameversion=adh)",
    "liars_dice(dice_sides=1,numdice=3)",
    "liars_dice(dice_sides=4)",
    "liars_dice(dice_sides=4,bidding_rule=reset-quantity)",
    "liars_dice(dice_sides=2,numdice=2)",
    "liars_dice(dice_sides=2,numdice=2,bidding_rule=reset-quantity)",
    limit_poker(3),
    limit_poker(2, "1 3", firstPlayer="2 1", blind="2 1"),
    limit_poker(2, "0 1", firstPlayer="1 2", blind="1 3", numSuits=3, raiseSize="5 1"),
    limit_poker(4, "2 0", numSuits=1),
    limit_poker(1, "1 1", numSuits=4),
]
CLASSICAL = ["dark_hex(board_size=2)", "dark_hex(num_cols=2)", "dark_hex(num_rows=2)"]
FEW = [WITH_STRINGS[k] for k in (0, 4, 7, 9)] + CLASSICAL[:1]


def plans(game, policy):
    return np.concatenate(lb.SequenceForm(game).to_plans(policy))


@pytest.mark.parametrize("name", WITH_STRINGS)
def test_random_policies_get_openspiels_scores(name):
    game = lb.load_game(name)
    policy = RandomPolicy(game)
    theirs, ours = lb.evaluate(game, policy, "openspiel"), lb.evaluate(game, policy, max_nodes=1)
    assert ours.method == "sequence_form"
    np.testing.assert_allclose(ours.improvements, theirs.improvements, rtol=0, atol=1e-9)
    np.testing.assert_allclose(ours.values, theirs.values, rtol=0, atol=1e-9)
    shaped, flat = lb.SequenceForm(game, max_nodes=1), lb.SequenceForm(game)
    assert [t.num_infosets for t in shaped.treeplexes] == [len(t.keys) for t in flat.treeplexes]
    assert shaped.utility_range == flat.utility_range
    assert shaped.gap(shaped.to_plans(policy)) == pytest.approx(flat.gap(flat.to_plans(policy)))


@pytest.mark.parametrize("name", CLASSICAL)
def test_classical_dark_hex_gets_the_score_of_a_plain_best_response(name):
    def by_board_and_tries(state, player):
        *board, _, tries = state.information_state_string(player).split("\n")
        return str((board, tries))

    game = lb.load_game(name)
    policy = RandomPolicy(game, name=by_board_and_tries)
    expected = oracles.nash_conv(game, policy, by_board_and_tries)
    assert lb.nash_conv(game, policy, max_nodes=1) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", FEW)
@pytest.mark.parametrize(
    "create",
    [functools.partial(lb.make_solver, "ixomd"), lb.LogBarrierSolver],
    ids=["rule", "paper"],
)
def test_learners_do_what_they_do_on_the_flat_tree(name, create):
    """After few episodes, so that unvisited infosets count and rounding has not yet grown."""
    game = lb.load_game(name)
    options = {"eta": 20.0, "tau": 0.01} if create is lb.LogBarrierSolver else {}
    shaped, flat = (create(game, average=True, max_nodes=n, **options) for n in (1, 10**6))
    assert shaped.num_infosets == flat.num_infosets
    for episodes in (0, 15, 60):
        shaped.run(episodes)
        flat.run(episodes)
        policy = shaped.current_policy()
        np.testing.assert_allclose(plans(game, policy), plans(game, flat.current_policy()), 1e-6)
        whole = lb.nash_conv(game, policy)
        assert whole == pytest.approx(lb.nash_conv(game, policy, max_nodes=10**6), abs=1e-9)
    # The path step's unvisited infosets depend on their reach, which an average has not kept.
    if create is not lb.LogBarrierSolver:
        averages = (plans(game, solver.average_policy()) for solver in (shaped, flat))
        np.testing.assert_allclose(*averages, 1e-6)


def test_the_path_step_on_unvisited_infosets_survives_rescaling_its_mass():
    game, constants = lb.load_game("liars_dice(dice_sides=4)"), {"eta": 0.9, "tau": 10, "t0": 100}
    shaped, flat = (lb.LogBarrierSolver(game, max_nodes=n, **constants) for n in (1, 10**6))
    for solver in (shaped, flat):
        solver.run(150)
    np.testing.assert_allclose(*(plans(game, s.current_policy()) for s in (shaped, flat)), 1e-6)


def test_a_small_game_is_exported_whole_for_openspiel():
    solver = lb.AdaptiveSolver(limit_poker(3), max_nodes=1)
    solver.run(200)
    policy = solver.current_policy()
    expected = pyspiel.nash_conv(solver.game, policy.to_pyspiel())
    assert lb.nash_conv(solver.game, policy) == pytest.approx(expected, abs=1e-9)
    assert lb.nash_conv(solver.game, policy.to_tabular()) == pytest.approx(expected, abs=1e-9)
    assert len(policy.to_dict()) < len(policy.to_pyspiel()) == sum(solver.num_infosets)


@pytest.mark.parametrize("name", FEW)
@pytest.mark.parametrize("observes", [False, True])
def test_agents_policies_are_those_on_the_flat_tree(name, observes):
    game, kinds = lb.load_game(name), oracles.rl_environment.ObservationType
    kind = kinds.OBSERVATION if observes else kinds.INFORMATION_STATE
    agents = [lb.AdaptiveAgent(player, game.num_distinct_actions()) for player in (0, 1)]
    oracles.play(oracles.environment(game, observation_type=kind), agents, 60, everyone=True)
    shaped, flat = (
        lb.agent_policy(game, agents, use_observation=observes, max_nodes=n) for n in (1, 10**6)
    )
    np.testing.assert_allclose(plans(game, shaped), plans(game, flat), 1e-12)
    with pytest.raises(lb.InputError, match="use_observation"):
        lb.agent_policy("phantom_ttt", agents)


@pytest.mark.parametrize(
    "name",
    [
        "phantom_ttt(obstype=reveal-numturns)",
        "dark_hex(obstype=reveal-numturns,gameversion=adh)",
        "dark_hex(num_rows=4,gameversion=adh)",
        "misere(game=phantom_ttt())",
        "phantom_ttt_ir",
        "liars_dice(numdice=2)",
        limit_poker(4, numHoleCards=3),
        limit_poker(6, numHoleCards=2, numBoardCards="0 6"),
        limit_poker(4, betting="nolimit", stack="20 20", bettingAbstraction="fullgame"),
        f"misere(game={limit_poker(4)})",
    ],
)
def test_a_game_that_is_only_nearly_covered_goes_to_the_general_engines(name):
    assert not lb.AdaptiveSolver(name, max_nodes=1).enumerated
    with pytest.raises(lb.GameTooLargeError):
        lb.LogBarrierSolver(name, max_nodes=1)
