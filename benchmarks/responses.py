"""What a best response and a list of leaks cost, beside one score of the same policy."""

import functools
import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

import lbmd_spiel as lb
from benchmarks.common import NAMES, Setup, number, policy_after, power, publish, seconds, span
from benchmarks.contenders import peak_megabytes
from benchmarks.subgames import BOARDS, subgame

TITLE = "Best responses and leaks"

_TURN, _FLOP = "turn subgame", "flop hold'em"
_GAMES = ("Leduc", "liar's dice", "phantom tic-tac-toe", _TURN, _FLOP)
_FEWEST_TURNS, _SECONDS_OF_TURNS = 3, 1.0


def _jobs(game: pyspiel.Game, policy: Any, **options: Any) -> list[Callable[[], Any]]:
    score = functools.partial(lb.evaluate, method="sequence_form")
    jobs = score, lb.leaks, lb.best_response
    return [functools.partial(job, game, policy, **options) for job in jobs]


def costs(label: str, episodes: int) -> list[list[float]]:
    """For each job: its median seconds, those of its first call, and the peak MB after that."""
    os.environ["OMP_NUM_THREADS"] = "1"
    game = subgame(BOARDS["turn"]) if label == _TURN else lb.load_game(NAMES[label])
    jobs = _jobs(game, policy_after(game, episodes))[: 2 if label == _FLOP else 3]
    firsts = [[seconds(job)[1], peak_megabytes()] for job in jobs]
    turns: list[list[float]] = []
    while len(turns) < _FEWEST_TURNS or np.sum(turns) < _SECONDS_OF_TURNS:
        turns.append([seconds(job)[1] for job in jobs])
    return [[median, *first] for median, first in zip(np.median(turns, 0), firsts, strict=True)]


def _warm_up(setup: Setup) -> None:
    """Fills Numba's cache, so that no measured process holds the compiler's memory."""
    small = "kuhn_poker", "dark_hex", "big_leduc(numRanks=5)", "flop_holdem(numRanks=4)"
    for game in map(lb.load_game, setup.games(*small)):
        for episodes in (0, 10):
            for job in _jobs(game, policy_after(game, episodes)):
                job()


def _row(label: str, episodes: int, measured: list[list[float]]) -> list[str]:
    (score, *others), firsts, peaks = zip(*measured, strict=True)
    times = [f"{number(each)} ({each / score:.1f}x)" for each in others]
    policy = f"adaptive, {power(episodes)}" if episodes else "uniform"
    lists = (" / ".join(map(number, each)) for each in (firsts, peaks))
    return [label, policy, number(score), *[*times, "too large"][:2], *lists]


def section(setup: Setup) -> str:
    _warm_up(setup)
    cases = [(label, setup.episodes(1e6)) for label in setup.games(*_GAMES)]
    if not setup.quick:  # Its score streams the boards, and needs no numbering of infosets.
        cases.insert(_GAMES.index(_TURN), (_TURN, 0))
    runs = setup.measure("responses", costs, cases, timed=True)
    header = ["Game", "Policy", "Score, s", "`leaks`, s", "`best_response`, s"]
    header += ["First calls, s", "Peak MB after each"]
    rows = (_row(*case, run) for case, run in zip(cases, runs, strict=True))
    published = publish(setup.docs, "responses", header, rows)

    def ratios(column: str) -> str:
        return span(re.findall(r"\((.*)\)", "\n".join(published.column(column))))

    return f"""Taking turns in one run on one core, [`leaks`](answers.md#leaks) costs {ratios("leaks, s")} a score by the sequence form, and `best_response` {ratios("best_response, s")}.
The largest ratios are on the small games, where a call takes about a millisecond. [The table]({published.link}) also has the peak memory and the first calls: a first response
on a subgame numbers its infosets, which the score of a batched policy does not.
"""
