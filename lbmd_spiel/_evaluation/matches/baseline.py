"""Takes the luck of the players' own draws out of a match, as AIVAT does (Burch et al., 2018).

Where a known policy pi has drawn action k, the return gains `pi . Q - Q_k`. That has mean 0 for
any Q that was fixed before the draw, so the result stays unbiased. Here Q is the mean return after
each action in a *situation*, over the earlier batches of the same match. An engine says what its
situations are, and they may go by hidden cards and by cards to come.

Where situations seldom repeat, Q is mostly noise. So the gains get the weight, from 0 to 1, that
would have left the least variance in the earlier batches.
"""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled, on_records
from lbmd_spiel._core.kernels.random import scrambled, skipped

# An action's mean starts as if it had this many returns equal to its situation's mean.
_PRIOR = 4.0
_SITUATION = -1  # This stands for all of a situation's actions together.
_SLOTS_AN_EPISODE, _MOST_SLOTS = 64, 1 << 20


class SparseRows(NamedTuple):
    """The policies at some decisions, without the actions that they never take."""

    starts: np.ndarray  # [decisions + 1]
    actions: np.ndarray
    probabilities: np.ndarray


class Baseline:
    """Its hash table has no keys, since two situations in one slot only cost variance."""

    def __init__(self, players: int, episodes: int) -> None:
        slots = min(1 << (_SLOTS_AN_EPISODE * episodes).bit_length(), _MOST_SLOTS)
        self._table = np.zeros((slots, 1 + players))  # Each has a count, and every player's sum.
        self._decisions: list[tuple[np.ndarray, ...]] = []
        self._lessons: list[tuple[np.ndarray, ...]] = []
        self._covariance = self._variance = 0.0

    def start(self, episodes: int) -> None:
        self._gains, self._decisions = np.zeros((episodes, self._table.shape[1] - 1)), []

    def note(
        self, rows: np.ndarray, situations: np.ndarray, policies: SparseRows, taken: np.ndarray
    ) -> None:
        compiled(_add_gains)(self._table, rows, situations, policies, taken, self._gains)
        self._decisions.append((rows, situations, taken, self._gains[rows]))

    def finish(self, returns: np.ndarray) -> np.ndarray:
        """Takes the episodes' returns and gives their gains, both [episodes, players]."""
        corrected = returns + self._gains
        for rows, situations, taken, so_far in self._decisions:
            self._lessons.append((situations, taken, corrected[rows] - so_far))
        return self._gains

    def corrected(self, returns: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """Ends a batch, and learns from it. The arrays are [seatings, deals, players]."""
        weight = min(max(-self._covariance / self._variance, 0.0), 1.0) if self._variance else 0.0
        own, gained = (np.einsum("sds->d", each[..., : len(each)]) for each in (returns, gains))
        # The latest batch counts for most, since Q keeps improving.
        self._covariance = self._covariance / 2 + float((own - own.mean()) @ gained)
        self._variance = self._variance / 2 + float(gained @ gained)
        while self._lessons:
            compiled(_add_returns)(self._table, *self._lessons.pop())
        return returns + weight * gains


@on_records
def _slot(table: np.ndarray, situation: int, action: int) -> Any:
    return table[
        scrambled(skipped(scrambled(np.uint64(situation)), action)) & np.uint64(len(table) - 1)
    ]


def _add_gains(
    table: np.ndarray,
    rows: np.ndarray,
    situations: np.ndarray,
    policies: SparseRows,
    taken: np.ndarray,
    gains: np.ndarray,
) -> None:
    for index in range(len(rows)):
        whole = _slot(table, situations[index], _SITUATION)
        for place in range(policies.starts[index], policies.starts[index + 1]):
            action = policies.actions[place]
            own = _slot(table, situations[index], action)
            weight = (policies.probabilities[place] - (action == taken[index])) / (own[0] + _PRIOR)
            for column in range(1, len(own)):
                mean = whole[column] / max(whole[0], 1.0)
                gains[rows[index], column - 1] += weight * (own[column] + _PRIOR * mean)


def _add_returns(
    table: np.ndarray, situations: np.ndarray, taken: np.ndarray, returns: np.ndarray
) -> None:
    for index in range(len(taken)):
        for action in (np.int64(_SITUATION), taken[index]):
            own = _slot(table, situations[index], action)
            own[0] += 1.0
            for player in range(returns.shape[1]):
                own[1 + player] += returns[index, player]
