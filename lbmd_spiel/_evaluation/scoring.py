"""Exploitability and NashConv, and the choice of who computes them."""

import contextlib
import dataclasses
import warnings
from typing import Any

import numpy as np

from lbmd_spiel._engines.choice import engine_for
from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._engines.poker.engine import PokerEngine
from lbmd_spiel._engines.poker.streaming import streamed_values
from lbmd_spiel._errors import GameError
from lbmd_spiel._evaluation import open_spiel
from lbmd_spiel._evaluation.suit_promise import check_suit_promises
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.naming import STRINGS
from lbmd_spiel._games.poker.outline import MBB_SUMMED, in_mbb
from lbmd_spiel._games.states import reporting_game_errors
from lbmd_spiel._policies.asking import UsesLeakError
from lbmd_spiel._policies.door import engine_to_score, read_behaviours, strategies_for
from lbmd_spiel._policies.strategy import Strategy
from lbmd_spiel._reporting.progress import Progress
from lbmd_spiel._treeplex.plans import behaviour_to_plan, best_value
from lbmd_spiel._validation import one_of

AUTO, OPEN_SPIEL, SEQUENCE_FORM = METHODS = ("auto", "openspiel", "sequence_form")


@dataclasses.dataclass(frozen=True, repr=False)
class Evaluation:
    """A policy's distance from equilibrium, in the game's own units.

    Attributes:
      values: each player's expected return under the policy.
      improvements: what each player would gain by a best response: their share of NashConv.
      method: where the best responses came from, "openspiel" or "sequence_form".
    """

    values: tuple[float, float]
    improvements: tuple[float, float]
    method: str = OPEN_SPIEL
    # NashConv in milli big blinds a game, if the game is poker. It is shown, and is no field.
    _mbb: dataclasses.InitVar[float | None] = None

    def __post_init__(self, mbb: float | None) -> None:
        object.__setattr__(self, "_mbb", mbb)

    @property
    def nash_conv(self) -> float:
        return sum(self.improvements)

    @property
    def exploitability(self) -> float:
        return self.nash_conv / 2

    def __repr__(self) -> str:
        blinds = vars(self).get("_mbb")
        mbb = "" if blinds is None else f" ({blinds:.6g} {MBB_SUMMED})"
        return (
            f"Evaluation(nash_conv={self.nash_conv!r}{mbb}, values={self.values}, "
            f"improvements={self.improvements}, method={self.method!r})"
        )


def evaluate(
    game: GameSource, policy: Any, method: str = AUTO, *, max_nodes: int | None = None
) -> Evaluation:
    """Scores a policy for both players, exactly.

    Args:
      game: sequential or simultaneous. Passing the same object again reuses its tree.
      policy: a Python or C++ OpenSpiel policy, a solver of ours or an MCCFR solver of pyspiel's,
        a dict of rows, a function from a state to a dict, or a pair with one for each seat.
      method: "openspiel" is OpenSpiel's best response, and "sequence_form" is ours. "auto" takes
        the first where it is valid and the tree is small, which depends on the game alone.
      max_nodes: the largest tree to enumerate; by default the limit that `policy` came from.
    """
    one_of("method", method, METHODS)
    game = load_game(game)
    strategies = strategies_for(game, policy)
    # The walk also refuses imperfect recall, on which the C++ responder errs or crashes.
    with Progress():
        engine = engine_to_score(game, strategies, max_nodes).exact()
    try:
        return evaluate_on(engine, strategies, method)
    except UsesLeakError as error:
        try:
            leaky = engine_for(game, engine.max_nodes, STRINGS).exact()
        except GameError:
            raise error from None
        warnings.warn(f"{error} It is scored in the game that shows the count.", stacklevel=2)
        return evaluate_on(leaky, strategies, method)


def nash_conv(
    game: GameSource, policy: Any, method: str = AUTO, *, max_nodes: int | None = None
) -> float:
    """Returns the sum of what the players would gain by best responses. See `evaluate`."""
    return evaluate(game, policy, method, max_nodes=max_nodes).nash_conv


def exploitability(
    game: GameSource, policy: Any, method: str = AUTO, *, max_nodes: int | None = None
) -> float:
    """Returns half of `nash_conv`, as OpenSpiel defines it."""
    return evaluate(game, policy, method, max_nodes=max_nodes).exploitability


def evaluate_on(engine: ExactEngine, policy: Any, method: str = AUTO) -> Evaluation:
    engine = engine.real.exact()
    strategies = strategies_for(engine.game, policy)
    with Progress(), reporting_game_errors(engine.game):
        if method == OPEN_SPIEL and not engine.lists_histories:
            open_spiel.check_applies(engine)  # Before the policy is read, which can take minutes.
        check_suit_promises(engine.game, strategies)
        if isinstance(engine, PokerEngine) and all(each.is_batched for each in strategies):
            askers = [each.rows for each in strategies]
            ignores_suits = all(each.ignores_suits for each in strategies)
            value, best = streamed_values(engine.rules.poker, askers, ignores_suits)
            values, used = [value, -value], SEQUENCE_FORM
        else:
            values, best, used = _whole_values(engine, strategies, method)
    first, second = (max(most - own, 0.0) for most, own in zip(best, values, strict=True))
    mbb = in_mbb(engine.game, first + second)
    return Evaluation((values[0], values[1]), (first, second), used, mbb)


def _whole_values(
    engine: ExactEngine, strategies: list[Strategy], method: str
) -> tuple[list[float], list[float], str]:
    """Returns what each player expects, what a best response earns, and who found that."""
    engine.require_memory_to_score()
    behaviours = read_behaviours(engine, strategies)
    theirs = _open_spiels_best_values(engine, behaviours, method)
    plans = [behaviour_to_plan(treeplex, behaviours.pop(0)) for treeplex in engine.treeplexes]
    values, best = [], []
    for player, treeplex in enumerate(engine.treeplexes):
        gradient = engine.gradient(player, plans[1 - player])
        # Unlike BLAS, einsum adds in one order however many threads there are.
        values.append(float(np.einsum("i,i", plans[player], gradient)))
        best.append(theirs[player] if theirs else best_value(treeplex, gradient))
        del gradient
    return values, best, OPEN_SPIEL if theirs else SEQUENCE_FORM


def _open_spiels_best_values(
    engine: ExactEngine, behaviours: list[np.ndarray], method: str
) -> list[float] | None:
    if method == OPEN_SPIEL:
        return open_spiel.best_values(engine, behaviours)
    if method == AUTO and open_spiel.is_affordable(engine):
        with contextlib.suppress(GameError):
            return open_spiel.best_values(engine, behaviours)
    return None
