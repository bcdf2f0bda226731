"""Walks the betting on a few boards, and follows each player's range along it."""

import base64
import dataclasses
import zlib
from collections.abc import Sequence

import numpy as np
import pyspiel

from lbmd_spiel._errors import InputError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.poker.outline import CALL
from lbmd_spiel._page.document import Record, rounded
from lbmd_spiel._page.likeliest import (
    Branch,
    Node,
    Visits,
    likeliest_few,
    likeliest_first,
    what_fits,
)
from lbmd_spiel._page.poker.asking import ask
from lbmd_spiel._page.poker.chart import Chart
from lbmd_spiel._page.poker.dealer import Dealer, Line, dealer_for
from lbmd_spiel._page.poker.runouts import Runout, runouts
from lbmd_spiel._policies.strategy import Strategy

_MOST_MOVES = 7
_NODES_A_PAGE = 6000
# Players look up rare lines too, so a move's interest grows only slowly with its share.
_INTEREST_OF_ANY_MOVE, _INTEREST_OF_A_SHARE, _INTEREST_OF_A_DEAL = 0.2, 0.7, 0.3
# The chart has thousandths. Hands that are not few have hundredths, which saves room.
_WHOLE, _COARSE_STEP, _FEW_HANDS = 1000, 10, 52


@dataclasses.dataclass
class Decision(Node):
    """Attributes:
    state: has some hands, which mean nothing.
    cells, hands: a row for each: its reach over the likeliest hand's, then the moves' chances.
    """

    state: pyspiel.State
    cells: np.ndarray
    hands: np.ndarray

    def record(self) -> Record:
        step = _COARSE_STEP if len(self.hands) > _FEW_HANDS else 1
        columns = np.vstack([_in_steps(self.cells, 1), _in_steps(self.hands, step)]).T
        packed = zlib.compress(columns.astype("<u2").tobytes())
        return self.facts | {"columns": base64.b64encode(packed).decode()}


def _in_steps(rows: np.ndarray, step: int) -> np.ndarray:
    """A reach that is not zero stays so."""
    counts = np.rint(rows * (_WHOLE / step))
    counts[:, 0] = np.maximum(counts[:, 0], rows[:, 0] > 0)
    return counts * step


class Betting:
    def __init__(
        self, dealer: Dealer, strategies: Sequence[Strategy], boards: list[Runout]
    ) -> None:
        self.dealer, self._strategies, self._runouts = dealer, strategies, boards
        self.chart = Chart(dealer)

    def visits(self) -> Visits:
        root = (), self.dealer.weights
        return likeliest_first(root, lambda places: [self._node(*each) for each in places])

    def view(self) -> Record:
        dealer = self.dealer
        return {
            "kind": "poker",
            "cards": dealer.names,
            "hands": dealer.hands[:, ::-1].tolist(),
            "cellNames": self.chart.names,
            "cellOfHand": self.chart.cells.tolist(),
            **what_fits(self.visits()),
        }

    def _node(self, line: Line, reaches: np.ndarray) -> Node:
        """`reaches` [players, hands] is how often each hand is played along the line."""
        dealer, state = self.dealer, self.dealer.state(line)
        if not state.is_chance_node():
            return self._decision(state, line, reaches)
        deals = self._next_deals(line)
        moves = [{"name": " ".join(dealer.names[c] for c in deal), "cards": deal} for deal in deals]
        branches = [
            Branch(k, _INTEREST_OF_A_DEAL, ((*line, deal), reaches)) for k, deal in enumerate(deals)
        ]
        return Node({"moves": moves}, branches, 1 / _NODES_A_PAGE)

    def _next_deals(self, line: Line) -> list[tuple[int, ...]]:
        dealt = tuple(step for step in line if isinstance(step, tuple))
        open_runouts = (each for each in self._runouts if each[: len(dealt)] == dealt)
        return list(dict.fromkeys(each[len(dealt)] for each in open_runouts))

    def _decision(self, state: pyspiel.State, line: Line, reaches: np.ndarray) -> Decision:
        dealer, player, legal = self.dealer, state.current_player(), state.legal_actions()
        fits = dealer.fits(line)
        reach, is_held = reaches[player] * fits, fits & (dealer.weights[player] > 0)
        answer = ask(dealer, self._strategies[player], line, np.flatnonzero(is_held), legal)
        weights = reach[is_held] if reach.any() else np.ones(len(answer.rows))
        shares = np.einsum("h,ha->a", weights / weights.sum(), answer.rows)
        # Folding and calling are always among them.
        shown = sorted(likeliest_few(shares + (np.array(legal) <= CALL), _MOST_MOVES))
        played = np.zeros((len(reach), len(shown)))
        played[is_held] = answer.rows[:, shown]

        moves, branches = list[Record](), list[Branch]()
        for k, (action, share) in enumerate((legal[a], shares[a]) for a in shown):
            name, kind = dealer.move(state, action)
            moves.append({"name": name, "kind": kind, "p": rounded(share)})
            if _ends_betting(state, action):
                moves[k]["ends"] = True
                continue
            later = reaches.copy()
            later[player] = reach * played[:, k]
            interest = _INTEREST_OF_ANY_MOVE + _INTEREST_OF_A_SHARE * share
            branches.append(Branch(k, interest, ((*line, action), later)))
        if hidden := len(legal) - len(shown):
            played = np.column_stack([played, np.maximum(is_held - played.sum(axis=1), 0.0)])
            share = rounded(np.delete(shares, shown).sum())
            moves.append({"name": f"{hidden:,} other bets", "kind": "other", "p": share})

        facts = {"player": player, "board": dealer.board(line), "pot": dealer.pot(state)}
        facts |= {"combos": rounded(reach.sum()), "top": rounded(reach.max()), "moves": moves}
        hands = np.column_stack([reach / (reach.max() or 1.0), played])
        work = answer.work + 1 / _NODES_A_PAGE
        return Decision(facts, branches, work, state, self._cells(hands, fits, is_held), hands)

    def _cells(self, hands: np.ndarray, fits: np.ndarray, is_held: np.ndarray) -> np.ndarray:
        """A cell that never gets here has what it would do if it did."""
        reach = self.chart.means(hands[:, :1], fits)
        played, unplayed = (self.chart.means(hands[:, 1:], each) for each in (hands[:, 0], is_held))
        return np.hstack([reach, np.where(reach > 0, played, unplayed)])


def _ends_betting(state: pyspiel.State, action: int) -> bool:
    """After a call of all the chips, cards are still dealt but nobody decides again."""
    after = state.child(action)
    while after.is_chance_node():
        after.apply_action(after.legal_actions()[0])
    return after.is_terminal()


def betting_of(
    game: pyspiel.Game, strategies: Sequence[Strategy], boards: str | Sequence[str] | None
) -> Betting | None:
    """Returns None for a game that has no chart."""
    if dealer := dealer_for(game):
        return Betting(dealer, strategies, runouts(dealer, boards))
    if boards is not None:
        raise InputError(
            f"Boards are for poker with one or two hole cards, which {game_title(game)} is not. "
            "Leave them out."
        )
    return None
