"""Hold'em of three and four rounds: compiled play, card buckets, and responses below a flop."""

import gzip
import itertools
import json
import pickle
import random

import numpy as np
import oracles
import pyspiel
import pytest
from poker_games import scrambling, trained

import lbmd_spiel as lb
from lbmd_spiel._core.learning.learner import RandomStream
from lbmd_spiel._core.lockstep import CompiledEpisodes, StateEpisodes
from lbmd_spiel._core.spiel.naming import infoset_key
from lbmd_spiel._core.spiel.states import draw
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._core.spiel.tensors import INFORMATION_STATE
from lbmd_spiel._core.treeplex.treeplex import behaviour_to_plan
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, episodes_for, table_engine
from lbmd_spiel._neural.rollout import Batch, FixedSeat
from lbmd_spiel._poker.buckets import ratings, tables
from lbmd_spiel._poker.buckets.classes import board_classes
from lbmd_spiel._poker.engine.choice import poker_engine
from lbmd_spiel._poker.engine.grouping import CARD_BUCKETS
from lbmd_spiel._poker.responder import responder
from lbmd_spiel._policies.conversion import strategies_for
from lbmd_spiel._policies.json_file import write_policy
from lbmd_spiel._storage.checkpoint import read_snapshot, write_snapshot

FLOP = "flop_holdem(numRanks=4,maxRaises=1 1)"
LIMIT = "limit_holdem(numRanks=5,numSuits=2,numBoardCards=0 2 1 1,maxRaises=1 1 2 4)"
NO_LIMIT = "nolimit_holdem(numRanks=3,numSuits=3,numBoardCards=0 1 1 1,stack=2000 2000)"
HALF_POTS = (
    "nolimit_holdem(numRanks=3,numSuits=3,numRounds=3,numBoardCards=0 1 2,firstPlayer=2 1 1,"
    "stack=900 900,bettingAbstraction=fchpa)"
)
# Too many boards to score at once, as with a full deck.
WIDE = "limit_holdem(numRanks=6,numSuits=3,maxRaises=1 1 1 1)"


def sampled_rows(policy, episodes=30):
    rng, rows = random.Random(0), []
    for _ in range(episodes):
        for state, _ in (episode := Stepper(policy.game, rng.random)):
            rows += policy(state).values()
            episode.step(rng.choice(state.legal_actions()[-2:]))
    return rows


def test_the_short_names_are_openspiels_games():
    strings = pyspiel.hulh_game_string("fcpa"), pyspiel.hunl_game_string("fcpa")
    for name, string in zip(("limit_holdem", "nolimit_holdem"), strings, strict=True):
        assert lb.load_game(name).get_parameters() == pyspiel.load_game(string).get_parameters()
        with pytest.raises(lb.GameTooLargeError, match="score_by_flop") as refusal:
            lb.evaluate(name, pyspiel.UniformPolicy())
        assert "max_nodes" not in str(refusal.value)


@pytest.mark.parametrize(
    "name",
    [
        "limit_holdem(maxRaises=1 2 1 2)",
        "nolimit_holdem(stack=1500 900,bettingAbstraction=fc)",
        "nolimit_holdem(stack=2500 2500)",
        HALF_POTS,
        pytest.param("limit_holdem", marks=pytest.mark.slow),
        pytest.param("nolimit_holdem(bettingAbstraction=fchpa)", marks=pytest.mark.slow),
    ],
)
def test_networks_get_the_episodes_of_openspiels_states(name):
    game = lb.load_game(name)
    arena, strategies = (
        episodes_for(game, INFORMATION_STATE),
        strategies_for(game, scrambling(game)),
    )
    assert isinstance(arena, CompiledEpisodes)

    def returns(episodes):
        batch = Batch(0, 0, 300)
        return batch.play(episodes, [FixedSeat(each, batch) for each in strategies])

    assert np.array_equal(found := returns(arena), returns(StateEpisodes(game)))
    assert found.any()


@pytest.mark.parametrize("game", [FLOP, NO_LIMIT, WIDE])
def test_tables_visit_the_buckets_of_openspiels_states(game):
    """The solver and the states get the same draws, and the policy finds a state's buckets."""
    solver = lb.LogBarrierSolver(game, seed=3, max_nodes=1)
    streams, visited = [RandomStream(3, k) for k in range(3)], set()
    grouping = solver.engine.grouping
    for _ in range(60):
        policy = solver.current_policy()
        for state, player in (episode := Stepper(solver.game, streams[2].uniform)):
            node, buckets, group = grouping.read(infoset_key(CARD_BUCKETS)(state, player))
            visited.add(grouping.key(node, buckets[: node.stage], group))
            episode.step(draw(list(policy(state).items()), streams[player].uniform()))
        solver.iteration()
    assert visited == solver.current_policy().to_dict().keys()
    assert any(key.count("|") >= (1 if game == FLOP else 2) for key in visited)


def test_a_view_is_this_streets_moves_the_bets_and_raiser_before_and_the_level():
    engine = table_engine(lb.load_game("limit_holdem(numRanks=3,maxRaises=1 3 2 1)"), 1)
    for player, graph in enumerate(engine.graphs):
        slots, pairs = graph.shared_slots("view")[0], set()
        for shape, slot in enumerate(slots.tolist()):
            node, bucket, _ = engine._read_shape(player, shape)
            *_, before, moves = ["", *node.text[1].split("Sequences: ")[1].rstrip("]").split("|")]
            bets = min(before.count("r"), 2), before.rfind("r") % 2
            pairs.add((slot, (node.stage, moves, bets, bucket)))
        assert len(pairs) == len(dict(pairs)) == len({view for _, view in pairs})


def equities_by_hand(poker, board, weights):
    """The chance to win against the weighted hands, from OpenSpiel's showdowns."""
    hands, found = poker.cards.hands.tolist(), np.zeros((2, len(weights)))
    for (own, first), (other, second) in itertools.permutations(enumerate(hands), 2):
        if len({*first, *second, *board}) == 4 + len(board):
            state, cards = poker.game.new_initial_state(), iter([*first, *second, *board])
            while not state.is_terminal():
                state.apply_action(next(cards) if state.is_chance_node() else 1)
            found[:, own] += weights[other] * np.array([(np.sign(state.returns()[0]) + 1) / 2, 1])
    return found[0] / np.where(found[1] > 0, found[1], np.nan)


def test_a_rating_is_a_quantile_of_the_mean_squared_equity():
    name = "limit_holdem(numRanks=4,numSuits=2,numRounds=3,numBoardCards=0 1 1,firstPlayer=2 1 1)"
    poker = poker_engine(lb.load_game(name), 1).poker
    classes, deck = board_classes(poker), range(8)
    found = ratings.rate_hands(poker, classes)
    # With one card on the board, a starting hand's first standing goes by its equity there.
    one = poker_engine(
        lb.load_game("flop_holdem(numRanks=4,numSuits=2,numBoardCards=0 1)"), 1
    ).poker
    means = np.nanmean([equities_by_hand(one, [card], np.ones(28)) for card in deck], axis=0).round(
        9
    )
    standings = ((means[:, None] > means).mean(1) + (means[:, None] >= means).mean(1)) / 2
    weights = np.floor(standings * 256) + ratings.WORST_HANDS_WEIGHT
    squares = np.full((8, 8, 28), np.nan)
    for board in itertools.combinations(deck, 2):
        squares[board] = squares[board[::-1]] = equities_by_hand(poker, board, weights) ** 2
    fits = ~np.isnan(squares).all(axis=1)
    values = np.nansum(squares, axis=1)[fits] / 5
    rows, permutations = np.divmod(classes.codes[:8], 32)
    heights = found.heights[rows[:, None], poker.suits.hand_images[permutations]][fits]
    below, at_most = ((values[:, None] + gap > values).mean(axis=1) for gap in (-1e-4, 1e-4))
    lowest, highest = (256 * (1 - (1 - part) ** 0.5) for part in (below, at_most))
    assert (heights >= lowest - 1).all() and (heights <= highest).all()
    assert np.abs(heights - np.floor(256 * (1 - (1 - (below + at_most) / 2) ** 0.5))).mean() < 0.1


def test_card_tables_are_made_once_and_a_damaged_file_costs_only_time(tmp_path, monkeypatch):
    poker, made = poker_engine(lb.load_game(LIMIT), 1).poker, []
    classes = board_classes(poker)
    expected = ratings.rate_hands(poker, classes)
    monkeypatch.setattr(tables, "_FEWEST_KEPT", 0)
    monkeypatch.setattr(tables, "cache_root", lambda: tmp_path / "cache")
    monkeypatch.setattr(tables, "rate_hands", lambda *given: made.append(1) or expected)
    for count, damages in ((1, False), (1, True), (2, False), (2, False)):
        assert all(map(np.array_equal, tables.ratings_for(poker, classes), expected))
        assert len(made) == count
        if damages:
            (path,) = (tmp_path / "cache").iterdir()
            stored = bytearray(path.read_bytes())
            stored[len(stored) // 2] ^= 1
            path.write_bytes(stored)
    (tmp_path / "file").touch()
    monkeypatch.setattr(tables, "cache_root", lambda: tmp_path / "file")
    assert tables.ratings_for(poker, classes) is expected


@pytest.mark.parametrize("create", [lb.AdaptiveSolver, lb.LogBarrierSolver])
def test_a_run_resumes_and_its_policy_is_exported(create, tmp_path):
    unbroken, broken = (trained(WIDE, count, create, buckets=5) for count in (600, 200))
    broken.save(tmp_path / "run")
    assert read_snapshot(tmp_path / "run").arrays["buckets"].size < 20
    resumed = lb.load_solver(tmp_path / "run")
    resumed.run(400)
    policy = unbroken.current_policy()
    assert resumed.current_policy().to_dict() == policy.to_dict()
    write_policy(tmp_path / "policy.json", policy, 600)
    assert json.loads((tmp_path / "policy.json").read_text())["format_version"] == 7
    for copy in (pickle.loads(pickle.dumps(policy)), lb.load_policy(tmp_path / "policy.json")):
        assert sampled_rows(copy) == pytest.approx(sampled_rows(policy), abs=1e-12)


@pytest.mark.parametrize(("entry", "value"), [(0, 2), (1, 0), (2, 300), (2, 2), (-1, 7)])
def test_a_recipe_that_gives_other_buckets_is_refused(entry, value, tmp_path):
    trained(LIMIT, 10, buckets=8).save(tmp_path / "run")
    snapshot = read_snapshot(tmp_path / "run")
    snapshot.arrays["buckets"] = recipe = snapshot.arrays["buckets"].copy()
    recipe[entry] = value
    write_snapshot(tmp_path / "run", snapshot)
    with pytest.raises(lb.CheckpointError, match="card buckets"):
        lb.load_solver(tmp_path / "run")


STORED = [
    pytest.param(listing, name, marks=[pytest.mark.long] * ("full_deck" in name))
    for listing in (oracles.FIXTURES / f"format_{k}" / "holdem_expected.json" for k in (3, 5))
    for name in json.loads(listing.read_text())
]


@pytest.mark.parametrize(("listing", "name"), STORED, ids=lambda each: getattr(each, "name", each))
def test_stored_files_open_and_go_on(listing, name, tmp_path):
    """The listing has a weighted sum of each stored policy at some states, as its first entry."""
    path = tmp_path / name.removesuffix(".gz")
    path.write_bytes(gzip.decompress((listing.parent / name).read_bytes()))
    rows, expected = sampled_rows(lb.load_policy(path)), json.loads(listing.read_text())[name][0]
    assert np.cos(np.arange(len(rows))) @ rows == pytest.approx(expected, abs=1e-9)
    if path.suffix == ".lbmd":
        (solver := lb.load_solver(path)).run(200)
        assert not np.array_equal(sampled_rows(solver.current_policy()), rows)


@pytest.mark.parametrize("game", [LIMIT, NO_LIMIT, HALF_POTS])
def test_all_flops_give_the_exact_score_in_either_precision(game, monkeypatch):
    """Each seat has buckets of its own, and the streaming score shares no loop with this one."""
    seats = [trained(game, buckets=count, max_nodes=1).current_policy() for count in (8, 3)]
    exact = lb.evaluate(game, seats, max_nodes=1)
    best_values = np.add(exact.values, exact.improvements)
    assert lb.score_by_flop(game, seats, "all").best_values == pytest.approx(best_values, abs=1e-9)
    monkeypatch.setattr(responder, "_MOST_IN_DOUBLE_PRECISION", 0)
    single = lb.score_by_flop(game, seats, "all").nash_conv
    assert single == pytest.approx(exact.nash_conv, rel=1e-6) and single != exact.nash_conv


def test_a_table_answers_batches_as_it_answers_states():
    policy = trained(WIDE).current_policy()
    strategies, arena = strategies_for(policy.game, policy), episodes_for(policy.game, "")
    found = [
        (batch := Batch(0, 0, 300)).play(each, [FixedSeat(own, batch) for own in strategies])
        for each in (arena, StateEpisodes(policy.game))
    ]
    assert np.array_equal(*found)


@pytest.mark.parametrize("game", [FLOP, NO_LIMIT])
def test_the_gradient_over_buckets_gives_the_real_games_value(game):
    solver = trained(game, max_nodes=1, buckets=8)
    engine, policy = solver.engine, solver.current_policy()
    behaviours = [engine.behaviour(p, policy._tables[p]) for p in (0, 1)]
    plans = list(map(behaviour_to_plan, engine.treeplexes, behaviours))
    value = plans[0] @ engine.gradient(0, plans)
    assert lb.evaluate(game, policy).values[0] == pytest.approx(value, abs=1e-9)


def test_memory_goes_by_the_infosets_visited_and_not_by_the_paths_of_buckets():
    engine = table_engine(lb.load_game(WIDE), DEFAULT_MAX_NODES, abstraction=64)
    assert sum(engine.num_infosets) > 1000 * sum(len(graph.sizes) for graph in engine.graphs) / 2
    assert sum(trained(WIDE, 100, buckets=64).num_infosets) < 1200
