"""The package's source, as it was when this process imported it."""

import contextlib
import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def _stamps(paths: list[Path]) -> dict[Path, int]:
    stamps = {}
    for path in paths:
        with contextlib.suppress(OSError):  # An editor's lock file is a link to nowhere.
            stamps[path] = path.stat().st_mtime_ns
    return stamps


_AT_IMPORT = _stamps(list(_PACKAGE.rglob("*.py")))


@functools.cache
def source_hash() -> str:
    """Covers the files' paths too, since Numba does not share code between two installs."""
    files = (bytes(path) + path.read_bytes() for path in sorted(_AT_IMPORT))
    return hashlib.sha256(b"\0".join(files)).hexdigest()


def was_edited() -> bool:
    """If so, the hash may not be that of the code that runs."""
    return _stamps(list(_AT_IMPORT)) != _AT_IMPORT
