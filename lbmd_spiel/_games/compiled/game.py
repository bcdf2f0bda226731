"""`CompiledGame`, and the states through which OpenSpiel's algorithms play it."""

import functools
import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle
import numpy as np
import pyspiel
from numba.extending import is_jitted

from lbmd_spiel._core.kernels.fingerprint import fingerprint
from lbmd_spiel._core.spiel.naming import default_naming, infoset_key
from lbmd_spiel._core.spiel.states import (
    CHANCE_PLAYER,
    SIMULTANEOUS_PLAYER,
    pays_mid_game,
    replayed,
    samples_chance,
)
from lbmd_spiel._core.spiel.stepper import OVER
from lbmd_spiel._core.spiel.tensors import INFORMATION_STATE, OBSERVATION, tensor_shape
from lbmd_spiel._core.spiel.text import short_row, short_text
from lbmd_spiel._errors import GameError
from lbmd_spiel._games.compiled.calls import MOVE_TYPE, GameCode, Sizes
from lbmd_spiel._games.compiled.moves import IS_JOINT, MOVER, VIEW
from lbmd_spiel._games.compiled.twin import check_twin
from lbmd_spiel._games.loading.registry import load_registered, typed_spec
from lbmd_spiel._validation import finite_number, number_range, whole_number

Function = Callable[..., Any]

# These are a game's functions, with their arguments. The first four are required.
ROLES = {
    "current_player": ("state",),
    "legal_actions": ("state", "player"),
    "returns": ("state", "player"),
    "infoset_key": ("state", "player"),
    "apply_action": ("state", "action"),
    "apply_actions": ("state", "actions"),
    "chance_outcomes": ("state",),
    "view_key": ("state", "player"),
}
_MOST_ACTIONS, _MOST_TURNS = np.iinfo(MOVE_TYPE).max, 10_000
_Type = pyspiel.GameType


class CompiledGame(pyspiel.Game):
    """A game whose rules are plain functions, which every learner plays compiled.

        def play(state, actions):
            state.payoff = 1 if actions[0] == actions[1] else -1

        pennies = lb.CompiledGame(
            "pennies",
            {"payoff": 0},
            current_player=lambda state: -4 if state.payoff else -2,
            legal_actions=lambda state, player: range(2),
            apply_actions=play,
            returns=lambda state, player: -state.payoff if player else state.payoff,
            infoset_key=lambda state, player: 0,
            num_actions=2,
            utility_range=(-1, 1),
        )
        lb.solve(pennies)

    The functions, with their helpers and globals, are read when the game is made.
    docs/own_game.md has a longer example.

    Args:
      state: each field's first value, which is a number or an array. It fixes the field's type.
      current_player: gives a player, or CHANCE, SIMULTANEOUS or TERMINAL of `pyspiel.PlayerId`.
      legal_actions: returns or yields them in rising order.
      returns: gives one player's total reward at the end or, with `mid_game_rewards`, so far.
      infoset_key: gives all that the player knows, as an integer or as tuples and arrays of them.
      apply_action, apply_actions: change the state in place. The second is for simultaneous moves,
        where a player with no legal action has -1.
      chance_outcomes: returns or yields (action, probability) pairs.
      view_key: is like `infoset_key`, but may forget. The adaptive learner pools infosets by it.
      num_actions: exceeds every action and every outcome of chance.
      utility_range, utility_sum: bound the returns, and give their sum, or None if it varies.
      max_game_length: the most moves in an episode, chance's included.
      twin: the same game in OpenSpiel. It gives the strings, the tensors, and all the arguments
        from `num_players` to `mid_game_rewards`. A game that differs from it is refused.
      twin_checks: how many states are compared with the twin's.
      debug: runs the functions as plain Python, for a debugger.
    """

    def __init__(
        self,
        name: str,
        state: Mapping[str, Any],
        *,
        current_player: Function,
        legal_actions: Function,
        returns: Function,
        infoset_key: Function,
        apply_action: Function | None = None,
        apply_actions: Function | None = None,
        chance_outcomes: Function | None = None,
        view_key: Function | None = None,
        num_players: int = 2,
        num_actions: int | None = None,
        utility_range: tuple[float, float] | None = None,
        utility_sum: float | None = 0.0,
        max_game_length: int = 100,
        mid_game_rewards: bool = False,
        twin: pyspiel.Game | str | None = None,
        twin_checks: int = 20_000,
        debug: bool = False,
    ) -> None:
        given = dict(locals())
        options = {key: given[key] for key in inspect.signature(CompiledGame).parameters}
        if not (isinstance(name, str) and name.isidentifier()):
            raise GameError(f"A game's name is one word, such as 'my_game', and not {name!r}.")
        functions = _checked_functions({role: given[role] for role in ROLES})
        self.twin = twin = None if twin is None else _checked_twin(twin)
        sizes = _sizes_of(twin) if twin else _declared_sizes(options)
        if sizes.width > _MOST_ACTIONS or sizes.most_turns > _MOST_TURNS:
            raise GameError(
                f"A compiled game has at most {_MOST_ACTIONS:,} actions and {_MOST_TURNS:,} moves "
                "in an episode. Split a move into several, or shorten the game."
            )
        self._first_state = _first_state(state)
        self.code = GameCode(name, functions, self._first_state, sizes, bool(debug))
        self.has_view_key = self.code.has_views
        first = {field: self._first_state[field][0] for field in state}
        self._options = options | self.code.functions | {"state": first, "twin_checks": 0}
        super().__init__(_game_type(name, functions, sizes, twin), _game_info(sizes, twin), {})
        if twin:
            check_twin(self, twin, whole_number("twin_checks", twin_checks))

    def new_initial_state(self) -> "CompiledState":
        return CompiledState(self)

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> "_TwinObserver":
        return _TwinObserver(self.twin, getattr(iig_obs_type, "perfect_recall", False))

    def checksums(self) -> dict[str, str]:
        """Identifies the rules in a file. Only one minor version of Python gives the same code."""
        python = ".".join(map(str, sys.version_info[:2]))
        return {
            "first state": fingerprint(self._first_state.tobytes()),
            f"code under Python {python}": fingerprint(sorted(self.code.functions.items())),
        }

    def __deepcopy__(self, memo: dict[int, Any]) -> "CompiledGame":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (cloudpickle.dumps(self._options),)


@functools.lru_cache(maxsize=4)  # A worker then keeps the game's engine between its jobs.
def _unpickled(options: bytes) -> CompiledGame:
    return CompiledGame(**cloudpickle.loads(options))


def _checked_functions(given: dict[str, Any]) -> dict[str, Function]:
    functions: dict[str, Function] = {}
    for role, function in given.items():
        if function is None and role not in list(ROLES)[:4]:
            continue
        function = function.py_func if is_jitted(function) else function
        arguments = ROLES[role]
        if not inspect.isfunction(function) or function.__code__.co_argcount != len(arguments):
            raise GameError(f"{role} must be a plain function of ({', '.join(arguments)}).")
        functions[role] = function
    if "apply_action" not in functions and (
        "chance_outcomes" in functions or "apply_actions" not in functions
    ):
        raise GameError("Give the game an apply_action, for chance and for a player who is alone.")
    return functions


def _first_state(fields: Mapping[str, Any]) -> np.ndarray:
    if not (isinstance(fields, Mapping) and fields):
        raise GameError('state must be a dict of the first values, such as {"turn": 0}.')
    arrays = {}
    for name, value in fields.items():
        try:
            arrays[name] = array = np.array(value)
        except ValueError:
            array = np.array(None)
        is_name = isinstance(name, str) and name.isidentifier()
        if not is_name or array.dtype.kind not in "biuf" or not array.size:
            raise GameError(
                f"The state's field {name!r} is {short_text(repr(value))}. Name it with one word, "
                "and give it a number or a rectangular array of 64-bit numbers at most."
            )
    layout = [(name, array.dtype, array.shape) for name, array in arrays.items()]
    state = np.zeros(1, np.dtype(layout, align=True))
    for name, array in arrays.items():
        state[name] = array
    return state


def _checked_twin(twin: pyspiel.Game | str) -> pyspiel.Game:
    if samples_chance(twin := load_registered(typed_spec(twin)) if isinstance(twin, str) else twin):
        raise GameError("The twin samples its own chance, so it cannot be followed. Leave it out.")
    return twin


def _sizes_of(twin: pyspiel.Game) -> Sizes:
    width = max(twin.num_distinct_actions(), twin.max_chance_outcomes())
    return Sizes(twin.num_players(), width, twin.max_move_number(), pays_mid_game(twin))


def _declared_sizes(options: dict[str, Any]) -> Sizes:
    if options["num_actions"] is None or options["utility_range"] is None:
        raise GameError("Give the game num_actions and utility_range=(low, high), or a twin.")
    counts = "num_players", "num_actions", "max_game_length"
    players, width, turns = (whole_number(name, options[name], 1) for name in counts)
    bounds, total = number_range("utility_range", options["utility_range"]), options["utility_sum"]
    total = None if total is None else finite_number("utility_sum", total)
    return Sizes(players, width, turns, bool(options["mid_game_rewards"]), bounds, total)


def _game_type(name: str, functions: Any, sizes: Sizes, twin: pyspiel.Game | None) -> Any:
    dynamics, chance, rewards = _Type.Dynamics, _Type.ChanceMode, _Type.RewardModel
    sums = {None: _Type.Utility.GENERAL_SUM, 0.0: _Type.Utility.ZERO_SUM}
    theirs = twin and twin.get_type()
    return _Type(
        short_name=name,
        long_name=name,
        dynamics=dynamics.SIMULTANEOUS if "apply_actions" in functions else dynamics.SEQUENTIAL,
        chance_mode=(
            chance.EXPLICIT_STOCHASTIC if "chance_outcomes" in functions else chance.DETERMINISTIC
        ),
        information=theirs.information if theirs else _Type.Information.IMPERFECT_INFORMATION,
        utility=(
            theirs.utility if theirs else sums.get(sizes.utility_sum, _Type.Utility.CONSTANT_SUM)
        ),
        reward_model=rewards.REWARDS if sizes.pays_mid_game else rewards.TERMINAL,
        max_num_players=sizes.players,
        min_num_players=sizes.players,
        provides_information_state_string=True,
        provides_information_state_tensor=bool(twin and tensor_shape(twin, INFORMATION_STATE)),
        provides_observation_string=bool(theirs and theirs.provides_observation_string),
        provides_observation_tensor=bool(twin and tensor_shape(twin, OBSERVATION)),
    )


def _game_info(sizes: Sizes, twin: pyspiel.Game | None) -> pyspiel.GameInfo:
    low, high = (twin.min_utility(), twin.max_utility()) if twin else sizes.utility_range
    return pyspiel.GameInfo(
        num_distinct_actions=twin.num_distinct_actions() if twin else sizes.width,
        max_chance_outcomes=twin.max_chance_outcomes() if twin else sizes.width,
        num_players=sizes.players,
        min_utility=low,
        max_utility=high,
        utility_sum=twin.utility_sum() if twin else sizes.utility_sum,
        max_game_length=twin.max_game_length() if twin else sizes.most_turns,
    )


class CompiledState(pyspiel.State):
    """An OpenSpiel state that calls the game's C function."""

    def __init__(self, game: CompiledGame) -> None:
        super().__init__(game)
        self._game, self.node = game, game.code.root.copy()
        self._paid = [0.0] * game.num_players()  # These are the returns before the last move.

    def current_player(self) -> int:
        return SIMULTANEOUS_PLAYER if self.node[IS_JOINT] else int(self.node[MOVER])

    def is_terminal(self) -> bool:
        return bool(self.node[MOVER] == OVER)

    def seen_by(self, player: int) -> np.ndarray:
        return self._game.code.described(self.node, player, self.history)

    def _legal_actions(self, player: int) -> list[int]:
        return self._game.code.actions(self.seen_by(player))

    def chance_outcomes(self) -> list[tuple[int, float]]:
        code = self._game.code
        return list(
            zip(code.actions(self.node), code.record(self.node)["odds"].tolist(), strict=False)
        )

    def _apply_action(self, action: int) -> None:
        self._apply_actions([action])

    def _apply_actions(self, actions: list[int]) -> None:
        code, node, paid, chosen = self._game.code, self.node.copy(), self.returns(), list[int]()
        is_joint, turns = node[IS_JOINT], code.record(node)["turns"]
        while code.record(node)["turns"] == turns:
            fits = len(actions) == (self.num_players() if is_joint else 1)
            if not fits or (action := actions[node[MOVER] * is_joint]) not in code.actions(node):
                raise GameError(
                    f"{short_row(actions)} is no legal move after {short_row(self.history())}. "
                    "Choose from legal_actions, with one for each player at a simultaneous move."
                )
            code.apply(node, action, lambda: self.history() + chosen)
            chosen.append(action)
        self.node, self._paid = node, paid

    def returns(self) -> list[float]:
        return self._game.code.record(self.node)["returns"].tolist()

    def rewards(self) -> list[float]:
        return [now - then for now, then in zip(self.returns(), self._paid, strict=True)]

    def key_text(self, player: int) -> str:
        record = self._game.code.record(self.seen_by(player))
        return " ".join([f"{player}:", *map(str, record["parts"][: record["num_parts"]].tolist())])

    def view_name(self, player: int) -> str:
        return f"{self.seen_by(player)[VIEW]:x}" if self._game.code.has_views else ""

    def _action_to_string(self, player: int, action: int) -> str:
        if twin := self._game.twin:
            return replayed(twin, self.history()).action_to_string(player, action)
        return f"{'outcome' if player == CHANCE_PLAYER else 'action'} {action}"

    def __str__(self) -> str:
        twin = self._game.twin
        return str(replayed(twin, self.history()) if twin else self._game.code.state(self.node))


class _TwinObserver:
    """Gives the twin's strings and tensors, or with no twin the infoset's key as a string."""

    def __init__(self, twin: pyspiel.Game | None, recalls: bool) -> None:
        self._twin, self._recalls = twin, recalls
        self._method = INFORMATION_STATE if recalls else OBSERVATION
        shape = twin and tensor_shape(twin, self._method)
        self.tensor = np.zeros(np.prod(shape), np.float32) if shape else None
        self.dict = {} if self.tensor is None else {self._method: self.tensor.reshape(shape)}
        self._name = twin and infoset_key(default_naming(twin))

    def set_from(self, state: CompiledState, player: int) -> None:
        if self.tensor is not None:
            self.tensor[:] = getattr(replayed(self._twin, state.history()), self._method)(player)

    def string_from(self, state: CompiledState, player: int) -> str:
        if not self._name:
            return state.key_text(player)
        theirs = replayed(self._twin, state.history())
        return self._name(theirs, player) if self._recalls else theirs.observation_string(player)
