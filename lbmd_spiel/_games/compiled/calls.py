"""Puts a game's functions behind one C function, which the engine's kernels and Python both call.

So the engine is compiled once for all games, and a new game compiles nothing but its own code.
"""

import contextlib
import ctypes
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np

from lbmd_spiel._core.kernels.intrinsics import (
    add_atomically,
    address_of,
    as_pointer,
    call_at,
    reader_of,
)
from lbmd_spiel._core.kernels.jit import compiled, inlined, on_records
from lbmd_spiel._core.kernels.random import scrambled
from lbmd_spiel._core.kernels.user_code import (
    CodeCopy,
    c_function,
    compile_failure,
    jit_checked,
    place_of_error,
    python_view,
)
from lbmd_spiel._core.spiel.text import short_row
from lbmd_spiel._errors import GameError
from lbmd_spiel._games.compiled import moves as template
from lbmd_spiel._games.compiled.moves import BEGIN, COUNT, DESCRIBE, MOVE, MOVER, SlipError

MOVE_TYPE = np.uint16
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_int64] * 4)
_SPARE_PARTS = 64  # A key may hold this many integers beyond twice the state's.
_read_real = reader_of(np.dtype([("value", "f8")]))
_FAILURES, _LENGTH, _FAILED_MOVES = range(3)


@dataclasses.dataclass(frozen=True)
class Sizes:
    """What a game declares. Its returns are checked against the last two."""

    players: int
    width: int  # Every action and chance outcome is less.
    most_turns: int
    pays_mid_game: bool
    utility_range: tuple[float, float] = (-math.inf, math.inf)
    utility_sum: float | None = None


class Calls(NamedTuple):
    """What a kernel needs to play a game."""

    address: int
    root: np.ndarray  # the first node
    first_action: int  # where a node's actions begin
    first_odds: int
    failure: np.ndarray  # This gets the moves at which a kernel has stopped.


class StoppedError(Exception):
    """Stops a kernel. `Calls.failure` then has the moves."""


@inlined
def stop(calls: Calls, moves: np.ndarray, length: int) -> None:
    if add_atomically(calls.failure, _FAILURES, 1) == 0:
        calls.failure[_LENGTH] = length
        for place in range(length):
            calls.failure[_FAILED_MOVES + place] = moves[place]
    raise StoppedError


@inlined
def begin(calls: Calls, node: np.ndarray) -> None:
    call_at(calls.address, (BEGIN, address_of(calls.root, 0), address_of(node, 0), 0))


@inlined
def move(
    calls: Calls, source: np.ndarray, node: np.ndarray, choice: int, moves: np.ndarray, length: int
) -> None:
    """Makes `node` a child of `source`, which it may be. `moves` gets the action at `length`."""
    moves[length] = action = source[calls.first_action + choice]
    if call_at(calls.address, (MOVE, address_of(source, 0), address_of(node, 0), action)):
        stop(calls, moves, length + 1)


@inlined
def choice_of(calls: Calls, node: np.ndarray, action: int) -> int:
    """Returns an action's position among the legal ones, or -1."""
    for choice in range(node[COUNT]):
        if node[calls.first_action + choice] == action:
            return choice
    return -1


def _replay(calls: Calls, node: np.ndarray, actions: np.ndarray) -> int:
    """Returns how many actions were legal. If the game slips, it is minus the number played."""
    for played in range(len(actions)):
        if choice_of(calls, node, actions[played]) < 0:
            return played
        if call_at(
            calls.address, (MOVE, address_of(node, 0), address_of(node, 0), actions[played])
        ):
            return -1 - played
    return len(actions)


@on_records
def real(node: np.ndarray, place: int) -> float:
    """Reads a return or a probability."""
    return _read_real(node, 8 * place).value


@on_records
def _array_at(address: int, count: int, dtype: Any) -> Any:
    return numba.carray(as_pointer(address), count, dtype)


def _absent(state: Any, other: Any) -> int:
    """Stands for a function that the game does not have."""
    return 0


def _no_chance(state: Any) -> tuple[tuple[int, float]]:
    return ((0, 1.0),)


class GameCode:
    """Holds the C function of a game, as its code is when this is made.

    Attributes:
      functions: copies of the game's, which later edits do not change.
      longest: the most choices in an episode, chance's included.
    """

    def __init__(
        self,
        title: str,
        functions: Mapping[str, Any],
        state: np.ndarray,
        sizes: Sizes,
        debug: bool,
    ) -> None:
        self.title, self.sizes, self._copy = title, sizes, CodeCopy()
        self.functions = {role: self._copy.of(each) for role, each in functions.items()}
        self.has_views, is_joint = "view_key" in functions, "apply_actions" in functions
        self.longest = sizes.most_turns * (sizes.players if is_joint else 1)
        numbers = sum(state[name].size for name in state.dtype.names or ())
        self._node = template.node_type(sizes.players, sizes.width, 2 * numbers + _SPARE_PARTS)
        contents = bytes(self._node.itemsize) + state.tobytes() + bytes(-state.itemsize % 8)
        self.root, self._state = np.frombuffer(contents, np.int64).copy(), state.dtype
        self.first_action, self._first_odds = self._place("actions"), self._place("odds")
        # A debugger must see the user's own globals, and not copies.
        plain = self._instance(functions if debug else self.functions, lambda each: each)
        plain["array_at"], self._in_python = python_view, plain["dispatch"]
        self._error: BaseException | None = None
        self._callback = _C_FUNCTION(self._call_in_python)
        self._address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        if not debug:
            self._address = self._compile()
        self._call = _C_FUNCTION(self._address)
        self._do(BEGIN, self.root, 0, list)

    def _instance(self, functions: Mapping[str, Any], wrap: Callable[[Any], Any]) -> dict[str, Any]:
        """Returns the names of `moves.py` with this game's values."""
        sizes, (lowest, highest) = self.sizes, self.sizes.utility_range
        absent = dict.fromkeys(
            ("apply_action", "apply_actions", "view_key"), wrap(CodeCopy().of(_absent))
        )
        names = (
            vars(template)
            | absent
            | {"chance_outcomes": wrap(CodeCopy().of(_no_chance)), **functions}
        )
        names.update(
            NODE=self._node,
            STATE=self._state,
            STATE_AT=self._node.itemsize,
            CARRIED_AT=self._place("recall"),
            WORDS=len(self.root),
            PLAYERS=sizes.players,
            WIDTH=sizes.width,
            MOST_TURNS=sizes.most_turns,
            LOWEST=lowest,
            HIGHEST=highest,
            SUM=math.nan if sizes.utility_sum is None else sizes.utility_sum,
            SLACK=1e-9 * max(abs(lowest), abs(highest)),
            HAS_CHANCE="chance_outcomes" in functions,
            HAS_JOINT_MOVES="apply_actions" in functions,
            HAS_VIEWS=self.has_views,
            PAYS_MID_GAME=sizes.pays_mid_game,
            array_at=_array_at,
            scrambled=wrap(CodeCopy().of(scrambled)),
        )
        for function in template.FUNCTIONS:
            names[function.__name__] = wrap(FunctionType(function.__code__, names))
        return names

    def _compile(self) -> int:
        copy = CodeCopy(jit := functools.partial(jit_checked, forceinline=True))
        names = self._instance({r: copy.of(f) for r, f in self.functions.items()}, jit)
        try:
            guarded = FunctionType(template.guarded.__code__, names)
            return c_function(guarded, (numba.int64,) * 4, copy.is_recursive)
        except Exception as error:  # Numba raises many kinds, by the stage that fails.
            raise GameError(
                f"Numba cannot compile the game {self.title!r}. "
                f"{compile_failure(error, copy.codes)}. Keep to numbers, tuples, lists, NumPy and "
                "math, and to integers in keys and actions, or run it as Python with debug=True."
            ) from None

    def _place(self, field: str) -> int:
        fields: Any = self._node.fields
        return fields[field][1] // 8

    def _call_in_python(self, *arguments: int) -> float:
        """No exception may cross a kernel, so it is kept."""
        try:
            with np.errstate(all="ignore"):
                return self._in_python(*arguments)
        except BaseException as error:
            self._error = error
            return math.nan

    def _do(self, task: int, node: np.ndarray, argument: int, moves: Callable[[], Any]) -> None:
        if self._call(task, address := node.ctypes.data, address, argument):
            raise self.slip([each for each in moves() if each >= 0])

    def apply(self, node: np.ndarray, action: int, moves: Callable[[], Sequence[int]]) -> None:
        """Plays a legal action. `moves` gives all so far, for a message."""
        self._do(MOVE, node, action, lambda: [*moves(), action])

    def described(self, node: np.ndarray, player: int, moves: Callable[[], Any]) -> np.ndarray:
        """Returns the node with that player's actions and keys."""
        if node[MOVER] != player:
            self._do(DESCRIBE, node := node.copy(), player, moves)
        return node

    def actions(self, node: np.ndarray) -> list[int]:
        return node[self.first_action :][: node[COUNT]].tolist()

    def record(self, node: np.ndarray) -> np.void:
        """Returns the node's fields by name."""
        return node[: self._node.itemsize // 8].view(self._node)[0]

    def state(self, node: np.ndarray) -> Any:
        """Returns the game's state as its functions see it. It is valid while `node` is."""
        return python_view(node.ctypes.data + self._node.itemsize, 1, self._state)[0]

    def node_after(self, moves: Sequence[int]) -> np.ndarray | None:
        """Returns None if one of the moves is not legal."""
        node, actions = self.root.copy(), np.array(moves, np.int64)
        if len(actions) > self.longest:
            return None
        if (played := compiled(_replay)(self._calls(), node, actions)) < 0:
            raise self.slip(list(moves[:-played]))
        return node if played == len(actions) else None

    def _calls(self) -> Calls:
        failure = np.zeros(_FAILED_MOVES + self.longest + 1, np.int64)
        return Calls(self._address, self.root, self.first_action, self._first_odds, failure)

    @contextlib.contextmanager
    def calls(self, explain: Callable[[list[int]], GameError] | None = None) -> Iterator[Calls]:
        """Goes around every use of a kernel. `explain` words a stop that the game did not cause."""
        try:
            yield (calls := self._calls())
        except StoppedError:
            moves = calls.failure[_FAILED_MOVES:][: calls.failure[_LENGTH]].tolist()
            self._raise_interrupt()
            self.node_after(moves)  # This raises if the game has slipped.
            raise (explain or self.slip)(moves) from None

    def _raise_interrupt(self) -> None:
        error, self._error = self._error, None
        if error and not isinstance(error, Exception):
            raise error

    def slip(self, moves: list[int]) -> GameError:
        """Plays the moves again as plain Python, which says what was raised, and where."""
        self._raise_interrupt()
        node = self.root.copy()
        at, players = node.ctypes.data, range(self.sizes.players)
        tasks = [(BEGIN, 0), *((MOVE, each) for each in moves), *((DESCRIBE, p) for p in players)]
        any(self._call_in_python(task, at, at, argument) for task, argument in tasks)
        error, self._error = self._error, None
        fault = "its compiled code failed, though not as Python. Look for an integer overflow"
        if isinstance(error, SlipError):
            fault = str(error)
        elif error:
            place = place_of_error(error, self._copy.codes)
            fault = f"it raised {type(error).__name__}{place}: {error}. Mend that"
        slip = GameError(
            f"In the game {self.title!r}, after the moves {short_row(moves)}, {fault}. "
            "CompiledGame(..., debug=True) runs it as plain Python."
        )
        slip.__cause__ = error
        return slip
