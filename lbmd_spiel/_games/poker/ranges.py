"""The deal of a subgame with hand ranges, drawn without listing OpenSpiel's 1,624,350 outcomes."""

import functools

import numpy as np
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.memo import GameMemo
from lbmd_spiel._games.poker.outline import PokerOutline, poker_outline

_DECK = 52
# Hands are ordered by their higher card, and then by their lower one.
_HIGH, _LOW = np.tril_indices(_DECK, -1)


class Ranges:
    """`weights` [2, hands] is proportional to each player's reach, and is 0 on the board."""

    def __init__(self, outline: PokerOutline, text: str) -> None:
        if outline.players != 2:
            raise GameError("OpenSpiel deals hand ranges to two players only; remove handReaches")
        try:
            listed = np.array(text.split(), float).reshape(2, len(_HIGH))
        except ValueError:
            listed = np.array(np.nan)
        is_holdem = (outline.deck, outline.hole) == (_DECK, 2)
        if not (is_holdem and ((listed >= 0) & (listed < np.inf)).all()):
            raise GameError(
                f"handReaches needs 52 cards, two in each hand, and {2 * len(_HIGH):,} finite "
                "numbers, none negative: player 0's for each hand, then player 1's. Correct it."
            )
        # Libratus lists the pairs row by row, and the suits backwards.
        first, second = np.sort([_HIGH ^ 3, _LOW ^ 3], axis=0)
        weights = listed[:, first * (2 * _DECK - first - 3) // 2 + second - 1]
        weights[:, np.isin(_HIGH, outline.board) | np.isin(_LOW, outline.board)] = 0.0
        self.weights = np.ascontiguousarray(weights / np.maximum(weights.max(1), 1e-300)[:, None])
        masks = 1 << _HIGH | 1 << _LOW
        self._are_apart = masks[:, None] & masks == 0
        self.total = float(np.einsum("i,ij,j", self.weights[0], self._are_apart, self.weights[1]))
        if not self.total > 1e-300:
            raise GameError(
                "handReaches leaves no two hands that can be dealt together on this board. "
                "Give each player a hand of positive weight that shares no card with the rest."
            )

    @functools.cached_property
    def thresholds(self) -> np.ndarray:
        """[hands x hands] the probability of each deal or an earlier one. The last is exactly 1."""
        sums = np.cumsum(np.outer(*self.weights) * self._are_apart)
        return sums / sums[-1]

    def draw(self, uniform: float) -> int:
        """Returns the action that a number in [0, 1) selects."""
        deal = int(self.thresholds.searchsorted(uniform, "right"))
        return deal_action(*divmod(deal, len(_HIGH)))


def deal_action(*hands: int) -> int:
    action = 0
    for hand in hands:
        action = (action * _DECK + int(_LOW[hand])) * _DECK + int(_HIGH[hand])
    return action


_ranges: GameMemo[list[Ranges]] = GameMemo()


def ranges_of(game: pyspiel.Game) -> Ranges | None:
    if (found := _ranges.get(game)) is None:
        outline, found = poker_outline(game), []
        if outline and outline.has_ranges:
            found.append(Ranges(outline, game.get_parameters()["handReaches"]))
        _ranges.set(game, found)
    return found[0] if found else None
