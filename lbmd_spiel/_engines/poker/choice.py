"""Gives a poker game's engine, with or without card buckets. Engines share their numbering."""

import functools

import numpy as np
import pyspiel

from lbmd_spiel._engines.interface.engine import Engine
from lbmd_spiel._engines.poker.bucketing import bucket_table
from lbmd_spiel._engines.poker.buckets import Buckets
from lbmd_spiel._engines.poker.engine import BucketEngine, PokerEngine
from lbmd_spiel._engines.poker.game import read_poker
from lbmd_spiel._engines.poker.grouping import RealCards
from lbmd_spiel._engines.poker.numbering import Numbering
from lbmd_spiel._errors import GameTooLargeError, InputError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.identity import SameGame, same_game
from lbmd_spiel._games.poker.outline import poker_outline


def poker_engine(game: pyspiel.Game, max_nodes: int) -> PokerEngine | None:
    numbering = poker_outline(game) and _of_real_cards(same_game(game))
    return PokerEngine(numbering, max_nodes) if numbering else None


def takes_buckets(game: pyspiel.Game) -> bool:
    engine = poker_engine(game, 1)
    return engine is not None and engine.poker.has_flop


def bucket_engine(real: Engine, buckets: int | np.ndarray) -> BucketEngine:
    """Takes their number, or stored ones."""
    game, cards = real.game, poker_engine(real.game, 1)
    if not (cards and cards.poker.has_flop):
        raise InputError(
            f"Card buckets are for flop hold'em, with two hole cards and one deal to the board, "
            f"which {game_title(game)} is not. Leave buckets out."
        )
    if not isinstance(buckets, np.ndarray):
        buckets = bucket_table(cards.poker, buckets)
    numbering = _of_buckets(cards.grouping, buckets.astype("<u2", casting="equiv").tobytes())
    if not numbering.can_be_held:
        raise GameTooLargeError(
            f"{game_title(game)} has too much betting for a table with that many card buckets. "
            "Pass fewer buckets, or lower maxRaises."
        )
    return BucketEngine(numbering, real)


@functools.lru_cache(maxsize=2)
def _of_real_cards(handle: SameGame) -> Numbering | None:
    poker = read_poker(handle.game)
    return Numbering(RealCards(poker)) if poker else None


@functools.lru_cache(maxsize=2)
def _of_buckets(cards: RealCards, table: bytes) -> Numbering:
    return Numbering(Buckets(cards, np.frombuffer(table, "<u2")))
