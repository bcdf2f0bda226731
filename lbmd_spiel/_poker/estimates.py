"""Scores hold'em that has no exact score, as `train` and `compare` do at each point."""

from typing import Any

import pyspiel

from lbmd_spiel._core.system.reports import ERROR_COLUMN, Row
from lbmd_spiel._evaluation.estimates import Samples
from lbmd_spiel._poker.bounds.late import late_within
from lbmd_spiel._poker.flops.responders import holdem_engine
from lbmd_spiel._poker.flops.sampling import fewest_flops
from lbmd_spiel._poker.flops.scoring import basis_of, checked_flops, score_by_flop

# In the time of one episode of a table, a response sorts this many hands on last boards or reads
# this many real infosets, and the fit describes this many hands for one line to the flop.
_SORTED, _READ, _DESCRIBED = 5, 25_000, 50


class HoldemEstimator:
    """The `ScoreEstimator` of hold'em, whose samples are flops."""

    function = "score_by_flop"
    advice = "lbmd eval --flops=20, or score_by_flop, estimates it for one of our tables."
    estimate_words = (
        "an estimate of it, from the same flops at each point (lbmd eval --flops takes more)"
    )
    bound_words = "a lower bound on it by a late response, which may fall far short"

    def __init__(self, game: pyspiel.Game) -> None:
        self._game = game

    def estimate(self, policy: Any, samples: Samples, workers: int | None) -> Row:
        score = score_by_flop(self._game, policy, samples, workers=workers)
        return {
            "nash_conv": score.nash_conv,
            "exploitability": score.nash_conv / 2,
            ERROR_COLUMN: score.standard_error,
            "method": basis_of(score),
        }

    def episodes_an_estimate(self, samples: Samples) -> int:
        poker = holdem_engine(self._game).poker
        cards, classes, hands = poker.cards, len(poker.suits.flops), len(poker.cards.hands)
        below_all = cards.count_boards(0)[-1] * hands // _SORTED + sum(poker.num_infosets) // _READ
        # More sizes of bet make for shorter episodes, and for lines of more shapes.
        below_all *= max(max(len(node.children) for node in poker.nodes) - 2, 1)
        count = max(checked_flops(samples) or classes, fewest_flops(poker))
        responses = min(count, classes) * below_all // cards.widths[0]
        return responses + classes * hands * len(poker.streets[0][0].continuations) // _DESCRIBED

    def lower_bound(self, policy: Any, seconds: float) -> Row:
        bound, error = late_within(self._game, policy, seconds, seed=0)
        return {"nash_conv": bound, ERROR_COLUMN: error, "method": "late response"}
