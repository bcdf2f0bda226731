"""Liar's dice. What follows a bid depends only on the last two bids and on who is to move."""

import collections
import functools
import itertools
from collections.abc import Sequence

import numpy as np
import pyspiel

from lbmd_spiel._engines.public.kernels import END
from lbmd_spiel._engines.public.tree import Public, PublicRules
from lbmd_spiel._engines.shaped.rules import Rules, covered_parameters
from lbmd_spiel._treeplex.shapes import Lineage, Trail

# Each further bid doubles the infosets.
_MAX_BIDS = 20
_NO_BID = -1


def dice_rules(game: pyspiel.Game) -> Rules | None:
    free = ["numdice", "dice_sides", "bidding_rule"]
    given = covered_parameters(game, "liars_dice", {"players": 2}, free)
    if given and 0 < 2 * given["numdice"] * given["dice_sides"] <= _MAX_BIDS:
        return _Dice(game, given["numdice"], given["dice_sides"], given["bidding_rule"])
    return None


class _Dice(PublicRules):
    episodes_a_sequence = 0.03

    def __init__(self, game: pyspiel.Game, dice: int, sides: int, bidding_rule: str) -> None:
        self.game, self._dice, self._sides = game, dice, sides
        self._hands = list(itertools.combinations_with_replacement(range(sides), dice))
        self.num_hands = len(self._hands)
        # Each bid's quantity and face, from the lowest bid up.
        self._bids = list(itertools.product(range(1, 2 * dice + 1), range(sides)))
        if bidding_rule == "reset-quantity":
            self._bids.sort(key=lambda bid: bid[::-1])
        self._hand_names = ["".join(str(face + 1) for face in hand) for hand in self._hands]
        self._bid_names = [f"{quantity}-{face + 1}" for quantity, face in self._bids]
        self.fewest_histories = sides ** (2 * dice) * (2 ** (len(self._bids) + 1) - 1)

    @functools.cached_property
    def _by_last_bids(self) -> dict[tuple[int, int, int], Public]:
        """Maps the mover, its own last bid and the opponent's to the decision."""
        bids, call = range(len(self._bids)), len(self._bids)
        places = [(0, _NO_BID, _NO_BID)]
        for last in bids:
            places.append((1, _NO_BID, last))
            places += [(mover, own, last) for mover in (0, 1) for own in range(mover, last)]
        decisions = {place: Public(place[0]) for place in places}
        for (mover, _, last), node in decisions.items():
            node.children = {bid: decisions[1 - mover, last, bid] for bid in bids[last + 1 :]}
            if last != _NO_BID:
                node.children[call] = Public(END, table=last, stake=1.0 if mover else -1.0)
        return decisions

    @functools.cached_property
    def nodes(self) -> Sequence[Public]:
        decisions = list(self._by_last_bids.values())
        return decisions + [node.children[len(self._bids)] for node in decisions[1:]]

    @functools.cached_property
    def _last_bids(self) -> list[np.ndarray]:
        """[decisions, 2] for each player."""
        return [np.array([k[1:] for k in self._by_last_bids if k[0] == p]) for p in (0, 1)]

    def deal(self) -> list[list[int]]:
        """A state is the dice rolled so far, sorted within each hand."""
        states: list[tuple[int, ...]] = [()]
        numbers, successors = {states[0]: 0}, []
        for state in states:
            successors.append(list[int]())
            for face in range(self._sides):
                dice = (*state, face)
                hands = tuple(sorted(dice[: self._dice])), tuple(sorted(dice[self._dice :]))
                rolled = hands[0] + hands[1]
                if len(rolled) == 2 * self._dice:
                    first, second = map(self._hands.index, hands)
                    numbers[rolled] = ~(first * self.num_hands + second)
                elif rolled not in numbers:
                    numbers[rolled] = len(states)
                    states.append(rolled)
                successors[-1].append(numbers[rolled])
        return successors

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """One for each bid: 1 where it holds. The highest face is wild."""
        rolls = itertools.product(range(self._sides), repeat=self._dice)
        ways = collections.Counter(tuple(sorted(roll)) for roll in rolls)
        odds = np.array([ways[hand] / ways.total() for hand in self._hands])
        hands, payoffs = np.array(self._hands), []
        for quantity, face in self._bids:
            matches = ((hands == face) | (hands == self._sides - 1)).sum(axis=1)
            payoffs.append(np.where(matches[:, None] + matches >= quantity, 1.0, -1.0))
        return np.array(payoffs), np.array([np.outer(odds, odds)] * len(payoffs))

    def trail(self, player: int, key: str) -> Trail:
        name, *named = key.split(" ")
        hand, bids = self._hand_names.index(name), list(map(self._bid_names.index, named))
        opening = self._by_last_bids[player, _NO_BID, bids[0] if player else _NO_BID]
        pairs = zip(bids[player::2], bids[player + 1 :: 2], strict=True)
        steps = [(own, answer - own - 1) for own, answer in pairs]
        return [(-1, self.first_signal(player, hand, opening)), *steps]

    def _bids_made(self, player: int, shapes: Sequence[int]) -> list[int]:
        pairs = self._last_bids[player][[shape // self.num_hands for shape in shapes]]
        return [bid for bid in pairs.ravel().tolist() if bid != _NO_BID]

    def key(self, player: int, shapes: Sequence[int]) -> str:
        bids = [self._bid_names[bid] for bid in self._bids_made(player, shapes)]
        return " ".join([self._hand_names[shapes[0] % self.num_hands], *bids])

    def history(self, player: int, shapes: Sequence[int]) -> list[int]:
        return [*self._hands[shapes[0] % self.num_hands] * 2, *self._bids_made(player, shapes)]

    def tensors(self, player: int, lineage: Lineage) -> np.ndarray:
        """The player, a row of faces for each die, and the bids made."""
        size = self.game.information_state_tensor_size()
        tensors = np.zeros((len(lineage.shape), size), np.float32)
        tensors[:, player] = 1.0
        faces = np.array(self._hands)[lineage.shape % self.num_hands]
        np.put_along_axis(tensors, 2 + self._sides * np.arange(self._dice) + faces, 1.0, axis=1)
        rows, levels = np.nonzero(lineage.shapes >= 0)
        for bids in self._last_bids[player][lineage.shapes[rows, levels] // self.num_hands].T:
            made = bids != _NO_BID
            tensors[rows[made], 2 + self._sides * self._dice + bids[made]] = 1.0
        return tensors
