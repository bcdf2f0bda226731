"""A user's `CompiledGame`, against OpenSpiel's own game and its algorithms."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import oracles
import pyspiel
import pytest
from compiled_games import kuhn, kuhn_apply, kuhn_mover, kuhn_returns, market
from open_spiel.python.algorithms import cfr, exploitability

import lbmd_spiel as lb
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, engine_for
from lbmd_spiel._games.engines.hashed import walking
from lbmd_spiel._games.engines.hashed.engine import WalkingEngine
from lbmd_spiel._policies.json_file import write_policy

BONUS = 0


def test_open_spiels_algorithms_take_it():
    ours, theirs = (cfr.CFRSolver(each) for each in (kuhn(), pyspiel.load_game("kuhn_poker")))
    for _ in range(5):
        ours.evaluate_and_update_policy()
        theirs.evaluate_and_update_policy()
    expected = exploitability.nash_conv(theirs._game, theirs.average_policy())
    assert exploitability.nash_conv(ours._game, ours.average_policy()) == pytest.approx(expected)
    uniform = pyspiel.UniformRandomPolicy(game := kuhn())
    assert pyspiel.nash_conv(game, uniform) == pytest.approx(11 / 12)
    pyspiel.random_sim_test(kuhn(twin="kuhn_poker"), num_sims=3, serialize=False, verbose=False)


@pytest.mark.parametrize("debug", [False, True])
def test_a_walk_scores_solves_responds_and_finds_leaks(debug):
    game = kuhn(twin="kuhn_poker", debug=debug)
    policy, stock = oracles.RandomPolicy(game), pyspiel.load_game("kuhn_poker")
    assert isinstance(engine_for(game, 1), WalkingEngine)
    expected = exploitability.nash_conv(stock, oracles.RandomPolicy(stock))
    assert lb.nash_conv(game, policy, max_nodes=1) == pytest.approx(expected, abs=1e-12)
    assert lb.solve(game, max_nodes=1).values[0] == pytest.approx(-1 / 18)
    response = lb.best_response(game, policy, max_nodes=1)
    value = lb.evaluate(game, [response, policy], max_nodes=1).values[0]
    assert value == pytest.approx(oracles.best_response_value(stock, policy, 0))
    leaks = lb.leaks(game, policy, top=None, max_nodes=1)
    assert sum(leak.gain for leak in leaks) == pytest.approx(expected)


def test_any_players_moves_and_rewards_are_scored_as_through_its_states():
    game = market()
    policy = oracles.RandomPolicy(game)
    walked, listed = (lb.evaluate(game, policy, max_nodes=n) for n in (1, DEFAULT_MAX_NODES))
    assert walked.improvements == pytest.approx(listed.improvements, abs=1e-12)
    assert walked.values == pytest.approx(listed.values, abs=1e-12) and min(walked.improvements) > 0
    state = game.new_initial_state().child(2)
    state.apply_actions([1, 2, 0])
    state.apply_action(1)
    state.apply_actions([1, 0, -1])
    assert (state.returns(), state.rewards()) == ([1.0, 1.0, 0.0], [0.5, 0.0, 0.0])


@pytest.mark.parametrize(
    "method", ["mmd_sampled", "balanced_ftrl", "outcome_sampling_compiled", "log_barrier", "dcfr"]
)
def test_a_method_learns_what_it_does_on_open_spiels_tree(method):
    ours, theirs = (
        lb.make_solver(method, kuhn(), 1, max_nodes=1),
        lb.make_solver(method, "kuhn_poker", 1),
    )
    if method == "log_barrier":  # Its default step goes by a spread, which a walk only estimates.
        ours, theirs = (
            lb.LogBarrierSolver(g, eta=9, max_nodes=n) for g, n in ((kuhn(), 1), ("kuhn_poker", 99))
        )
    for solver in ours, theirs:
        solver.run(300)
    own, other = ours.reported_policy(), theirs.reported_policy()
    for state in oracles.random_decisions(theirs.game, 30):  # It answers for OpenSpiel's states.
        assert own(state) == pytest.approx(other(state), abs=1e-9)


def test_mid_game_rewards_reach_a_rule_as_on_the_listed_tree():
    game = market()
    runs = [lb.make_solver("ixomd", game, max_nodes=n, reward_range=(-8, 8)) for n in (1, 10**4)]
    for run in runs:
        run.run(300)
    walked, listed = (lb.evaluate(game, run, max_nodes=10**4).values for run in runs)
    assert walked == pytest.approx(listed, abs=1e-9)


@pytest.mark.parametrize("create", [kuhn, market])
def test_the_adaptive_learner_learns_it_and_is_stored_whole(create, tmp_path):
    solver = lb.AdaptiveSolver(game := create(), max_nodes=1)
    uniform = lb.nash_conv(game, solver)
    solver.run(100_000)
    solver.save(tmp_path / "solver.lbmd")
    (policy := solver.current_policy()).save(tmp_path / "policy.lbmd")
    write_policy(tmp_path / "policy.json", policy, 0)
    score = lb.nash_conv(game, policy, max_nodes=DEFAULT_MAX_NODES)
    assert score < 0.15 * uniform
    for path in tmp_path.iterdir():
        assert lb.nash_conv(game, lb.load_policy(path, create())) == pytest.approx(score, abs=1e-9)
    twins = lb.load_solver(tmp_path / "solver.lbmd", game), pickle.loads(pickle.dumps(solver))
    for each in solver, *twins:
        each.run(1000)
    assert all(
        each.current_policy().to_dict(0) == solver.current_policy().to_dict(0) for each in twins
    )


def test_a_file_refuses_other_rules_and_a_game_keeps_its_own(tmp_path, monkeypatch):
    def returns(s, player):
        return kuhn_returns(s, player) * (1 - BONUS * (s.bets > 100))  # No episode shows this.

    lb.AdaptiveSolver(game := kuhn(returns=returns)).save(tmp_path / "run")
    monkeypatch.setitem(globals(), "BONUS", 1)
    with pytest.raises(lb.InputError, match="differs in its code"):
        lb.load_solver(tmp_path / "run", kuhn(returns=returns))
    with pytest.raises(lb.InputError, match="Pass that game"):
        lb.load_solver(tmp_path / "run")
    assert lb.load_solver(tmp_path / "run", pickle.loads(pickle.dumps(game))).episodes == 0
    assert copy.deepcopy(game) is game


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.long)])
def test_compare_takes_it(workers):
    rows = lb.compare(
        [kuhn()],
        ["adaptive", "dcfr"],
        episodes=1000,
        iterations=20,
        seeds=1,
        max_nodes=1,
        workers=workers,
    ).rows
    expected = lb.compare(["kuhn_poker"], ["dcfr"], iterations=20, workers=1).rows
    assert rows[-1]["nash_conv"] == pytest.approx(expected[-1]["nash_conv"])


def test_a_long_walk_says_first_how_long_it_will_take(monkeypatch):
    told = []
    monkeypatch.setattr(walking, "_NODES_A_CALL", 10)
    monkeypatch.setattr(walking, "tell_time", lambda *words: told.append(words))
    assert lb.nash_conv(kuhn(), pyspiel.UniformPolicy(), max_nodes=1) == pytest.approx(11 / 12)
    assert len(told) == 1 and "58 nodes of my_kuhn" in told[0][0]


def out_of_range(s, action):
    kuhn_apply(s, action)
    s.cards[s.moves] += 0


SLIPS = [
    ({"apply_action": out_of_range}, r"IndexError at .*s\.cards\[s\.moves\]"),
    ({"returns": lambda s, player: np.nan}, "not finite"),
    ({"returns": lambda s, player: 1.0}, "do not add up to utility_sum"),
    ({"utility_range": (-1, 1)}, "outside utility_range"),
    ({"max_game_length": 4}, "longer than max_game_length"),
    ({"legal_actions": lambda s, player: (1, 0)}, "must rise"),
    ({"legal_actions": lambda s, player: range(2 - 2 * s.moves)}, "nobody has a legal action"),
    ({"chance_outcomes": lambda s: ((0, 0.5), (1, 0.6))}, "do not add up to 1"),
    ({"current_player": lambda s: 2 if s.moves else kuhn_mover(s)}, "no player below"),
    ({"infoset_key": lambda s, player: s.cards[player]}, "imperfect recall"),
    ({"legal_actions": lambda s, player: range(1 + s.cards[1] % 2)}, "legal actions"),
    ({"view_key": lambda s, player: s.cards[1 - player]}, "two views"),
]


@pytest.mark.parametrize(("change", "message"), SLIPS)
def test_a_slip_is_refused_in_play_and_in_a_walk(change, message):
    jobs = [
        lambda game: lb.AdaptiveSolver(game, max_nodes=1).run(1000),
        lambda game: lb.make_solver("ixomd", game, max_nodes=1).run(1000),
        lambda game: lb.nash_conv(game, pyspiel.UniformPolicy(), max_nodes=1),
    ]
    for job in jobs:
        with pytest.raises(lb.GameError, match=rf"(?s)my_kuhn.*moves \[.*{message}"):
            job(kuhn(**change, debug=change is not SLIPS[0][0]))


def test_a_rare_slip_stops_every_thread():
    def apply(s, action):
        s.path[action // 999 * (s.path[0] == 998) * 9] = action
        s.turn += 1

    game = lb.CompiledGame(
        "rare",
        {"turn": 0, "path": [0]},
        current_player=lambda s: -1 if s.turn < 2 else 0 if s.turn < 40 else -4,
        chance_outcomes=lambda s: (
            [(each, 0.001) for each in range(1000)]
            if s.path[0] == 998 or not s.turn
            else [(0, 1.0)]
        ),
        apply_action=apply,
        infoset_key=lambda s, player: s.turn,
        legal_actions=lambda s, player: range(1),
        returns=lambda s, player: 0.0,
        num_actions=1000,
        utility_range=(0, 1),
    )
    with pytest.raises(lb.GameError, match=r"\[998, 999\].*IndexError"):
        lb.AdaptiveSolver(game, max_nodes=1).run(1e8, workers=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"returns": lambda s, player: -kuhn_returns(s, player)},
            r"After the moves \[.*the returns",
        ),
        ({"legal_actions": lambda s, player: range(1 + (s.moves < 2))}, "the legal actions"),
        ({"chance_outcomes": lambda s: ((0, 0.5), (1, 0.25), (2, 0.25))}, "probabilities"),
        ({"infoset_key": lambda s, player: (s.moves, s.bets)}, "one key, and in the twin two"),
        ({"infoset_key": lambda s, player: (s.cards, s.moves, s.bets)}, "two keys"),
    ],
)
def test_a_difference_from_the_twin_is_refused_with_its_moves(change, message):
    with pytest.raises(lb.GameError, match=message):
        kuhn(**change, twin="kuhn_poker", debug=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"returns": lambda s, player: s.missing}, r"cannot compile.*s\.missing"),
        ({"infoset_key": lambda s, player: 0.5}, "integers in keys"),
        ({"returns": lambda s: 0}, r"function of \(state, player\)"),
        ({"apply_action": None}, "an apply_action"),
        ({"num_actions": None}, "or a twin"),
        ({"num_actions": 10**6}, "at most 65,535"),
    ],
)
def test_a_bad_definition_is_refused(change, message):
    with pytest.raises(lb.GameError, match=message):
        kuhn(**change)


@pytest.mark.long
def test_code_from_the_cache_never_stands_for_other_code():
    """Each rule is first compiled in a process of its own, where Numba gives it the same number."""
    script = """
import sys, numpy as np, lbmd_spiel as lb
def rule(k):
    def policy(c, infoset, actions, out):
        out[:] = np.sort(np.sin(actions.z + k * np.arange(len(out))) + 1)
        out /= out.sum()
    return lb.Rule("mine", policy, lambda c, infoset, actions, played, step, below: 0.0, ["z"])
for k in sys.argv[1:]:
    print(lb.RuleSolver("kuhn_poker", rule(float(k))).current_policy().to_dict()["0"][0][1])
"""
    for factors in ([1], [2], [1, 2]):
        printed = subprocess.check_output([sys.executable, "-c", script, *map(str, factors)])
        assert list(map(float, printed.split())) == pytest.approx(1 / (2 + np.sin(factors)))
