"""The one stored format: a zip of `header.json` and `.npy` arrays, with no pickle."""

import abc
import contextlib
import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from types import UnionType
from typing import Any, ClassVar, Self

import numpy as np
import pyspiel

from lbmd_spiel._errors import (
    CheckpointError,
    GameNeededError,
    MissingExtraError,
    NotEnoughMemoryError,
)
from lbmd_spiel._games.payoffs import why_not_competitive
from lbmd_spiel._games.storing.unrecorded import SharedGame, is_outline
from lbmd_spiel._storage.files import PathLike, atomic_writer
from lbmd_spiel._version import __version__

FORMAT_NAME = "lbmd_spiel checkpoint"
# A file has the earliest version that can hold it, so earlier releases read what they can.
TABULAR_FORMAT, NEURAL_FORMAT, POKER_FORMAT, ANY_GAME_FORMAT = 2, 3, 3, 4
_NEWEST_FORMAT = 4
_HEADER = "header.json"


@dataclasses.dataclass
class Snapshot:
    """An object's state as JSON values and named arrays.

    `game` is never written. It stands in for a game that the header can only outline.
    """

    header: dict[str, Any]
    arrays: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    game: Any = None

    @classmethod
    def of_players(cls, parts: Sequence["Snapshot"]) -> "Snapshot":
        snapshot = cls({})
        for player, part in enumerate(parts):
            snapshot.attach(f"player{player}", part)
        return snapshot

    def attach(self, name: str, part: "Snapshot") -> None:
        self.header[name] = part.header
        self.arrays |= {f"{name}/{key}": array for key, array in part.arrays.items()}

    def part(self, name: str) -> "Snapshot":
        prefix = f"{name}/"
        arrays = {k.removeprefix(prefix): v for k, v in self.arrays.items() if k.startswith(prefix)}
        return Snapshot(self.header[name], arrays)


class Checkpointable(abc.ABC):
    """Gives `save`, `pickle` and `deepcopy` to a class that can snapshot itself.

    The snapshot that `_restore` gets also has the header key "format_version".
    """

    _kinds: ClassVar[dict[str, type["Checkpointable"]]] = {}
    _kind: ClassVar[str]
    _format_version: ClassVar[int] = TABULAR_FORMAT
    # A `_restore` that calls the constructor may leave the snapshot here for it, meanwhile.
    _stored: Snapshot | None = None

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls._kind = kind
            cls._kinds[kind] = cls

    @property
    def _written_version(self) -> int:
        """`_format_version` is the earliest that has its kind. An instance may need a later one."""
        return self._format_version

    @abc.abstractmethod
    def _snapshot(self) -> Snapshot: ...

    @abc.abstractmethod
    def _restore(self, snapshot: Snapshot) -> None:
        """Initialises a blank instance."""

    def save(self, path: PathLike) -> None:
        """Writes a checkpoint atomically. A failed write leaves the previous file whole."""
        write_snapshot(path, snapshot_of(self))

    def __getstate__(self) -> Any:
        snapshot = self._snapshot()
        state = snapshot.header, snapshot.arrays, self._written_version
        is_outlined = snapshot.game is not None and is_outline(snapshot.header["game"])
        return (*state, SharedGame(snapshot.game)) if is_outlined else state

    def __setstate__(self, state: Any) -> None:
        header, arrays, version, *game = state
        _check_version("This pickle", version)
        game = [each.game if isinstance(each, SharedGame) else each for each in game]  # A copy's.
        self._restore(Snapshot(header | {"format_version": version}, arrays, *game))

    @classmethod
    def _from_snapshot(cls, snapshot: Snapshot) -> Self:
        instance = cls.__new__(cls)
        instance._restore(snapshot)
        return instance


def format_of(game: pyspiel.Game) -> int:
    """Returns the earliest format that knows games of this kind."""
    return ANY_GAME_FORMAT if why_not_competitive(game) else 1


def snapshot_of(thing: Checkpointable) -> Snapshot:
    snapshot = thing._snapshot()
    snapshot.header |= {"kind": thing._kind, "format_version": thing._written_version}
    return snapshot


def write_snapshot(path: PathLike, snapshot: Snapshot) -> None:
    header = snapshot.header | {"format": FORMAT_NAME, "written_by": __version__}
    with atomic_writer(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
        for name, array in snapshot.arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_snapshot(path: PathLike) -> Snapshot:
    with reporting_damage(path), zipfile.ZipFile(path) as archive:
        header = json.loads(archive.read(_HEADER))
        if header["format"] != FORMAT_NAME:
            raise ValueError("another program wrote it")
        _check_version(str(path), header["format_version"])
        # Reading each member whole makes zipfile verify its checksum.
        arrays = {
            name.removesuffix(".npy"): np.lib.format.read_array(
                io.BytesIO(archive.read(name)), allow_pickle=False
            )
            for name in archive.namelist()
            if name != _HEADER
        }
    return Snapshot(header, arrays)


def restore(path: PathLike, snapshot: Snapshot, family: type | UnionType, cure: str) -> Any:
    """Rebuilds the object in `snapshot`, which must belong to `family`."""
    with reporting_damage(path):
        kind = snapshot.header["kind"]
        stored_class = Checkpointable._kinds[kind]
        if not issubclass(stored_class, family):
            raise CheckpointError(f"{path} holds a {kind}. {cure}")
        return stored_class._from_snapshot(snapshot)


@contextlib.contextmanager
def reporting_damage(path: PathLike, kind: str = "checkpoint") -> Iterator[None]:
    """Turns whatever a malformed file provokes into a CheckpointError."""
    try:
        yield
    except (CheckpointError, MissingExtraError, NotEnoughMemoryError):
        raise
    except GameNeededError as error:
        raise CheckpointError(f"{path}: {error}.") from None
    except OSError as error:
        raise CheckpointError(
            f"Cannot read the {kind} {path}: {error.strerror or error}. Check the path."
        ) from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        ArithmeticError,
        AttributeError,
        EOFError,
        LookupError,
        MemoryError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise CheckpointError(
            f"{path} is truncated, damaged or not a {kind} ({error}). Use another copy."
        ) from error


def _check_version(source: str, version: int) -> None:
    if version > _NEWEST_FORMAT:
        raise CheckpointError(
            f"{source} has format version {version}, newer than this release reads "
            f"({_NEWEST_FORMAT}). Upgrade lbmd_spiel."
        )
