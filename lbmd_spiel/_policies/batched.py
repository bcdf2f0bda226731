"""A policy given as a function of batches of tensors, such as a neural network."""

from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt
import pyspiel
from open_spiel.python import policy as spiel_policy

from lbmd_spiel._errors import GameError, InputError
from lbmd_spiel._games import GameSource, game_title, load_game
from lbmd_spiel._games.states import tensors_and_masks
from lbmd_spiel._policies.asking import SUM_TOLERANCE, describe_infoset

BatchFunction = Callable[[int, np.ndarray, np.ndarray], npt.ArrayLike]

# A softmax over logits that were masked with a large finite number may leave this much.
_NEGLIGIBLE = 1e-7


class BatchedPolicy(spiel_policy.Policy):
    """An OpenSpiel policy for both players that `evaluate` reads in large batches.

    Args:
      game: one that has information-state tensors.
      function: takes a player, float32 tensors [n, d] and boolean legal masks [n, A]. It returns
        probabilities [n, A], as anything that NumPy can convert. A row must depend on its own
        tensor and mask alone.
    """

    def __init__(self, game: GameSource, function: BatchFunction) -> None:
        game = load_game(game)
        if not game.get_type().provides_information_state_tensor:
            raise GameError(
                f"{game_title(game)} has no information-state tensors. Subclass OpenSpiel's "
                "Policy instead, which is asked about one state at a time."
            )
        if not callable(function):
            raise InputError(
                f"Expected a function of (player, tensors, legal), not a {type(function).__name__}."
            )
        super().__init__(game, [0, 1])
        self.function = function

    def __repr__(self) -> str:
        return f"<BatchedPolicy of {game_title(self.game)} by {self.function!r}>"

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        player = int(state.current_player() if player_id is None else player_id)
        if player not in (0, 1):
            raise InputError(
                "No one player is to move here. At a simultaneous move, pass player_id; at a "
                "chance or terminal node, do not ask."
            )
        legal_actions = state.legal_actions(player)
        if not legal_actions:
            return {0: 1.0}  # OpenSpiel's own policies answer so for an idle player.
        batch = tensors_and_masks(self.game, [state], player)
        (row,) = checked_batch(self, player, *batch, lambda _: state)
        return {action: float(row[action]) for action in legal_actions}


def checked_batch(
    policy: BatchedPolicy,
    player: int,
    tensors: np.ndarray,
    legal: np.ndarray,
    state_of_row: Callable[[int], pyspiel.State],
) -> np.ndarray:
    """Calls the function, and returns its rows in double precision, each summing to 1."""

    def refuse(problem: str, row: int, cure: str, given: Any = None) -> InputError:
        shown = "" if given is None else f" it gives {given[row].tolist()}, and"
        return InputError(
            f"For player {player}, the policy's function returns {problem}. For example, at "
            f"{describe_infoset(state_of_row(row), player)}{shown} the legal actions are "
            f"{np.flatnonzero(legal[row]).tolist()}. {cure}"
        )

    answer = policy.function(player, tensors, legal.copy())
    try:
        given = np.asarray(answer).astype(float, casting="same_kind")
    except (RuntimeError, TypeError, ValueError) as error:
        problem = f"a {type(answer).__name__} that is no array of real numbers ({error})"
        raise refuse(problem, 0, "Return a NumPy array.") from error
    if given.shape != legal.shape:
        problem = f"the shape {given.shape}, not {legal.shape}"
        raise refuse(problem, 0, "Return a row for each tensor and a column for each action.")
    kept = np.where(legal, given, 0.0)
    with np.errstate(all="ignore"):
        totals = np.einsum("ij->i", kept)
        faults = (
            (~np.isfinite(given), "a NaN or an infinity", "Look for an overflow or a 0 / 0."),
            (given < -_NEGLIGIBLE, "a negative probability", "Return probabilities, not logits."),
            (given - kept > _NEGLIGIBLE, "mass on an illegal action", "Mask by `legal` first."),
            (np.abs(totals - 1.0) > SUM_TOLERANCE, "a row that does not sum to 1", "Normalise it."),
        )
    for is_wrong, problem, cure in faults:
        if is_wrong.any():
            raise refuse(problem, int(np.argwhere(is_wrong)[0, 0]), cure, given)
    np.maximum(kept, 0.0, out=kept)
    return kept / np.einsum("ij->i", kept)[:, None]
