"""Rebuilds what `packing` packed. It takes over the process, which must run nothing else after."""

import builtins
import contextlib
import functools
import importlib.machinery
import importlib.util
import io
import multiprocessing.spawn
import os
import pickle
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from lbmd_spiel._comparison.workers.library_settings import LibrarySettings
from lbmd_spiel._errors import InputError

CURE = "Let its function build what it needs, or give it plain values in a closure."


class Outline(NamedTuple):
    """One of the user's modules, without its values."""

    file: str | None
    package: str | None
    folders: list[str] | None
    obstacles: dict[str, str]  # for each global, why it was left behind, or ""


class Parcel(NamedTuple):
    folder: str
    path: list[str]
    arguments: list[str]
    environment: dict[str, str]  # what the caller has set since it started
    settings: LibrarySettings
    modules: dict[str, Outline]
    aliases: dict[str, str]  # each name in sys.modules that leads to one of them
    values: bytes  # pickles of (module, name, value) that the function leads to, and then itself
    spare_values: dict[frozenset[str], bytes]  # the rest, by groups of modules


def unpack(packed: bytes) -> Any:
    parcel: Parcel = pickle.loads(packed)
    with contextlib.suppress(OSError):  # A cluster's machine may have no such folder.
        os.chdir(parcel.folder)
    sys.path[:] = dict.fromkeys([*parcel.path, *sys.path])
    sys.argv[:] = parcel.arguments
    os.environ.update(parcel.environment)
    parcel.settings.apply()
    values = _Values(parcel.spare_values)
    for name, outline in parcel.modules.items():
        sys.modules[name] = _empty_module(name, outline, values)
    sys.modules.update({alias: sys.modules[name] for alias, name in parcel.aliases.items()})
    _pass_on_to_spawned_processes(packed)
    return values.load(parcel.values)


class _Values:
    """Fills in the modules."""

    def __init__(self, spare: dict[frozenset[str], bytes]) -> None:
        self._spare = spare
        self._memo: dict[int, Any] = {}  # of the first part, which each later one continues
        self._lock, self._is_loading = threading.RLock(), False

    def load(self, pickles: bytes) -> Any:
        # The unpickler in C cannot be given a memo to continue.
        unpickler: Any = pickle._Unpickler(io.BytesIO(pickles))
        unpickler.memo = dict(self._memo) if self._memo else self._memo
        self._is_loading = True  # It stays so after an error, which leaves values half made.
        while (entry := unpickler.load())[0]:
            module, name, value = entry
            namespace = vars(sys.modules[module])
            if name == "__getattr__" or name not in namespace:
                namespace[name] = value
        self._is_loading = False
        return entry[2]

    def load_rest_of(self, module: str) -> None:
        with self._lock:
            group = next((each for each in self._spare if module in each), None)
            if group and not self._is_loading:
                self.load(self._spare.pop(group))


def _empty_module(name: str, outline: Outline, values: _Values) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, outline.file) if outline.file else None
    spec = spec or importlib.machinery.ModuleSpec(name, None)
    spec.submodule_search_locations = outline.folders
    module = importlib.util.module_from_spec(spec)
    module.__package__ = outline.package

    def late_attribute(attribute: str) -> Any:
        # `import *` asks for __all__ before it reads the module's dictionary.
        if attribute == "__all__" or outline.obstacles.get(attribute) == "":
            values.load_rest_of(name)
        if attribute in vars(module):
            return vars(module)[attribute]
        if attribute not in outline.obstacles:
            raise AttributeError(f"module {name!r} has no attribute {attribute!r}")
        obstacle = outline.obstacles[attribute] or "it is pickled by its name alone"
        raise InputError(f"{name}.{attribute} cannot be sent to a worker ({obstacle}). {CURE}")

    vars(module).update(__builtins__=vars(builtins), __getattr__=late_attribute)
    return module


def _pass_on_to_spawned_processes(packed: bytes) -> None:
    """They would run the user's script again, which may be unguarded, edited or a notebook."""
    usual = multiprocessing.spawn.get_preparation_data

    def preparation_data(name: str) -> dict[str, Any]:
        data = {key: each for key, each in usual(name).items() if "main" not in key}
        return data | {"lbmd_spiel": _UnpackedOnArrival(packed)}

    multiprocessing.spawn.get_preparation_data = preparation_data


class _UnpackedOnArrival(NamedTuple):
    packed: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return unpack, (self.packed,)


def empty_cell() -> CellType:
    return CellType()


def empty_function(code: CodeType, module: str, cells: tuple[CellType, ...]) -> FunctionType:
    return FunctionType(code, vars(sys.modules[module]), closure=cells)


def fill_function(
    function: FunctionType, state: tuple[Mapping[str, Any], Sequence[tuple[Any, ...]]]
) -> None:
    attributes, contents = state
    for name, value in attributes.items():
        setattr(function, name, value)
    for cell, content in zip(function.__closure__ or (), contents, strict=True):
        if content:
            (cell.cell_contents,) = content


def cached_function(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def dispatching_function(registry: Mapping[type, Callable[..., Any]]) -> Any:
    function = functools.singledispatch(registry[object])
    for kind, variant in registry.items():
        function.register(kind, variant)
    return function
