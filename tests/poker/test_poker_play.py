"""Compiled poker, in step with OpenSpiel's own states."""

import collections
import random
from collections import namedtuple

import numpy as np
import oracles
import pyspiel
import pytest
from poker_games import FULL_HOLDEM, RIVER, TURN, dealt, rounds, small_flop, subgame
from toy_games import limit_poker

import lbmd_spiel as lb
from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.lockstep import CompiledEpisodes, Seat, StateEpisodes
from lbmd_spiel._games.engines.choice import episodes_for, table_engine, through_states
from lbmd_spiel._neural.sampling import episode_streams
from lbmd_spiel._poker.engine.hand_strength import strength
from lbmd_spiel._poker.game.ranges import ranges_of

RANGES = np.random.default_rng(0).random((2, 1326)).round(2) * (np.arange(1326) % 3 > 0)


@pytest.mark.parametrize(
    ("hole", "board"), [(1, 0), (1, 1), (1, 2), (1, 3), (2, 1), (2, 2), (2, 3), (2, 4), (2, 5)]
)
def test_showdowns_are_openspiels_on_every_kind_of_deck(hole, board):
    rng, rank = random.Random(0), compiled(strength)
    for ranks, suits in [(13, 4), (3, 4), (6, 4), (13, 1), (7, 2), (12, 2), (13, 2), (5, 3)]:
        name = small_flop(ranks, suits, numHoleCards=hole, numBoardCards=f"0 {board}")
        root = lb.load_game(name).new_initial_state()
        for _ in range(250):
            cards, state = rng.sample(range(ranks * suits), 2 * hole + board), root.clone()
            upcoming = iter(cards)
            while not state.is_terminal():
                state.apply_action(next(upcoming) if state.is_chance_node() else 1)
            bits = [1 << 16 * (card % suits) + card // suits for card in cards]
            first, second = rank(sum(bits[:hole] + bits[2 * hole :])), rank(sum(bits[hole:]))
            assert np.sign(first - second) == np.sign(state.player_return(0)), str(state)


@pytest.mark.parametrize(
    ("source", "tensor"),
    [
        ("flop_holdem", "information_state_tensor"),
        ("flop_holdem", "observation_tensor"),
        (subgame(TURN, RANGES, bettingAbstraction="fchpa", potSize=4780), "observation_tensor"),
        (subgame(TURN, RANGES), "information_state_tensor"),
        (rounds(13, "0 1 1 1", 2), "information_state_tensor"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_playouts_agree_on_movers_actions_tensors_and_returns(source, tensor):
    game, rng = lb.load_game(source), np.random.default_rng(0)
    ours, theirs = episodes_for(game, tensor), StateEpisodes(game)
    assert isinstance(ours, CompiledEpisodes)
    turns = []

    def facts(decisions, rows):
        string = decisions.state(0).information_state_string()
        return np.array(rows), decisions.legal, decisions.tensors(tensor), string

    class Leading(namedtuple("Leading", "player"), Seat):
        def choose(self, episodes, rows):
            decisions = episodes.decisions(self.player, rows)
            odds = rng.random(decisions.legal.shape) * decisions.legal
            odds[:, 1] += 0.3  # Reaches more showdowns.
            turns.append((facts(decisions, rows), odds.argmax(axis=1)))
            return turns[-1][1]

    class Following(Leading):
        def choose(self, episodes, rows):
            expected, actions = turns.pop(0)
            np.testing.assert_equal(facts(episodes.decisions(self.player, rows), rows), expected)
            return actions

    for episodes, seat in ((theirs, Leading), (ours, Following)):
        episodes.start(episode_streams(5, 2, 0, 400))
        episodes.play([seat(0), seat(1)])
    assert not turns
    np.testing.assert_array_equal(ours.returns(), theirs.returns())


@pytest.mark.parametrize(
    "source",
    [small_flop(3, 3), rounds(4, "0 1 1"), rounds(4, "1 1 0"), subgame(RIVER, RANGES)],
    ids=lambda value: str(value)[:24],
)
def test_compiled_play_learns_what_stepping_through_openspiel_does(source):
    game = lb.load_game(source)
    engine = table_engine(game, 1, abstraction=0)
    engines = engine, through_states(engine)
    runs = [oracles.peer_on(each, seed=5) for each in engines]
    for run in runs:
        run.run(500)
    ours, stepped = (run.current_policy() for run in runs)
    assert engine.exact() is engine and ours.to_dict() == stepped.to_dict()
    if not ranges_of(game):
        for state in oracles.random_decisions(game, 50):
            assert ours(state) == pytest.approx(stepped(state), abs=1e-12)


def test_deals_from_ranges_have_openspiels_probabilities():
    ranges = {"AsAh": 1, "4s4d": 5, "Kd3c": 0.5}, {"AsKs": 2, "AdAc": 1, "3c3d": 0.25}
    game = subgame(RIVER, ranges)
    listed = {action: p for action, p in game.new_initial_state().chance_outcomes() if p}
    drawn = collections.Counter(map(ranges_of(game).draw, np.arange(5000) / 5000))
    assert {action: count / 5000 for action, count in drawn.items()} == pytest.approx(
        listed, abs=3e-4
    )
    assert ranges_of(game).draw(1 - 2**-53) in listed


def test_nothing_lists_the_root_of_a_subgame(monkeypatch):
    listing = pyspiel.State.chance_outcomes

    def only_later(state):
        assert state.move_number() > 0
        return listing(state)

    monkeypatch.setattr(pyspiel.State, "chance_outcomes", only_later)
    for game in (subgame(RIVER, RANGES), subgame(TURN, RANGES, bettingAbstraction="fullgame")):
        solver = lb.AdaptiveSolver(game)
        solver.run(20)
        assert lb.head_to_head(game, solver, episodes=5).errors_by_seat[0] > 0
    with pytest.raises(lb.GameTooLargeError, match="exploit"):
        lb.nash_conv(game, solver)


def test_a_subgames_policy_answers_for_openspiels_states():
    game = subgame(RIVER, ({"AsAh": 1, "3c5d": 1}, {"KsKh": 1}), stack="600 600")
    solver = lb.AdaptiveSolver(game)
    solver.run(400_000)
    assert solver.num_infosets[0] == 2 * solver.num_infosets[1]
    assert lb.nash_conv(game, solver) < 0.05 * lb.nash_conv(game, pyspiel.UniformPolicy())
    bet = dealt(game, "AsAh", "KsKh").child(1).child(3)
    assert solver.current_policy()(bet)[1] > 0.8


@pytest.mark.parametrize("rules", FULL_HOLDEM.values(), ids=FULL_HOLDEM)
def test_full_holdem_is_learned_and_its_score_is_refused(rules):
    game = pyspiel.load_game("universal_poker", rules)
    solver = lb.AdaptiveSolver(game)
    solver.run(300)
    with pytest.raises(lb.GameTooLargeError, match="exploit"):
        lb.nash_conv(game, solver)


def test_a_table_on_openspiels_states_survives_boards_that_come_in_another_order():
    """With three hole cards no compiled engine takes it, and with eight cards boards recur."""
    solver = lb.AdaptiveSolver(rounds(4, "0 1 1", numHoleCards=3, maxRaises="0 0 0"), max_nodes=1)
    solver.run(1500)
    keys = [key.partition("\n")[0] for key in solver.current_policy().to_dict()]
    assert not solver.enumerated and len(set(keys)) < len(keys)


def test_short_names_are_the_ordinary_games():
    assert (
        lb.load_game("big_leduc").get_parameters()
        == lb.load_game(limit_poker(12, "6 6")).get_parameters()
    )
    game = lb.load_game("flop_holdem(numRanks=5)")
    assert (game.get_type().short_name, game.max_chance_outcomes()) == ("universal_poker", 20)
    with pytest.raises(lb.GameError, match="did you mean flop_holdem"):
        lb.load_game("flop_holdm")
