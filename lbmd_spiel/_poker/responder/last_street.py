"""Best values on the last street, where nearly all of a score's work is.

In one column (see `lines.py`), an opposing hand j has a weight `edge`, from the showdowns, and a
weight `tie`, from the folds. Each is its reach times that of its bucket. With the sum over the
hands j that share no card with h:

    value[h] = sum of tie[j] + edge[j] * sign(strength[h] - strength[j])

The sweep goes from the weakest hand up. Its totals begin with `loss = tie - edge` for every hand,
and gain a hand's edge once before its strength is read and once after. One vector operation serves
a block of columns in LANES betting lines.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.jit import Kernel, compiled, inlined
from lbmd_spiel._core.kernels.vectors import (
    LANES,
    block_loader,
    larger,
    largest,
    load_row,
    new_rows,
    store,
)
from lbmd_spiel._poker.responder.lines import (
    ADD,
    BLOCK,
    MAXIMISE,
    MIDDLE,
    NARROW,
    NEGLIGIBLE,
    NEXT_SLOT,
    NO_LINE,
    WIDTHS,
    Lines,
)
from lbmd_spiel._poker.responder.sweeps import ALL_HANDS, Sweeps

# A bucket's weights in a block of columns.
_EDGE, _TIE, _LOSS, _ROWS_A_BUCKET = 0, BLOCK, 2 * BLOCK, 3 * BLOCK


class LastDeal(NamedTuple):
    """The last boards that follow one board, with one opponent's buckets on them."""

    sweeps: Sweeps
    chances: np.ndarray  # [boards]
    hand_images: np.ndarray  # [permutations, hands] of those that keep the board before
    buckets: np.ndarray  # those that occur, which the sweeps number in this order


class _LastStreetScratch(NamedTuple):
    reach: np.ndarray  # a row for each history
    masses: np.ndarray  # the reach of each entry of a sweep
    weights: np.ndarray  # for each block and bucket
    totals: np.ndarray  # a block for each
    slots: np.ndarray  # for each slot and reading
    values: np.ndarray  # a row for each hand


def last_values(
    laid_out: Sequence[Lines], deal: LastDeal, reach: np.ndarray, dtype: type
) -> np.ndarray:
    """Returns [entries, hands] against the opponent's `reach` [entries, histories]."""
    hands = deal.hand_images.shape[1]
    sizes = (
        reach.shape[1],
        deal.sweeps.sizes["entries"].max(),
        max((len(lines.term_stops) for lines in laid_out), default=0) * 3 * len(deal.buckets),
        BLOCK * deal.sweeps.start_stops.shape[1],
        max((lines.steps[:, 1].max() + 1 for lines in laid_out), default=0) * hands,
        hands,
    )
    scratch = _LastStreetScratch(*(new_rows(size, dtype) for size in sizes))
    values: np.ndarray = np.zeros((len(reach), hands), dtype)
    for lines in laid_out:
        compiled(_respond)(lines, deal, reach, scratch, values)
    return values


@inlined
def _respond(
    lines: Lines, deal: LastDeal, reach: np.ndarray, scratch: _LastStreetScratch, values: np.ndarray
) -> None:
    """Adds up the best values over the boards, for LANES lines at a time."""
    for chunk in range(len(lines.entries)):
        if not _lay_out_reach(lines.entries[chunk], reach, scratch.reach):
            continue
        _weigh_buckets(lines, chunk, deal, scratch)
        scratch.values[:] = 0.0
        for board in range(len(deal.chances)):
            _sum_entries(deal.sweeps, board, scratch)
            _take_steps(lines.steps, deal, board, scratch)
            pairs, chance = deal.sweeps.hands[board], deal.chances[board]
            for index in range(deal.sweeps.sizes[board].hands):
                hand, best = pairs[index, 0], load_row(scratch.slots, pairs[index, 1])
                store(scratch.values, hand, load_row(scratch.values, hand) + best * chance)
        _collect(lines.entries[chunk], deal.hand_images, scratch, values)


@inlined
def _sum_entries(sweeps: Sweeps, board: int, scratch: _LastStreetScratch) -> None:
    masses, nothing = scratch.masses, load_row(scratch.reach, 0) * 0.0
    for entry in range(sweeps.sizes[board].entries):
        store(masses, entry, nothing)
    for hand in sweeps.readings[board, : sweeps.sizes[board].readings]:
        reach = load_row(scratch.reach, hand.history)
        for side in range(3):
            entry = hand.entries[side]
            store(masses, entry, load_row(masses, entry) + reach * hand.counts[side])


@inlined
def _take_steps(steps: np.ndarray, deal: LastDeal, board: int, scratch: _LastStreetScratch) -> None:
    """Runs a line's program on one board, which leaves each reading's best value in slot 0."""
    sweeps, hands = deal.sweeps, len(scratch.values)
    for step in range(len(steps)):
        block, how, width = steps[step, 0], steps[step, 2], steps[step, 3]
        slot = scratch.slots[steps[step, 1] * hands :]
        weights = scratch.weights[max(block, 0) * _ROWS_A_BUCKET * len(deal.buckets) :]
        if block == NEXT_SLOT:
            for reading in range(sweeps.stops[board, sweeps.sizes[board].strengths - 1, 1]):
                _join(slot, reading, how, load_row(slot, hands + reading))
        elif width == NARROW:
            _narrow_sweep(sweeps, board, weights, scratch, slot, how)
        elif width == MIDDLE:
            _middle_sweep(sweeps, board, weights, scratch, slot, how)
        else:
            _wide_sweep(sweeps, board, weights, scratch, slot, how)


@inlined
def _lay_out_reach(entries: np.ndarray, reach: np.ndarray, rows: np.ndarray) -> bool:
    """Copies each line's reach into its lane, and returns whether any line is reached."""
    is_reached = False
    for lane in range(LANES):
        for history in range(len(rows)):
            own = 0.0 if entries[lane] == NO_LINE else reach[entries[lane], history]
            rows[history, lane] = own if own > NEGLIGIBLE else 0.0
            is_reached |= own > NEGLIGIBLE
    return is_reached


@inlined
def _weigh_buckets(lines: Lines, chunk: int, deal: LastDeal, scratch: _LastStreetScratch) -> None:
    """Writes each bucket's edge, tie and loss in every column, as stakes x plan."""
    chunks, buckets = len(lines.entries), len(deal.buckets)
    stakes = lines.stakes[chunk * (len(lines.stakes) // chunks) :]
    plans = lines.plans[chunk * (len(lines.plans) // chunks) :]
    # An opponent who does not move has one plan for all buckets.
    rows_a_bucket = lines.num_sequences if lines.num_sequences > 1 else 0
    for bucket in range(buckets):
        plan, term = plans[deal.buckets[bucket] * rows_a_bucket :], 0
        for column in range(len(lines.term_stops)):
            edge = tie = load_row(stakes, 0) * 0.0
            while term < lines.term_stops[column, 1]:
                paid = load_row(stakes, lines.terms[term, 0]) * load_row(plan, lines.terms[term, 1])
                if term < lines.term_stops[column, 0]:
                    edge = edge + paid
                else:
                    tie = tie + paid
                term += 1
            row = (column // BLOCK * buckets + bucket) * _ROWS_A_BUCKET + column % BLOCK
            store(scratch.weights, row + _EDGE, edge)
            store(scratch.weights, row + _TIE, tie)
            store(scratch.weights, row + _LOSS, tie - edge)


def _sweep_of(width: int) -> Kernel:
    """Returns the kernel that sweeps a board for `width` columns, and takes their best."""
    load_block = block_loader(width)

    @inlined
    def sweep(
        sweeps: Sweeps,
        board: int,
        weights: np.ndarray,
        scratch: _LastStreetScratch,
        slot: np.ndarray,
        how: int,
    ) -> None:
        starts, additions = sweeps.starts[board], sweeps.additions[board]
        readings, totals, masses = sweeps.readings[board], scratch.totals, scratch.masses
        start = np.uint64(0)
        for total in range(sweeps.sizes[board].totals):
            stop, summed = np.uint64(sweeps.start_stops[board, total]), load_block(weights, 0) * 0.0
            for index in range(start, stop):
                losses = load_block(weights, starts[index].bucket * _ROWS_A_BUCKET + _LOSS)
                summed = summed + losses * load_row(masses, starts[index].entry)
            store(totals, total * BLOCK, summed)
            start = stop
        added = read = np.uint64(0)
        for strength in range(sweeps.sizes[board].strengths):
            stops = sweeps.stops[board, strength]
            for index in range(added, np.uint64(stops[0])):
                each = additions[index]
                summed = load_block(totals, each.total * BLOCK)
                for side in range(2):
                    edges = load_block(weights, each.buckets[side] * _ROWS_A_BUCKET + _EDGE)
                    summed = summed + edges * load_row(masses, each.entries[side])
                store(totals, each.total * BLOCK, summed)
            every = load_block(totals, ALL_HANDS)
            for index in range(read, np.uint64(stops[1])):
                hand = readings[index]
                first, second = hand.totals[0] * BLOCK, hand.totals[1] * BLOCK
                shared = load_block(totals, first) + load_block(totals, second)
                # The totals of its two cards both take out the very same hand.
                ties = load_block(weights, hand.bucket * _ROWS_A_BUCKET + _TIE)
                own = ties * load_row(scratch.reach, hand.history)
                _join(slot, index, how, largest(every + own - shared))
            added, read = np.uint64(stops[0]), np.uint64(stops[1])

    return sweep


_narrow_sweep, _middle_sweep, _wide_sweep = map(_sweep_of, WIDTHS)


@inlined
def _join(slot: np.ndarray, reading: int, how: int, row: np.ndarray) -> None:
    if how == MAXIMISE:
        row = larger(row, load_row(slot, reading))
    elif how == ADD:
        row = row + load_row(slot, reading)
    store(slot, reading, row)


@inlined
def _collect(
    entries: np.ndarray, hand_images: np.ndarray, scratch: _LastStreetScratch, values: np.ndarray
) -> None:
    """Writes each line's values.

    A board stood for its isomorphic ones, so a hand takes their mean.
    """
    permutations, hands = hand_images.shape
    for hand in range(hands):
        summed = load_row(scratch.values, hand_images[0, hand])
        for permutation in range(1, permutations):
            summed = summed + load_row(scratch.values, hand_images[permutation, hand])
        store(scratch.slots, hand, summed * (1 / permutations))
    for lane in range(LANES):
        if entries[lane] != NO_LINE:
            row = values[entries[lane]]
            for hand in range(hands):
                row[hand] = scratch.slots[hand, lane]
