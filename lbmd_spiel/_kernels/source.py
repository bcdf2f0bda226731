"""The package's source, as it was when this process imported it."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Iterable, Iterator


def _source_files() -> Iterator[str]:
    for folder, inner, names in os.walk(os.path.dirname(os.path.dirname(__file__))):
        inner[:] = [name for name in inner if name != "__pycache__"]
        yield from (os.path.join(folder, name) for name in names if name.endswith(".py"))


def _stamps(paths: Iterable[str]) -> dict[str, int]:
    stamps = {}
    for path in paths:
        with contextlib.suppress(OSError):  # An editor's lock file is a link to nowhere.
            stamps[path] = os.stat(path).st_mtime_ns
    return stamps


_AT_IMPORT = _stamps(sorted(_source_files()))


@functools.cache
def source_hash() -> str:
    """Covers the files' paths too, since Numba does not share code between two installs."""
    digest = hashlib.sha256()
    for path in _AT_IMPORT:
        with open(path, "rb") as file:
            digest.update(os.fsencode(path) + file.read())
    return digest.hexdigest()


def was_edited() -> bool:
    """If so, the hash may not be that of the code that runs."""
    return _stamps(_AT_IMPORT) != _AT_IMPORT
