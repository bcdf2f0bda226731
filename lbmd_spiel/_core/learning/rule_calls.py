"""Puts a `Rule`'s functions behind one C function, which any engine's kernel can call.

So an engine is compiled once for all rules, and a new rule compiles nothing but its own code. The
function takes a task, the addresses of the records, and the step. It gives NaN if the rule raised.
"""

import ctypes
import math
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import types

from lbmd_spiel._core.kernels.user_code import (
    CodeCopy,
    c_function,
    compile_failure,
    jit_checked,
    place_of_error,
    python_view,
)
from lbmd_spiel._core.learning.rule import Rule, Step
from lbmd_spiel._core.spiel.text import short_row
from lbmd_spiel._errors import InputError

POLICY, UPDATE, START, EXPLORE = range(4)
ROLES = ("policy", "update", "start", "explore")

# These are the task, `c`, the infoset, the actions, their number, and a row or the parent action.
_PLACES = (types.int64, *[types.voidptr] * 3, types.int64, types.voidptr)
# These are the step's choice, reach, loss and depth, and `below`.
_STEP = (types.int64, types.float64, types.float64, types.int64, types.float64)
_IN_C: dict[Any, Any] = {
    types.int64: ctypes.c_int64,
    types.float64: ctypes.c_double,
    types.voidptr: ctypes.c_void_p,
}
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, *map(_IN_C.__getitem__, _PLACES + _STEP))


def record_types(rule: Rule) -> dict[str, np.dtype]:
    """Returns the types of `c`, an infoset and an action. Every field takes 8 bytes."""
    given = [("episodes", "f8"), ("player", "i8"), ("players", "i8")]
    return {
        "CONSTANTS": np.dtype(given + [(name, "f8") for name in rule.constants], align=True),
        "INFOSET": np.dtype([(name, "f8") for name in ("_started", *rule.per_infoset)], align=True),
        "ACTION": np.dtype([(name, "f8") for name in rule.per_action or ["_unused"]], align=True),
    }


# `RuleCall` gives each copy of `_dispatch` its own values of these.
CONSTANTS = INFOSET = ACTION = np.dtype([])
policy: Any = None
update: Any = None
start: Any = None
explore: Any = None
view: Any = None


def _dispatch(
    task: int,
    c_at: Any,
    infoset_at: Any,
    actions_at: Any,
    size: int,
    row_at: Any,
    choice: int,
    reach: float,
    loss: float,
    depth: int,
    below: float,
) -> float:
    c, infoset = view(c_at, 1, CONSTANTS)[0], view(infoset_at, 1, INFOSET)[0]
    actions, row = view(actions_at, size, ACTION), view(row_at, size, np.float64)
    if task == UPDATE:
        return number(update(c, infoset, actions, row, Step(choice, reach, loss, depth), below))
    if task == POLICY:
        policy(c, infoset, actions, row)
    elif task == EXPLORE:
        explore(c, infoset, actions, row)
    else:
        start(c, infoset, actions, view(row_at, 1, ACTION)[0])
    return 0.0


def number(result: Any) -> float:
    """An `update` that returns nothing passes 0 up."""
    if result is None:
        return 0.0
    return result * 1.0


def _do_nothing(c: Any, infoset: Any, actions: Any, other: Any) -> None:
    """Stands for a function that the rule does not have."""


dispatch: Any = None


def _guarded(
    task: int,
    c_at: Any,
    infoset_at: Any,
    actions_at: Any,
    size: int,
    row_at: Any,
    choice: int,
    reach: float,
    loss: float,
    depth: int,
    below: float,
) -> float:
    try:
        return dispatch(
            task, c_at, infoset_at, actions_at, size, row_at, choice, reach, loss, depth, below
        )
    except Exception:
        return math.nan


def _with_globals(function: Any, **values: Any) -> FunctionType:
    return FunctionType(function.__code__, function.__globals__ | values)


class RuleCall:
    """Holds the C function of a rule, as the rule's code is when this is made.

    Attributes:
      address: that function's.
      error: what the rule last raised in plain Python.
    """

    def __init__(self, rule: Rule) -> None:
        self.rule, self.types = rule, record_types(rule)
        self.error: BaseException | None = None
        self._plain = CodeCopy()
        functions = dict.fromkeys(ROLES, _do_nothing) | rule.functions
        copies = {role: self._plain.of(function) for role, function in functions.items()}
        # A debugger must see the user's own globals, and not copies.
        self._in_python = _with_globals(
            _dispatch, **functions if rule.debug else copies, **self.types, view=python_view
        )
        self._callback = _C_FUNCTION(self.call_in_python)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        if not rule.debug:
            self.address = self._compile(copies)

    def is_outdated(self) -> bool:
        return not self.rule.debug and self._plain.is_outdated()

    def _compile(self, functions: dict[str, Any]) -> int:
        copy = CodeCopy(jit_checked)
        jitted = {role: copy.of(each) for role, each in (functions | {"number": number}).items()}
        inner = _with_globals(_dispatch, **jitted, **self.types, view=numba.carray)
        guarded = _with_globals(_guarded, dispatch=jit_checked(inner))
        try:
            return c_function(guarded, _PLACES + _STEP, copy.is_recursive)
        except Exception as error:  # Numba raises many kinds, by the stage that fails.
            reason = compile_failure(error, _of_user(copy))
            raise InputError(
                f"Numba cannot compile the rule {self.rule.name!r}. {reason}. Keep to "
                "numbers, tuples, NumPy and math, or run it as Python with debug=True."
            ) from None

    def call_in_python(self, *arguments: Any) -> float:
        """Takes the C function's arguments. No exception may cross a kernel, so it is kept."""
        try:
            with np.errstate(all="ignore"):
                return float(self._in_python(*arguments))
        except BaseException as error:
            self.error = error
            return math.nan

    def fault_in_numbers(
        self, task: int, c_at: int, infoset_at: int, actions_at: int, size: int, row_at: int
    ) -> str:
        """Says what was wrong with the numbers that a call left."""
        if task in (POLICY, EXPLORE):
            row = python_view(row_at, size, float)
            return f"gave {short_row(row.tolist())}, which is no distribution (sum {row.sum():g})"
        infoset = python_view(infoset_at, 1, self.types["INFOSET"])
        actions = python_view(actions_at, size, self.types["ACTION"])
        for records in (infoset, actions):
            for name in records.dtype.names:
                if not np.isfinite(records[name]).all():
                    return f"set {name} to {short_row(records[name].tolist())}, which is not finite"
        return "returned a number that is not finite"

    def place_of_error(self) -> str:
        """Returns the user's innermost line in the traceback of `error`."""
        return place_of_error(self.error, _of_user(self._plain))


def _of_user(copy: CodeCopy) -> list[CodeType]:
    return [code for code in copy.codes if code.co_filename != __file__]
