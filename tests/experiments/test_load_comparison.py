import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from made_up_curves import power_laws, rows_of

import lbmd_spiel as lb
from lbmd_spiel._experiments.comparing.folder import write_tables

FIXTURES = Path(__file__).parent.parent / "fixtures"
OLD, NEW = FIXTURES / "comparison_0", FIXTURES / "comparison_1"


def with_types(rows):
    return [{key: (value, type(value)) for key, value in row.items()} for row in rows]


def test_a_folder_gives_back_the_comparison_that_wrote_it(tmp_path):
    def create(game, seed, eta=1.0, tau=0.01):
        if seed == 1 and eta == 2:
            raise RuntimeError("no luck")
        return lb.LogBarrierSolver(game, seed, eta=eta, tau=tau)

    methods = [lb.Method('=a,"b"', create, tune={"tau": [0.01, 0.02]}), "euclidean"]
    options = {"episodes": 100, "first_point": 10, "sweep": {"eta": [1, 2]}, "out": tmp_path}
    written = lb.compare(["kuhn_poker"], methods, fit_episodes=(30, 100), **options)
    loaded = lb.load_comparison(tmp_path)
    assert loaded == written and loaded.table() == written.table()
    assert len(loaded.skipped) == len(loaded.failures) == 1
    for name in ("rows", "tuning", "rates"):
        assert with_types(getattr(loaded, name)) == with_types(getattr(written, name)) != []
    assert [(r["variant"], r["seeds"], r["first"], r["note"]) for r in loaded.rates] == [
        ("eta=1", 3, 32, ""),
        ("eta=2", 2, 32, "1 more failed"),
    ]
    assert loaded.rows[0]["largest_payoff"] == 2
    with open(tmp_path / "rates.csv") as file:
        assert [float(r["low"]) for r in csv.DictReader(file)] == [r["low"] for r in loaded.rates]


def test_names_and_the_columns_of_some_rows_come_back(tmp_path):
    names = ["'=a", "''-b", " +c", "'d", "@e", "1e3", "None", "f\r\ng", "é$_%<"]
    rows = [row for name in names for row in rows_of(power_laws(-1.0), game=name, algorithm=name)]
    rows += rows_of(power_laws(-1.0), standard_error=0.5, mbb_summed=2.0, mbb_error=1.0)
    write_tables(lb.Comparison(rows), tmp_path)
    for row, loaded in zip(rows, lb.load_comparison(tmp_path).rows, strict=True):
        assert loaded.items() >= row.items() and ("mbb_error" in loaded) == ("mbb_error" in row)


def test_a_folder_of_release_0_4_0_opens_whole():
    """That release also wrote down the rows that it returned."""
    loaded, expected = lb.load_comparison(OLD), json.loads((OLD / "expected.json").read_text())
    assert with_types(loaded.rows) == with_types(expected["rows"])
    assert with_types(loaded.tuning) == with_types(expected["tuning"])
    first, last = (row["nash_conv"] for row in expected["rows"] if row["algorithm"] == "cfr")
    assert loaded.rates[1]["slope"] == pytest.approx(np.log10(last / first))
    assert "\nkuhn_poker  =mine, $1 " in loaded.table()
    assert loaded.plot(x="seconds").axes[0].get_xlabel() == "wall-clock seconds of training"
    with pytest.raises(lb.InputError, match="choose from: trajectories, iterations, seconds"):
        loaded.plot(x="processor_seconds")


def test_a_folder_of_format_1_opens_even_after_a_spreadsheet_saved_it(tmp_path):
    shutil.copytree(NEW, tmp_path, dirs_exist_ok=True)
    text = (NEW / "results.csv").read_text().replace(",1000,1000,", ",1E+03,1E+03,")
    (tmp_path / "results.csv").write_text(text + ",,,\n", "utf-8-sig")
    loaded = lb.load_comparison(tmp_path)
    assert loaded == lb.load_comparison(NEW) and loaded.rows[0]["processor_seconds"] > 0
    assert loaded.fit_episodes == (10, 100) and len(loaded.failures) == 2


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("results.csv", lambda text: "", "no column game"),
        ("results.csv", lambda text: text[:-30], "differ in length"),
        ("results.csv", lambda text: "\n".join(text.splitlines()[:5]), "lacks some points"),
        ("results.csv", lambda text: text.replace(",100,100,", ",many,100,"), "many"),
        ("tuning.csv", lambda text: "a,b\n1,2", "no column game"),
        ("comparison.json", lambda text: "{}", "no 'format_version'"),
        ("comparison.json", lambda text: text.replace('n": 1', 'n": 2'), "newer"),
    ],
)
def test_a_damaged_file_is_named(name, damage, message, tmp_path):
    shutil.copytree(NEW, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text(damage((NEW / name).read_text()))
    with pytest.raises(lb.InputError, match=f"{name}: .*{message}"):
        lb.load_comparison(tmp_path)


def test_the_command_redraws_and_refits(lbmd):
    shutil.copytree(NEW, "run")
    shown = lbmd("compare --load=run --fit_episodes=1e2,1e3 --plot=a.svg --algorithms=cfr")
    assert "100 to 1,000 trajectories" in shown and "Failed: log_barrier" in shown
    assert "cfr (" in (svg := Path("a.svg").read_text()) and "log_barrier" not in svg


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--load=nowhere", "nowhere is not a folder with a results.csv"),
        ("--load=run --seeds=5", "--seeds does not go with it"),
        ("--load=run --games=blotto", "Add --plot"),
        ("--out=run --x=seconds", "Add --plot"),
        ("--out=run --plot=a.jpg", ".pdf, .svg or .png"),
        ("--out=run --plot=nowhere/a.pdf", "no folder nowhere"),
        ("--out=run --plot=run/a.pdf --x=time", "--x must be one of"),
        ("--out=run --plot=run/a.pdf --fit_episodes=1e4", "fit_episodes must be"),
    ],
)
def test_the_command_refuses_bad_flags_before_any_work(lbmd, flags, message):
    assert message in lbmd(f"compare {flags}", status=1) and not Path("run").exists()
