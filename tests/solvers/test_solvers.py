import itertools
import math
import os
import signal
import threading

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability
from oracles import probabilities
from toy_games import ToyGame, chance, leaf, move, uneven_game

import lbmd_spiel as lb

SOLVERS = {
    "path": lb.LogBarrierSolver,
    "exact": lambda game, **options: lb.LogBarrierSolver(game, update="exact", **options),
    "adaptive": lb.AdaptiveSolver,
}
each_solver = pytest.mark.parametrize("create", SOLVERS.values(), ids=SOLVERS)


def learned(solver, episodes):
    solver.run(episodes)
    return probabilities(solver.current_policy())


def assert_normalised(policy):
    for player in (0, 1):
        for row in policy.to_dict(player).values():
            assert min(p for _, p in row) > 0
            assert sum(p for _, p in row) == pytest.approx(1, abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize(
    ("solver_class", "name", "target"),
    [
        (lb.LogBarrierSolver, "kuhn_poker", 0.08),
        (lb.LogBarrierSolver, "leduc_poker", 0.85),
        (lb.LogBarrierSolver, "liars_dice(dice_sides=4)", 0.36),
        (lb.LogBarrierSolver, "goofspiel(num_cards=4,imp_info=True)", 0.55),
        (lb.LogBarrierSolver, "dark_hex(num_cols=2,gameversion=adh)", 0.75),
        (lb.LogBarrierSolver, "matrix_brps", 0.85),
        (lb.LogBarrierSolver, "blotto", 0.18),
        (lb.AdaptiveSolver, "kuhn_poker", 0.035),
        (lb.AdaptiveSolver, "leduc_poker", 0.42),
        (lb.AdaptiveSolver, "liars_dice(dice_sides=4)", 0.12),
    ],
)
def test_median_nash_conv_after_a_million_episodes(solver_class, name, target):
    game = lb.load_game(name)

    def score(seed):
        solver = solver_class(game, seed=seed)
        solver.run(1e6)
        return lb.nash_conv(game, solver.current_policy())

    # The median of five meets the target exactly when three do, so the rest need not be run.
    meeting = (seed for seed in range(5) if score(seed) <= target)
    assert len(list(itertools.islice(meeting, 3))) == 3


def test_adaptive_learner_does_not_lock_in_on_a_deep_game():
    solver = lb.AdaptiveSolver("dark_hex(num_rows=3,num_cols=2,gameversion=adh)")
    solver.run(300_000)
    form = lb.SequenceForm(solver.game)
    assert form.gap(form.to_plans(solver.current_policy())) * form.utility_range < 0.5


@each_solver
def test_result_is_independent_of_how_the_run_is_cut_and_read(create):
    pieces = create("kuhn_poker", seed=3, average=True)
    for episodes in (0, 1, 998, 2000):
        pieces.run(episodes)
        pieces.current_policy()
        pieces.average_policy()
    pieces.iteration()
    assert pieces.episodes == 3000
    np.testing.assert_array_equal(learned(pieces, 0), learned(create("kuhn_poker", seed=3), 3000))
    assert (learned(pieces, 0) != learned(create("kuhn_poker", seed=4), 3000)).any()


@each_solver
def test_starts_uniform_and_policies_are_frozen(create):
    solver = create("leduc_poker")
    start = solver.current_policy()
    solver.run(100)
    for row in start.to_dict().values():
        assert [p for _, p in row] == pytest.approx([1 / len(row)] * len(row))


@each_solver
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (3.7, 1000)])
def test_scaling_or_shifting_payoffs_changes_nothing(create, scale, shift):
    payoffs = np.random.default_rng(0).normal(size=(4, 5))
    moved = learned(create(payoffs * scale + shift), 20_000)
    np.testing.assert_allclose(moved, learned(create(payoffs), 20_000), rtol=1e-6)


@each_solver
@pytest.mark.parametrize(
    "game",
    [
        np.zeros((2, 3)),
        [[1.0, -2.0, 3.0]],
        [[5.0]],
        ToyGame(move(1, "alone", leaf(1), leaf(-1))),
        ToyGame(chance([0.5, 0.5], leaf(1), leaf(-1))),
        ToyGame(chance([0.0, 1.0, 0.0], *(move(0, n, leaf(1), leaf(0)) for n in "abc"))),
        uneven_game(),
    ],
    ids=["zero", "one action", "no choice", "one mover", "no mover", "impossible", "uneven"],
)
def test_odd_games_are_learned(create, game):
    solver = create(game)
    solver.run(200_000)
    assert_normalised(solver.current_policy())
    assert exploitability.nash_conv(solver.game, solver.current_policy()) < 0.2


@pytest.mark.parametrize("update", ["path", "exact"])
@pytest.mark.parametrize(
    "constants",
    [
        {"eta": 0.1, "tau": 100.0, "t0": 1e6},
        {"eta": 0.9, "tau": 100.0, "t0": 1000.0},
        {"eta": 1e6, "tau": 0.0, "t0": 1.0},
        {"eta": 1e5, "t0": 10.0, "estimator": "baseline"},
    ],
    ids=["theorem", "fast decay", "huge steps", "huge signed steps"],
)
def test_extreme_constants_stay_finite(update, constants):
    solver = lb.LogBarrierSolver("kuhn_poker", update=update, **constants)
    solver.run(200_000)
    assert_normalised(solver.current_policy())


@pytest.mark.long
def test_a_hundred_million_episodes_stay_normalised():
    solver = lb.LogBarrierSolver("kuhn_poker")
    solver.run(1e8)
    assert_normalised(solver.current_policy())
    assert exploitability.nash_conv(solver.game, solver.current_policy()) < 0.05


@pytest.mark.long
@each_solver
@pytest.mark.parametrize("players", [1, 2])
def test_a_chain_two_thousand_moves_deep(create, players, tmp_path):
    lines = ['EFG 2 R "chain" { "A" "B" }']
    for depth in range(2000):
        lines.append(f'p "" {depth % players + 1} {depth + 1} "" {{ "stop" "go" }} 0')
        lines.append(f't "" {depth + 1} "" {{ {depth % 3 - 1} {1 - depth % 3} }}')
    (tmp_path / "chain.efg").write_text("\n".join([*lines, 't "" 2001 "" { 0 0 }']))
    solver = create(tmp_path / "chain.efg")
    solver.run(200)
    assert_normalised(solver.current_policy())
    policy, state, stops = solver.current_policy(), solver.game.new_initial_state(), []
    while not state.is_terminal():
        stop, go = state.legal_actions()
        stops.append(policy(state)[stop])
        state.apply_action(go)
    best = [0.0, 0.0]  # Player 0's return when either player responds best.
    for depth, stop in reversed(list(enumerate(stops))):
        for responder, choose in enumerate((max, min)):
            ends = depth % 3 - 1, best[responder]
            is_own = depth % players == responder
            best[responder] = choose(ends) if is_own else np.dot([stop, 1 - stop], ends)
    assert lb.nash_conv(solver.game, policy) == pytest.approx(best[0] - best[1])


@each_solver
@pytest.mark.parametrize(("name", "tolerance"), [("matrix_brps", 1e-9), ("kuhn_poker", 0.01)])
def test_average_policy_is_the_mean_of_the_plans_played(create, name, tolerance):
    solver, form = create(name, average=True), lb.SequenceForm(name)
    total = 0
    for _ in range(2000):
        total += np.concatenate(form.to_plans(solver.current_policy()))
        solver.iteration()
    average = np.concatenate(form.to_plans(solver.average_policy()))
    np.testing.assert_allclose(average, total / 2000, atol=tolerance)
    with pytest.raises(ValueError, match="average=True"):
        create(name).average_policy()


@pytest.mark.parametrize(
    "game", ["leduc_poker", "goofspiel(num_cards=3,imp_info=True)", uneven_game()], ids=str
)
def test_finding_the_tree_while_playing_learns_what_enumerating_does(game):
    found, known = (
        lb.make_solver("mmd_sampled", game, max_nodes=limit, reward_range=(-20, 20))
        for limit in (2, 10**6)
    )
    assert found.engine.finds_infosets and known.engine.lists_histories
    found.run(2000)
    known.run(2000)
    form = lb.SequenceForm(game)
    plans = (np.concatenate(form.to_plans(solver.current_policy())) for solver in (found, known))
    np.testing.assert_allclose(*plans, rtol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("name", ["phantom_ttt(obstype=reveal-numturns)", "dark_hex(num_rows=4)"])
def test_games_that_no_engine_knows_whole_are_learned_but_get_no_exploitability(name):
    solver = lb.AdaptiveSolver(name)
    solver.run(20_000)
    assert sum(solver.num_infosets) < 20_000 * solver.game.max_game_length()
    match = lb.head_to_head(solver.game, solver.current_policy())
    assert match.mean_return > 4 * match.standard_error
    with pytest.raises(lb.GameTooLargeError):
        lb.nash_conv(solver.game, solver.current_policy())


@pytest.mark.parametrize("max_nodes", [2, 1000])
def test_ctrl_c_leaves_a_solver_that_continues_exactly(max_nodes):
    solver = lb.AdaptiveSolver("kuhn_poker", max_nodes=max_nodes)
    solver.run(10)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.run(1e15)
    unbroken = learned(lb.AdaptiveSolver("kuhn_poker", max_nodes=max_nodes), solver.episodes + 100)
    np.testing.assert_array_equal(learned(solver, 100), unbroken)


@pytest.mark.parametrize(
    ("game", "message"),
    [
        ("kuhn_poker(players=3)", "two players.*adaptive"),
        ("matrix_pd", "general-sum"),
        ("liars_dice_ir(dice_sides=4)", "imperfect recall.*infoset '"),
        ("turn_based_simultaneous_game(game=goofspiel(num_cards=4))", "imperfect recall"),
        (ToyGame(move(0, "lost", leaf(1), move(0, "lost", leaf(0), leaf(2)))), "recall.*'lost'"),
        (ToyGame(move(0, "a", leaf(math.nan), leaf(0))), "finite"),
        (ToyGame(chance([0.5, 0.2], leaf(1), leaf(0))), "sum to 1"),
        ("no_such_game", "no_such_game"),
        ("chess", "too large for the paper's learner. Learn it"),
    ],
    ids=str,
)
def test_games_outside_the_class_are_refused(game, message):
    with pytest.raises(lb.GameError, match=message):
        lb.LogBarrierSolver(game)


@pytest.mark.long
def test_the_size_limit_is_exact_and_admits_tic_tac_toe():
    assert lb.LogBarrierSolver("kuhn_poker", max_nodes=58).num_infosets == (6, 6)
    with pytest.raises(lb.GameTooLargeError, match="max_nodes"):
        lb.LogBarrierSolver("kuhn_poker", max_nodes=57)
    assert sum(lb.LogBarrierSolver(pyspiel.load_game("tic_tac_toe")).num_infosets) == 294_778


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eta": 10, "tau": 10}, "eta_t x tau_t"),
        ({"eta": 1, "tau": 1.0, "t0": 1, "delta": 0.3}, "eta_t x tau_t"),
        ({"eta": -1}, "eta"),
        ({"eta": 0}, "eta"),
        ({"eta": 1e12, "t0": 1}, "step size"),
        ({"tau": math.nan}, "tau"),
        ({"t0": math.inf}, "t0"),
        ({"delta": 1}, "delta"),
        ({"delta": None}, "delta"),
        ({"update": "fast"}, "path, exact"),
        ({"estimator": "x"}, "importance"),
        ({"seed": -1}, "seed"),
        ({"max_nodes": 0}, "max_nodes"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(lb.InputError, match=message):
        lb.LogBarrierSolver("kuhn_poker", **options)


@pytest.mark.parametrize("episodes", [-1, 1.5, math.nan, math.inf, "10", None, True])
def test_bad_episode_counts_are_refused(episodes):
    with pytest.raises(lb.InputError, match="episodes"):
        lb.LogBarrierSolver("matrix_mp").run(episodes)
