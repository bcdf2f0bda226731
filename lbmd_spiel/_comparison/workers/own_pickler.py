"""Pickles one value with the user's own code in it, and notes which globals that code needs."""

import dataclasses
import dis
import functools
import importlib
import marshal
import sys
import typing
from collections.abc import Iterator, Mapping
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import pyspiel

from lbmd_spiel._comparison.workers import unpacking
from lbmd_spiel._comparison.workers.registrations import fill_and_register, registrations_of

# A module's name, and a name in it.
Global = tuple[str, str]

# `unpacking` makes these for each module.
_IMPORT_RECORDS = {"__builtins__", "__cached__", "__loader__", "__path__", "__spec__"}
_READ_ANY_GLOBAL = {"globals", "eval", "exec"}
_CACHED_FUNCTION = type(functools.cache(print))
_DISPATCHING = functools.singledispatch(print).__code__  # type: ignore[attr-defined]


@dataclasses.dataclass
class Survey:
    """What pickling one value shows. It stands in for the file, too."""

    size: int = 0
    obstacle: str = ""
    needs: list[Global] = dataclasses.field(default_factory=list)  # which its code names
    may_use: list[Global] = dataclasses.field(default_factory=list)  # in modules that it reaches
    libraries: list[Any] = dataclasses.field(default_factory=list)  # things that go by name

    def write(self, data: Any) -> None:
        self.size += memoryview(data).nbytes


@dataclasses.dataclass
class MadeAnew:
    make: Any
    arguments: tuple[Any, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.make, self.arguments


class OwnPickler(cloudpickle.Pickler):
    """Leaves out the own modules' globals, and notes in `survey` which are wanted."""

    def __init__(
        self,
        file: Any,
        modules: Mapping[str, ModuleType],
        games: Mapping[str, pyspiel.Game],
        survey: Survey,
    ) -> None:
        super().__init__(file)
        self._modules, self._games, self.survey = modules, games, survey
        self._cells: dict[int, tuple[CellType, MadeAnew]] = {}

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is CodeType:  # This keeps its file's name, for tracebacks.
            return marshal.loads, (marshal.dumps(thing),)
        if issubclass(kind, type | FunctionType) and self._is_own(thing):
            # The method may pickle it for a pool, which then looks it up by name.
            name = thing.__qualname__.partition(".")[0]
            if name in vars(self._modules[thing.__module__]):
                self.survey.may_use.append((thing.__module__, name))
        if kind is FunctionType:
            module = self._modules.get(thing.__globals__.get("__name__"))
            if module and vars(module) is thing.__globals__:
                return self._reduce_function(thing, module)
        if issubclass(kind, ModuleType) and thing in self._modules.values():
            self.survey.may_use += globals_of(thing)
            return importlib.import_module, (thing.__name__,)
        # These hold a lock or weak references, or would go by name.
        if kind is FunctionType and thing.__code__ is _DISPATCHING and self._is_own(thing):
            return unpacking.dispatching_function, (dict(thing.registry),)
        if kind is functools.cached_property:
            return kind, (thing.func,), {"attrname": thing.attrname}
        if kind is _CACHED_FUNCTION and self._is_own(thing):
            return unpacking.cached_function, (thing.__wrapped__, thing.cache_parameters())
        if kind is typing.NewType and self._is_own(thing):
            return kind, (thing.__name__, thing.__supertype__)
        reduced = super().reducer_override(thing)
        if reduced is NotImplemented and issubclass(kind, type | FunctionType | ModuleType):
            self.survey.libraries.append(thing)
        elif kind is FunctionType:
            self._note_imports(thing.__code__)
        elif issubclass(kind, type) and len(reduced) == 6:
            return self._reduce_class(thing, reduced)
        return reduced

    def _reduce_class(self, kind: type, reduced: tuple[Any, ...]) -> tuple[Any, ...]:
        if not self._is_own(kind):  # A library may keep a class elsewhere than its name says.
            name = kind.__name__.rpartition(".")[2]
            for _, module in sorted(sys.modules.copy().items()):
                is_library = type(module) is ModuleType and module.__name__ not in self._modules
                if is_library and vars(module).get(name) is kind:
                    return getattr, (module, name)
        make, arguments, attributes, _, _, fill = reduced
        # The metaclass of pyspiel's classes cannot be imported, and a copy of it will not do.
        for base in kind.__bases__:
            if arguments[0] is type(base):
                arguments = MadeAnew(type, (base,)), *arguments[1:]
        state = fill, attributes, registrations_of(kind, self._games)
        return make, arguments, state, None, None, fill_and_register

    def _is_own(self, thing: Any) -> bool:
        return thing.__module__ in self._modules

    def _reduce_function(self, function: FunctionType, module: ModuleType) -> tuple[Any, ...]:
        code = function.__code__
        named = _globals_named(code)
        self.survey.needs += [(module.__name__, name) for name in named if name in vars(module)]
        reads_any = not _READ_ANY_GLOBAL.isdisjoint(named) or {"sys", "modules"} <= _words(code)
        if reads_any or "__getattr__" in vars(module):
            self.survey.may_use += globals_of(module)
        self._note_imports(code)
        names = (*functools.WRAPPER_ASSIGNMENTS, "__defaults__", "__kwdefaults__", "__dict__")
        attributes = {name: getattr(function, name) for name in names}
        # The cells are filled last, since one may hold the function itself or its class.
        cells = function.__closure__ or ()
        arguments = code, module.__name__, tuple(map(self._cell_to_fill, cells))
        state = attributes, [_contents(cell) for cell in cells]
        return unpacking.empty_function, arguments, state, None, None, unpacking.fill_function

    def _cell_to_fill(self, cell: CellType) -> MadeAnew:
        """Functions that share a variable get the same stand-in, and so go on sharing it."""
        return self._cells.setdefault(id(cell), (cell, MadeAnew(unpacking.empty_cell)))[1]

    def _note_imports(self, code: CodeType) -> None:
        words = _words(code)
        for name, module in self._modules.items():
            if name.rpartition(".")[2] in words and (name != "__main__" or name in code.co_names):
                self.survey.may_use += globals_of(module)
        for name in words & self._games.keys():
            kind = type(self._games[name])
            if self._is_own(kind):
                self.survey.may_use += globals_of(self._modules[kind.__module__])
        self.survey.libraries += _libraries_named(code)


def _contents(cell: CellType) -> tuple[Any, ...]:
    try:
        return (cell.cell_contents,)
    except ValueError:
        return ()


def globals_of(module: ModuleType) -> list[Global]:
    return [(module.__name__, name) for name in list(vars(module)) if name not in _IMPORT_RECORDS]


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


@functools.lru_cache(maxsize=4096)
def _operands(code: CodeType, *operations: str) -> list[str]:
    steps = (step for each in _with_inner(code) for step in dis.get_instructions(each))
    return list(dict.fromkeys(step.argval for step in steps if step.opname in operations))


def _globals_named(code: CodeType) -> list[str]:
    names = _operands(code, "LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL", "DELETE_GLOBAL")
    return [name for name in names if name not in _IMPORT_RECORDS]


def _libraries_named(code: CodeType) -> list[ModuleType]:
    """Returns the loaded modules that the code imports, or imports from."""
    imported, members = _operands(code, "IMPORT_NAME"), _operands(code, "IMPORT_FROM")
    names = [*imported, *(f"{name}.{member}" for name in imported for member in members)]
    return [sys.modules[name] for name in names if name in sys.modules]


def _words(code: CodeType) -> set[str]:
    """Returns the names and strings in the code, split at their dots."""
    texts = (text for each in _with_inner(code) for text in (*each.co_names, *each.co_consts))
    return {word for text in texts if isinstance(text, str) for word in text.split(".")}
