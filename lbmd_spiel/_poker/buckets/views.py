"""Summaries of the betting, by which similar decisions are pooled."""

from collections.abc import Iterator
from typing import NamedTuple

from lbmd_spiel._poker.engine.betting import DEAL, Node
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.game.outline import CALL

# Longer raising is too rare for views of its own.
_MOST_BETS_IN_VIEW = 2


class BettingSummary(NamedTuple):
    """The betting before a decision.

    Attributes:
      moves: those on this street.
      raiser: the last player to have bet or raised, on any street.
      before: the number of bets on the street before, or on the first street its few moves.
      raiser_before: the last raiser on the street before, if it had one.
    """

    moves: tuple[int, ...] = ()
    raiser: int | None = None
    before: object = ()
    raiser_before: int | None = None

    @property
    def view(self) -> object:
        return self.moves, self.before, self.raiser_before


def bettings(poker: Poker) -> Iterator[tuple[Node, BettingSummary]]:
    """Yields each node, in order."""
    pending = {poker.nodes[0]: BettingSummary()}
    for node in poker.nodes:
        yield node, (own := pending.pop(node))
        for action, child in node.children.items():
            if node.mover == DEAL:
                bets = min(sum(move > CALL for move in own.moves), _MOST_BETS_IN_VIEW)
                before = bets if node.stage else own.moves
                pending[child] = BettingSummary(
                    (), own.raiser, before, own.raiser if bets else None
                )
            else:
                raiser = node.mover if action > CALL else own.raiser
                pending[child] = BettingSummary(
                    (*own.moves, action), raiser, own.before, own.raiser_before
                )
