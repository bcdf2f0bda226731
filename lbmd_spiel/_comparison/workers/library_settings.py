"""Carries settings that were changed on a library, which a worker imports afresh."""

import importlib
import pickle
import sys
from collections.abc import Container, Iterable
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from lbmd_spiel._comparison.workers.own_modules import (
    has_compiled_code,
    loaded_packages,
    package_of,
)


class LibrarySettings(NamedTuple):
    attributes: dict[tuple[str, str], dict[str, Any]]  # by module, and class or ""
    torch_dtype: str | None
    jax_options: dict[str, Any]

    def apply(self) -> None:
        if self.torch_dtype:
            torch = importlib.import_module("torch")
            torch.set_default_dtype(getattr(torch, self.torch_dtype))
        for name, value in self.jax_options.items():
            config = importlib.import_module("jax").config
            if config.values.get(name, value) != value:
                config.update(name, value)
        for (module_name, class_name), values in self.attributes.items():
            module = importlib.import_module(module_name)
            holder = getattr(module, class_name) if class_name else module
            for name, value in values.items():
                if name not in vars(holder) or repr(vars(holder)[name]) != repr(value):
                    setattr(holder, name, value)


def library_settings(named: Iterable[Any], own: Container[str]) -> LibrarySettings:
    """Returns the public plain values around these modules, classes and functions.

    That is in their whole packages, but for a compiled one, whose inner state is better left alone.
    """
    names = {each.__name__ if isinstance(each, ModuleType) else each.__module__ for each in named}
    packages = {package_of(name) for name in names if name and name not in own}
    packages -= sys.stdlib_module_names
    loaded, attributes = loaded_packages(), {}
    for modules in (loaded[package] for package in sorted(packages)):
        is_compiled = has_compiled_code(modules)
        for name, module in modules.items():
            if "._" in f".{name}" or (is_compiled and name not in names):
                continue
            attributes[name, ""] = _plain_values(module, own)
            for label, kind in vars(module).copy().items():
                if issubclass(type(kind), type) and (kind.__module__, kind.__name__) == (
                    name,
                    label,
                ):
                    attributes[name, label] = _plain_values(kind, own)
    torch, jax = (sys.modules[name] if name in packages else None for name in ("torch", "jax"))
    return LibrarySettings(
        {place: values for place, values in attributes.items() if values},
        str(torch.get_default_dtype()).removeprefix("torch.") if torch else None,
        {name: each for name, each in jax.config.values.items() if _is_plain(each)} if jax else {},
    )


def _plain_values(holder: Any, own: Container[str]) -> dict[str, Any]:
    public = {name: value for name, value in vars(holder).items() if name[:1] != "_"}
    for name, value in public.items():
        if type(value) is FunctionType and value.__globals__.get("__name__") in own:
            raise pickle.PicklingError(
                f"{holder.__name__}.{name} was replaced by code of your own, and a worker would "
                "import the original; replace it inside the method's function"
            )
    return {name: value for name, value in public.items() if _is_plain(value)}


def _is_plain(value: Any) -> bool:
    if type(value) is dict:
        return all(map(_is_plain, value.items()))
    if type(value) in (tuple, list):
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)
