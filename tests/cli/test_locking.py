import errno
import fcntl
import os
import subprocess
import sys

import pytest

import lbmd_spiel as lb
from lbmd_spiel._cli.main import run


def contents(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


def test_a_second_run_stops_and_touches_nothing_until_the_first_is_killed(tmp_path, capfd):
    train = ["train", "--game=matrix_mp", f"--out={tmp_path}"]
    quiet = ["--episodes=1e15", "--first_point=1e14", "--checkpoint_seconds=1e6"]
    command = [sys.executable, "-m", "lbmd_spiel", *train, *quiet]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as first:
        try:
            first.stdout.readline()
            before = contents(tmp_path)
            for flags in ([], ["--resume"], ["--overwrite"]):
                assert run([*train, *flags]) == 1
                assert "in use by another run" in capfd.readouterr().err
            with pytest.raises(lb.InputError, match="in use by another run"):
                lb.compare(["matrix_mp"], out=tmp_path)
            assert contents(tmp_path) == before
        finally:
            first.kill()
    assert run([*train, "--resume", "--episodes=100"]) == 0
    assert sorted(os.listdir(tmp_path)) == ["checkpoint.lbmd", "progress.csv", "progress.png"]


def test_a_folder_that_cannot_be_locked_works_with_a_warning(tmp_path, capfd, monkeypatch):
    def unsupported(descriptor, operation):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert run(["train", "--game=matrix_mp", "--episodes=100", f"--out={tmp_path}"]) == 0
    assert "warning: Cannot lock" in capfd.readouterr().err
    assert lb.load_solver(tmp_path / "checkpoint.lbmd").episodes == 100


def test_a_run_that_fails_to_start_leaves_no_folder(tmp_path):
    assert run(["train", "--game=nothing", f"--out={tmp_path / 'a' / 'b'}"]) == 1
    assert os.listdir(tmp_path) == []
