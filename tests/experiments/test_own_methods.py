import os
import subprocess
import sys
import threading

import pytest

import lbmd_spiel as lb

QUICK = {"episodes": 500, "seeds": 1, "workers": 1, "points_per_decade": 1}
SCRIPT = """
import dataclasses, sys
import lbmd_spiel as lb
import helper

NAMES = {{"a", "b", "c"}}

@dataclasses.dataclass
class Mine:
    solver: object

    def run(self, episodes):
        self.solver.run(episodes * {factor} * len(NAMES) // 3)

    def current_policy(self):
        return self.solver.current_policy()

method = lb.Method("mine", lambda game, seed: Mine(helper.create(game, seed)))
print(lb.compare(["matrix_brps"], [method], out="out", **{quick}).rows[-1]["nash_conv"])
"""
HELPER = "import lbmd_spiel as lb\ncreate = lambda g, s: lb.LogBarrierSolver(g, s, eta={eta})\n"


def test_a_lambda_has_the_numbers_of_a_direct_run_and_its_name_stays_text(tmp_path):
    name = "=$\\x$/mine"
    method = lb.Method(name, lambda game, seed: lb.AdaptiveSolver(game, seed))
    comparison = lb.compare(["kuhn_poker"], ["adaptive", method], out=tmp_path, **QUICK)
    ours, own = (
        [r["nash_conv"] for r in comparison.rows if r["algorithm"] == n] for n in ("adaptive", name)
    )
    assert ours == own != [] and name in comparison.table()
    assert f"'{name}" in (tmp_path / "results.csv").read_text()


def test_stored_jobs_are_reused_only_for_the_same_code_and_constants(tmp_path):
    def jobs_after(factor, eta):
        (tmp_path / "helper.py").write_text(HELPER.format(eta=eta))
        (tmp_path / "main.py").write_text(SCRIPT.format(factor=factor, quick=QUICK))
        score = subprocess.check_output([sys.executable, "-B", "main.py"], cwd=tmp_path)
        solver = lb.LogBarrierSolver("matrix_brps", eta=eta)
        solver.run(500 * factor)
        assert float(score) == lb.nash_conv(solver.game, solver.current_policy())
        return len(os.listdir(tmp_path / "out" / "jobs"))

    assert [jobs_after(*case) for case in [(1, 5), (1, 5), (2, 5), (2, 6)]] == [1, 1, 2, 3]


def test_closures_with_other_values_are_other_jobs(tmp_path):
    def scaled(eta):
        return lb.Method("mine", lambda game, seed: lb.LogBarrierSolver(game, seed, eta=eta))

    runs = [lb.compare(["matrix_brps"], [scaled(eta)], out=tmp_path, **QUICK) for eta in (2, 9, 2)]
    assert runs[0].rows == runs[2].rows
    assert runs[0].rows[-1]["nash_conv"] != runs[1].rows[-1]["nash_conv"]


def test_a_failed_job_says_why():
    def silent(game, seed):
        raise AssertionError

    methods = [lb.Method("silent", silent), lb.Method("empty", lambda game, seed: object())]
    first, second = lb.compare(["matrix_mp"], methods, **QUICK).failures
    assert "AssertionError in silent at" in first
    assert "has no run()" in second


def test_bad_methods_are_refused():
    lock, fine = threading.Lock(), lb.Method("mine", lb.AdaptiveSolver)
    cases = [
        (lambda: lb.Method("", print), "name"),
        (lambda: lb.Method("mine", None), "function"),
        (lambda: lb.compare(["matrix_mp"], [lb.Method("cfr", print)]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [fine, fine]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [lb.Method("m", lambda g, s: lock)]), "worker"),
    ]
    for attempt, message in cases:
        with pytest.raises(lb.InputError, match=message):
            attempt()
