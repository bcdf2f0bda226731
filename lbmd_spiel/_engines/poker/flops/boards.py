"""The boards below one flop, with each seat's buckets on them."""

import dataclasses
import functools
import hashlib
from collections.abc import Sequence

import numpy as np

from lbmd_spiel._engines.poker.flops.rows import BucketRows
from lbmd_spiel._engines.poker.game import Poker


@dataclasses.dataclass(frozen=True)
class Deal:
    """The boards that one board leads to. One stands for all that a renaming turns it into.

    Attributes:
      renamings: those of the suits that change no earlier deal.
      bits, counts: [boards] each one's cards, and how many it stands for.
      buckets: [boards, hands] for each seat. Seats that share their buckets share the array.
      later: the next deal after each board, if there is one.
    """

    renamings: np.ndarray
    bits: np.ndarray
    counts: np.ndarray
    buckets: tuple[np.ndarray, ...]
    later: list["Deal"]

    @functools.cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.bits.astype("<i8").tobytes())
        for buckets in self.buckets:
            digest.update(buckets.data)
        digest.update("".join(deal.digest for deal in self.later).encode())
        return digest.hexdigest()


def flop_deal(poker: Poker, seats: Sequence[BucketRows], flop: int) -> Deal:
    cards, suits = poker.cards, poker.suits

    def deal(stage: int, board: int, lying: tuple[int, ...], renamings: np.ndarray) -> Deal:
        first = cards.after(stage, board)
        if stage:
            is_possible = cards.bits_of(first + np.arange(cards.widths[stage])) >= 0
            alike = suits.set_images[stage][renamings].min(axis=0)[is_possible]
            branches, counts = np.unique(alike, return_counts=True)
        else:
            branches, counts = np.array([flop]), np.ones(1, np.int64)
        boards = [(*lying, *dealt) for dealt in cards.sets[stage][branches].tolist()]
        own = np.array(list(map(seats[0].buckets, boards)), "<u4")
        other = own
        if seats[1].buckets != seats[0].buckets:
            other = np.array(list(map(seats[1].buckets, boards)), "<u4")
        later = [
            deal(stage + 1, first + branch, dealt, suits.keeping(renamings, stage, branch))
            for branch, dealt in zip(branches.tolist(), boards, strict=True)
            if stage + 1 < len(cards.sets)
        ]
        buckets = own, own if np.array_equal(own, other) else other
        kept = renamings if stage else renamings[:1]
        return Deal(kept, cards.bits_of(first + branches), counts, buckets, later)

    return deal(0, 0, (), suits.every_renaming)
