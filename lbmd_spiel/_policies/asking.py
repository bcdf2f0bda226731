"""Asks any OpenSpiel policy about one state, and refuses an answer that is no distribution."""

import contextlib
from typing import Any

import pyspiel

from lbmd_spiel._errors import InputError
from lbmd_spiel._games.naming import has_infoset_strings

SUM_TOLERANCE = 1e-5


def probabilities_at(policy: Any, state: pyspiel.State, player: int) -> dict[int, float]:
    """Returns the probabilities of legal actions, in the policy's own order."""
    try:
        given = _ask(policy, state, player)
    except (LookupError, pyspiel.SpielError):
        given = {}
    legal_actions = state.legal_actions(player)
    kept = {action: p for action, p in given.items() if action in legal_actions}
    if not (abs(sum(kept.values()) - 1.0) <= SUM_TOLERANCE and min(kept.values()) >= -1e-12):
        raise InputError(
            f"The policy gives player {player} no distribution over the legal actions at "
            f"{describe_infoset(state, player)} (it gives {given}). Pass a policy for both players "
            "of this game."
        )
    return {action: max(float(p), 0.0) for action, p in kept.items()}


def describe_infoset(state: pyspiel.State, player: int) -> str:
    if has_infoset_strings(state.get_game()):
        return f"the infoset {state.information_state_string(player)!r}"
    return f"the history [{state.history_str()}]"


def _ask(policy: Any, state: pyspiel.State, player: int) -> dict[int, float]:
    if not state.is_simultaneous_node():
        return policy.action_probabilities(state)
    if not isinstance(policy, pyspiel.Policy):
        return policy.action_probabilities(state, player)
    # Some C++ policies answer only for a state, and subclasses in Python may know only strings.
    with contextlib.suppress(pyspiel.SpielError):
        return dict(pyspiel.Policy.get_state_policy(policy, state, player))
    return policy.action_probabilities(state.information_state_string(player))
