"""Reads cards and ranges as hold'em players write them."""

import re
from collections.abc import Sequence

import numpy as np

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.poker.outline import RANKS, SUITS
from lbmd_spiel._games.poker.ranges import HIGH, LOW

ANY_HAND = "any"
DECK = [rank + suit for rank in RANKS for suit in SUITS]

_RANK, _SUIT = f"[{RANKS}]", f"[{SUITS}]"
_CARD = re.compile(_RANK + _SUIT, re.IGNORECASE | re.ASCII)
_KIND = re.compile(f"({_RANK})({_RANK})([so]?)", re.IGNORECASE | re.ASCII)
_WEIGHT = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e-[0-9]+)?")
_EXAMPLES = f"Write hands like AA, 22+, TT-77, ATs+, A5s-A2s, KQo, AsKd, T9s:0.5 or {ANY_HAND}"

# The higher rank, the lower one, and "s", "o" or "" for both.
_Kind = tuple[int, int, str]


def read_cards(text: str, deck: Sequence[str] = DECK) -> list[int]:
    """Returns their positions in the deck. Raises ValueError with what is wrong."""
    cards = list[int]()
    for written in re.findall(r"10.?|..?", re.sub(r"[\s,]", "", text)):
        if (name := written.capitalize().replace("10", "T")) not in deck:
            raise ValueError(
                f"{quoted(written)} is no card of this game. Write each as a rank and a suit, "
                f"from {deck[0]} to {deck[-1]}"
            )
        if deck.index(name) in cards:
            raise ValueError(f"the card {name} is there twice. Remove or change one")
        cards.append(deck.index(name))
    return cards


def read_board(text: str, deck: Sequence[str] = DECK) -> list[int]:
    try:
        return read_cards(text, deck)
    except ValueError as error:
        raise GameError(f"Cannot read the board {quoted(text)}: {error}.") from None


def read_range(text: str, owner: str) -> np.ndarray:
    """[hands] Where tokens overlap, the later one's weight holds."""
    weights = np.zeros(len(HIGH))
    # Splitting at the marks takes linear time, however many spaces there are.
    joined = "".join(part.strip() for part in re.split(r"([-:])", text))
    for token in joined.replace(",", " ").split():
        hands, colon, weight = token.partition(":")
        try:
            weights[_hands_of(hands)] = _weight_of(weight) if colon else 1.0
        except ValueError as error:
            raise GameError(f"Cannot read {quoted(token)} in {owner}: {error}.") from None
    return weights


def _weight_of(text: str) -> float:
    if not (_WEIGHT.fullmatch(text) and float(text) <= 1.0):
        raise ValueError("a weight is a number from 0 to 1. Write a half as 0.5")
    return float(text)


def _hands_of(text: str) -> np.ndarray:
    """[hands] bool"""
    if text.lower() == ANY_HAND:
        return np.ones(len(HIGH), bool)
    if len(text) == 4 and _CARD.match(text):
        low, high = sorted(read_cards(text))
        return np.equal(HIGH, high) & np.equal(LOW, low)
    (high_ranks, high_suits), (low_ranks, low_suits) = np.divmod(HIGH, 4), np.divmod(LOW, 4)
    by_suits = {"": True, "s": high_suits == low_suits, "o": high_suits != low_suits}
    kinds = _kinds_of(text)
    return np.any([(high_ranks == h) & (low_ranks == k) & by_suits[s] for h, k, s in kinds], axis=0)


def _kinds_of(text: str) -> list[_Kind]:
    if "-" in text:
        first, _, last = text.partition("-")
        return _between(*sorted([_kind_of(first), _kind_of(last)]))
    high, low, suits = kind = _kind_of(text.removesuffix("+"))
    ace = len(RANKS) - 1
    if not text.endswith("+"):
        return [kind]
    if high == low + 1 < ace:
        raise ValueError(
            "some tools take that for this hand alone, and others for all higher connectors. "
            f"Write {text[:-1]}, or AK{suits}-{text[:-1]}"
        )
    return _between(kind, (ace, ace, "") if high == low else (high, high - 1, suits))


def _kind_of(text: str) -> _Kind:
    if not (match := _KIND.fullmatch(text)):
        raise ValueError(f"it is no hand. {_EXAMPLES}")
    low, high = sorted(RANKS.index(rank.upper()) for rank in match.group(1, 2))
    if high == low and match[3]:
        raise ValueError(f"a pair is neither suited nor offsuit. Write {text[:2]}")
    return high, low, match[3].lower()


def _between(first: _Kind, last: _Kind) -> list[_Kind]:
    """The lower card rises, and the higher one stays or rises with it."""
    (high, low, suits), steps = first, last[1] - first[1]
    is_alike = suits == last[2] and (high == low) == (last[0] == last[1])
    if not (is_alike and last[0] - high in (0, steps)):
        raise ValueError(
            "its two ends are not of one kind. Write spans like TT-77, A5s-A2s or T9s-65s"
        )
    return [(high + k * (last[0] > high), low + k, suits) for k in range(steps + 1)]
