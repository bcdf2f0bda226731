"""Learning, storing and the command, outside two-player constant-sum games."""

import csv
import functools
import json
import pickle

import numpy as np
import oracles
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability
from toy_games import ToyGame, ToyState, leaf, move

import lbmd_spiel as lb
from lbmd_spiel._core.learning.learner import CHANCE_STREAM, WEIGHTS_STREAM, stream_of
from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._games.engines.choice import engine_for

KUHN_3 = "kuhn_poker(players=3)"
UNIFORM_KUHN_3 = 2.0625


@pytest.mark.parametrize(
    "name",
    [
        "cliff_walking(width=3,height=3,horizon=5)",
        KUHN_3,
        "goofspiel(players=3,num_cards=3,imp_info=True)",
        "sheriff(max_items=1,max_bribe=1,num_rounds=2)",
    ],
)
def test_compiled_play_learns_what_stepping_through_openspiel_does(name):
    create = functools.partial(lb.make_solver, "mmd_sampled", name, 4, reward_range=(-600, 20))
    compiled, stepped = create(), create(max_nodes=1)
    assert compiled.engine.lists_histories and not stepped.engine.lists_histories
    for solver in (compiled, stepped):
        solver.run(200)
    for player in range(compiled.game.num_players()):
        whole, visited = (each.current_policy().to_dict(player) for each in (compiled, stepped))
        assert visited and visited.items() <= whole.items()


def test_no_player_shares_a_stream_with_another_or_with_chance():
    streams = set(map(stream_of, range(200)))
    assert len(streams) == 200 and streams.isdisjoint(range(CHANCE_STREAM, WEIGHTS_STREAM + 1))


def test_three_players_learn_kuhn_and_are_stored_whole(tmp_path):
    solver = lb.AdaptiveSolver(KUHN_3)
    solver.run(200_000)
    solver.save(tmp_path / "run")
    twins = [lb.load_solver(tmp_path / "run"), pickle.loads(pickle.dumps(solver))]
    for each in (solver, *twins):
        each.run(50_000)
    policy = solver.current_policy()
    assert all(twin.current_policy().to_dict() == policy.to_dict() for twin in twins)
    expected = exploitability.nash_conv(solver.game, policy.to_tabular())
    assert expected == pytest.approx(pyspiel.nash_conv(solver.game, policy.to_pyspiel()))
    assert expected == pytest.approx(lb.nash_conv(solver.game, solver)) and expected < 0.15


def test_one_player_finds_the_best_play_and_two_find_the_dominant_one():
    alone, prisoners = lb.AdaptiveSolver("catch(rows=4,columns=3)"), lb.AdaptiveSolver("matrix_pd")
    for solver in (alone, prisoners):
        solver.run(50_000)
    assert oracles.expected_returns(alone.game, alone.current_policy())[0] > 0.9
    start, defect = prisoners.game.new_initial_state(), 1
    assert all(prisoners.current_policy()(start, player)[defect] > 0.9 for player in (0, 1))


@pytest.mark.long
def test_networks_learn_with_three_players_however_they_are_played(tmp_path):
    solver = lb.NeuralSolver(KUHN_3, width=8)
    solver.run(1500)
    solver.save(tmp_path / "run")
    twin = lb.load_solver(tmp_path / "run")
    for each in (solver, twin):
        each.run(1500)
    assert twin.current_policy().to_dict() == solver.current_policy().to_dict()
    score = exploitability.nash_conv(solver.game, solver.current_policy().to_tabular())
    assert score == pytest.approx(lb.nash_conv(KUHN_3, solver), abs=1e-5) and score < 1.4


def test_agents_of_both_kinds_share_a_table_of_three():
    env = oracles.environment(KUHN_3)
    size = env.observation_spec()["info_state"][0]
    agents = [lb.AdaptiveAgent(0, 2), lb.NeuralAgent(1, size, 2, width=8), lb.AdaptiveAgent(2, 2)]
    oracles.play(env, agents, 1500, everyone=True)
    policy = lb.agent_policy(env.game, agents)
    assert exploitability.nash_conv(env.game, policy) < UNIFORM_KUHN_3 / 2
    assert lb.head_to_head(env.game, agents, episodes=300).mean_return > 0.1
    assert lb.agent_policy(env.game, agents[1:]).player_ids == [1, 2]
    with pytest.raises(lb.InputError, match="has 3 seats"):
        lb.AdaptiveAgent(3, 2).step(env.reset())


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("leduc_poker(players=5)", "has 5 players"),
        ("catch", "has 1 player"),
        ("matrix_pd", "general"),
    ],
)
def test_the_papers_learner_and_diagnostics_refuse_and_name_ours(name, reason):
    for create in (lb.LogBarrierSolver, lb.SequenceForm, lambda game: lb.LogBarrierAgent(0, game)):
        with pytest.raises(lb.GameError, match=f"{reason}.*AdaptiveSolver"):
            create(name)


def test_a_game_that_wrongly_declares_a_constant_sum_is_warned_of_and_not_believed(monkeypatch):
    monkeypatch.setattr(ToyState, "returns", lambda state: [state.total, state.total])
    game = ToyGame(move(0, "a", move(1, "b", leaf(1), leaf(0)), leaf(0)))
    with pytest.warns(UserWarning, match="declares a constant sum"):
        result = lb.evaluate(game, pyspiel.UniformPolicy())
    assert result.improvements == pytest.approx((0.25, 0.25))
    for attempt in (lambda: result.exploitability, lambda: lb.LogBarrierSolver(game)):
        with pytest.raises(lb.GameError, match="general-sum"):
            attempt()


@pytest.mark.parametrize(
    ("name", "reason"),
    [("mfg_crowd_modelling", "mean-field"), ("crossword", "unimplemented|no information-state")],
)
def test_games_that_cannot_be_played_are_refused_with_the_reason(name, reason):
    for create in (lb.AdaptiveSolver, lb.NeuralSolver):
        with pytest.raises(lb.GameError, match=reason):
            create(name)


def test_every_command_works_with_three_players(lbmd):
    assert "--algorithm=adaptive" in lbmd(
        f"train --game={KUHN_3} --algorithm=log_barrier", status=1
    )
    heading = lbmd(f"train --game={KUHN_3} --algorithm=adaptive --episodes=1e3 --out=run")
    assert "has 3 players, so nothing is promised" in heading
    lbmd("train --out=run --resume --episodes=2e3")
    lbmd("show run --json=policy.json")
    with open("policy.json") as file:
        document = json.load(file)
    rows = {key: row for table in document["players"] for key, row in table.items()}
    expected = pyspiel.nash_conv(pyspiel.load_game(KUHN_3), pyspiel.TabularPolicy(rows))
    report = lbmd("eval policy.json")
    assert f"{expected:.6g}" in report and f"{expected / 3:.6g}" in report
    assert "player 2's value" in report and "Player 2" in lbmd("show run")
    assert "Your return" in lbmd("play run --player=2 --games=1 --seed=0", typed="0\n0\n")
    for command in ("show", "play"):
        assert "below 3" in lbmd(f"{command} run --player=3", status=1)


@pytest.mark.parametrize(("max_nodes", "kind"), [(1000, "value"), (1, "mean_return")])
def test_train_shows_each_players_value_in_a_general_sum_game(lbmd, max_nodes, kind):
    flags = f"--algorithm=adaptive --episodes=100 --max_nodes={max_nodes} --match_episodes=2000"
    assert "general-sum, so nothing" in lbmd(f"train --game=matrix_bos {flags} --out=run")
    with open("run/progress.csv") as file:
        *_, row = csv.DictReader(file)
    policy = lb.load_policy("run")
    found = [float(row[f"{kind}_{player}"]) for player in (0, 1)]
    tolerance = 1e-9 if kind == "value" else 0.1
    assert found == pytest.approx(oracles.expected_returns(policy.game, policy), abs=tolerance)
    assert "exploitability" not in row and "exploitability" not in lbmd("eval run")


def test_compiled_cfr_plus_is_openspiels_with_three_players():
    game = lb.load_game(KUHN_3)
    ours, theirs = (
        ALGORITHMS["cfr_plus_compiled"].solver(game),
        pyspiel.CFRPlusSolver(game),
    )
    ours.run(20)
    for _ in range(20):
        theirs.evaluate_and_update_policy()
    expected = pyspiel.nash_conv(game, theirs.average_policy())
    assert lb.nash_conv(game, ours.reported_policy()) == pytest.approx(expected, rel=1e-6)


@pytest.mark.long
def test_compiled_outcome_sampling_is_as_good_as_openspiels_with_three_players():
    engine, scores = engine_for(lb.load_game(KUHN_3), 1000), {}
    for name in ("outcome_sampling_compiled", "outcome_sampling"):
        runners = [ALGORITHMS[name].solver(engine.game, seed, epsilon=0.6) for seed in range(5)]
        for runner in runners:
            runner.run(30_000)
            assert runner.episodes == 30_000
        scores[name] = np.mean(
            [lb.nash_conv(engine.game, each.reported_policy()) for each in runners]
        )
    assert 0.5 < scores["outcome_sampling_compiled"] / scores["outcome_sampling"] < 1.5


def test_compare_runs_what_makes_sense_and_skips_the_rest_with_the_reason(tmp_path):
    skipped, run = ["log_barrier", "log_barrier_tuned", "mmd"], ["adaptive", "cfr", "dcfr"]
    options = {"episodes": 300, "iterations": 5, "seeds": 1, "workers": 1, "out": tmp_path}
    result = lb.compare([KUHN_3, "matrix_pd"], [*skipped, *run, "external_sampling"], **options)
    assert not result.failures and len(result.skipped) == 6
    assert all("3 players" in each or "general-sum" in each for each in result.skipped)
    assert {row["algorithm"] for row in result.rows} == {*run, "external_sampling"}
    for row in result.rows:
        share = pytest.approx(row["nash_conv"] / 3) if row["game"] == KUHN_3 else None
        assert row["exploitability"] == share


def test_a_game_that_only_chance_ends_is_seen_to_be_too_large_without_a_walk(monkeypatch):
    monkeypatch.setattr("lbmd_spiel._games.engines.flat.flatten._TreeWalk.run", None)
    assert not lb.AdaptiveSolver("python_iterated_prisoners_dilemma").enumerated
