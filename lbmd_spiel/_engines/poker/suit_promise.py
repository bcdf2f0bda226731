"""Spot-checks a policy that is said to treat the suits alike."""

from collections.abc import Iterator

import numpy as np

from lbmd_spiel._engines.interface.engine import Scored
from lbmd_spiel._engines.poker.decisions import AtCards
from lbmd_spiel._engines.poker.grouped import GroupedEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._games.shortening import short_row

_DECISIONS_A_STAGE = 16_384
# A sum in float32 may round differently in another order.
_TOLERANCE = 1e-4


def check_ignores_suits(engine: GroupedEngine, strategy: Scored) -> None:
    """A score relies on no promise in a subgame, whose board and ranges tell the suits apart."""
    if not engine.poker.outline.suits_are_alike:
        return
    for pair in _renamed_pairs(engine, strategy.player):
        first, second = map(strategy.rows, pair)
        gaps = np.abs(first - second).max(axis=1)
        if gaps[row := int(gaps.argmax())] > _TOLERANCE:
            one, other = (each.state(row).information_state_string() for each in pair)
            given = [short_row(rows[row].tolist()) for rows in (first, second)]
            raise InputError(
                f"The policy has suit_symmetric=True, but gives {given[0]} at {one!r} and "
                f"{given[1]} at {other!r}, which differ only in their suits. Put the suits in "
                "a standard order, or drop the option."
            )


def _renamed_pairs(engine: GroupedEngine, player: int) -> Iterator[tuple[AtCards, AtCards]]:
    """Yields random decisions of each stage, and the same with the suits renamed."""
    cards, suits, rng = engine.poker.cards, engine.poker.suits, np.random.default_rng(0)
    for stage, street in enumerate(engine.poker.streets):
        first, stop = cards.board_starts[stage : stage + 2]
        boards = rng.integers(first, stop, _DECISIONS_A_STAGE)
        hands = rng.integers(len(cards.hands), size=len(boards))
        fits = cards.bits_of(boards) & cards.hand_bits[hands] == 0
        if not (len(street[player].decisions) and fits.any()):
            continue
        boards, hands = boards[fits], hands[fits]
        nodes = rng.choice(street[player].decisions["node"], len(boards))
        renamings, renamed = rng.choice(suits.every_renaming, len(boards)), np.zeros_like(boards)
        branches = np.unravel_index(boards - first, (1, *cards.widths[:stage]))
        for deal, own in enumerate(branches[1:]):
            renamed = cards.after(deal, renamed) + suits.set_images[deal][renamings, own]
        images = suits.hand_images[renamings, hands].astype(np.int64)
        yield (
            AtCards(engine, player, nodes, boards, hands),
            AtCards(engine, player, nodes, renamed, images),
        )
