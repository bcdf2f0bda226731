"""Gives the rules of a poker game, with or without card buckets, and keeps the last few."""

import functools

import numpy as np
import pyspiel

from lbmd_spiel._engines.poker.bucketing import bucket_table
from lbmd_spiel._engines.poker.buckets import Buckets
from lbmd_spiel._engines.poker.game import read_poker
from lbmd_spiel._engines.poker.grouping import RealCards
from lbmd_spiel._engines.poker.rules import PokerRules
from lbmd_spiel._errors import GameTooLargeError, InputError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.identity import SameGame, same_game
from lbmd_spiel._games.poker.outline import poker_outline

BucketChoice = int | np.ndarray | None


def poker_rules(game: pyspiel.Game) -> PokerRules | None:
    return _real_rules(same_game(game)) if poker_outline(game) else None


@functools.lru_cache(maxsize=2)
def _real_rules(handle: SameGame) -> PokerRules | None:
    poker = read_poker(handle.game)
    return PokerRules(RealCards(poker)) if poker else None


def takes_buckets(game: pyspiel.Game) -> bool:
    rules = poker_rules(game)
    return rules is not None and rules.poker.has_flop


def bucket_rules(game: pyspiel.Game, buckets: BucketChoice) -> PokerRules:
    """Takes their number, or stored ones."""
    if not takes_buckets(game):
        raise InputError(
            f"Card buckets are for flop hold'em, with two hole cards and one deal to the board, "
            f"which {game_title(game)} is not. Leave buckets out."
        )
    if not isinstance(buckets, np.ndarray):
        buckets = _new_table(same_game(game), buckets)
    rules = _bucket_rules(same_game(game), buckets.astype("<u2", casting="equiv").tobytes())
    if not rules.can_be_held:
        raise GameTooLargeError(
            f"{game_title(game)} has too much betting for a table with that many card buckets. "
            "Pass fewer buckets, or lower maxRaises."
        )
    return rules


@functools.lru_cache(maxsize=2)
def _new_table(handle: SameGame, count: int) -> np.ndarray:
    return bucket_table(_real_cards(handle).poker, count)


@functools.lru_cache(maxsize=2)
def _bucket_rules(handle: SameGame, table: bytes) -> PokerRules:
    return PokerRules(Buckets(_real_cards(handle), np.frombuffer(table, "<u2")))


def _real_cards(handle: SameGame) -> RealCards:
    rules = _real_rules(handle)
    assert rules is not None and isinstance(rules.grouping, RealCards)
    return rules.grouping
