"""Reads one seat's part of OpenSpiel's time steps, and refuses what does not fit."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.rl_agent import StepOutput
from open_spiel.python.rl_environment import TimeStep

from lbmd_spiel._errors import InputError
from lbmd_spiel._games.states import SIMULTANEOUS_PLAYER

TimeSteps = Sequence[TimeStep | None]
# Takes (action, probs), in half the time of the named tuple's own constructor.
new_output: Callable[[tuple[Any, np.ndarray]], StepOutput] = functools.partial(
    tuple.__new__, StepOutput
)


def step_types_of(time_steps: Any) -> list[Any]:
    """Refuses what is not a list of time steps."""
    if isinstance(time_steps, list | tuple):
        with contextlib.suppress(AttributeError):
            return [each.step_type for each in time_steps if each is not None]
    raise InputError(
        "step takes a time step, or a list with a time step or None for each environment. "
        "SyncVectorEnv.step returns that list first, of four things."
    )


def is_simultaneous(observations: dict[str, Any]) -> bool:
    return observations["current_player"] == SIMULTANEOUS_PLAYER


def reward_of(rewards: Any, seat: int, largest: float) -> float:
    try:
        reward = 0.0 if rewards is None else float(rewards[seat])
    except IndexError:
        raise _no_such_seat(seat, len(rewards)) from None
    if not -largest < reward < largest:
        raise InputError(f"The reward {reward} is not finite, or nearly so. Rescale it.")
    return reward


def legal_actions_of(observations: dict[str, Any], seat: int, num_actions: int) -> tuple[int, ...]:
    """Returns none off the seat's turn."""
    by_seat, mover = observations["legal_actions"], observations["current_player"]
    if seat >= len(by_seat):
        raise _no_such_seat(seat, len(by_seat))
    if seat != mover and int(mover) >= 0:
        return ()
    legal_actions = tuple(by_seat[seat])
    if legal_actions and max(legal_actions) >= num_actions:
        raise InputError(
            f"The action {max(legal_actions)} is legal, but the agent has {num_actions} "
            "actions. Create it for this environment's game, or its num_actions."
        )
    return legal_actions


@functools.lru_cache(maxsize=4096)
def positions_of(legal_actions: tuple[int, ...]) -> np.ndarray:
    """NumPy takes longer to read a list of indices than to use them."""
    return np.array(legal_actions, np.intp)


def idle_output(observations: dict[str, Any], num_actions: int) -> StepOutput:
    # A simultaneous move needs a number from everyone.
    action = pyspiel.INVALID_ACTION if is_simultaneous(observations) else None
    return new_output((action, np.zeros(num_actions)))


def _no_such_seat(seat: int, seats: int) -> InputError:
    return InputError(
        f"The agent plays seat {seat}, and the environment has {seats} seats. "
        "Create it with a player_id below that."
    )
