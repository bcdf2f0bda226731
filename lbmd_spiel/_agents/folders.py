"""Where an agent's checkpoint lies, when the seats share a folder or a path."""

import contextlib
import os
import shutil
from pathlib import Path

from lbmd_spiel._errors import CheckpointError
from lbmd_spiel._storage.checkpoint import Snapshot, read_header, write_snapshot
from lbmd_spiel._storage.files import PathLike, atomic_writer, make_folder

_FOR_ALL_SEATS = "all_players.lbmd"


def write_agent(path: PathLike, snapshot: Snapshot, seat: int | None, expects_folder: bool) -> None:
    """`expects_folder` makes a folder of a new path that has no suffix."""
    target = Path(path)
    is_new_folder = expects_folder and not target.suffix and not target.exists()
    if is_new_folder or target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        write_snapshot(make_folder(path) / _file_name(seat), snapshot)
        return
    # A script may have meant a folder, so another seat's checkpoint must not be lost.
    if (holder := _name_of_holder(target)) not in (None, _file_name(seat)):
        with target.open("rb") as source, atomic_writer(f"{target}.{holder}") as aside:
            shutil.copyfileobj(source, aside)
    write_snapshot(path, snapshot)
    if _name_of_holder(superseded := Path(f"{target}.{_file_name(seat)}")):
        superseded.unlink()


def own_file(path: PathLike, seat: int | None) -> Path | None:
    """Returns the file that `write_agent` left for the seat, if any."""
    name = _file_name(seat)
    candidates = Path(path, name), Path(path), Path(f"{Path(path)}.{name}")
    for candidate in candidates:
        # A damaged file counts, so that opening it says what is wrong.
        if candidate.is_file() and _name_of_holder(candidate) in (name, None):
            return candidate
    return None


def agent_files(folder: PathLike) -> list[Path]:
    if not isinstance(folder, str | os.PathLike):
        return []
    return [*sorted(Path(folder).glob("player[0-9]*.lbmd")), *Path(folder).glob(_FOR_ALL_SEATS)]


def _file_name(seat: int | None) -> str:
    return _FOR_ALL_SEATS if seat is None else f"player{seat}.lbmd"


def _name_of_holder(path: Path) -> str | None:
    """Returns None unless it is an agent's checkpoint."""
    if path.is_file():
        with contextlib.suppress(CheckpointError, LookupError, TypeError, ValueError):
            seat = read_header(path)["options"]["player_id"]
            return _file_name(None if seat is None else int(seat))
    return None
