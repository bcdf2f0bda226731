import os
import subprocess
import sys
import time

import pytest

import lbmd_spiel as lb
from lbmd_spiel._core.system import files

NOTES = "Years of notes.\n"
KILLED_WRITER = """
import os, sys
from lbmd_spiel._core.system.files import atomic_writer
with atomic_writer(sys.argv[1]):
    os._exit(1)
"""


def test_the_next_write_clears_a_killed_writers_file_and_spares_a_live_ones(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_WRITER, tmp_path / "first"])
    (left,) = tmp_path.iterdir()
    with files.atomic_writer(tmp_path / "second") as file:
        files.write_text(tmp_path / "third", "")
        file.write(b"whole")
    assert left.suffix == ".partial" and sorted(os.listdir(tmp_path)) == ["second", "third"]


def test_another_machines_partial_file_goes_once_it_is_old(tmp_path):
    (other := tmp_path / f".{'f' * 32}.partial").touch()
    files.write_text(tmp_path / "first", "")
    assert other.exists()
    os.utime(other, (time.time() - 4000,) * 2)
    files.write_text(tmp_path / "first", "")
    assert not other.exists()


def test_an_export_replaces_only_an_export(lbmd, tmp_path):
    lbmd("solve --game=matrix_mp --out=run")
    for name in ("notes.txt", "notes.json"):
        (tmp_path / name).write_text(NOTES)
    for name in ("notes.txt", "notes.json", "run/checkpoint.lbmd", "run"):
        assert "left alone" in lbmd(f"show run --json={name}", 1)
    assert (tmp_path / "notes.json").read_text() == NOTES
    lbmd("show run --json=new.json"), lbmd("show run --json=new.json")


def test_a_checkpoint_replaces_only_a_checkpoint(tmp_path):
    solver = lb.AdaptiveSolver("matrix_mp")
    for name in ("notes.txt", "damaged.lbmd"):
        (tmp_path / name).write_text(NOTES)
    with pytest.raises(lb.InputError, match="left alone"):
        solver.save(tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == NOTES
    for name in ("damaged.lbmd", "model.bin", "model.bin"):
        solver.save(tmp_path / name)
        assert lb.load_solver(tmp_path / name).episodes == 0


@pytest.mark.parametrize(
    "name", ["results.csv", "tuning.csv", "rates.csv", "comparison.json", "matrix_mp.png"]
)
def test_a_comparison_replaces_no_file_of_the_users(name, tmp_path):
    (tmp_path / name).write_text(NOTES)
    with pytest.raises(lb.InputError, match=name):
        lb.compare(["matrix_mp"], ["adaptive"], out=tmp_path)
    assert os.listdir(tmp_path) == [name] and (tmp_path / name).read_text() == NOTES


def test_control_codes_in_a_path_are_spelled_out(lbmd):
    printed = lbmd("train --game=matrix_mp --episodes=100 --out=a\x1b[31m")
    printed += lbmd("show a\x1b[31m --json=b\x1b[31m --html=c\x1b[31m")
    printed += lbmd("solve --game=matrix_mp --out=d\x1b[31m")
    assert "\x1b" not in printed and printed.count("\\x1b") == 5
