"""Makes one move of a compiled game, and checks all that the game's functions answer.

`calls.py` copies these functions for each game, and gives the copies that game's functions and
sizes as globals. They run both compiled and as plain Python.

A *node* is a row of int64: `HEADER`, the rest of `node_type`, and the game's state. At a
simultaneous move the players choose in turn, and the state changes after the last choice.
"""

import math
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.kernels.integers import write_integers
from lbmd_spiel._core.spiel.states import CHANCE_PLAYER, SIMULTANEOUS_PLAYER
from lbmd_spiel._core.spiel.stepper import OVER

BEGIN, MOVE, DESCRIBE = range(3)
HEADER = [
    ("mover", "i8"),  # a player, CHANCE_PLAYER or OVER
    ("count", "i8"),  # the number of actions
    ("key", "u8"),  # a hash of the infoset's key
    ("view_hash", "u8"),  # a hash of the view's key and the legal actions
    ("check", "u8"),  # a hash of the view and the player's move before, which its key must fix
    ("is_joint", "i8"),  # whether the move is simultaneous
    ("turns", "i8"),  # the moves so far, where a simultaneous one counts once
    ("num_parts", "i8"),
]
MOVER, COUNT, KEY, VIEW, CHECK, IS_JOINT = range(6)
RETURNS = len(HEADER)
_NO_ACTION = pyspiel.INVALID_ACTION


def node_type(players: int, width: int, parts: int) -> np.dtype:
    return np.dtype(
        [
            *HEADER,
            ("returns", "f8", (players,)),
            ("actions", "i8", (width,)),
            ("odds", "f8", (width,)),  # of chance's outcomes
            ("parts", "i8", (parts,)),  # the integers of the infoset's key
            # A child starts from a copy of the header, of these two, and of the state.
            ("recall", "u8", (players,)),  # a hash of each player's latest infoset and action
            ("joint", "i8", (players,)),
        ],
        align=True,
    )


class SlipError(Exception):
    """A game's function has given an answer that the rules of a game do not allow."""


# Each game's copies have their own values of these.
NODE = STATE = np.dtype([])
STATE_AT = CARRIED_AT = WORDS = PLAYERS = WIDTH = MOST_TURNS = 0
LOWEST = HIGHEST = SUM = SLACK = 0.0
HAS_CHANCE = HAS_JOINT_MOVES = HAS_VIEWS = PAYS_MID_GAME = False
array_at: Any = None
scrambled: Any = None
current_player: Any = None
legal_actions: Any = None
chance_outcomes: Any = None
apply_action: Any = None
apply_actions: Any = None
returns: Any = None
infoset_key: Any = None
view_key: Any = None


def dispatch(task: int, source_at: int, node_at: int, argument: int) -> float:
    """Does a task on a copy of the source. Its argument is an action, or a player to describe."""
    if source_at != node_at:
        source, target = array_at(source_at, WORDS, np.int64), array_at(node_at, WORDS, np.int64)
        for word in range(RETURNS):
            target[word] = source[word]
        for word in range(CARRIED_AT, WORDS):
            target[word] = source[word]
    node, state = array_at(node_at, 1, NODE)[0], array_at(node_at + STATE_AT, 1, STATE)[0]
    if task == DESCRIBE:
        describe(node, state, argument)
        return 0.0
    if task == BEGIN:
        for player in range(PLAYERS):
            node.returns[player] = 0.0
    else:
        if node.mover >= 0:
            node.recall[node.mover] = mixed(node.key, argument)
        if node.is_joint:
            node.joint[node.mover] = argument
            if find_chooser(node, state, node.mover + 1):
                return 0.0
            apply_actions(state, node.joint)
        else:
            apply_action(state, argument)
        node.turns += 1
    arrive(node, state)
    return 0.0


def guarded(task: int, source_at: int, node_at: int, argument: int) -> float:
    try:
        return dispatch(task, source_at, node_at, argument)
    except Exception:
        return math.nan


def arrive(node: Any, state: Any) -> None:
    node.mover = mover = int(current_player(state))
    node.is_joint, node.count = mover == SIMULTANEOUS_PLAYER, 0
    if mover == OVER or PAYS_MID_GAME:
        read_returns(node, state)
    if mover == OVER:
        return
    if node.turns >= MOST_TURNS:
        raise SlipError("the episode is longer than max_game_length. End it, or raise that")
    if mover == CHANCE_PLAYER and HAS_CHANCE:
        read_outcomes(node, state)
    elif mover == SIMULTANEOUS_PLAYER and HAS_JOINT_MOVES:
        for player in range(PLAYERS):
            node.joint[player] = _NO_ACTION
        find_chooser(node, state, 0)
    elif 0 <= mover < PLAYERS:
        describe(node, state, mover)
    else:
        raise SlipError(
            "current_player gave no player below num_players. It may also give TERMINAL, CHANCE "
            "if there is a chance_outcomes, and SIMULTANEOUS if there is an apply_actions"
        )
    if node.count == 0:
        raise SlipError("nobody has a legal action. Give the mover one, or end the game there")


def find_chooser(node: Any, state: Any, start: int) -> bool:
    for player in range(start, PLAYERS):
        describe(node, state, player)
        if node.count:
            node.mover = player
            return True
    return False


def read_returns(node: Any, state: Any) -> None:
    total = 0.0
    for player in range(PLAYERS):
        node.returns[player] = earned = float(returns(state, player))
        total += earned
        if not math.isfinite(earned):
            raise SlipError("returns gave a number that is not finite. Give a finite one")
        if node.mover == OVER and not LOWEST - SLACK <= earned <= HIGHEST + SLACK:
            raise SlipError("a return is outside utility_range. Mend it, or widen that")
    if node.mover == OVER and abs(total - SUM) > SLACK:  # SUM is NaN if it may vary.
        raise SlipError("the returns do not add up to utility_sum. If they vary, pass None for it")


def read_outcomes(node: Any, state: Any) -> None:
    count, total = 0, 0.0
    for action, probability in chance_outcomes(state):
        if not (0 <= action < WIDTH and probability >= 0.0):
            raise SlipError(
                "chance_outcomes gave a negative probability, or an outcome that is not from 0 to "
                "num_actions - 1. Mend it, or raise num_actions"
            )
        if probability > 0.0:
            node.actions[count], node.odds[count] = action, probability
            count, total = count + 1, total + probability
    if not abs(total - 1.0) < 1e-6:
        raise SlipError("the probabilities of chance_outcomes do not add up to 1. Scale them")
    for place in range(count):
        node.odds[place] /= total
    node.count = count


def describe(node: Any, state: Any, player: int) -> None:
    count, last, legal = 0, -1, np.uint64(0)
    for action in legal_actions(state, player):
        if not last < action < WIDTH:
            raise SlipError(
                "legal_actions must rise, from 0 to at most num_actions - 1. Sort them, or raise "
                "num_actions"
            )
        node.actions[count] = last = int(action)
        count, legal = count + 1, (legal + np.uint64(last + 1)) * np.uint64(0x9E3779B97F4A7C15)
    node.count = count
    if HAS_VIEWS:
        node.view_hash = hashed(node, write_integers(view_key(state, player), node.parts, 0), legal)
    node.num_parts = write_integers(infoset_key(state, player), node.parts, 0)
    node.key = hashed(node, node.num_parts, np.uint64(player))
    if not HAS_VIEWS:
        node.view_hash = node.key ^ legal
    node.check = scrambled(node.view_hash + node.recall[player])


def hashed(node: Any, count: int, start: Any) -> Any:
    total = scrambled(start)
    for place in range(count):
        total = mixed(total, node.parts[place])
    return total


def mixed(total: Any, number: int) -> Any:
    return scrambled((total ^ np.uint64(number)) + np.uint64(0x9E3779B97F4A7C15))


FUNCTIONS = (
    *(dispatch, arrive, find_chooser, read_returns, read_outcomes),
    *(describe, hashed, mixed),
)
