"""The largest leaks, in words and on boards."""

from collections.abc import Sequence

import pyspiel

from lbmd_spiel._evaluation.leaks import Leak, leaks, played_text, words_of
from lbmd_spiel._games.naming import hides_nothing
from lbmd_spiel._games.shortening import short_text
from lbmd_spiel._page.boards import board_style
from lbmd_spiel._page.document import Record, clipped
from lbmd_spiel._page.poker.dealer import dealer_for
from lbmd_spiel._policies.strategy import Strategy


def leak_records(game: pyspiel.Game, strategies: Sequence[Strategy]) -> list[Record]:
    style, dealer = board_style(game), dealer_for(game)

    def record(leak: Leak) -> Record:
        seen, actions = words_of(leak)
        board = style.rows(seen) if style else []
        # Under a dark board, the string lists the order of the player's own moves.
        says_no_more = isinstance(game, pyspiel.NormalFormGame) or (board and hides_nothing(game))
        rest = [] if says_no_more else seen.splitlines()[len(board) :]
        return {
            "player": leak.player,
            "gain": leak.gain,
            "board": board,
            "sees": clipped("\n".join(dealer.retold(rest) if dealer else rest)),
            "played": short_text(played_text(leak)),
            "best": short_text(actions[leak.best]),
        }

    return list(map(record, leaks(game, strategies)))
