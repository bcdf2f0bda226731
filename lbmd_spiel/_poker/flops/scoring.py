"""`score_by_flop` and its result."""

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from lbmd_spiel._core.system.files import PathLike, locked_folder
from lbmd_spiel._core.system.progress import Progress, tell_time
from lbmd_spiel._evaluation.estimates import checked_samples
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._poker.engine.suit_checks import check_ignores_suits
from lbmd_spiel._poker.flops.estimator import Estimator
from lbmd_spiel._poker.flops.folder import FlopFolder, open_folder
from lbmd_spiel._poker.flops.responders import Responder, holdem_engine, responder_to
from lbmd_spiel._poker.flops.sampling import draw_flops
from lbmd_spiel._poker.flops.workers import Workers, as_finished, in_threads, on_dask
from lbmd_spiel._poker.game.outline import MBB_SUMMED
from lbmd_spiel._policies.conversion import strategies_for
from lbmd_spiel._validation import whole_number

DEFAULT_FLOPS = 20
RANGE_ASSUMES = "assumes that no leak lies only on flops that were not scored"


@dataclasses.dataclass(frozen=True, repr=False)
class FlopScore:
    """What `score_by_flop` returns: NashConv in chips, exact from all flops or else an estimate.

        game = lb.load_game("flop_holdem(numRanks=4,numSuits=2)")
        score = lb.score_by_flop(game, pyspiel.UniformPolicy(), flops="all")
        print(score.nash_conv * score.mbb_a_chip, score.is_exact)

    Attributes:
      low, high: a range that assumes that no leak lies only on flops that were not scored. It
        allows for the standard error, for choosing the response before the flop on a sample, and
        for one such flop. It has no level of confidence that holds for every policy.
      best_values: what a best response earns in each seat. They sum to `nash_conv`.
      flops: how many were scored.
      mbb_a_chip: turns any of these into milli big blinds a game.
    """

    nash_conv: float
    low: float
    high: float
    standard_error: float
    is_exact: bool
    best_values: tuple[float, ...]
    flops: int
    mbb_a_chip: float

    def __repr__(self) -> str:
        chips, mbb = (with_range(self, scale) for scale in (1.0, self.mbb_a_chip))
        limit = "" if self.is_exact else f"; the range {RANGE_ASSUMES}"
        return f"FlopScore({basis_of(self)}: {chips} chips; {mbb} {MBB_SUMMED}{limit})"


def basis_of(score: FlopScore) -> str:
    return f"{'exact from all' if score.is_exact else 'estimate from'} {score.flops:,} flops"


def with_range(score: FlopScore, scale: float) -> str:
    if score.is_exact:
        return f"{scale * score.nash_conv:.7g}"
    middle, low, high = (f"{scale * each:.5g}" for each in (score.nash_conv, score.low, score.high))
    error = float(f"{scale * score.standard_error:.2g}")
    return f"{middle} +/- {error:g} (range {low} to {high})"


def score_by_flop(
    game: GameSource,
    policy: Any,
    flops: int | str = DEFAULT_FLOPS,
    seed: int = 0,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> FlopScore:
    """Scores a policy in hold'em by exact best responses below some flops, or below all.

    Args:
      game: hold'em for two, of two to four rounds, with any deck.
      policy: our table that groups its cards, uniform play or a `BucketedPolicy`, or one for
        each seat. On flop hold'em, also a network or any other policy that answers in batches.
      flops: at least 2, or "all". Flops that differ only in their suits count as one, unless the
        policy may tell them apart. Trips, paired, monotone and connected flops are always among
        them, so at least 6 are scored on a deck that has all of those.
      seed: fixes the order of the flops, so that more of them refine fewer.
      out: a folder that keeps each finished flop of this policy, for this call and later ones.
        It is not used for a `BatchedPolicy` or your own network, whose changes cannot be seen.
      workers: threads; by default one for each core.
      scheduler: the address of a Dask scheduler, whose workers then take a flop each.
    """
    count, seed = checked_flops(flops), whole_number("seed", seed)
    workers = None if workers is None else whole_number("workers", workers, 1)
    engine = holdem_engine(game := load_game(game))
    poker, strategies = engine.poker, strategies_for(game, policy)
    with Progress() as progress, locked_folder(out) as path:
        responder = responder_to(engine, strategies)
        sample = draw_flops(poker, responder.by_class, count, seed)
        estimator, drawn = Estimator(poker, responder.first_plans, sample), sample.flops.tolist()
        classes = np.unique(poker.suits.set_images[0][:, drawn].min(axis=0))
        check_ignores_suits(engine, *strategies, flops=classes.tolist())
        folder = open_folder(path, poker, responder) if path else None
        pool = (
            on_dask(responder, scheduler)
            if scheduler
            else in_threads(responder, workers, len(drawn))
        )
        with pool as started:
            for index, values in enumerate(_in_order(started, responder, drawn, folder)):
                estimator.add(index, values)
                progress.count("Scoring", index + 1, len(drawn), "flops")
        best_values, low, high, error = estimator.estimate()
    # NashConv is never negative, though an estimate or a rounding error may be.
    middle, low, high = (max(float(each), 0.0) for each in (best_values.sum(), low, high))
    seats, mbb = tuple(best_values.tolist()), 1000 / poker.outline.big_blind
    return FlopScore(middle, low, high, float(error), sample.is_whole, seats, len(drawn), mbb)


def checked_flops(flops: Any) -> int | None:
    """Checks a number of flops, and returns None for "all"."""
    samples = checked_samples("flops", flops)
    return samples if isinstance(samples, int) else None


def _in_order(
    workers: Workers, responder: Responder, flops: list[int], folder: FlopFolder | None
) -> Iterator[np.ndarray]:
    """Yields the values in one order, so that no figure depends on who finished first."""
    kept = folder.finished(flops) if folder else set()
    missing = [flop for flop in flops if flop not in kept]
    finishing = _timed(as_finished(workers, responder, missing), len(missing), workers.at_once())
    early: dict[int, np.ndarray] = {}
    for flop in flops:
        while flop not in kept and flop not in early:
            finished, early[finished] = next(finishing)
            if folder:
                folder.keep(finished, early[finished])
        yield folder.read(flop) if folder and flop in kept else early.pop(flop)


def _timed(finishing: Iterator[Any], total: int, at_once: int) -> Iterator[Any]:
    """Passes the flops on, and says how long all will take.

    Each worker's first one is not timed.
    """
    for done, finished in enumerate(finishing, 1):
        if done == at_once:
            start = time.monotonic()
        elif done == 2 * at_once < total:
            tell_time(f"Scoring {total:,} flops", (time.monotonic() - start) / at_once * total)
        yield finished
