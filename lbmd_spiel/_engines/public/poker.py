"""Two-round limit poker with one hole card and one board card, as `universal_poker` plays it.

The betting, the stakes and the showdowns are all read from OpenSpiel's own states.
"""

import functools
import itertools
import re
from collections.abc import Sequence

import numpy as np
import pyspiel

from lbmd_spiel._engines.public.kernels import BOARD_CARD, END
from lbmd_spiel._engines.public.tree import Public, PublicRules, next_decisions
from lbmd_spiel._engines.shaped.rules import Rules, covered_parameters
from lbmd_spiel._treeplex.shapes import Lineage, Trail

_FIXED = {
    "betting": "limit",
    "bettingAbstraction": "fcpa",
    "numPlayers": 2,
    "numRounds": 2,
    "numHoleCards": 1,
    "numBoardCards": "0 1",
    "potSize": 0,
    "boardCards": "",
    "handReaches": "",
}
_FREE = (
    *("blind", "raiseSize", "maxRaises", "firstPlayer", "numSuits", "numRanks"),
    *("stack", "calcOddsNumSims"),  # Neither has any effect on limit play.
)
_MAX_RAISES = 8
_FOLD, _CALL = 0, 1
_PRIVATE = re.compile(r"\[Private: (\w+)\]")
# The tables: a fold before the board card, then for each card a fold and a showdown.
_EARLY_FOLD = 0


def poker_rules(game: pyspiel.Game) -> Rules | None:
    given = covered_parameters(game, "universal_poker", _FIXED, _FREE)
    raises = re.fullmatch(r"(\d+) (\d+)", given["maxRaises"]) if given else None
    if raises and max(map(int, raises.groups())) <= _MAX_RAISES and game.max_chance_outcomes() > 2:
        return _Poker(game)
    return None


class _Poker(PublicRules):
    def __init__(self, game: pyspiel.Game) -> None:
        self.game, self.num_hands = game, game.max_chance_outcomes()
        self._nodes: list[Public] = []
        self._histories: dict[Public, tuple[int, ...]] = {}
        self._cards = self._decisive_deal()
        self._add(self.replay(self._cards[:2]), (), -1)
        on_board = sum(node.board >= 0 for node in self._nodes)
        deals = self.num_hands * (self.num_hands - 1)
        possible = len(self._nodes) - 2 * on_board // self.num_hands
        self.fewest_histories = deals * possible

    def _showdown(self, cards: Sequence[int]) -> float:
        """Returns the sign of player 0's return when both only call."""
        state = self.replay(cards[:2])
        while not state.is_terminal():
            state.apply_action(cards[2] if state.is_chance_node() else _CALL)
        return float(np.sign(state.player_return(0)))

    def _decisive_deal(self) -> tuple[int, ...]:
        """Returns two hands and a board with which player 0 wins, unless all deals tie."""
        deals = itertools.permutations(range(self.num_hands - 1, -1, -1), 3)
        return next((cards for cards in deals if self._showdown(cards) > 0), (0, 1, 2))

    def _add(self, state: pyspiel.State, history: tuple[int, ...], board: int) -> Public:
        """The betting does not depend on the cards, so `state` always has the decisive deal."""
        node = Public(state.current_player(), board=board)
        self._nodes.append(node)
        self._histories[node] = history
        if state.is_terminal():
            folded = history[-1] == _FOLD
            node.mover, node.stake = END, state.player_return(0)
            node.table = _EARLY_FOLD if board < 0 else 1 + 2 * board + (not folded)
        elif state.is_chance_node():
            node.mover, dealt = BOARD_CARD, state.child(self._cards[2])
            for card in range(self.num_hands):
                node.children[card] = self._add(dealt, (*history, card), card)
        else:
            spent = state.observation_tensor(node.mover)[-2:]
            node.view = board, *spent, *state.legal_actions()
            for action in state.legal_actions():
                node.children[action] = self._add(state.child(action), (*history, action), board)
        return node

    @property
    def nodes(self) -> Sequence[Public]:
        return self._nodes

    def deal(self) -> list[list[int]]:
        cards = range(self.num_hands)
        seconds = [[~(a * self.num_hands + b) for b in cards if b != a] for a in cards]
        return [[1 + card for card in cards], *seconds]

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        cards = self.num_hands
        payoffs = np.ones((1 + 2 * cards, cards, cards))
        odds = np.tile((1 - np.eye(cards)) / (cards * (cards - 1)), (len(payoffs), 1, 1))
        odds[1:] /= cards - 2
        for board in range(cards):
            folds, showdowns = 1 + 2 * board, 2 + 2 * board
            odds[folds : showdowns + 1, board] = odds[folds : showdowns + 1, :, board] = 0.0
            for first, second in itertools.combinations(set(range(cards)) - {board}, 2):
                result = self._showdown((first, second, board))
                payoffs[showdowns, first, second], payoffs[showdowns, second, first] = (
                    result,
                    -result,
                )
        return payoffs, odds

    def history(self, player: int, shapes: Sequence[int]) -> list[int]:
        decision, hand = divmod(shapes[-1], self.num_hands)
        node = self.decisions[player][decision]
        other = next(card for card in range(3) if card not in (hand, node.board))
        return [*((other, hand) if player else (hand, other)), *self._histories[node]]

    def _states(self, player: int) -> list[pyspiel.State]:
        """Returns a state for each of the player's decisions, with the lowest card possible."""
        decisions = enumerate(self.decisions[player])
        return [self.witness(player, [k * self.num_hands + (n.board == 0)]) for k, n in decisions]

    @functools.cached_property
    def _card_names(self) -> list[str]:
        root = self.game.new_initial_state()
        return [root.action_to_string(card).split()[-1] for card in range(self.num_hands)]

    @functools.cached_property
    def _public_strings(self) -> list[list[tuple[str, str]]]:
        """What stands before and after the private card in each decision's string."""
        strings = (
            [state.information_state_string() for state in self._states(player)]
            for player in (0, 1)
        )
        return [[_split(string)[0] for string in each] for each in strings]

    @functools.cached_property
    def _own_ways(self) -> dict[tuple[str, str], tuple[Public, list[tuple[int, int]]]]:
        """Maps a public string to the mover's first decision, and its trail from there."""
        ways: dict[Public, tuple[Public, list[tuple[int, int]]]] = {}
        for player, decisions in enumerate(self.decisions):
            for node in decisions:
                opening, steps = ways.setdefault(node, (node, []))
                for action, child in node.children.items():
                    for signal, later in enumerate(next_decisions(child, player)):
                        ways[later] = opening, [*steps, (action, signal)]
        strings, nodes = itertools.chain(*self._public_strings), itertools.chain(*self.decisions)
        return {string: ways[node] for string, node in zip(strings, nodes, strict=True)}

    def trail(self, player: int, key: str) -> Trail:
        public, card = _split(key)
        opening, steps = self._own_ways[public]
        if opening.mover != player:
            raise ValueError(f"its infoset {key!r} is the other player's")
        return [(-1, self.first_signal(player, self._card_names.index(card), opening)), *steps]

    def key(self, player: int, shapes: Sequence[int]) -> str:
        decision, hand = divmod(shapes[-1], self.num_hands)
        before, after = self._public_strings[player][decision]
        return f"{before}[Private: {self._card_names[hand]}]{after}"

    @functools.cached_property
    def _public_tensors(self) -> list[np.ndarray]:
        """[decisions, size] for each player. After the two players come the hole cards."""
        tensors = []
        for player in (0, 1):
            states = self._states(player)
            tensors.append(np.array([s.information_state_tensor() for s in states], np.float32))
            tensors[-1][:, 2 : 2 + self.num_hands] = 0.0
        return tensors

    def tensors(self, player: int, lineage: Lineage) -> np.ndarray:
        decisions, hands = np.divmod(lineage.shape, self.num_hands)
        tensors = self._public_tensors[player][decisions]
        tensors[np.arange(len(hands)), 2 + hands] = 1.0
        return tensors


def _split(string: str) -> tuple[tuple[str, str], str]:
    before, card, after = _PRIVATE.split(string)
    return (before, after), card
