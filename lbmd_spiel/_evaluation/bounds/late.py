"""The late response plays as the policy does until some street, and then responds exactly.

Over both whole ranges the policy's own two values cancel. So the gain at a public state is the sum
of the two best values there, which is never negative.
"""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._engines.choice import check_promises
from lbmd_spiel._engines.poker.choice import poker_engine
from lbmd_spiel._engines.poker.engine import PokerEngine
from lbmd_spiel._engines.poker.lines import Line
from lbmd_spiel._engines.poker.streaming import BoardWalk, streamed_values
from lbmd_spiel._errors import GameError, GameTooLargeError
from lbmd_spiel._evaluation.bounds import sampling
from lbmd_spiel._evaluation.bounds.rounds import Rounds
from lbmd_spiel._evaluation.bounds.sampling import Bound, Budget
from lbmd_spiel._games import game_title
from lbmd_spiel._policies.door import strategies_for
from lbmd_spiel._policies.strategy import Strategy
from lbmd_spiel._reporting.progress import Progress

_WORK_OF_A_BOARD = 2e-4
_MOST_WORK_OF_A_SAMPLE = 1800.0
# A street is chosen only if the budget holds this many of its dearest samples, or exact scores.
_SAMPLES_TO_CHOOSE, _SCORES_TO_CHOOSE = 20, 2


def late_bound(
    game: pyspiel.Game,
    strategies: Sequence[Strategy],
    street: str | None,
    samples: int | None,
    seed: int,
) -> Bound:
    late = _LateResponse(game, strategies, seed)
    stage = late.stage_within(sampling.DEFAULT_WORK) if street is None else late.stage_of(street)
    return late.bound(stage, sampling.budget_of(samples))


def late_within(game: pyspiel.Game, policy: Any, seconds: float, seed: int) -> tuple[float, float]:
    """Returns a bound and its standard error after about that long, and at least two samples."""
    end = time.monotonic() + seconds

    def budget(count: int, work: float) -> float:
        return min(count / 2, 1.0 - (end - time.monotonic()) / max(seconds, 1e-9))

    with Progress():
        late = _LateResponse(game, strategies_for(game, policy), seed)
        return late.bound(late.stage_within(seconds), budget)[:2]


class _LateResponse:
    def __init__(self, game: pyspiel.Game, strategies: Sequence[Strategy], seed: int) -> None:
        self._engine = engine = _engine_of(game)
        sampling.require_quick_answers(engine, strategies)
        self._strategies, self._askers = strategies, [each.rows for each in strategies]
        self._cards, self._rounds = engine.poker.cards, Rounds(game, engine.poker.outline)
        self._ignores_suits = all(each.ignores_suits for each in strategies)
        self._work_of_a_row = sampling.work_of_a_row(strategies, game.num_distinct_actions())
        self._root, self._rng = Line(engine.poker.nodes, 0), np.random.default_rng(seed)

    def stage_within(self, work: float) -> int:
        """Returns the first that this much work is enough for."""
        for stage in self._rounds.stages:
            count = _SAMPLES_TO_CHOOSE if stage else _SCORES_TO_CHOOSE
            if count * self._most_work(stage) <= work:
                break
        return stage

    def stage_of(self, street: str) -> int:
        stage = self._rounds.stage(street)
        if (work := self._most_work(stage)) > _MOST_WORK_OF_A_SAMPLE:
            raise GameTooLargeError(
                f"An exact response from the {street} of {game_title(self._engine.game)} would "
                f"take about {work / 3600:,.1f} hours{' a sample' if stage else ''}. Choose a "
                "later street, or for a table or a BucketedPolicy use score_by_flop."
            )
        return stage

    def bound(self, stage: int, budget: Budget) -> Bound:
        street = self._rounds.name(stage)
        if stage == 0:
            check_promises(self._engine.game, self._strategies)
            best_values = streamed_values(self._engine, self._askers, self._ignores_suits)[1]
            return Bound(max(sum(best_values), 0.0), 0.0, street, 1)
        first = self._walk(self._root).pass_through(0, 0, self._cards.weights[:, None])
        gains = sampling.draw_samples(lambda: self._gain(stage, first), budget)
        return Bound(*sampling.mean_and_error(gains), street, len(gains))

    def _gain(self, stage: int, exits: np.ndarray) -> tuple[float, float]:
        """Draws a public state, and returns the gain there over its odds, and the work.

        `exits` is the reach at the end of the first street. Only lines that go on are drawn, and
        those with large pots more often.
        """
        line, board, odds, work = self._root, 0, 1.0, _WORK_OF_A_BOARD
        while True:
            shares = exits.sum(axis=2).prod(axis=0) * [each.stake for each in line.later]
            if not shares.sum() > 0.0:
                return 0.0, work
            taken = self._rng.choice(len(shares), p=(shares := shares / shares.sum()))
            board, boards = self._deal(line.stage, board)
            odds *= shares[taken] / boards
            line, reach = line.later[taken], exits[:, taken, None]
            if line.stage == stage:
                break
            exits = self._walk(line).pass_through(line.stage, board, reach)
            work += self._work_on_a_board(line.decisions[line.stage])
        totals = np.zeros(reach.shape)
        walk = self._walk(line)
        walk.visit(stage, board, 1, walk.renamings, reach, totals)
        return float(np.einsum("peh,peh", reach, totals)) / odds, work + self._work_below(line)

    def _walk(self, line: Line) -> BoardWalk:
        return BoardWalk(self._engine, self._askers, False, line.streets)

    def _deal(self, stage: int, board: int) -> tuple[int, int]:
        """Returns one of the next boards, and how many there are."""
        first, width = self._cards.after(stage, board), self._cards.widths[stage]
        while self._cards.bits_of(later := first + int(self._rng.integers(width))) < 0:
            pass
        counts = self._cards.count_boards(0)
        return later, counts[stage + 1] // counts[stage]

    def _most_work(self, stage: int) -> float:
        if stage == 0:
            outline = self._cards.outline
            by_class = self._ignores_suits and outline.suits_are_alike
            return self._work_below(self._root) / (math.factorial(outline.suits) if by_class else 1)
        lines = [self._root]
        for _ in range(stage):
            lines = [later for line in lines for later in line.later]
        return max(map(self._work_below, lines), default=0.0)

    def _work_below(self, line: Line) -> float:
        counts = self._cards.count_boards(0)
        return sum(
            counts[stage] / counts[line.stage] * self._work_on_a_board(line.decisions[stage])
            for stage in range(line.stage, len(counts))
        )

    def _work_on_a_board(self, decisions: int) -> float:
        return _WORK_OF_A_BOARD + decisions * len(self._cards.hands) * self._work_of_a_row


def _engine_of(game: pyspiel.Game) -> PokerEngine:
    if engine := poker_engine(game, 1):
        return engine
    raise GameError(
        f"The late response needs the whole betting tree, which {game_title(game)} is too large "
        'for. Use method="local", or the betting abstraction fcpa.'
    )
