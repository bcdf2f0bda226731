"""Keeps two runs out of one folder. The system holds the lock, so it ends with its process."""

import contextlib
import errno
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from lbmd_spiel._errors import InputError
from lbmd_spiel._storage.files import PathLike, make_folder

# Network file systems lock files across machines, but not folders.
_LOCK_NAME = ".lbmd.lock"


@contextlib.contextmanager
def locked_folder(path: PathLike | None) -> Iterator[Path | None]:
    """Yields the folder. If it had to be created and nothing is put in it, it goes again."""
    if path is None:
        yield None
        return
    created = [each for each in (Path(path), *Path(path).parents) if not os.path.lexists(each)]
    folder = make_folder(path)
    descriptor = _acquire(folder)
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            (folder / _LOCK_NAME).unlink()
        if descriptor is not None:
            os.close(descriptor)
        with contextlib.suppress(OSError):
            for each in created:
                each.rmdir()


def _acquire(folder: Path) -> int | None:
    try:
        while (descriptor := _lock(folder / _LOCK_NAME)) is None:
            pass
        return descriptor
    except BlockingIOError:
        raise InputError(
            f"{folder} is in use by another run that is still going, and is left untouched. "
            "Wait for that run or stop it, or choose another folder."
        ) from None
    except (ImportError, OSError) as error:
        warnings.warn(
            f"Cannot lock {folder} ({error}), so make sure that no other run writes there.",
            stacklevel=4,
        )
        return None


def _lock(path: Path) -> int | None:
    """Returns None if the holder removed the file between our opening and locking it."""
    import fcntl  # Windows has none.

    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except PermissionError as error:  # How some network file systems say that it is held.
            raise BlockingIOError(errno.EAGAIN, error.strerror) from error
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                on_failure.pop_all()
                return descriptor
    return None
