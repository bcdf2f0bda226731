import functools
import itertools
import shutil
import threading

import numpy as np
import oracles
import pyspiel
import pytest
from bucketed_policies import always, by_ranks_and_suits, holdem, random_policy, random_rows
from poker_games import RIVER, scrambling, small_flop, subgame

import lbmd_spiel as lb
from lbmd_spiel._evaluation.flops import scoring
from lbmd_spiel._evaluation.flops.estimator import Estimator
from lbmd_spiel._evaluation.flops.responders import holdem_engine, responder_to
from lbmd_spiel._evaluation.flops.sampling import draw_flops
from lbmd_spiel._evaluation.flops.workers import as_finished
from lbmd_spiel._policies.door import strategies_for
from lbmd_spiel._reporting import progress
from lbmd_spiel._storage.checkpoint import read_snapshot, write_snapshot
from lbmd_spiel._storage.folder_lock import locked_folder

FLOP, TURN = small_flop(3, maxRaises="1 1"), holdem(5, 2, "0 3 1")
FOLD, CALL, RAISE = range(3)


def table(game, episodes=3000):
    solver = lb.AdaptiveSolver(game, buckets=8, max_nodes=1)
    solver.run(episodes)
    return solver.current_policy()


@pytest.mark.parametrize(
    ("game", "create"),
    [
        (FLOP, table),
        (FLOP, scrambling),
        (FLOP, lambda game: (scrambling(game, symmetric=True), random_policy(game))),
        (TURN, lambda game: (pyspiel.UniformPolicy(), table(game))),
        (holdem(3, 3, "0 2 1 1"), random_policy),
        (
            holdem(4, 2, "0 2 1", "nolimit", stack="500 500"),
            lambda game: (random_policy(game), random_policy(game, 1)),
        ),
    ],
)
def test_all_flops_give_the_exact_score(game, create):
    policy = create(game := lb.load_game(game))
    exact, score = lb.evaluate(game, policy, max_nodes=1), lb.score_by_flop(game, policy, "all")
    assert score.nash_conv == pytest.approx(exact.nash_conv, abs=1e-6)
    assert score.best_values == pytest.approx(np.add(exact.values, exact.improvements), abs=1e-6)
    assert score.is_exact and score.low == score.high == score.nash_conv
    assert score.standard_error == 0 and repr(score).startswith("FlopScore(exact from all")


def test_only_a_sample_that_misses_a_class_is_an_estimate():
    # Two suits and five ranks: 10 flops of one suit, 30 others with three ranks, and 20 pairs.
    policy = random_policy(TURN)
    most, every, more = (lb.score_by_flop(TURN, policy, flops) for flops in (59, 60, 1e3))
    assert every == more and every.is_exact and every.flops == 60
    assert not most.is_exact and most.low < every.nash_conv < most.high < 1.01 * most.low
    assert sum(most.best_values) == pytest.approx(most.nash_conv)
    assert repr(most).count("+/-") == 2 and f"{100 * most.high:.5g}) mbb" in repr(most)
    assert "estimate from 59 flops" in repr(most)


def test_a_policy_that_always_folds_loses_the_blinds():
    """It has no range on most lines, and many responses tie."""
    score = lb.score_by_flop(TURN, always(TURN, FOLD, CALL), 2)
    assert 14.9 < score.low < 5 + 10 < score.high < 15.1


def test_a_seed_has_one_order_and_weights_that_are_right_on_average():
    poker = holdem_engine(lb.load_game(small_flop(4))).poker
    order, totals = draw_flops(poker, True, None, 3).flops, np.zeros(poker.cards.widths[0])
    assert sorted(order) == list(poker.suits.flops)
    assert list(draw_flops(poker, True, 7, 3).flops) == list(order[:7])
    for seed in range(400):
        sample = draw_flops(poker, True, 12, seed)
        totals[sample.flops] += sample.weights / 400
    assert totals[poker.suits.flops] == pytest.approx(poker.suits.flop_counts, rel=0.4)
    for size in 4, 12, 24:
        alike = poker.suits.flops[poker.suits.flop_counts == size]
        assert totals[alike].mean() == pytest.approx(size, rel=0.05)


def misses(game, policy, flops, seeds):
    """Returns how often the range misses the exact score, and the estimates' errors over theirs."""
    engine, exact = holdem_engine(game), lb.nash_conv(game, policy, max_nodes=1)
    responder = responder_to(engine, strategies_for(game, policy))
    values_of = functools.cache(lambda flop: responder.values(responder.task(flop)))
    estimates, strengths = [], None
    for seed in range(seeds):
        sample = draw_flops(engine.poker, responder.by_class, flops, seed)
        estimator = Estimator(engine.poker, responder.first_plans, sample)
        strengths = estimator._strengths = strengths or estimator._strengths  # Its mean is kept.
        for place, flop in enumerate(sample.flops.tolist()):
            estimator.add(place, values_of(flop))
        estimates.append(estimator.estimate())
    best_values, lows, highs, errors = map(np.array, zip(*estimates, strict=True))
    ratio = np.linalg.norm(best_values.sum(axis=1) - exact) / np.linalg.norm(errors)
    return np.mean((exact < lows) | (highs < exact)), ratio


@pytest.mark.parametrize(
    ("ranks", "create", "flops", "seeds"),
    [
        (5, table, 5, 100),
        pytest.param(5, table, 2, 200, marks=pytest.mark.long),
        pytest.param(5, table, 50, 40, marks=pytest.mark.long),
        pytest.param(4, scrambling, 10, 60, marks=pytest.mark.long),
        *(pytest.param(13, table, n, 300, marks=pytest.mark.slow) for n in (3, 20)),
    ],
)
def test_the_range_holds_the_exact_score_as_often_as_it_claims(ranks, create, flops, seeds):
    game = lb.load_game(small_flop(ranks, maxRaises="1 1"))
    missed, ratio = misses(game, create(game), flops, seeds)
    assert missed <= 0.05 + 2 * (0.05 * 0.95 / seeds) ** 0.5
    assert 0.3 < ratio < 1.4  # The error is no narrower than it should be, nor uselessly wide.


@pytest.mark.slow
@pytest.mark.timeout(7200)
@pytest.mark.parametrize(("liked", "published"), [((CALL,), 1163.48), ((RAISE, CALL), 3697.69)])
def test_simple_policies_have_their_published_scores(liked, published):
    score = lb.score_by_flop("limit_holdem", always("limit_holdem", *liked), "all")
    assert score.nash_conv * score.mbb_a_chip / 2 == pytest.approx(published, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flops": 1}, "at least 2, since one flop"),
        ({"flops": "every"}, '"all" or a whole number'),
        ({"seed": -1}, "seed must"),
        ({"workers": 0}, "workers must"),
        ({"game": "kuhn_poker"}, "cannot be scored by flop"),
        ({"game": subgame(RIVER)}, "cannot be scored by flop"),
        ({"game": "nolimit_holdem(bettingAbstraction=fullgame)"}, 'method="local"'),
        ({"policy": lambda state: {CALL: 1.0}}, r'exploit\(method="late"\)'),
        ({"policy": scrambling(lb.load_game(TURN))}, r'exploit\(method="late"\)'),
        ({"game": FLOP, "policy": scrambling(lb.load_game(FLOP), promise=True)}, "their suits"),
    ],
)
def test_refusals_name_the_cure_and_leave_nothing(arguments, message, tmp_path):
    with pytest.raises(lb.InputError, match=message):
        usual = {"game": TURN, "policy": pyspiel.UniformPolicy(), "out": tmp_path / "flops"}
        lb.score_by_flop(**usual | arguments)
    assert not list(tmp_path.iterdir())


def test_threads_change_nothing_and_never_run_the_users_code():
    callers = set()

    def bucket(board, hands):
        callers.add(threading.current_thread())
        return by_ranks_and_suits(2)(board, hands)

    policy = lb.BucketedPolicy(TURN, bucket, random_rows())
    assert lb.score_by_flop(TURN, policy, workers=3) == lb.score_by_flop(TURN, policy, workers=1)
    assert callers == {threading.current_thread()}


def test_it_says_how_long_it_will_take(monkeypatch, capfd):
    monkeypatch.setattr(
        scoring, "time", type("Clock", (), {"monotonic": itertools.count(0, 30).__next__})
    )
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    lb.score_by_flop(TURN, pyspiel.UniformPolicy(), 12, workers=1)
    told = capfd.readouterr().err
    assert "12 flops will take about 6 minutes" in told and "1 of 12 flops" in told


@pytest.fixture
def scored(monkeypatch):
    """Lists the flops that workers are given."""
    given = []

    def listing(workers, responder, flops):
        given.extend(flops)
        return as_finished(workers, responder, flops)

    monkeypatch.setattr(scoring, "as_finished", listing)
    return given


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("game", "create"), [(TURN, random_policy), (FLOP, scrambling)])
def test_a_folder_is_refined_and_mended(game, create, tmp_path, scored, capfd):
    policy = create(game := lb.load_game(game))
    lb.score_by_flop(game, policy, 4, out=tmp_path)
    cut, flipped, misnamed, whole = sorted(tmp_path.iterdir())
    cut.write_bytes(cut.read_bytes()[:-30])
    data = bytearray(flipped.read_bytes())
    data[-400] ^= 1
    flipped.write_bytes(data)
    shutil.copy(whole, misnamed)
    refined = lb.score_by_flop(game, policy, 7, out=tmp_path)
    assert len(scored) == 4 + 3 + 3 and capfd.readouterr().err.count("is damaged") == 3
    assert refined == lb.score_by_flop(game, policy, 7, out=tmp_path) and len(scored) == 10
    assert refined == lb.score_by_flop(game, policy, 7)


def test_ctrl_c_loses_only_the_flops_under_way(tmp_path, scored):
    flops = set()

    def bucket(board, hands):
        flops.add(board[:3])
        if len(flops) > limit:
            raise KeyboardInterrupt
        return by_ranks_and_suits(2)(board, hands)

    limit = np.inf
    policy = lb.BucketedPolicy(TURN, bucket, random_rows())
    flops, limit = {()}, 9
    with pytest.raises(KeyboardInterrupt):
        lb.score_by_flop(TURN, policy, 12, out=tmp_path, workers=1)
    assert (kept := len(contents(tmp_path))) >= 7
    limit, before = np.inf, len(scored)
    resumed = lb.score_by_flop(TURN, policy, 12, out=tmp_path)
    assert len(scored) - before == 12 - kept
    assert resumed == lb.score_by_flop(TURN, policy, 12)


def test_a_folder_never_mixes_policies_or_games(tmp_path):
    def on_late_turns(board, hands):
        return by_ranks_and_suits(2)(board, hands) * (sum(board[3:]) < 8)

    def after_the_flop(player, tensors, legal):
        is_late = tensors[:, 14:26].any(axis=1, keepdims=True)
        return np.where(is_late, [0, 1, 0], network.function(player, tensors, legal))

    network = scrambling(lb.load_game(FLOP))
    longer = holdem(5, 2, "0 3 1", raiseSize="10 10 20")
    cases = [
        (random_policy(TURN), random_policy(TURN, 1), "policy"),
        (random_policy(TURN), lb.BucketedPolicy(TURN, on_late_turns, random_rows()), "policy"),
        (random_policy(TURN), random_policy(longer), "game"),
        (network, lb.BatchedPolicy(FLOP, after_the_flop), "policy"),
    ]
    for number, (first, second, part) in enumerate(cases):
        lb.score_by_flop(first.game, first, 3, out=(folder := tmp_path / str(number)))
        before = contents(folder)
        with pytest.raises(lb.InputError, match=f"flops of another {part}"):
            lb.score_by_flop(second.game, second, 6, out=folder)
        assert contents(folder) == before


def test_a_folder_in_use_or_of_a_later_release_is_refused(tmp_path):
    score = functools.partial(lb.score_by_flop, TURN, pyspiel.UniformPolicy(), 2, out=tmp_path)
    with locked_folder(tmp_path), pytest.raises(lb.InputError, match="in use"):
        score()
    score()
    stored = read_snapshot(file := min(tmp_path.iterdir()))
    stored.header["flop_version"] += 1
    write_snapshot(file, stored)
    with pytest.raises(lb.InputError, match="Upgrade"):
        score()


def test_the_first_format_of_flops_is_still_read(tmp_path, scored):
    stored = shutil.copytree(oracles.FIXTURES / "flops_1", tmp_path / "flops")
    game = holdem(3, 3, "0 1 1")
    score = lb.score_by_flop(game, policy := random_policy(game), "all", out=stored)
    assert not scored
    assert score.nash_conv == pytest.approx(lb.nash_conv(game, policy, max_nodes=1), abs=1e-6)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_dask_gives_the_local_numbers(tmp_path):
    distributed = pytest.importorskip("distributed")
    lock, plain = threading.Lock(), by_ranks_and_suits(2)  # A lock cannot be sent anywhere.
    policy = lb.BucketedPolicy(TURN, lambda *cards: lock and plain(*cards), random_rows())
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        remotely = functools.partial(lb.score_by_flop, scheduler=cluster.scheduler_address)
        for each in policy, scrambling(lb.load_game(FLOP)):
            assert remotely(each.game, each, 6) == lb.score_by_flop(each.game, each, 6)
        kinds = cluster.scheduler.task_prefixes.values()
        assert sum(kind.state_counts["processing"] for kind in kinds) == 12
