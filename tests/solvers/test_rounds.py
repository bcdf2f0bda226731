"""Cell tables play in rounds, whose result does not depend on threads or on how a run is cut."""

import os
import pickle
import signal
import threading

import numpy as np
import oracles
import pyspiel
import pytest

import lbmd_spiel as lb
from lbmd_spiel._core import solver as solver_module
from lbmd_spiel._games.engines.stepping import SteppingEngine

HEX = "dark_hex(num_rows=3,num_cols=2,gameversion=adh)"
HOLDEM = "limit_holdem(numRanks=5,numSuits=2,numBoardCards=0 2 1 1,maxRaises=1 1 2 2)"
GAMES = [("leduc_poker", 10**6), ("kuhn_poker(players=3)", 10**6), (HEX, 1), (HOLDEM, 1)]
GAMES += [("goofspiel(num_cards=5,imp_info=True)", 1)]


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    monkeypatch.setattr(solver_module, "available_cores", lambda: 16)


def bits(solver):
    return [each.snapshot().arrays["values"].tobytes() for each in solver.learners]


@pytest.mark.parametrize(("game", "max_nodes"), GAMES, ids=lambda each: str(each)[:12])
def test_any_threads_cuts_and_copies_give_the_same_bits(game, max_nodes):
    whole, parts = (lb.AdaptiveSolver(game, 3, max_nodes=max_nodes) for _ in "12")
    whole.run(300_000)
    for episodes, workers in [(1, 1), (200_001, 2), (37, 16), (49_961, 3), (50_000, None)]:
        parts.run(episodes, workers=workers)
        parts = pickle.loads(pickle.dumps(parts))
    assert parts.episodes == 300_000 and bits(parts) == bits(whole)


def test_ctrl_c_in_threads_leaves_a_solver_that_continues_exactly():
    solver, unbroken = (lb.AdaptiveSolver(HEX, max_nodes=1) for _ in "12")
    solver.run(100_000)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.run(1e15, workers=2)
    solver.run(1000, workers=2)
    unbroken.run(solver.episodes)
    assert bits(solver) == bits(unbroken)


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2"])
def test_bad_workers_are_refused(workers):
    with pytest.raises(lb.InputError, match="workers"):
        lb.AdaptiveSolver("kuhn_poker").run(10, workers=workers)


@pytest.mark.parametrize("max_nodes", [1, 10**6])
def test_rounds_play_the_games_own_episodes(max_nodes):
    """With no step, the mean return and the decisions must be those of uniform play."""
    game, episodes = lb.load_game(HEX), 200_000
    solver = lb.AdaptiveSolver(game, max_nodes=max_nodes, largest_step=0)
    solver.run(episodes)
    value = pyspiel.expected_returns(game.new_initial_state(), pyspiel.UniformPolicy(), -1, False)
    sampled = [state.current_player() for state in oracles.random_decisions(game, 4000)]
    for player, learner in enumerate(solver.learners):
        assert learner.table.state["mean_return"][0] == pytest.approx(value[player], abs=0.01)
        decisions = learner.num_decisions / learner.episodes
        assert decisions == pytest.approx(sampled.count(player) / 4000, rel=0.02)


def test_rounds_through_states_draw_chance_by_its_probabilities(tmp_path):
    (path := tmp_path / "odds.efg").write_text("""EFG 2 R "odds" { "a" "b" }
        p "" 1 1 "" { "go" } 0
        c "" 1 "" { "never" 0 "rare" 1/10 "often" 9/10 } 0
        t "" 1 "" { 1000 -1000 }
        c "" 2 "" { "low" 1/4 "high" 3/4 } 0
        t "" 2 "" { 0 0 }
        t "" 3 "" { 4 -4 }
        t "" 4 "" { 1 -1 }""")
    (solver := lb.AdaptiveSolver(str(path), max_nodes=1)).run(40_000)
    assert isinstance(solver.engine, SteppingEngine)
    mean = solver.learners[0].table.state["mean_return"][0]
    assert mean == pytest.approx(0.1 * 0.75 * 4 + 0.9, abs=0.015)


def test_a_large_table_holds_few_infosets_that_are_met_once():
    """Nearly every episode of this game comes to infosets that no other does."""
    (solver := lb.AdaptiveSolver("goofspiel(num_cards=13,imp_info=True)")).run(100_000)
    assert all(10_000 < each.treeplex.num_infosets < 50_000 for each in solver.learners)


@pytest.mark.parametrize("max_nodes", [1, 10**6])
def test_the_average_is_the_mean_of_the_plans_played(max_nodes):
    """On a game whose players move once, the lazy average misses no change of the policy."""
    game = lb.load_game("blotto(coins=3,fields=2)")
    solver, plans = lb.AdaptiveSolver(game, average=True, max_nodes=max_nodes), []
    form = lb.SequenceForm(game)
    for _ in range(300):
        plans.append(np.concatenate(form.to_plans(solver.current_policy())))
        solver.run(1)
    average = np.concatenate(form.to_plans(solver.average_policy()))
    np.testing.assert_allclose(average, np.mean(plans, axis=0), atol=1e-9)
