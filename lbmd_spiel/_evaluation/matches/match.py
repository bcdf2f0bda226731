"""`head_to_head`, which plays batches of deals with one side in each seat in turn."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.kernels.random import RANDOM_FIELDS
from lbmd_spiel._core.lockstep import Episodes, StateEpisodes
from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.states import reporting_game_errors
from lbmd_spiel._core.system.progress import Progress, report
from lbmd_spiel._errors import GameError
from lbmd_spiel._evaluation.matches.baseline import Baseline
from lbmd_spiel._evaluation.matches.seats import MatchSeat, PolicySeat, WatchedEpisodes, seats_of
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.engines.choice import episodes_for
from lbmd_spiel._validation import finite_returns, whole_number

# Batches grow from the first size, so that a short match has a baseline too.
_FIRST_BATCH, _MOST_STATES, _MOST_COMPILED = 32, 256, 8192
_MOST_ENTRIES = 1 << 22  # This bounds a batch's [decisions, actions] arrays.


@dataclasses.dataclass(frozen=True)
class MatchResult:
    """What `head_to_head` returns: the first side's mean return, and its standard error.

        result = lb.head_to_head("kuhn_poker", pyspiel.UniformPolicy(), episodes=100)
        print(result.mean_return, result.standard_error, result.by_seat)

    Attributes:
      mean_return: the mean of `by_seat`.
      by_seat, errors_by_seat: the mean return in each seat, and its standard error.
      mbb, mbb_error: the first two in milli big blinds a game, or None outside poker.
    """

    mean_return: float
    standard_error: float
    by_seat: tuple[float, ...] = ()
    errors_by_seat: tuple[float, ...] = ()
    mbb: float | None = None
    mbb_error: float | None = None


def head_to_head(
    game: GameSource,
    policy: Any,
    opponent: Any = None,
    *,
    episodes: int = 1000,
    seed: int = 0,
    duplicate: bool = True,
    baseline: bool = True,
    use_observation: bool | None = None,
) -> MatchResult:
    """Plays `episodes` in each seat, with `opponent` in all others. That is uniform by default.

    Args:
      policy, opponent: what `evaluate` takes, a bot that can take any seat, or a list by seat
        that holds bots or `rl_agent`s. Agents are stepped with `is_evaluation=True`.
      seed: fixes chance and the policies' draws. Bots and agents keep their own generators.
      duplicate: plays each deal in every seat, with the same random numbers, so that luck cancels.
        Turn it off for a bot that could remember a deal.
      baseline: takes the luck of the policies' own draws out of the returns, without bias. It does
        nothing in a match with a bot or an agent.
      use_observation: the `use_observation` of the agents' environment, if it was overridden.
    """
    game, episodes = load_game(game), whole_number("episodes", episodes, 2)
    opponent = pyspiel.UniformPolicy() if opponent is None else opponent
    own, opposing = (seats_of(game, side, use_observation) for side in (policy, opponent))
    seatings = [[*opposing[:seat], own[seat], *opposing[seat + 1 :]] for seat in range(len(own))]
    means, count = _RunningMeans(), len(seatings)
    for returns in _play(game, seatings, episodes, whole_number("seed", seed), duplicate, baseline):
        by_seat = returns[range(count), :, range(count)]
        means.add(np.vstack([by_seat.mean(axis=0), by_seat]))
    (mean, *by_seat), (error, *errors) = means.mean.tolist(), means.standard_error.tolist()
    unit = GameFamily.of(game).unit(game)
    in_unit = (
        {unit.name: unit.convert(mean), unit.error_column: unit.convert(error)} if unit else {}
    )
    return MatchResult(mean, error, tuple(by_seat), tuple(errors), **in_unit)


def sampled_values(game: pyspiel.Game, policy: Any, episodes: int, seed: int) -> list[float]:
    """Returns each player's mean return when all play the policy."""
    batches = _play(game, [seats_of(game, policy, None)], episodes, seed, False, True)
    return (np.sum([returns[0].sum(axis=0) for returns in batches], axis=0) / episodes).tolist()


class _RunningMeans:
    """Keeps the mean of each row of some [rows, samples] arrays, without their samples."""

    _count, _first, _sums, _squares = 0, np.zeros(0), np.zeros(1), np.zeros(1)

    def add(self, samples: np.ndarray) -> None:
        if not self._count:  # Sums around the first sample, and in its scale, lose no digits.
            self._first, self._scale = samples[:, 0], max(np.abs(samples).max(), 1.0)
        around = (samples - self._first[:, None]) / self._scale
        self._count += samples.shape[1]
        self._sums, self._squares = self._sums + around.sum(1), self._squares + (around**2).sum(1)

    @property
    def mean(self) -> np.ndarray:
        return self._first + self._scale * self._sums / self._count

    @property
    def standard_error(self) -> np.ndarray:
        variance = np.maximum(self._squares - self._sums**2 / self._count, 0) / (self._count - 1)
        return self._scale * np.sqrt(variance) / math.sqrt(self._count)


def _play(
    game: pyspiel.Game,
    seatings: Sequence[Sequence[MatchSeat]],
    episodes: int,
    seed: int,
    duplicate: bool,
    corrects: bool,
) -> Iterator[np.ndarray]:
    """Yields the returns of each batch, as [seatings, deals, players]."""
    players, rng, played = game.num_players(), np.random.default_rng(seed), 0
    batch, most = _episodes_for(game, [seat for seats in seatings for seat in seats])
    baseline = Baseline(players, episodes) if corrects and most > 1 else None
    with Progress(), reporting_game_errors(game):
        while count := min(max(played // 2, _FIRST_BATCH), most, episodes - played):
            # Chance and each seat have a generator of their own in every deal.
            shape = count, 1 if duplicate else len(seatings), 1 + players
            seeds = rng.integers(1 << 64, size=shape, dtype=np.uint64).T
            returns, gains = np.zeros((2, len(seatings), count, players))
            for number, seats in enumerate(seatings):
                streams = seeds[:, number % shape[1]].astype(RANDOM_FIELDS, "C")
                returns[number] = _play_once(batch, seats, streams, baseline)
                gains[number] = baseline.finish(returns[number]) if baseline else 0.0
            report("Playing the match", (played := played + count) / episodes)
            yield baseline.corrected(returns, gains) if baseline else returns


def _play_once(
    batch: Episodes, seats: Sequence[MatchSeat], streams: np.ndarray, baseline: Baseline | None
) -> np.ndarray:
    for seat, own in zip(seats, streams[1:], strict=True):
        seat.join(own, baseline)
    if isinstance(batch, WatchedEpisodes):
        batch.seats = seats
    if baseline:
        baseline.start(streams.shape[1])
    batch.start(streams[0])
    batch.play(seats)
    return finite_returns(batch.returns())


def _episodes_for(game: pyspiel.Game, seats: Sequence[MatchSeat]) -> tuple[Episodes, int]:
    """Returns the quickest way to play that these seats allow, and its largest batch."""
    strategies = [seat.strategy for seat in seats if isinstance(seat, PolicySeat)]
    if len(strategies) < len(seats):
        return WatchedEpisodes(game), 1
    batch: Episodes = StateEpisodes(game)
    if not any(each.needs_states for each in strategies):
        with contextlib.suppress(GameError):  # Its states may play a game that no engine takes.
            batch = episodes_for(game, None, max(each.max_nodes or 0 for each in strategies))
    most = _MOST_STATES if isinstance(batch, StateEpisodes) else _MOST_COMPILED
    return batch, max(min(most, _MOST_ENTRIES // max(game.num_distinct_actions(), 1)), 2)
