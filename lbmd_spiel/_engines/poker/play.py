"""One episode of poker. Cards are drawn one by one, as they are from OpenSpiel's states."""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._engines.lockstep.compiled import START
from lbmd_spiel._engines.poker.betting import DEAL, FOLDED
from lbmd_spiel._engines.poker.cards import BINOMIALS, Cards
from lbmd_spiel._engines.poker.grouping import Groups, branch_of
from lbmd_spiel._engines.shaped.playing import end
from lbmd_spiel._kernels.intrinsics import count_bits, prefetch
from lbmd_spiel._kernels.jit import inlined, on_records
from lbmd_spiel._kernels.poker_hands import strength
from lbmd_spiel._kernels.random import draw_uniform

_DEAL = np.dtype([("cards", "i8"), ("width", "i8"), ("shift", "i8")])


class _Arrays(NamedTuple):
    nodes: np.ndarray
    groups: Groups
    deals: np.ndarray  # A board b and a branch lead to the board `b * width + shift + branch`.
    hand_bits: np.ndarray
    board_bits: np.ndarray
    hand_sets: np.ndarray  # [hands] and the next: a bit for each card, in the deck's order
    first_board: int
    thresholds: np.ndarray  # as in `Ranges`, or empty
    binomials: np.ndarray
    hole: int


@inlined
def _step(world: _Arrays, episode: Any, choice: int, action: int) -> None:
    if choice == START:
        _deal_hands(world, episode)
        if len(world.groups.buckets):
            _expect_flop(world, episode)
    else:
        episode.node = world.nodes[episode.node].children[choice]
    node, hands = world.nodes[episode.node], episode.hands
    while node.mover == DEAL:
        deal = world.deals[node.stage]
        branch = _draw_set(world, episode, deal.cards)
        episode.board = episode.board * deal.width + deal.shift + branch
        for player in range(2):
            own = branch_of(world.groups, node.stage, episode.board, hands[player])
            episode.branches[player] = own
        episode.node = node.children[0]
        node = world.nodes[episode.node]
    if node.mover < DEAL:
        episode.mover, holding = node.mover, world.groups.holdings[hands[node.mover]]
        news = node.by_branch * episode.branches[node.mover] + node.by_holding * holding
        episode.signal = node.signal + news
    elif node.mover == FOLDED:
        end(episode, node.stake)
    else:
        board = world.board_bits[episode.board]
        first = strength(world.hand_bits[hands[0]] | board)
        end(episode, node.stake * np.sign(first - strength(world.hand_bits[hands[1]] | board)))


@on_records
def _deal_hands(world: _Arrays, episode: Any) -> None:
    episode.node, episode.board, episode.taken = 0, 0, world.first_board
    if len(world.thresholds) == 0:
        for player in range(2):
            episode.hands[player] = _draw_set(world, episode, world.hole)
    else:
        deal = np.searchsorted(world.thresholds[:-1], draw_uniform(episode), side="right")
        episode.hands[0], episode.hands[1] = divmod(deal, len(world.hand_bits))
        episode.taken |= world.hand_sets[episode.hands[0]] | world.hand_sets[episode.hands[1]]


@on_records
def _expect_flop(world: _Arrays, episode: Any) -> None:
    """Looks at chance's next draws and puts them back, so that the buckets load during the bets."""
    random, taken, groups = episode.random, episode.taken, world.groups
    flop = groups.flops[1 + _draw_set(world, episode, world.deals[0].cards)]
    episode.random, episode.taken = random, taken
    for player in range(2):
        prefetch(groups.buckets[flop[0]], groups.hand_images[flop[1], episode.hands[player]])


@inlined
def _draw_set(world: _Arrays, episode: Any, count: int) -> int:
    """Returns the `set_number` of that many more cards."""
    before = taken = episode.taken
    for _ in range(count):
        card = 1 << int(draw_uniform(episode) * (len(world.binomials) - count_bits(taken)))
        rest = taken
        while rest:  # Counts on past each card that is gone.
            card <<= card >= rest & -rest
            rest &= rest - 1
        taken |= card
    episode.taken, drawn, number = taken, taken ^ before, 0
    for place in range(1, count + 1):
        number += world.binomials[count_bits((drawn & -drawn) - 1), place]
        drawn &= drawn - 1
    return number


class PokerWorld(_Arrays):
    step = _step
    fields = (
        *((name, "i8") for name in ("node", "board", "taken")),
        *((name, "i8", (2,)) for name in ("hands", "branches")),
    )


def new_world(cards: Cards, nodes: np.ndarray, groups: Groups) -> PokerWorld:
    outline = cards.outline
    deals = [(n, cards.widths[k], cards.after(k, 0)) for k, n in enumerate(outline.deals)]
    return PokerWorld(
        nodes,
        groups,
        np.array(deals, _DEAL),
        cards.hand_bits,
        cards.board_bits,
        (1 << cards.hands).sum(axis=1),
        sum(1 << card for card in outline.board),
        cards.ranges.thresholds if cards.ranges else np.zeros(0),
        BINOMIALS[: outline.deck],
        outline.hole,
    )


@inlined
def advance(world: PokerWorld, episodes: np.ndarray, rows: np.ndarray, actions: np.ndarray) -> None:
    """Episodes in step need no treeplex here, which flop hold'em could not have."""
    for index in range(len(rows)):
        episode, choice = episodes[rows[index]], START
        if actions[index] != START:
            choice = 0
            while world.nodes[episode.node].actions[choice] != actions[index]:
                choice += 1
        _step(world, episode, choice, actions[index])
