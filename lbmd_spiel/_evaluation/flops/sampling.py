"""Which flops are scored, and how much each then counts."""

from typing import NamedTuple

import numpy as np

from lbmd_spiel._engines.poker.game import Poker

_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Sample(NamedTuple):
    """Attributes:
    flops: branches of the first deal.
    weights: how many flops each stands for, with those that were passed over.
    chances: the probability that each had of being drawn.
    by_class: whether they were drawn from the first flop of each class.
    is_whole: whether none was passed over.
    """

    flops: np.ndarray
    weights: np.ndarray
    chances: np.ndarray
    by_class: bool
    is_whole: bool


def draw_flops(poker: Poker, by_class: bool, count: int | None, seed: int) -> Sample:
    """Takes the start of the seed's one order, or all of it if `count` is None.

    This is priority sampling (Duffield, Lund and Thorup, 2007): a class comes at the time
    u / size. The u are golden-ratio steps along the flops in order of suits and ranks, so that
    every start of the order is spread evenly over them.
    """
    suits = poker.suits
    flops = suits.flops if by_class else np.arange(poker.cards.widths[0])
    classes = suits.flops.searchsorted(suits.set_images[0][:, flops].min(axis=0))
    sizes = suits.flop_counts if by_class else np.ones(len(flops))
    ranks = poker.cards.sets[0][flops] // poker.outline.suits
    repeats = (np.diff(ranks) == 0).sum(axis=1)
    places = np.lexsort((*ranks.T, repeats, suits.flop_counts[classes])).argsort()
    times = (np.random.default_rng(seed).random() + _GOLDEN_RATIO * places) % 1.0 / sizes
    order = times.argsort(kind="stable")
    drawn = order[:count]
    cut_off = times[order[len(drawn)]] if len(drawn) < len(order) else np.inf
    chances = np.minimum(cut_off * sizes[drawn], 1.0)
    return Sample(flops[drawn], sizes[drawn] / chances, chances, by_class, len(drawn) == len(order))
