"""The one stored format: a zip of `header.json` and `.npy` arrays, with no pickle."""

import abc
import contextlib
import dataclasses
import io
import json
import operator
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from types import UnionType
from typing import Any, ClassVar, Self

import numpy as np

from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.system.files import PathLike, atomic_writer, check_replaceable
from lbmd_spiel._errors import (
    CheckpointError,
    GameNeededError,
    MissingExtraError,
    NotEnoughMemoryError,
    RuleNeededError,
    WrongNetworkError,
)
from lbmd_spiel._games.storing.unrecorded import SharedGame, is_outline
from lbmd_spiel._storage.migration import CHECKPOINT_VERSION, migrate, migrate_pickle
from lbmd_spiel._storage.stored_rule import accept_edits
from lbmd_spiel._version import __version__

FORMAT_NAME = "lbmd_spiel checkpoint"
CHECKPOINT_NAME = "checkpoint.lbmd"  # in the folder of a run
_HEADER = "header.json"


@dataclasses.dataclass
class _SharedNetwork:
    """Stands for a user's module in a pickle.

    `deepcopy` shares it, so JAX need not compile again.
    """

    network: Any

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return self.network

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, ([self.network], 0)


class Checkpointable(abc.ABC):
    """Gives `save`, `pickle` and `deepcopy` to a class that can snapshot itself."""

    _kinds: ClassVar[dict[str, type["Checkpointable"]]] = {}
    _kind: ClassVar[str]
    # A `_restore` that calls the constructor may leave the snapshot here for it, meanwhile.
    _stored: Snapshot | None = None

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls._kind = kind
            cls._kinds[kind] = cls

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
        is_outlined = snapshot.game is not None and is_outline(snapshot.header["game"])
        game = SharedGame(snapshot.game) if is_outlined else None
        network = None if snapshot.network is None else _SharedNetwork(snapshot.network)
        return snapshot.header, snapshot.arrays, CHECKPOINT_VERSION, game, network, snapshot.rule

    def __setstate__(self, state: Any) -> None:
        header, arrays, version, *shared = migrate_pickle(state)
        _check_version("This pickle", version)
        # A shallow copy leaves the stand-ins in place.
        shared = [each.game if isinstance(each, SharedGame) else each for each in shared]
        shared = [each.network if isinstance(each, _SharedNetwork) else each for each in shared]
        header = header | {"kind": self._kind, "format_version": version}
        self._restore(accept_edits(migrate(Snapshot(header, arrays, *shared))))

    @classmethod
    def _from_snapshot(cls, snapshot: Snapshot) -> Self:
        instance = cls.__new__(cls)
        instance._restore(snapshot)
        return instance


def snapshot_of(thing: Checkpointable) -> Snapshot:
    snapshot = thing._snapshot()
    snapshot.header["kind"] = thing._kind
    if snapshot.network is not None:
        snapshot.header["own_network"] = type(snapshot.network).__name__
    return snapshot


def write_snapshot(path: PathLike, snapshot: Snapshot, own_suffix: str = ".lbmd") -> None:
    """Writes a checkpoint. It replaces only a checkpoint, or any file with `own_suffix`."""
    if not os.fspath(path).endswith(own_suffix):
        check_replaceable(path, _HEADER.encode(), "checkpoint")
    marks = {"format": FORMAT_NAME, "format_version": CHECKPOINT_VERSION, "written_by": __version__}
    header = snapshot.header | marks
    with atomic_writer(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
        for name, array in snapshot.arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_header(path: PathLike) -> dict[str, Any]:
    with reporting_damage(path), zipfile.ZipFile(path) as archive:
        header = _header_of(archive, path)
    return header if header["format_version"] == CHECKPOINT_VERSION else read_snapshot(path).header


def _header_of(archive: zipfile.ZipFile, path: PathLike) -> dict[str, Any]:
    header = json.loads(archive.read(_HEADER))
    if header["format"] != FORMAT_NAME:
        raise ValueError("another program wrote it")
    _check_version(str(path), header["format_version"])
    return header


def read_snapshot(path: PathLike) -> Snapshot:
    with reporting_damage(path), zipfile.ZipFile(path) as archive:
        header = _header_of(archive, path)
        # Reading each member whole makes zipfile verify its checksum.
        arrays = {
            name.removesuffix(".npy"): np.lib.format.read_array(
                io.BytesIO(archive.read(name)), allow_pickle=False
            )
            for name in archive.namelist()
            if name != _HEADER
        }
        return migrate(Snapshot(header, arrays))


def restore(path: PathLike, snapshot: Snapshot, family: type | UnionType, cure: str) -> Any:
    """Rebuilds the object in `snapshot`, which must belong to `family`."""
    with reporting_damage(path):
        kind = snapshot.header["kind"]
        stored_class = Checkpointable._kinds[kind]
        if not issubclass(stored_class, family):
            raise CheckpointError(f"{path} holds a {kind}. {cure}")
        _check_network(path, snapshot)
        if snapshot.rule is not None and "rule" not in snapshot.header:
            raise CheckpointError(f"{path} was not trained by a Rule. Leave rule out.")
        return stored_class._from_snapshot(snapshot)


def _check_network(path: PathLike, snapshot: Snapshot) -> None:
    name = snapshot.header.get("own_network")
    if name and snapshot.network is None:
        raise CheckpointError(
            f"{path} holds the weights of your own network, a {name}, and not its code. Open it "
            "in Python, and pass that module as network=."
        )
    if snapshot.network is not None and not name:
        raise CheckpointError(f"{path} was not trained with your own network. Leave network out.")


@contextlib.contextmanager
def reporting_damage(path: PathLike, kind: str = "checkpoint") -> Iterator[None]:
    """Turns whatever a malformed file provokes into a CheckpointError."""
    try:
        yield
    except (CheckpointError, MissingExtraError, NotEnoughMemoryError):
        raise
    except (GameNeededError, RuleNeededError) as error:
        raise CheckpointError(f"{path}: {error}.") from None
    except WrongNetworkError as error:
        raise CheckpointError(
            f"{path} was trained with another network than the given one. Pass the module that "
            f"it was trained with. {error}"
        ) from error
    except OSError as error:
        raise CheckpointError(
            f"Cannot read the {kind} {path}: {error.strerror or error}. Check the path."
        ) from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        struct.error,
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
    if version > CHECKPOINT_VERSION:
        raise CheckpointError(
            f"{source} has format version {version}, newer than this release reads "
            f"({CHECKPOINT_VERSION}). Upgrade lbmd_spiel."
        )
