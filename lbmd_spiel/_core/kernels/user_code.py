"""Compiles a user's plain functions, together with the helpers and globals that they use."""

import ctypes
import dis
import functools
import linecache
import os
import re
import traceback
import uuid
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
import pyspiel
from numba.extending import is_jitted

from lbmd_spiel._core.kernels.cache import load_or_compile
from lbmd_spiel._core.kernels.fingerprint import fingerprint, is_from_library, names_in

_njit: Any = numba.njit  # Its type hints lack some of the options.
# A user's code may allocate, and every index is checked.
USER_OPTIONS = {"error_model": "numpy", "boundscheck": True, "_nrt": True}
_MISSING, _COPIED_MODULE = object(), "copy of a module"
_c_functions: dict[str, Any] = {}


def jit_checked(function: FunctionType, **options: bool) -> Any:
    # Code from the cache keeps its symbols, and two functions with one symbol would be one.
    function.__qualname__ = f"{function.__name__}_{uuid.uuid4().hex}"
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **USER_OPTIONS, **options)(
        function
    )


def c_function(function: FunctionType, signature: tuple[Any, ...], is_recursive: bool) -> int:
    """Compiles a function that raises nothing, and returns its address for `call_at`.

    Recursive code stays out of the cache, since Numba may abort the process that loads it.
    """
    if (key := fingerprint(function)) not in _c_functions:
        jit = functools.partial(_njit, no_cfunc_wrapper=False, **USER_OPTIONS)
        _c_functions[key] = load_or_compile(function, signature, jit, keeps=not is_recursive)
    return numba.types.CompileResultWAP(
        _c_functions[key].overloads[signature]
    ).__wrapper_address__()


class CodeCopy:
    """Copies functions so that the copies hold all that they use, as it is now.

    Args:
      wrap: is applied to each copied function, helpers included.

    Attributes:
      codes: those of the functions that were copied.
      is_recursive: whether one of them leads back to itself.
    """

    def __init__(self, wrap: Callable[[FunctionType], Any] = lambda function: function) -> None:
        self._wrap, self.codes = wrap, list[CodeType]()
        self.is_recursive, self._unfinished = False, set[FunctionType]()
        self._copies: dict[Any, Any] = {}
        self._watched: list[tuple[Callable[[], Any], Any]] = []
        self._arrays: list[tuple[np.ndarray, bytes]] = []

    def is_outdated(self) -> bool:
        """Whether any function, helper or global has changed since it was copied."""
        for read, value in self._watched:
            if read() is not value:
                return True
        return any(array.tobytes() != contents for array, contents in self._arrays)

    def of(self, value: Any, names: tuple[str, ...] = ()) -> Any:
        """Returns the copy. Of a user's module, it copies the attributes that are in `names`."""
        value = value.py_func if is_jitted(value) else value
        if isinstance(value, pyspiel.PlayerId):  # Numba does not know OpenSpiel's enumerations.
            return int(value)
        if value is pyspiel.PlayerId:
            module = ModuleType(_COPIED_MODULE)
            vars(module).update({name: int(each) for name, each in value.__members__.items()})
            return module
        if isinstance(value, np.ndarray):
            self._arrays.append((value, value.tobytes()))
            return value.copy()
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(self.of(item, names) for item in value)
        if not isinstance(value, FunctionType | ModuleType) or is_from_library(value):
            return value
        if isinstance(value, FunctionType):
            self.is_recursive |= value in self._unfinished
            return self._copies.get(value) or self._function(value)
        if (value, names) not in self._copies:
            # Under its own name, it would be pickled as an import.
            module = self._copies[value, names] = ModuleType(_COPIED_MODULE)
            vars(module).update(self._read(vars(value), names))
        return self._copies[value, names]

    def _function(self, function: FunctionType) -> Any:
        code, names = function.__code__, tuple(sorted(set(names_in(function.__code__))))
        namespace = {"__name__": function.__module__}
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(code, namespace, None, function.__defaults__, cells)
        self._copies[function] = self._wrap(copy)  # A helper may lead back to this function.
        self._watched.append((lambda: function.__code__, code))
        self.codes.append(code)
        self._unfinished.add(function)
        namespace.update(self._read(function.__globals__, names))
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            self._watch(lambda original=original: original.cell_contents)  # type: ignore[misc]
            cell.cell_contents = self.of(original.cell_contents, names)
        self._unfinished.remove(function)
        return self._copies[function]

    def _read(self, namespace: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        found = [name for name in names if name in namespace]
        for name in found:
            self._watch(lambda name=name: namespace.get(name, _MISSING))  # type: ignore[misc]
        return {name: self.of(namespace[name], names) for name in found}

    def _watch(self, read: Callable[[], Any]) -> None:
        self._watched.append((read, read()))


def place_in_source(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"{file}, line {line}" + (f" (`{text}`)" if text else "")


def compile_failure(error: Exception, codes: list[CodeType]) -> str:
    """Returns the user's line and Numba's reason, out of a message that may run for pages."""
    message = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    if isinstance(error, KeyError):  # This is all that Numba says of a field that a record lacks.
        reason, places = f"there is no field or constant {message}", _uses(error.args[0], codes)
    else:
        reason, places = _reason_in(message), _places_in(message, codes)
    return next((f"At {place_in_source(*place)}: {reason}" for place in places), reason)


def _reason_in(message: str) -> str:
    lines = [line.strip() for line in message.splitlines()]
    reason = next((each for each in lines if each and not each.startswith("Failed in")), "")
    if reason.endswith(":"):  # The call that has no implementation follows.
        reason += next((f" {each[4:]}" for each in lines if each.startswith(">>> ")), "")
    if "cannot be determined" in reason and "unknown location" in reason:
        return (
            "It cannot tell a value's type, as after some uses of `:=`. Assign on a line of its own"
        )
    return reason[:200].rstrip(".")


def _places_in(message: str, codes: list[CodeType]) -> Iterator[tuple[str, int]]:
    files = {os.path.basename(code.co_filename): code.co_filename for code in codes}
    for file, line in re.findall(r'File "([^"]+)", line (\d+)', message):
        if os.path.basename(file) in files:
            yield files[os.path.basename(file)], int(line)


def _uses(name: str, codes: list[CodeType]) -> Iterator[tuple[str, int]]:
    for code in codes:
        for step in dis.get_instructions(code):
            if step.argval == name and "ATTR" in step.opname and step.positions:
                yield code.co_filename, step.positions.lineno or 0


def place_of_error(error: BaseException | None, codes: list[CodeType]) -> str:
    """Returns the user's innermost line in a traceback, as " at ...", if it has one."""
    frames = traceback.extract_tb(error.__traceback__ if error else None)
    files = {code.co_filename for code in codes}
    own = [each for each in frames if each.filename in files]
    return f" at {place_in_source(own[-1].filename, own[-1].lineno or 0)}" if own else ""


def python_view(address: int, count: int, dtype: Any) -> Any:
    memory = (ctypes.c_char * (count * np.dtype(dtype).itemsize)).from_address(address)
    array = np.frombuffer(memory, dtype)  # type: ignore[call-overload]
    return _Fields(array) if array.dtype.names else array


class _Fields:
    """Gives a record, or an array of them, its fields as attributes, as Numba does."""

    _records: Any

    def __init__(self, records: Any) -> None:
        vars(self)["_records"] = records

    def __repr__(self) -> str:
        return repr({name: self._records[name].tolist() for name in self._records.dtype.names})

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator["_Fields"]:
        return map(_Fields, self._records)

    def __getitem__(self, key: Any) -> Any:
        return self._records[key] if isinstance(key, str) else _Fields(self._records[key])

    def __setitem__(self, name: str, value: Any) -> None:
        self._records[name] = value

    def __getattr__(self, name: str) -> Any:
        return (
            self._records[name]
            if name in self._records.dtype.names
            else getattr(self._records, name)
        )

    __setattr__ = __setitem__
