"""Walks the betting on a few boards, and follows each player's range along it."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.decisions import AtStates
from lbmd_spiel._core.engine.engine import EngineLeak
from lbmd_spiel._core.spiel.tensors import legal_masks
from lbmd_spiel._games.engines.shaped.table import ShapedTable
from lbmd_spiel._page.document import Assets, Record, deflated, packed, read_asset, rounded
from lbmd_spiel._page.family import Outcomes
from lbmd_spiel._page.likeliest import (
    BYTES_A_LINK,
    Branch,
    Needed,
    PageNode,
    Visit,
    likeliest_few,
    likeliest_first,
)
from lbmd_spiel._poker.chart.dealer import (
    Chart,
    Dealer,
    Line,
    Runout,
    completed,
    dealer_for,
    runouts,
)
from lbmd_spiel._poker.engine.betting import NEXT_DEAL
from lbmd_spiel._poker.engine.choice import poker_engine
from lbmd_spiel._poker.engine.decisions import AtCards
from lbmd_spiel._poker.engine.engine import PokerEngine
from lbmd_spiel._poker.game.outline import CALL
from lbmd_spiel._policies.strategy import ReadWhole, Strategy

_MOST_MOVES = 7
_NODES_A_PAGE = 6000
# Players look up rare lines too, so a move's interest grows only slowly with its share.
_INTEREST_OF_ANY_MOVE, _INTEREST_OF_A_SHARE, _INTEREST_OF_A_DEAL = 0.2, 0.7, 0.3
# A board that is there for a leak must not crowd out the chosen ones.
_INTEREST_OF_A_LEAKS_DEAL = 0.03
# The chart has thousandths. Hands that are not few have hundredths, which saves room.
_WHOLE, _COARSE_STEP, _FEW_HANDS = 1000, 10, 52

# What a page has time for, and how many actions take as long as one more row by state: with every
# size of bet there are thousands.
_ROWS_IN_BATCHES, _ROWS_BY_STATE = 3_000_000, 250_000
_ACTIONS_IN_AN_ARRAY, _ACTIONS_IN_A_DICT = 3000, 200
_STATES_AT_ONCE = 128


@dataclasses.dataclass
class _Record(PageNode):
    facts: Record


@dataclasses.dataclass
class Decision(_Record):
    """A decision on the page.

    Attributes:
      state: has some hands, which mean nothing.
      cells: a row for each: its reach over the likeliest hand's, then the moves' chances.
    """

    state: pyspiel.State
    cells: np.ndarray


def _columns(cells: np.ndarray, hands: np.ndarray) -> str:
    step = _COARSE_STEP if len(hands) > _FEW_HANDS else 1
    return deflated(np.vstack([_in_steps(cells, 1), _in_steps(hands, step)]).T.astype("<u2"))


def _size(facts: Record) -> int:
    return len(packed(facts)) + BYTES_A_LINK


def _in_steps(rows: np.ndarray, step: int) -> np.ndarray:
    """Rounds shares to thousandths, in multiples of `step`. A reach that is not zero stays so."""
    counts = np.rint(rows * (_WHOLE / step))
    counts[:, 0] = np.maximum(counts[:, 0], rows[:, 0] > 0)
    return counts * step


class Betting:
    """The `PolicyView` of poker."""

    def __init__(
        self, dealer: Dealer, strategies: Sequence[Strategy], boards: list[Runout]
    ) -> None:
        self.dealer, self._strategies, self._runouts = dealer, strategies, boards
        self.chart = Chart(dealer)

    @functools.cached_property
    def engine(self) -> PokerEngine | None:
        return poker_engine(self.dealer.game, 1)

    def visits(self, needed: Needed) -> Iterator[Visit]:
        root = (), self.dealer.weights, needed
        return likeliest_first(root, lambda places: [self._node(*each) for each in places])

    def assets(self) -> Assets:
        return Assets(read_asset("chart.js", __package__), read_asset("chart.css", __package__))

    def view(self, needed: Needed) -> Record:
        dealer, records, branches = self.dealer, list[Record](), 0
        # The move to a deal is linked only once some betting after that deal is on the page.
        to_deals: dict[int, Record] = {}
        for node, parent, move in self.visits(needed):
            if parent in to_deals:
                to_deals.pop(parent)["to"] = parent
            if records and isinstance(node, Decision):
                records[parent]["moves"][move]["to"] = len(records)
            elif records:
                to_deals[len(records)] = records[parent]["moves"][move]
            records.append(node.facts)
            branches += len(node.branches)
        return {
            "kind": "poker",
            "cards": dealer.names,
            "hands": dealer.hands[:, ::-1].tolist(),
            "cellNames": self.chart.names,
            "cellOfHand": self.chart.cells.tolist(),
            "nodes": records,
            "whole": len(records) > branches,
        }

    def place_of(self, leak: EngineLeak) -> Record:
        """Says where a leak is on the page.

        A group is a starting hand on any flop, and gets the first chosen one that it fits.
        """
        line, hand = self.dealer.line_and_hand(leak.example_state())
        cell = int(self.chart.cells[hand])
        place = {"cell": cell, "address": {"hand": self.chart.names[cell]}}
        if not leak.group_lines:
            return place | {"line": line, "hand": hand}
        lines = (
            tuple(flop if isinstance(step, tuple) else step for step in line)
            for (flop,) in self._runouts
        )
        fitting = (each for each in lines if cell in self.chart.cells[self.dealer.fits(each)])
        return place | {"line": next(fitting, line), "anyBoard": bool(self.dealer.board(line))}

    def seen_lines(self, usual: list[str]) -> list[str]:
        return self.dealer.in_words(usual)

    def action_words(self, state: pyspiel.State, action: int) -> str:
        return self.dealer.move(state, action)[0]

    def _node(self, line: Line, reaches: np.ndarray, needed: Needed) -> PageNode:
        """Makes the node after a line.

        `reaches` [players, hands] is how often each hand plays it.
        """
        dealer, state = self.dealer, self.dealer.state(line)
        if not state.is_chance_node():
            return self._decision(state, line, reaches, needed)
        chosen, moves, branches = self._next_deals(line), list[Record](), list[Branch]()
        for k, deal in enumerate(dict.fromkeys([*chosen, *sorted(needed, reverse=True)])):
            moves.append({"id": deal, "name": " ".join(dealer.names[card] for card in deal)})
            interest = _INTEREST_OF_A_DEAL if deal in chosen else _INTEREST_OF_A_LEAKS_DEAL
            place = (*line, deal), reaches, needed.get(deal, {})
            branches.append(Branch(k, interest, place, deal in needed))
        return _Record(branches, 1 / _NODES_A_PAGE, _size(facts := {"moves": moves}), facts)

    def _next_deals(self, line: Line) -> list[tuple[int, ...]]:
        dealt = tuple(step for step in line if isinstance(step, tuple))
        open_runouts = [each for each in self._runouts if each[: len(dealt)] == dealt]
        if not open_runouts:  # The board so far is a leak's.
            open_runouts = [completed(self.dealer, [card for deal in dealt for card in deal], 0)]
        return list(dict.fromkeys(each[len(dealt)] for each in open_runouts))

    def _decision(
        self, state: pyspiel.State, line: Line, reaches: np.ndarray, needed: Needed
    ) -> Decision:
        dealer, player, legal = self.dealer, state.current_player(), state.legal_actions()
        fits = dealer.fits(line)
        reach, is_held = reaches[player] * fits, fits & (dealer.weights[player] > 0)
        answer = _ask(self, self._strategies[player], line, np.flatnonzero(is_held), legal)
        weights = reach[is_held] if reach.any() else np.ones(len(answer.rows))
        shares = np.einsum("h,ha->a", weights / weights.sum(), answer.rows)
        # Folding and calling are always among them.
        ranking = shares + (np.array(legal) <= CALL)
        shown = sorted(likeliest_few(ranking, _MOST_MOVES, list(map(legal.index, needed))))
        played = np.zeros((len(reach), len(shown)))
        played[is_held] = answer.rows[:, shown]

        moves, branches = list[Record](), list[Branch]()
        for k, (action, share) in enumerate((legal[a], shares[a]) for a in shown):
            name, kind = dealer.move(state, action)
            moves.append({"id": action, "name": name, "kind": kind, "p": rounded(share)})
            if _ends_betting(state, action):
                moves[k]["ends"] = True
                continue
            later = reaches.copy()
            later[player] = reach * played[:, k]
            interest = _INTEREST_OF_ANY_MOVE + _INTEREST_OF_A_SHARE * share
            place = (*line, action), later, needed.get(action, {})
            branches.append(Branch(k, interest, place, action in needed))
        if hidden := len(legal) - len(shown):
            played = np.column_stack([played, np.maximum(is_held - played.sum(axis=1), 0.0)])
            share = rounded(np.delete(shares, shown).sum())
            moves.append({"name": f"{hidden:,} other bets", "kind": "other", "p": share})

        facts = {"player": player, "board": dealer.board(line), "pot": dealer.pot(state)}
        facts |= {"combos": rounded(reach.sum()), "top": rounded(reach.max()), "moves": moves}
        hands = np.column_stack([reach / (reach.max() or 1.0), played])
        work, cells = answer.work + 1 / _NODES_A_PAGE, self._cells(hands, fits, is_held)
        facts["columns"] = _columns(cells, hands)
        return Decision(branches, work, _size(facts), facts, state, cells)

    def _cells(self, hands: np.ndarray, fits: np.ndarray, is_held: np.ndarray) -> np.ndarray:
        """Averages hands into cells.

        A cell that never gets here shows what it would do if it did.
        """
        reach = self.chart.means(hands[:, :1], fits)
        played, unplayed = (self.chart.means(hands[:, 1:], each) for each in (hands[:, 0], is_held))
        return np.hstack([reach, np.where(reach > 0, played, unplayed)])


def _ends_betting(state: pyspiel.State, action: int) -> bool:
    """Whether nobody decides after the action, though cards may still be dealt."""
    after = state.child(action)
    while after.is_chance_node():
        after.apply_action(after.legal_actions()[0])
    return after.is_terminal()


def betting_of(
    game: pyspiel.Game, strategies: Sequence[Strategy], boards: Outcomes
) -> Betting | None:
    """Returns a policy's view by betting, or None for a game that has no chart."""
    dealer = dealer_for(game)
    return Betting(dealer, strategies, runouts(dealer, boards)) if dealer else None


class Answer(NamedTuple):
    rows: np.ndarray  # [hands, legal actions]
    work: float  # as a share of a page's


class _AtOneBetting(AtStates):
    """States that differ only in their hands, so that their legal actions are listed once."""

    @functools.cached_property
    def legal(self) -> np.ndarray:
        mask = legal_masks(self.game, self._states[:1], self.player)
        return mask.repeat(len(self._states), axis=0)


def _ask(
    betting: Betting, strategy: Strategy, line: Line, hands: np.ndarray, legal: list[int]
) -> Answer:
    """Asks a policy about some hands at one decision, in one batch if poker's engine allows it."""
    dealer, player, count = betting.dealer, strategy.player, len(hands)
    is_table = isinstance(strategy, ReadWhole) and isinstance(strategy.table, ShapedTable)
    if count and (strategy.is_batched or is_table) and (engine := betting.engine):
        node = engine.poker.nodes[0]
        for step in line:
            node = node.children[NEXT_DEAL if isinstance(step, tuple) else step]
        board = engine.poker.cards.board_of(step for step in line if isinstance(step, tuple))
        decisions = AtCards(
            engine, player, np.full(count, node.number), np.full(count, board), hands
        )
        return Answer(strategy.rows(decisions)[:, legal], count / _ROWS_IN_BATCHES)
    rows = np.zeros((count, len(legal)))
    for start in range(0, count, _STATES_AT_ONCE):
        part = slice(start, start + _STATES_AT_ONCE)
        states = [dealer.state(line, player, hand) for hand in hands[part].tolist()]
        rows[part] = strategy.rows(_AtOneBetting(dealer.game, player, states))[:, legal]
    actions_a_row = _ACTIONS_IN_AN_ARRAY if strategy.is_batched else _ACTIONS_IN_A_DICT
    return Answer(rows, count * (1 + len(legal) / actions_a_row) / _ROWS_BY_STATE)
