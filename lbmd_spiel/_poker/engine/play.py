"""Plays poker in compiled code. It draws the cards one by one, as OpenSpiel's states would."""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import count_bits, prefetch
from lbmd_spiel._core.kernels.jit import inlined, on_records
from lbmd_spiel._core.kernels.random import draw_uniform, skipped
from lbmd_spiel._core.lockstep import START
from lbmd_spiel._games.engines.shaped.playing import end_episode
from lbmd_spiel._poker.engine.betting import DEAL, FOLDED
from lbmd_spiel._poker.engine.cards import MOST_DEALS, Cards, number_of_set
from lbmd_spiel._poker.engine.grouping import (
    PERMUTATION_BITS,
    Groups,
    branch_of,
    deal_code,
    position_of,
)
from lbmd_spiel._poker.engine.hand_strength import strength


class _PokerArrays(NamedTuple):
    nodes: np.ndarray
    groups: Groups
    hand_bits: np.ndarray
    hand_sets: np.ndarray  # [hands] and the next: a bit for each card, in the deck's order
    first_board: int
    first_bits: int
    thresholds: np.ndarray  # as in `Ranges`, or empty
    deck: int
    hole: int


@inlined
def _step(dynamics: _PokerArrays, episode: Any, choice: int, action: int) -> None:
    """Applies an action or begins an episode, and deals until a player moves or the hand ends."""
    groups, hands = dynamics.groups, episode.hands
    if choice == START:
        _deal_hands(dynamics, episode)
        _draw_deals(dynamics, episode)
        _prefetch_buckets(groups, episode, 0)
    else:
        episode.node = dynamics.nodes[episode.node].children[choice]
    node = dynamics.nodes[episode.node]
    while node.mover == DEAL:
        deal, branch = groups.deals[node.stage], episode.dealt[node.stage]
        episode.random = skipped(episode.random, deal.cards)
        episode.board = episode.board * deal.width + deal.shift + branch
        episode.bits |= groups.dealt_sets[deal.first_set + branch].bits
        code = deal_code(groups, branch, episode.positions[node.stage])
        for player in range(2):
            episode.branches[player] = branch_of(groups, code, hands[player])
        _prefetch_buckets(groups, episode, node.stage + 1)
        episode.node = node.children[0]
        node = dynamics.nodes[episode.node]
    if node.mover < DEAL:
        episode.mover, holding = node.mover, groups.holdings[hands[node.mover]]
        by_cards = node.by_branch * episode.branches[node.mover] + node.by_holding * holding
        episode.signal = node.signal + by_cards
        for child in range(node.size):  # A deal is followed by the node after it.
            prefetch(dynamics.nodes, node.children[child])
            prefetch(dynamics.nodes, node.children[child] + 1)
    elif node.mover == FOLDED:
        end_episode(episode, node.stake)
    else:
        first = strength(dynamics.hand_bits[hands[0]] | episode.bits)
        second = strength(dynamics.hand_bits[hands[1]] | episode.bits)
        end_episode(episode, node.stake * np.sign(first - second))


@on_records
def _deal_hands(dynamics: _PokerArrays, episode: Any) -> None:
    episode.node, episode.board, episode.taken = 0, 0, dynamics.first_board
    episode.bits = dynamics.first_bits
    if len(dynamics.thresholds) == 0:
        for player in range(2):
            episode.hands[player] = number_of_set(_draw_set(dynamics, episode, dynamics.hole))
    else:
        deal = np.searchsorted(dynamics.thresholds[:-1], draw_uniform(episode), side="right")
        episode.hands[0], episode.hands[1] = divmod(deal, len(dynamics.hand_bits))
        episode.taken |= dynamics.hand_sets[episode.hands[0]] | dynamics.hand_sets[episode.hands[1]]


@inlined
def _draw_deals(dynamics: _PokerArrays, episode: Any) -> None:
    """Draws the board in advance and rewinds chance, so that buckets can load during the bets."""
    random, groups, board_set = episode.random, dynamics.groups, 0
    for stage in range(len(groups.deals)):
        drawn = _draw_set(dynamics, episode, groups.deals[stage].cards)
        board_set |= drawn
        episode.dealt[stage] = number_of_set(drawn)
        episode.positions[stage] = position_of(groups, stage, board_set)
        prefetch(groups.classes, episode.positions[stage])
        prefetch(groups.dealt_sets, groups.deals[stage].first_set + episode.dealt[stage])
    episode.random = random


@inlined
def _prefetch_buckets(groups: Groups, episode: Any, stage: int) -> None:
    if len(groups.buckets) and stage < len(groups.deals):
        row, permutation = divmod(
            deal_code(groups, 0, episode.positions[stage]), 1 << PERMUTATION_BITS
        )
        for player in range(2):
            prefetch(groups.buckets[row], groups.hand_images[permutation, episode.hands[player]])


@inlined
def _draw_set(dynamics: _PokerArrays, episode: Any, count: int) -> int:
    """Returns a bit for each of that many more cards."""
    before = taken = episode.taken
    for _ in range(count):
        card = 1 << int(draw_uniform(episode) * (dynamics.deck - count_bits(taken)))
        rest = taken
        while rest:  # Counts on past each card that is gone.
            card <<= card >= rest & -rest
            rest &= rest - 1
        taken |= card
    episode.taken = taken
    return taken ^ before


class PokerDynamics(_PokerArrays):
    step = _step
    fields = (
        *((name, "i8") for name in ("node", "board", "taken", "bits")),
        *((name, "i8", (MOST_DEALS,)) for name in ("dealt", "positions")),
        *((name, "i8", (2,)) for name in ("hands", "branches")),
    )


def new_dynamics(cards: Cards, nodes: np.ndarray, groups: Groups) -> PokerDynamics:
    outline = cards.outline
    return PokerDynamics(
        nodes,
        groups,
        cards.hand_bits,
        (1 << cards.hands).sum(axis=1),
        sum(1 << card for card in outline.board),
        cards.first_bits,
        cards.ranges.thresholds if cards.ranges else np.zeros(0),
        outline.deck,
        outline.hole,
    )


@inlined
def advance(
    dynamics: PokerDynamics, episodes: np.ndarray, rows: np.ndarray, actions: np.ndarray
) -> None:
    """Applies one action in each of those episodes.

    Unlike the generic kernel, it needs no graph.
    """
    for index in range(len(rows)):
        episode, choice = episodes[rows[index]], START
        if actions[index] != START:
            choice = 0
            while dynamics.nodes[episode.node].actions[choice] != actions[index]:
                choice += 1
        _step(dynamics, episode, choice, actions[index])


def situate(
    dynamics: PokerDynamics, episodes: np.ndarray, rows: np.ndarray, situations: np.ndarray
) -> None:
    """Numbers the betting together with who would win a showdown on the board that is to come."""
    groups, hand_bits = dynamics.groups, dynamics.hand_bits
    for index in range(len(rows)):
        episode, board = episodes[rows[index]], dynamics.first_bits
        for stage in range(len(groups.deals)):
            board |= groups.dealt_sets[groups.deals[stage].first_set + episode.dealt[stage]].bits
        first = strength(hand_bits[episode.hands[0]] | board)
        second = strength(hand_bits[episode.hands[1]] | board)
        situations[index] = 3 * episode.node + np.sign(first - second)
