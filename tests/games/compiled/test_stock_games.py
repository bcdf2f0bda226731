"""The compiled rules of OpenSpiel's games, against those games."""

import json
import pickle

import numpy as np
import oracles
import pyspiel
import pytest

import lbmd_spiel as lb
from lbmd_spiel._core.spiel.naming import observed_view
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._games.compiled.moves import VIEW
from lbmd_spiel._games.compiled.stock import compiled_stock
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, engine_for
from lbmd_spiel._games.engines.hashed.engine import HashedEngine, WalkingEngine, hashed_engine
from lbmd_spiel._games.engines.stepping import SteppingEngine
from lbmd_spiel._policies.json_file import write_policy
from lbmd_spiel._storage.checkpoint import read_snapshot, write_snapshot

SHIPS = "battleship(board_width={},board_height={},ship_sizes=[{}],ship_values=[{}],num_shots={}{})"
SMALL = [
    "goofspiel(num_cards=3)",
    "goofspiel(num_cards=4,imp_info=True,points_order=descending)",
    "goofspiel(num_cards=4,imp_info=True,num_turns=2,returns_type=point_difference,egocentric=True)",
    "goofspiel(num_cards=4,num_turns=2,points_order=ascending,returns_type=total_points)",
    "oshi_zumo(coins=4,size=1,horizon=3)",
    "oshi_zumo(coins=4,size=1,horizon=4,min_bid=2,alesia=True)",
    SHIPS.format(2, 2, 2, 1, 2, ""),
    SHIPS.format(2, 2, 2, 3, 3, ",allow_repeated_shots=False,loss_multiplier=2.0"),
    "dark_hex(board_size=2,gameversion=adh,obstype=reveal-numturns)",
    "dark_hex(board_size=2,obstype=reveal-numturns)",
]
MORE = [
    "goofspiel(num_cards=3,imp_info=True,players=3)",
    "goofspiel(num_cards=2,players=3,returns_type=point_difference)",
    SHIPS.format(3, 1, "1;2", "1;2.5", 2, ""),
]
LARGE = [
    "goofspiel",
    "goofspiel(num_cards=13,imp_info=True,points_order=descending)",
    "oshi_zumo(coins=20)",
    "oshi_zumo(coins=3)",
    SHIPS.format(4, 3, "3;3;2", "1;2;3", 12, ""),
    "dark_hex(num_rows=4,num_cols=3,gameversion=adh)",
    "dark_hex(num_rows=3,num_cols=5)",
]


def decisions(game, episodes):
    rng = np.random.default_rng(0)
    for _ in range(episodes):
        for state, player in (episode := Stepper(game, rng.random)):
            yield state.clone(), player
            episode.step(rng.choice(state.legal_actions(player)))


def long(names):
    return [pytest.param(name, marks=pytest.mark.long) for name in names]


def open_spiels_nash_conv(game, policy):
    """Scores the tree of OpenSpiel's states, by its own best response where that is valid."""
    flat = engine_for(game, DEFAULT_MAX_NODES)
    if flat.naming != "strings":  # Its strings forget moves, so it has no best response of its own.
        return lb.nash_conv(game, policy, "sequence_form")
    return lb.nash_conv(game, policy, "openspiel")


@pytest.mark.parametrize("name", SMALL + long(MORE))
def test_a_walk_gives_open_spiels_nash_conv(name):
    game = lb.load_game(name)
    assert isinstance(engine_for(game, 1), WalkingEngine) and compiled_stock(game, 5000)
    for seed in (0, 1):
        policy = oracles.RandomPolicy(game, seed)
        expected = open_spiels_nash_conv(game, policy)
        assert lb.nash_conv(game, policy, max_nodes=1) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("version", ["adh", "cdh"])
def test_dark_hex_gives_the_dark_engines_nash_conv(version):
    game = lb.load_game(f"dark_hex(num_rows=3,num_cols=2,gameversion={version})")
    (solver := lb.AdaptiveSolver(game, max_nodes=1)).run(2000)
    engine, policy = hashed_engine(game, 1, solver.engine.naming, ""), solver.current_policy()
    score = engine.score([policy._strategy(player) for player in (0, 1)])
    assert sum(score.best_values) == pytest.approx(lb.nash_conv(game, policy), abs=1e-9)


@pytest.mark.parametrize("name", long(LARGE))
def test_a_large_game_is_compiled_and_has_the_views_of_its_tensors(name):
    game = lb.load_game(name)
    engine = lb.AdaptiveSolver(game, max_nodes=1000).engine
    assert type(engine) is HashedEngine and compiled_stock(game, 10_000)
    assert engine.code.has_views or name.startswith("oshi")
    if engine.code.has_views:
        pairs = {
            (p, observed_view(s, p), engine.node_of(s, p)[VIEW]) for s, p in decisions(game, 150)
        }
        assert len(pairs) == len({each[:2] for each in pairs}) == len({each[::2] for each in pairs})


@pytest.mark.parametrize(
    "name", ["battleship", "dark_hex(board_size=8)", "dark_hex(num_rows=12,num_cols=1)"]
)
def test_other_parameters_go_through_states(name):
    assert isinstance(lb.AdaptiveSolver(name).engine, SteppingEngine)


@pytest.mark.parametrize("method", ["adaptive", "mmd_sampled"])
def test_a_policy_is_the_same_by_state_whole_in_files_and_in_batches(method, tmp_path):
    """After few episodes most infosets play by their view, and the table goes on growing."""
    game = lb.load_game("goofspiel(num_cards=4,imp_info=True,points_order=descending)")
    (solver := lb.make_solver(method, game, max_nodes=1)).run(60)
    policy = solver.current_policy()
    expected = lb.nash_conv(game, policy, max_nodes=DEFAULT_MAX_NODES)
    solver.run(1000)
    assert lb.nash_conv(game, policy) == pytest.approx(expected, abs=1e-9)
    policy.save(tmp_path / "policy.lbmd")
    write_policy(tmp_path / "policy.json", policy, 0)
    for copy in *map(lb.load_policy, tmp_path.iterdir()), pickle.loads(pickle.dumps(policy)):
        assert lb.nash_conv(game, copy) == pytest.approx(expected, abs=1e-9)
    matches = (
        lb.head_to_head(game, each, episodes=200, baseline=False)
        for each in (policy, policy.action_probabilities)
    )
    assert next(matches).by_seat == pytest.approx(next(matches).by_seat)


def test_an_export_that_lists_few_infosets_is_scored_as_on_the_listed_tree(tmp_path, monkeypatch):
    game = lb.load_game("goofspiel(num_cards=4,imp_info=True,points_order=descending)")
    (solver := lb.AdaptiveSolver(game, max_nodes=1)).run(60)
    monkeypatch.setattr("lbmd_spiel._games.engines.hashed.table.FEW_INFOSETS", 0)
    write_policy(path := tmp_path / "policy.json", solver.current_policy(), 0)
    assert not json.loads(path.read_text())["complete"]
    listed = lb.nash_conv(game, policy := lb.load_policy(path), max_nodes=DEFAULT_MAX_NODES)
    assert lb.nash_conv(game, policy) == pytest.approx(listed, abs=1e-9)


def test_a_game_without_an_observation_tensor_has_the_views_of_its_strings():
    name = "battleship(board_width=2,board_height=2,ship_sizes=[2],ship_values=[1],num_shots=3)"
    views = {}
    for state, player in decisions(lb.load_game(name), 200):
        seen = state.observation_string(player), tuple(state.legal_actions(player))
        assert views.setdefault(observed_view(state, player), seen) == seen
    assert len(set(views.values())) == len(views) > 20


def test_networks_and_partial_tables_are_scored_as_on_the_listed_tree():
    game = lb.load_game("goofspiel(num_cards=4,imp_info=True,points_order=descending)")
    weights = np.random.default_rng(0).normal(size=(game.information_state_tensor_size(), 4))
    network = lb.BatchedPolicy(game, lambda player, tensors, legal: tensors @ weights, logits=True)
    assert lb.nash_conv(game, network, max_nodes=1) == pytest.approx(lb.nash_conv(game, network))
    rows = dict(list(lb.best_response(game, network).to_dict().items())[::3])
    walked, listed = (lb.uniform_elsewhere(game, rows, max_nodes=n) for n in (1, 10**6))
    assert lb.nash_conv(game, walked) == pytest.approx(lb.nash_conv(game, listed))


def test_a_game_too_large_to_walk_resumes_and_exports_exactly(tmp_path):
    whole, parts = (lb.AdaptiveSolver("oshi_zumo(coins=20)") for _ in "12")
    whole.run(30_000)
    parts.run(300)
    write_policy(tmp_path / "policy.json", policy := parts.current_policy(), 0)
    exported = lb.load_policy(tmp_path / "policy.json")
    parts = pickle.loads(pickle.dumps(parts))
    parts.run(29_700, workers=2)
    first, second = whole.current_policy(), parts.current_policy()
    for state, player in decisions(whole.game, 30):
        assert first(state, player) == second(state, player)
        assert exported(state, player) == pytest.approx(policy(state, player))
    assert lb.head_to_head(whole.game, whole).mean_return > 0.5
    with pytest.raises(lb.GameTooLargeError):
        lb.nash_conv(whole.game, pyspiel.UniformPolicy())


@pytest.mark.parametrize("array", ["moves", "examples"])
@pytest.mark.parametrize("value", [0, 60_000])
def test_damaged_moves_are_refused(array, value, tmp_path):
    (solver := lb.AdaptiveSolver(SMALL[1], max_nodes=1)).run(100)
    solver.save(tmp_path / "run")
    snapshot, name = read_snapshot(tmp_path / "run"), f"player0/treeplex/{array}"
    snapshot.arrays[name] = np.full_like(snapshot.arrays[name], value)
    write_snapshot(tmp_path / "run", snapshot)
    with pytest.raises(lb.CheckpointError):
        lb.load_solver(tmp_path / "run")
