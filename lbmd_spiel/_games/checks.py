"""The checks on a game that need no walk of a large tree."""

import numpy as np
import numpy.typing as npt
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.limits import MAX_PAYOFF
from lbmd_spiel._games.memo import GameMemo
from lbmd_spiel._games.payoffs import listed_payoffs

_SUM_TOLERANCE = 1e-9
_ROUNDING = 8 * np.finfo(float).eps
_CONSTANT_SUM = (pyspiel.GameType.Utility.ZERO_SUM, pyspiel.GameType.Utility.CONSTANT_SUM)

accepted: GameMemo[bool] = GameMemo()


def check_two_players(count: int) -> None:
    if count != 2:
        raise GameError(f"the game must have two players, but it has {count}; use a game for two")


def check_payoffs(first: npt.ArrayLike, second: npt.ArrayLike) -> None:
    """Refuses the players' payoffs, outcome by outcome, unless finite and of constant sum."""
    payoffs = np.array([np.ravel(first), np.ravel(second)], dtype=float)
    check_sizes(payoffs)
    magnitude = np.abs(payoffs).max()
    sums = payoffs.sum(axis=0)
    if np.ptp(sums) > _SUM_TOLERANCE * np.ptp(payoffs, axis=1).max() + _ROUNDING * magnitude:
        raise GameError(
            f"the game is general-sum: the payoffs add up to {sums.min():.15g} in one outcome and "
            f"{sums.max():.15g} in another; use a zero-sum or constant-sum game"
        )


def check_sizes(payoffs: npt.ArrayLike) -> None:
    if not (magnitude := np.abs(payoffs).max()) <= MAX_PAYOFF:
        raise GameError(
            f"payoffs must be finite and at most {MAX_PAYOFF:g} in size, but one is "
            f"{magnitude:g}; replace it or rescale the game"
        )


def check_game(game: pyspiel.Game) -> None:
    """Refuses a game whose type, or whose listed payoffs, put it outside the solved class."""
    if accepted.get(game):
        return
    game_type = game.get_type()
    if game_type.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise GameError("this is a mean-field game; use one that has a number of players")
    if game.num_players() < 1:
        raise GameError("the game has no player; give it at least one")
    if (payoffs := listed_payoffs(game)) is not None:
        check_sizes(payoffs)
    accepted.set(game, True)
