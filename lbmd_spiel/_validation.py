"""Checks on the numbers and choices that users pass in."""

import contextlib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from lbmd_spiel._errors import InputError


def finite_number(name: str, value: object) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            pass
    raise InputError(f"{name} must be a finite number, not {value!r}.")


def finite_returns(returns: np.ndarray) -> np.ndarray:
    finite_number("A return", returns.flat[np.isfinite(returns).argmin()])
    return returns


def number_within(name: str, value: object, low: float, high: float) -> float:
    number = finite_number(name, value)
    if not low <= number <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {number:g}.")
    return number


def number_range(name: str, value: Any) -> tuple[float, float]:
    with contextlib.suppress(TypeError, ValueError):
        low, high = (finite_number(name, bound) for bound in value)
        if low <= high:
            return low, high
    raise InputError(f"{name} must be a finite (lowest, highest) pair, not {value!r}.")


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    """Returns the value as an int of at least `minimum`. It also takes a float such as 1e6."""
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= minimum:
        return int(value)
    raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
