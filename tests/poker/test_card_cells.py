"""The adaptive learner's cells on hold'em."""

import itertools
import pickle

import numpy as np
import oracles
import pytest
from poker_games import card_number, trained, with_board_order

import lbmd_spiel as lb
from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._poker.cells import features
from lbmd_spiel._poker.engine.hand_strength import SUIT_BITS
from lbmd_spiel._policies.json_file import write_policy
from lbmd_spiel._storage.checkpoint import read_snapshot, write_snapshot

FLOP = "flop_holdem(numRanks=4,maxRaises=1 1)"
LIMIT = "limit_holdem(numRanks=5,numSuits=2,numBoardCards=0 2 1 1,maxRaises=1 1 2 2)"
NO_LIMIT = "nolimit_holdem(numRanks=3,numSuits=3,numBoardCards=0 1 1 1,stack=2000 2000)"


def rows(policy):
    return [policy(state) for state in oracles.random_decisions(policy.game, 30)]


def test_a_score_is_that_of_a_plain_best_response_to_the_policys_answers():
    game = lb.load_game("flop_holdem(numRanks=3,numSuits=2,numBoardCards=0 1,maxRaises=1 1)")
    policy = trained(game, 20_000, max_nodes=1).current_policy()
    assert policy._tables[0].naming == "card cells"
    expected = oracles.nash_conv(game, policy, with_board_order)
    assert lb.nash_conv(game, policy) == pytest.approx(expected, abs=1e-9)
    assert lb.score_by_flop(game, policy, "all").nash_conv == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("game", [FLOP, LIMIT, NO_LIMIT])
def test_it_learns_and_its_scores_agree(game):
    solver = trained(game, 0, max_nodes=1)
    uniform = lb.nash_conv(game, solver)
    solver.run(300_000)
    score = lb.nash_conv(game, policy := solver.current_policy())
    assert score < 0.5 * uniform
    assert lb.score_by_flop(game, policy, "all").nash_conv == pytest.approx(score, abs=1e-9)
    assert lb.exploit(game, policy, method="late", samples=4).lower_bound < 2 * score


@pytest.mark.parametrize("game", [FLOP, LIMIT, NO_LIMIT])
def test_training_plays_the_policy_that_states_are_given(game):
    """A frozen table's mean return in its own self-play is the value that a score finds."""
    solver = trained(game, 100_000, max_nodes=1)
    for learner in solver.learners:
        for name in ("largest_step", "optimism_fade", "returns"):
            learner.table.state[name] = 0
    solver.run(2_000_000)
    first = next(oracles.random_decisions(solver.game, 1)).current_player()  # It is in every hand.
    value, state = lb.evaluate(game, solver).values[first], solver.learners[first].table.state[0]
    assert abs(state["mean_return"] - value) < 4 * state["deviation"] / state["returns"] ** 0.5


def test_files_pickles_and_exports_give_the_same_policy(tmp_path):
    solver = trained(LIMIT, 20_000, max_nodes=1)
    expected = rows(policy := solver.current_policy())
    solver.save(tmp_path / "solver.lbmd")
    policy.save(tmp_path / "policy.lbmd")
    write_policy(tmp_path / "policy.json", policy, solver.episodes)
    copies = [lb.load_policy(path) for path in tmp_path.iterdir()]
    for copy in *copies, pickle.loads(pickle.dumps(policy)):
        assert rows(copy) == [pytest.approx(row, abs=1e-12) for row in expected]
    assert len({tuple(row.values()) for row in expected}) > 30


@pytest.mark.parametrize("entry", [0, 1, 2])
def test_a_file_of_other_cells_is_refused(entry, tmp_path):
    trained(LIMIT, 10, max_nodes=1).save(tmp_path / "run")
    snapshot = read_snapshot(tmp_path / "run")
    snapshot.arrays["buckets"] = snapshot.arrays["buckets"] + np.eye(3, dtype=np.uint16)[entry]
    write_snapshot(tmp_path / "run", snapshot)
    with pytest.raises(lb.CheckpointError, match=r"card (cells|buckets)"):
        lb.load_solver(tmp_path / "run")


def test_draws_are_those_of_a_plain_count_of_outs():
    def bits(cards):
        return sum(1 << card % 4 * SUIT_BITS + card // 4 for card in cards)

    def has_straight(ranks, through):
        ranks = {*ranks, *([-1] if 12 in ranks else [])}
        return any(
            {*range(low, low + 5)} <= ranks and low <= through < low + 5 for low in range(-1, 9)
        )

    def outs(cards):
        held = {card // 4 for card in cards}
        return {
            rank
            for rank in range(-1, 13)
            if rank % 13 not in held and has_straight({*held, rank}, rank)
        }

    rng, seen = np.random.default_rng(0), set()
    wheel = list(map(card_number, ["2c", "3d", "4h", "5s", "Kc"]))
    for cards in wheel, *(rng.choice(52, size, replace=False).tolist() for size in [5, 6] * 300):
        hand, board = cards[:2], cards[2:]
        suits = [[card for card in cards if card % 4 == each % 4] for each in hand]
        flush = any(len(each) == 4 for each in suits)
        expected = min(len(outs(cards) - outs(board)) + 2 * flush, 2)
        assert compiled(features._draw)(bits(board), bits(hand)) == expected, cards
        seen.add(expected)
    assert seen == {0, 1, 2}


def test_the_page_and_the_commands_take_it(lbmd):
    game = "flop_holdem(numRanks=4)"
    assert "card cells" in lbmd(f"train --game={game} --episodes=2e4 --workers=2 --out=run")
    assert "NashConv" in lbmd("eval run --leaks")
    lbmd("show run --html=page.html --json=policy.json")
    scores = (lb.nash_conv(game, lb.load_policy(each)) for each in ("run", "policy.json"))
    assert all(a == pytest.approx(b) for a, b in itertools.pairwise(scores))


@pytest.mark.slow
def test_no_limit_keeps_improving_once_the_players_stop_going_all_in():
    """Without a floor under the unit of losses, the later score is no better."""
    solver, scores = lb.AdaptiveSolver("nolimit_holdem", seed=1), []
    for episodes in 1e7, 9e7:
        solver.run(episodes, workers=2)
        scores.append(lb.score_by_flop(solver.game, solver, flops=8).nash_conv)
    assert scores[1] < 0.85 * scores[0]
