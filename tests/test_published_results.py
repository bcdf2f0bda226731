"""What the manual claims must follow from the rows that are published with it."""

import csv
import re
import statistics
from pathlib import Path

import numpy as np
import pytest

from benchmarks.common import NAMES, publish, span
from benchmarks.verdicts import barrier_or_entropy, verdict

ROOT = Path(__file__).parent.parent
FIELD = ["adaptive", "log_barrier", "mmd_sampled", "entropy_ix", "outcome_sampling", "dcfr"]


@pytest.mark.parametrize(
    ("peers", "expected"),
    [
        ({"mmd_sampled": [4, 6, 7], "entropy_ix": [8, 8, 9]}, "**win**, 3.0x"),
        ({"mmd_sampled": [4, 6, 7]}, "ahead, 3.0x"),
        ({"mmd_sampled": [4, 6, 7], "entropy_ix": [3, 8, 9]}, "overlap, 3.0x better"),
        ({"mmd_sampled": [0.5, 1, 1.5], "entropy_ix": [8, 8, 9]}, "overlap, 2.0x worse"),
        ({"mmd_sampled": [0.4, 0.5, 0.9]}, "**loss**, 4.0x"),
        ({"mmd_sampled": [0, 0, 1e-15]}, "**loss**, a peer solves it"),
    ],
)
def test_a_win_needs_the_whole_field_and_ranges_apart(peers, expected):
    scores = {"adaptive": [1, 2, 3], "outcome_sampling": [0.1, 0.1, 0.1]} | peers
    arrays = {name: np.array(seeds) for name, seeds in scores.items()}
    assert verdict(arrays, FIELD, "last iterate") == expected
    assert verdict(arrays, FIELD, "average") == "**loss**, 20.0x"


def test_a_peer_that_had_no_final_allows_no_win():
    scores = {"adaptive": np.array([1, 2]), "mmd_sampled": np.array([3, 6])}
    assert verdict(scores, list(scores), "last iterate") == "**win**, 3.0x"
    assert verdict(scores, list(scores), "last iterate", ["mmd_sampled"]) == "ahead, 3.0x"


def test_the_barrier_is_said_to_beat_an_entropy_only_where_it_does():
    assert barrier_or_entropy([], 2).endswith("do not show that the barrier beats an entropy**.")
    assert barrier_or_entropy(["Leduc"], 2).endswith("an entropy**, except on Leduc.")
    assert "on each of these games" in barrier_or_entropy(["Kuhn", "Leduc"], 2)


def published(name):
    for folder in ("large", "small", "holdem", "players", "compiled"):
        with open(ROOT / "docs" / "results" / folder / name) as file:
            yield from csv.DictReader(file)


def test_no_published_constant_is_on_the_edge_of_its_grid():
    """The exception is a peer whose best is to stay at uniform play, as the results say."""
    on_edge = [row for row in published("tuning.csv") if row["on_edge"]]
    assert [(r["algorithm"], r["game"]) for r in on_edge] == [
        ("mmd_sampled", NAMES["battleship 3x3"])
    ]


def test_the_readmes_figures_are_the_published_medians():
    section = (ROOT / "README.md").read_text().split("## Headline figures")[1].split("\n## ")[0]
    lines = [line.strip("| ").split(" | ") for line in section.splitlines() if line[:2] == "| "]
    rows = [row for row in published("results.csv") if row["trajectories"] == "10000000"]
    assert len(lines) > 2
    for method, *cells in lines[1:]:
        for label, cell in zip(lines[0][1:], cells, strict=True):
            key = method.split("`")[1], NAMES[label]
            scores = [float(r["nash_conv"]) for r in rows if (r["algorithm"], r["game"]) == key]
            assert cell.strip("*") == f"{statistics.median(scores):#.3g}"


def test_a_page_quotes_the_cells_that_it_publishes(tmp_path):
    rows = [["`a`", 1234.5, "**loss**, 2.0x"], ["b", -0.25, None], ["c", "99 (98 to 99)", "-"]]
    table = publish(tmp_path, "some", ["Game", "`score`", "Verdict"], rows)
    with open(tmp_path / table.link) as file:
        assert list(csv.DictReader(file)) == table.rows
    assert table.rows[0] == {"Game": "a", "score": "1,234", "Verdict": "loss, 2.0x"}
    assert span(table.column("score")) == "-0.250 to 1,234"
    assert span(["1.9x", "1.9x"]) == "1.9x"


def test_the_manual_links_to_every_table():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    tables = {path.name for path in (ROOT / "docs" / "results" / "tables").iterdir()}
    assert set(re.findall(r"\(results/tables/(.*?)\)", manual)) == tables
