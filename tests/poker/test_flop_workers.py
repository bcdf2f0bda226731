import concurrent.futures
import functools
import itertools
import threading

import numpy as np
import pytest
from bucketed_policies import by_ranks_and_suits, holdem, random_policy, random_rows
from poker_games import scrambling, small_flop

import lbmd_spiel as lb
from lbmd_spiel._poker.flops.responders import Responder
from lbmd_spiel._poker.flops.workers import Workers, as_finished
from lbmd_spiel._poker.responder.responder import FlopResponder

FLOP, TURN = small_flop(3, maxRaises="1 1"), holdem(5, 2, "0 3 1")


def test_a_flop_that_is_always_lost_ends_the_score_after_the_others():
    responder, finished = Responder([], True, str, int, np.asarray), []
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        submit = functools.partial(pool.submit, lambda flop: None if flop == 1 else flop)
        workers = Workers(submit, concurrent.futures.Future.result, lambda: 1)
        with pytest.raises(lb.InputError, match="keep dying"):
            finished.extend(flop for flop, _ in as_finished(workers, responder, [0, 1, 2]))
    assert finished == [0, 2]


@pytest.fixture
def cluster():
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(host="127.0.0.1", **options) as started,
    ):
        yield started


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_dask_gives_the_local_numbers_though_its_only_worker_is_lost(cluster, monkeypatch):
    lock, plain = threading.Lock(), by_ranks_and_suits(2)  # A lock cannot be sent anywhere.
    policy = lb.BucketedPolicy(TURN, lambda *cards: lock and plain(*cards), random_rows())
    remotely = functools.partial(lb.score_by_flop, scheduler=cluster.scheduler_address)
    for each in policy, scrambling(lb.load_game(FLOP)):
        assert remotely(each.game, each, 6) == lb.score_by_flop(each.game, each, 6)
    assert cluster.scheduler.task_prefixes["values"].state_counts["processing"] == 12
    expected, task, asked = lb.score_by_flop(TURN, random_policy(TURN)), FlopResponder.task, []

    def restarting(responder, flop):
        asked.append(flop)
        with cluster.get_client() as client:
            if len(asked) == 8:
                client.restart_workers(list(client.nthreads()))
            elif len(asked) == 10:
                client.restart()
        return task(responder, flop)

    monkeypatch.setattr(FlopResponder, "task", restarting)
    assert remotely(TURN, policy) == expected and len(asked) > expected.flops


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_a_restart_between_a_flop_and_the_fetching_of_its_values_loses_nothing(cluster):
    scheduler, policy, fetches = cluster.scheduler, random_policy(TURN), itertools.count()

    async def fetch_after_a_restart(keys, serializers=None):
        if next(fetches) == 0:
            await scheduler.restart(stimulus_id="restart")
        return await scheduler.gather(keys, serializers)

    scheduler.handlers["gather"] = fetch_after_a_restart
    found = lb.score_by_flop(TURN, policy, 6, scheduler=cluster.scheduler_address)
    assert found == lb.score_by_flop(TURN, policy, 6) and next(fetches) > 1
