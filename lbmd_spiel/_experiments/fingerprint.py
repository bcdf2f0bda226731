"""A digest of a callable that changes with its code and its constants, and not from run to run.

A pickle will not do. It names an imported function without holding its code, and it differs
between processes for a class that is defined in a script.
"""

import abc
import ast
import contextlib
import dis
import functools
import hashlib
import importlib.metadata
import importlib.util
import io
import pickle
import sys
import sysconfig
import types
import uuid
from pathlib import Path
from typing import Any

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_PLAIN = (bool, int, float, str, bytes, tuple, list, dict, type(None))
# What Python keeps in a class for its own use.
_CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__firstlineno__"}


def fingerprint(thing: Any) -> str:
    """If something cannot be described, the digest is new each time, so that nothing is reused."""
    try:
        return _Describer({}).digest(thing)
    except Exception:
        return uuid.uuid4().hex


class _Describer(pickle.Pickler):
    """Writes code and classes by what they are, and all else as `pickle` does."""

    def __init__(self, seen: dict[int, Any]) -> None:
        self._buffer, self._seen = io.BytesIO(), seen
        super().__init__(self._buffer)

    def digest(self, thing: Any) -> str:
        self.dump(thing)
        return hashlib.sha256(self._buffer.getvalue()).hexdigest()

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, str):  # Equal strings may or may not be one object.
            return thing.encode(errors="backslashreplace")
        if isinstance(thing, set | frozenset):
            return sorted(_Describer(dict(self._seen)).digest(each) for each in thing)
        if not isinstance(thing, type | types.FunctionType | types.ModuleType):
            return self._parts_of_other(thing)
        if id(thing) in self._seen:
            return list(self._seen).index(id(thing))
        self._seen[id(thing)] = thing
        module = thing if isinstance(thing, types.ModuleType) else sys.modules.get(thing.__module__)
        name = getattr(thing, "__qualname__", thing.__name__)
        is_library = module is not None and _is_library(module)
        if isinstance(thing, types.ModuleType):
            return [name, _version(thing) if is_library else self._parts_of_module(thing)]
        if is_library and "<locals>" not in name:
            return [name, module]
        if isinstance(thing, type):
            members = {k: v for k, v in vars(thing).items() if k not in _CLASS_BOOKKEEPING}
            return [name, thing.__bases__, members]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        names, imported = _names_used(thing.__code__)
        used = {name: thing.__globals__[name] for name in names if name in thing.__globals__}
        defaults = thing.__defaults__, thing.__kwdefaults__
        return [thing.__code__, cells, used, defaults, vars(thing), _sources(imported, module)]

    def _parts_of_other(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
        if isinstance(thing, staticmethod | classmethod):
            return [type(thing), thing.__func__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, functools.cached_property):
            return [thing.func]
        if isinstance(thing, types.MappingProxyType):
            return [dict(thing)]
        if callable(thing) and not isinstance(thing, abc.ABCMeta) and hasattr(thing, "__wrapped__"):
            return [type(thing), thing.__wrapped__]  # A cached or a compiled function.
        return None

    def _parts_of_module(self, module: types.ModuleType) -> Any:
        """Its constants may have been set since it was imported."""
        public = {k: v for k, v in vars(module).items() if not k.startswith("__")}
        constants = {k: v for k, v in public.items() if isinstance(v, _PLAIN)}
        code = {k: v for k, v in public.items() if callable(v) or isinstance(v, types.ModuleType)}
        return [_sources([module.__name__], None), constants, code]


def _is_library(module: types.ModuleType) -> bool:
    if module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    is_ours = module.__name__.partition(".")[0] == "lbmd_spiel"
    return is_ours or (file.startswith(_INSTALLED) if file else not hasattr(module, "__path__"))


def _version(module: types.ModuleType) -> list[str]:
    distributions = _distributions().get(module.__name__.partition(".")[0], [])
    return [importlib.metadata.version(name) for name in sorted(set(distributions))]


_distributions = functools.cache(importlib.metadata.packages_distributions)


def _names_used(code: types.CodeType) -> tuple[list[str], list[str]]:
    """Returns the global names and the imports of a function, and of those inside it."""
    instructions = list(dis.get_instructions(code))
    names = [each.argval for each in instructions if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    imported, package = [], ""
    for each in instructions:
        if each.opname in ("IMPORT_NAME", "IMPORT_FROM"):
            package = each.argval if each.opname == "IMPORT_NAME" else package
            imported.append(package if each.opname == "IMPORT_NAME" else f"{package}.{each.argval}")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            more_names, more_imported = _names_used(constant)
            names, imported = names + more_names, imported + more_imported
    return names, imported


def _sources(names: list[str], importer: types.ModuleType | None) -> dict[str, bytes]:
    """Returns the user's own files among these modules and all that they import."""
    sources: dict[str, bytes] = {}
    pending = [(name, getattr(importer, "__package__", None)) for name in names]
    while pending:
        name, package = pending.pop()
        # A bare name may be a relative import.
        for candidate in {name, f"{package}.{name.lstrip('.')}" if package else name}:
            with contextlib.suppress(ImportError, OSError, SyntaxError, ValueError):
                spec = importlib.util.find_spec(candidate)
                file = spec.origin if spec and spec.has_location else None
                if not (spec and file) or file.startswith(_INSTALLED) or candidate in sources:
                    continue
                if candidate.partition(".")[0] != "lbmd_spiel":
                    sources[candidate] = Path(file).read_bytes()
                    pending += [(each, spec.parent) for each in _imports(sources[candidate])]
    return dict(sorted(sources.items()))


def _imports(source: bytes) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            names += [node.module or "", *(prefix + alias.name for alias in node.names)]
    return names
