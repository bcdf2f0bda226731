"""Picks a poker game's engine, with or without card buckets. Engines share their numbering."""

import functools
from typing import cast

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import Engine, ExactEngine
from lbmd_spiel._core.lockstep import Episodes
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._errors import GameTooLargeError, InputError
from lbmd_spiel._games.engines.stepping import SteppingEngine
from lbmd_spiel._games.identity import SameGame, same_game
from lbmd_spiel._poker.buckets.grouping import Buckets
from lbmd_spiel._poker.buckets.tables import (
    MOST_BUCKETS,
    counts_for,
    counts_in,
    is_recipe,
    listed_tables,
    tables_of_counts,
)
from lbmd_spiel._poker.engine.engine import BucketEngine, PokerEngine
from lbmd_spiel._poker.engine.game import covered_outline, has_few_boards, read_poker
from lbmd_spiel._poker.engine.grouping import RealCards
from lbmd_spiel._poker.engine.numbering import Numbering
from lbmd_spiel._poker.game.outline import poker_outline


def poker_engine(game: pyspiel.Game, max_nodes: int) -> PokerEngine | None:
    """Returns the real game's engine, even if it is not `is_scorable`, or None if there is none."""
    numbering = poker_outline(game) and _of_real_cards(same_game(game))
    return PokerEngine(numbering, max_nodes) if numbering else None


def scoring_poker_engine(game: pyspiel.Game, max_nodes: int) -> PokerEngine | None:
    outline = poker_outline(game)
    engine = poker_engine(game, max_nodes) if outline and has_few_boards(outline) else None
    return engine if engine and engine.poker.is_scorable else None


def takes_buckets(game: pyspiel.Game) -> bool:
    engine = poker_engine(game, 1)
    return engine is not None and engine.poker.is_holdem


def bucket_engine(real: Engine, buckets: int | np.ndarray) -> BucketEngine:
    """Returns the engine with that many card buckets, or with stored ones."""
    game, cards = real.game, poker_engine(real.game, 1)
    if not (cards and cards.poker.is_holdem):
        raise InputError(
            "Card buckets are for hold'em, with two players, two hole cards, deals to the board "
            f"and a few bet sizes, which {game_title(game)} is not. Leave buckets out."
        )
    if not isinstance(buckets, np.ndarray):
        if buckets > MOST_BUCKETS:
            raise InputError(f"buckets must be at most {MOST_BUCKETS}, not {buckets}.")
        numbering = _of_counts(cards.grouping, counts_for(buckets, len(cards.poker.cards.sets)))
    elif not is_recipe(stored := buckets.astype("<u2", casting="equiv")):
        numbering = _of_table(cards.grouping, stored.tobytes())
    else:
        numbering = _of_counts(cards.grouping, counts_in(stored))
        if not np.array_equal(cast(Buckets, numbering.grouping).stored, stored):
            raise ValueError("its card buckets are not those that this release makes for its game")
    if not numbering.can_be_held:
        raise GameTooLargeError(
            f"{game_title(game)} has too much betting for a table with that many card buckets. "
            "Pass fewer buckets, or lower maxRaises or the stacks."
        )
    return BucketEngine(numbering, real)


@functools.lru_cache(maxsize=2)
def _of_real_cards(handle: SameGame) -> Numbering | None:
    poker = read_poker(handle.game)
    return Numbering(RealCards(poker)) if poker else None


@functools.lru_cache(maxsize=2)
def _of_counts(cards: RealCards, counts: tuple[int, ...]) -> Numbering:
    return Numbering(Buckets(cards, tables_of_counts(cards.poker, counts)))


@functools.lru_cache(maxsize=2)
def _of_table(cards: RealCards, table: bytes) -> Numbering:
    return Numbering(Buckets(cards, listed_tables(cards.poker, np.frombuffer(table, "<u2"))))


class UnscoredPoker(SteppingEngine):
    """Poker with too many boards to score at once. Its batched episodes are still compiled."""

    def exact(self) -> ExactEngine:
        if not takes_buckets(self.game):
            return super().exact()
        raise GameTooLargeError(
            f"{game_title(self.game)} is too large to score at once. Use score_by_flop (lbmd eval "
            "--flops=20) for one of our tables or a BucketedPolicy, or bound any policy's "
            'NashConv from below with exploit (lbmd eval --exploit), by method="late" if it '
            "answers in batches."
        )

    def batched_episodes(self, tensor: str | None) -> Episodes:
        engine = poker_engine(self.game, self.max_nodes)
        return engine.batched_episodes(tensor) if engine else super().batched_episodes(tensor)


def unscored_poker(
    game: pyspiel.Game, max_nodes: int, naming: str, why_inexact: str
) -> UnscoredPoker | None:
    """Returns an `UnscoredPoker` if the parameters are covered. It does not read the betting."""
    return UnscoredPoker(game, max_nodes, naming, why_inexact) if covered_outline(game) else None


def subgame_refusal(game: pyspiel.Game) -> str:
    """Says why a game with ranges has no exact score, if the compiled engine gives it none."""
    return (
        f"{game_title(game)} deals from hand ranges, and its betting or its boards are too many "
        "to score exactly. Bound NashConv from below with exploit (lbmd eval --exploit)."
    )


def subgame_cure(game: pyspiel.Game) -> str:
    """Says what to do if a game with ranges is too large to solve. `lbmd train` takes no board."""
    cure = "Learn it in Python with AdaptiveSolver or NeuralSolver"
    if game.get_parameters()["bettingAbstraction"] == "fullgame":
        return cure
    return f"Start from a later board, or with smaller stacks. {cure}"
