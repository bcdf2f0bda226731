"""Tells the user's own modules, which travel to a worker, from libraries, which it imports."""

import importlib.machinery
import importlib.metadata
import sys
import sysconfig
from collections import defaultdict
from pathlib import Path
from types import ModuleType
from typing import Any

# Either may be run from a checkout.
_ALWAYS_LIBRARIES = {"lbmd_spiel", "open_spiel", *sys.stdlib_module_names}
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}
_EXTENSION_SUFFIXES = tuple(importlib.machinery.EXTENSION_SUFFIXES)

Modules = dict[str, ModuleType]


def own_modules() -> Modules:
    """Returns the script, and the loaded packages of pure Python that no index supplied."""
    own: Modules = {}
    for package, modules in loaded_packages().items():
        if package == "__main__" or _is_own(package, modules):
            own |= modules
    return own


def loaded_packages() -> dict[str, Modules]:
    """Lists each module under its top package, and under its own name only."""
    packages: dict[str, Modules] = defaultdict(dict)
    for name, module in sys.modules.copy().items():
        if issubclass(type(module), ModuleType) and _attribute(module, "__name__") == name:
            packages[package_of(name)][name] = module
    return packages


def package_of(module_name: str) -> str:
    return module_name.partition(".")[0]


def has_compiled_code(modules: Modules) -> bool:
    return any(file.name.endswith(_EXTENSION_SUFFIXES) for file in _files(modules))


def _is_own(package: str, modules: Modules) -> bool:
    if package in _ALWAYS_LIBRARIES or has_compiled_code(modules):
        return False
    if files := _files(modules):
        return not _is_installed(package, files[0])
    # It was made in memory. Extensions do so too, under private names.
    return package[:1] != "_" and any(not _attribute(each, "__spec__") for each in modules.values())


def _is_installed(package: str, file: Path) -> bool:
    top = next((each for each in (file, *file.parents) if each.stem == package), file)
    for record in top.parent.glob(f"{package}-*.dist-info"):
        read = importlib.metadata.Distribution.at(record).read_text
        # Conda's packages also name the folder that they were built in.
        is_from_folder = '"dir_info"' in (read("direct_url.json") or "")
        return not is_from_folder or "conda" in (read("INSTALLER") or "")
    in_standard_folder = top.parent == Path(sysconfig.get_path("stdlib"))
    return in_standard_folder or not _INSTALL_FOLDERS.isdisjoint(file.parts)


def _files(modules: Modules) -> list[Path]:
    files = (_attribute(module, "__file__") for module in modules.values())
    return [Path(file) for file in files if isinstance(file, str)]


def _attribute(module: ModuleType, name: str) -> Any:
    """Does not wake a module that loads itself lazily."""
    return object.__getattribute__(module, "__dict__").get(name)
