"""Keeps each finished flop in a file that says whose it is."""

import contextlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from lbmd_spiel._engines.poker.game import Poker
from lbmd_spiel._errors import CheckpointError, InputError
from lbmd_spiel._reporting.progress import note, report
from lbmd_spiel._storage.checkpoint import (
    POKER_FORMAT,
    Snapshot,
    read_header,
    read_snapshot,
    reporting_damage,
    write_snapshot,
)
from lbmd_spiel._storage.files import remove_partial_files

# The order of the exits and of the hands, and what goes into the digests, are part of it.
_VERSION = 1
_SUFFIX = ".flop"


class FlopFolder:
    """The caller holds its lock."""

    def __init__(self, path: Path, poker: Poker, fingerprint: str) -> None:
        self._path, self._poker = path, poker
        self._owner = {"game": poker.game.get_parameters(), "policy": fingerprint}
        for file in path.glob(f"*{_SUFFIX}"):
            with contextlib.suppress(CheckpointError):  # It is scored again if it is needed.
                self._check_owner(read_header(file))
        remove_partial_files(path)

    def finished(self, flops: Iterable[int], digest_of: Callable[[int], str]) -> set[int]:
        """Returns those that are whole. Refuses the folder if the policy differs on any."""
        stored, whole = [flop for flop in flops if self._file(flop).exists()], set()
        for done, flop in enumerate(stored):
            report("Checking the kept flops", done / len(stored))
            try:
                digest, _ = self.read(flop)
            except CheckpointError:
                note(f"{self._file(flop)} is damaged, so that flop is scored again.")
                continue
            if digest != digest_of(flop):
                raise self._foreign("policy")
            whole.add(flop)
        return whole

    def read(self, flop: int) -> tuple[str, np.ndarray]:
        """Returns the digest and the values."""
        file, poker = self._file(flop), self._poker
        stored = read_snapshot(file)
        with reporting_damage(file, "flop"):
            values = stored.arrays["values"]
            shape = 2, len(poker.streets[0][0].exits), len(poker.cards.hands)
            fits = values.shape == shape and np.isfinite(values).all()
            if not (fits and stored.header["flop"] == file.stem):
                raise ValueError("it has other values")
            return stored.header["digest"], values

    def keep(self, flop: int, digest: str, values: np.ndarray) -> None:
        file = self._file(flop)
        header = {"kind": "flop", "format_version": POKER_FORMAT, "flop_version": _VERSION}
        header |= {**self._owner, "flop": file.stem, "digest": digest}
        write_snapshot(file, Snapshot(header, {"values": values}))

    def _file(self, flop: int) -> Path:
        return self._path / (self._poker.outline.name(self._poker.cards.sets[0][flop]) + _SUFFIX)

    def _check_owner(self, header: dict[str, Any]) -> None:
        if header.get("flop_version") != _VERSION:
            raise InputError(
                f"{self._path} holds flops in a format that this release does not read, and is "
                "left untouched. Upgrade lbmd_spiel, or choose another folder."
            )
        for part, own in self._owner.items():
            if header.get(part) != own:
                raise self._foreign(part)

    def _foreign(self, part: str) -> InputError:
        return InputError(
            f"{self._path} holds the flops of another {part}, and is left untouched. Choose "
            "another folder, or delete that one."
        )
