import json
import os
import pickle
import random
import signal
import time
import tracemalloc

import numpy as np
import oracles
import pytest
from open_spiel.python.policy import Policy, UniformRandomPolicy
from toy_games import LARGE_GAMES

import lbmd_spiel as lb
from lbmd_spiel._core.system import memory, progress
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, engine_for
from lbmd_spiel._games.engines.stepping import SteppingEngine

FIXTURES = oracles.FIXTURES / "format_1"
each_game = pytest.mark.parametrize("name", LARGE_GAMES.values(), ids=LARGE_GAMES)
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("label", "counts"),
    [
        ("phantom_ttt", (3_683_314, 2_307_355)),
        ("dark_hex", (3_720_850, 2_352_067)),
        ("abrupt_phantom_ttt", (14_482_810, 8_827_459)),
        ("abrupt_dark_hex", (27_325_277,)),
        ("dice", (15 * 2**20,)),
        ("big_leduc", (100_800,)),
    ],
)
def test_infoset_counts_are_the_known_ones(label, counts):
    found = lb.AdaptiveSolver(LARGE_GAMES[label]).num_infosets
    assert counts in (found, (sum(found),))


@pytest.mark.parametrize(
    ("label", "expected", "tolerance"),
    [
        ("phantom_ttt", 1.5774636243, 1e-9),
        ("dark_hex", 1.8328042328, 1e-9),
        pytest.param("abrupt_phantom_ttt", 1.2386684303, 1e-9, marks=slow),
        pytest.param("abrupt_dark_hex", 1.52521, 1e-5, marks=slow),
    ],
)
def test_uniform_play_has_the_known_nash_conv(label, expected, tolerance):
    game = lb.load_game(LARGE_GAMES[label])
    assert lb.nash_conv(game, UniformRandomPolicy(game)) == pytest.approx(expected, abs=tolerance)


@each_game
def test_compiled_play_learns_what_stepping_through_openspiel_does(name):
    """Any other mover, legal action, infoset, deal or return would change the policy."""
    game = lb.load_game(name)
    compiled = engine_for(game, DEFAULT_MAX_NODES)
    engines = compiled, SteppingEngine(game, 1, compiled.naming, "")
    runs = [oracles.peer_on(engine, seed=5) for engine in engines]
    for run in runs:
        run.run(2000)
    assert runs[0].counts() == runs[1].counts()
    ours, stepped = (run.current_policy() for run in runs)
    for player in (0, 1):
        assert dict(ours._tables[player].rows()) == dict(stepped._tables[player].rows())
    for state in oracles.random_decisions(game, 200):
        assert ours(state) == pytest.approx(stepped(state), abs=1e-12)


@each_game
def test_tensors_and_example_states_agree_with_openspiels_states(name):
    game, rng = lb.load_game(name), random.Random(0)
    engine = engine_for(game, DEFAULT_MAX_NODES)
    for player, count in enumerate(engine.num_infosets):
        for start in [0, count - 10, *(rng.randrange(count - 10) for _ in range(40))]:
            infosets = np.arange(start, start + 10)
            tensors = engine.tensors(player, infosets, "information_state_tensor")
            legal = engine.legal_masks(player, infosets)
            assert len(np.unique(tensors, axis=0)) == 10
            for row in range(10):
                (state,) = engine.example_states(player, np.array([start + row]))
                assert state.current_player() == player
                assert tensors[row].tolist() == state.information_state_tensor()
                assert legal[row].tolist() == state.legal_actions_mask()


class TwoMoves(Policy):
    """Plays so few lines that OpenSpiel's states can add them up."""

    def action_probabilities(self, state, player_id=None):
        legal = state.legal_actions()
        first, second = legal[sum(legal) % len(legal)], legal[len(legal) // 2]
        return {first: 1.0} if first == second else {first: 0.3, second: 0.7}


def two_moves(player, tensors, legal):
    ranks, sizes = legal.cumsum(axis=1) - 1, legal.sum(axis=1, keepdims=True)
    totals = (legal * np.arange(legal.shape[1])).sum(axis=1, keepdims=True)
    return legal * (0.3 * (ranks == totals % sizes) + 0.7 * (ranks == sizes // 2))


@pytest.mark.parametrize("label", ["phantom_ttt", pytest.param("abrupt_phantom_ttt", marks=slow)])
def test_a_batched_policy_has_the_value_that_openspiels_states_give(label):
    game = lb.load_game(LARGE_GAMES[label])
    policy = TwoMoves(game, [0, 1])

    def value(state):
        if state.is_terminal():
            return state.player_return(0)
        return sum(p * value(state.child(action)) for action, p in policy(state).items())

    expected = value(game.new_initial_state())
    result = lb.evaluate(game, lb.BatchedPolicy(game, two_moves))
    assert result.values == pytest.approx((expected, -expected), abs=1e-9)


@each_game
@pytest.mark.parametrize("create", [lb.AdaptiveSolver, lb.LogBarrierSolver])
def test_checkpoints_are_small_and_continue_bit_for_bit(name, create, tmp_path):
    unbroken, broken = create(name, seed=2), create(name, seed=2)
    broken.run(700)
    broken.save(tmp_path / "run")
    assert (tmp_path / "run").stat().st_size < 12e6
    resumed = lb.load_solver(tmp_path / "run")
    resumed.run(800)
    unbroken.run(1500)
    policies = pickle.loads(pickle.dumps(resumed.current_policy())), unbroken.current_policy()
    for state in oracles.random_decisions(resumed.game, 50):
        assert policies[0](state) == policies[1](state)


@pytest.mark.filterwarnings("ignore:Classical dark_hex")
@pytest.mark.parametrize("label", json.loads((FIXTURES / "large_games.json").read_text()))
def test_checkpoints_of_format_1_open_and_go_on(label):
    """The file has the size and a weighted sum of each policy that release 0.1.0 reached."""
    expected = json.loads((FIXTURES / "large_games.json").read_text())[label]
    solver = lb.load_solver(FIXTURES / f"{label}.lbmd")
    values = oracles.probabilities(solver.current_policy())
    summary = [len(values), np.cos(np.arange(len(values))) @ values]
    assert summary == pytest.approx(expected["stored"], abs=1e-9)
    solver = pickle.loads(pickle.dumps(solver))
    solver.run(3000)
    assert not np.array_equal(oracles.probabilities(solver.current_policy()), values)
    assert solver.enumerated


def test_a_policy_pickled_by_the_first_release_can_now_be_scored():
    policy = oracles.unpickled(FIXTURES / "small_dice_policy.pickle")
    expected = oracles.nash_conv(policy.game, policy)
    for max_nodes in (1, None):
        assert lb.nash_conv(policy.game, policy, max_nodes=max_nodes) == pytest.approx(expected)


def test_what_needs_every_history_is_refused_with_the_cure():
    game = lb.load_game("phantom_ttt")
    policy = lb.AdaptiveSolver(game).current_policy()
    cases = [
        (lambda: lb.LogBarrierSolver(game, update="exact"), 'update="path"'),
        (lambda: lb.nash_conv(game, policy, method="openspiel"), "sequence_form"),
        (lambda: lb.SequenceForm(game).payoff_matrix, "a smaller game"),
        (lambda: policy.to_tabular(player_id=0), "the policy itself"),
    ]
    for attempt, message in cases:
        with pytest.raises(lb.GameTooLargeError, match=message):
            attempt()


def test_a_policy_of_another_large_game_is_refused():
    solver = lb.AdaptiveSolver("liars_dice(dice_sides=3)", max_nodes=1)
    with pytest.raises(lb.InputError, match="no infoset"):
        lb.nash_conv("liars_dice(dice_sides=4)", solver.current_policy())


def test_work_that_would_not_fit_in_memory_is_refused_and_loses_nothing(monkeypatch):
    solver = lb.AdaptiveSolver(LARGE_GAMES["abrupt_dark_hex"])
    with monkeypatch.context() as patch:
        patch.setattr(memory, "available_bytes", lambda: 0)
        patch.setattr(memory, "_SMALLEST_CHECKED", 2_000_000)
        for attempt in (
            lambda: lb.nash_conv(solver.game, solver.current_policy()),
            lambda: lb.compare([solver.game], ["adaptive"]),
            lambda: lb.AdaptiveSolver("liars_dice(numdice=2)", max_nodes=1e12),
            lambda: solver.run(1e7),
        ):
            with pytest.raises(lb.GameTooLargeError, match="GB of memory"):
                attempt()
    solver.run(100)
    unbroken = lb.AdaptiveSolver(solver.game)
    unbroken.run(solver.episodes)
    root = solver.game.new_initial_state()
    assert solver.current_policy()(root) == unbroken.current_policy()(root)


def test_threads_change_no_bit_of_a_score(monkeypatch):
    solver, results = lb.AdaptiveSolver("dark_hex(num_rows=4,num_cols=2,gameversion=adh)"), []
    solver.run(1e4)
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(lb.evaluate(solver.game, solver.current_policy()))
    assert results[0] == results[1]


def test_the_guard_knows_what_an_abrupt_gradient_allocates_and_threads_give_way(monkeypatch):
    engine = engine_for(lb.load_game("dark_hex(num_rows=4,num_cols=2,gameversion=adh)"), 1)
    plan, scratch = np.ones(engine.num_sequences[1]), engine.gradient_scratch_bytes
    gradient = engine.gradient(0, [None, plan])
    monkeypatch.setattr(memory, "available_bytes", lambda: engine.bytes_to_score)
    tracemalloc.start()
    engine.gradient(0, [None, plan])
    allocated = tracemalloc.get_traced_memory()[1] - gradient.nbytes - plan.nbytes
    tracemalloc.stop()
    assert 0.7 * scratch < allocated < 1.01 * scratch < engine.bytes_to_score


def test_a_long_score_shows_progress_and_answers_ctrl_c(monkeypatch, capfd):
    game = lb.load_game(LARGE_GAMES["abrupt_dark_hex"])
    report = progress.Progress.report

    def interrupt_once_shown(progress, stage, fraction):
        report(progress, stage, fraction)
        assert fraction < 0.9
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(5)

    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress.Progress, "report", interrupt_once_shown)
    with pytest.raises(KeyboardInterrupt):
        lb.nash_conv(game, UniformRandomPolicy(game))
    assert "Scoring player 0" in capfd.readouterr().err
