"""Which methods run on which game, and for how long."""

from collections.abc import Iterable
from typing import Any

from benchmarks.common import Setup
from benchmarks.field import Heat, applicable

MCCFR, POOLED = "outcome_sampling_compiled", "mmd_sampled_pooled"
FULL_FEEDBACK = ("dcfr", "pcfr_plus", "cfr_plus_compiled", "mmd_compiled")
NETWORKS = ("neural", "neural_entropy", "deep_mmd", "deep_ppo")
SMALL_SEEDS, LARGE_SEEDS = 5, 3

_PLOTTED = ("adaptive", POOLED, "mmd_sampled", "entropy_ix", "log_barrier_tuned")
# A score of an abrupt game takes as long as 5e6 episodes, and so does an iteration.
_ITERATIONS = {
    "phantom tic-tac-toe": 100,
    "dark hex": 100,
    "liar's dice 2x5": 100,
    "big Leduc": 1000,
}
_ABRUPT = ("abrupt phantom tic-tac-toe", "abrupt dark hex")
# These runs are left out. One that is taken off this list is measured next time.
_LEFT_OUT = {
    # On the first three, every infoset is its own view. All the others are left out for their cost.
    POOLED: {"Kuhn", "biased RPS", "blotto", "flop hold'em", *_ABRUPT},
    "mmd_compiled": {*_ITERATIONS},
}
_POKER = ("Kuhn", "Leduc")
# OpenSpiel's outcome sampling is a reference that takes up to a minute for 1e7 trajectories.
_WITH_LONG_REFERENCE = (*_POKER, "dice, 4 sides", "liar's dice", "biased RPS")
# On Leduc, seeds 0 to 2 settled one of the neural learner's constants.
FIRST_NEURAL_SEEDS = {"Leduc": 10}


def _heat(label: str, methods: Iterable[str], options: dict[str, Any]) -> Heat:
    return Heat([name for name in methods if label not in _LEFT_OUT.get(name, ())], options)


def _sampled(setup: Setup, first: float, last: float, points_per_decade: int) -> dict[str, Any]:
    return {
        "episodes": setup.episodes(last),
        "seeds": setup.seeds(LARGE_SEEDS),
        "first_point": setup.episodes(first),
        "points_per_decade": points_per_decade,
    }


def large_heats(setup: Setup, label: str) -> list[Heat]:
    points = 2 if label in _ITERATIONS else 1
    heats = [
        _heat(label, _PLOTTED, _sampled(setup, 1e5, 1e7, points)),
        # It is about three times as fast as the others, so it runs on to meet them in seconds.
        _heat(label, [MCCFR], _sampled(setup, 1e5, 3.2e7, points)),
        _heat(label, ["ixomd", "ixomd_average", "log_barrier"], _sampled(setup, 1e6, 1e7, 1)),
    ]
    if label in _ITERATIONS:
        iterations = 4 if setup.quick else _ITERATIONS[label]
        heats.append(_heat(label, FULL_FEEDBACK, {"iterations": iterations}))
    return heats


def small_heats(setup: Setup, label: str) -> list[Heat]:
    def heat(methods: list[str], episodes: float) -> Heat:
        options = {"episodes": setup.episodes(episodes), "seeds": setup.seeds(SMALL_SEEDS)}
        return _heat(label, (name for name in methods if name in applicable(label)), options)

    heats = [
        heat([*_PLOTTED, "ixomd", "log_barrier", "euclidean", MCCFR], 1e7),
        Heat(FULL_FEEDBACK, {"iterations": 4 if setup.quick else 1000}),
        heat(["outcome_sampling"], 1e7 if label in _WITH_LONG_REFERENCE else 1e6),
    ]
    if label in (*_POKER, "liar's dice", "biased RPS"):
        heats.append(heat(["ixomd_average"], 1e7))
    if label in _POKER:
        heats.append(heat(["adaptive_average", "external_sampling", "cfr_plus"], 1e7))
    if label == "Kuhn":
        heats.append(heat(["q_learner"], 1e5))
    return heats


def network_heats(setup: Setup, label: str) -> list[Heat]:
    seeds = [FIRST_NEURAL_SEEDS.get(label, 0) + seed for seed in setup.seeds(LARGE_SEEDS)]
    return [_heat(label, NETWORKS, _sampled(setup, 1e6, 1e6, 1) | {"seeds": seeds})]


def holdem_heats(setup: Setup, label: str) -> list[Heat]:
    return [
        _heat(label, ["adaptive"], _sampled(setup, 1e6, 1e8, 2)),
        _heat(label, [POOLED, "mmd_sampled", "log_barrier"], _sampled(setup, 1e6, 1e7, 2)),
        _heat(label, [MCCFR], _sampled(setup, 1e6, 3.2e7, 2)),
        # A network's score takes as long as 3e6 of its episodes.
        _heat(label, ["neural"], _sampled(setup, 1e6, 1e6, 1)),
    ]


def three_player_heats(setup: Setup, label: str) -> list[Heat]:
    return [
        _heat(label, ["adaptive", "mmd_sampled", MCCFR], _sampled(setup, 1e6, 1e7, 1)),
        _heat(label, ["outcome_sampling", "neural"], _sampled(setup, 1e6, 1e6, 1)),
        _heat(label, ["dcfr"], {"iterations": 4 if setup.quick else 1000}),
    ]
