"""Prints the adaptive learner's NashConv and speed as multiples of those of release 0.4.0.

usage: python -m benchmarks.since_release WORK_FOLDER

The scores are the published medians after 1e7 trajectories. The speeds are measured in turns.
"""

import csv
import statistics
import subprocess
import sys
from pathlib import Path

import lbmd_spiel as lb
from benchmarks.common import GAMES, LARGE_GAMES, table
from benchmarks.own_rule import RELEASE, ROOT, rates, release_python

_FILES = "docs/results/small/results.csv", "docs/results/large/results.csv"
_BATTLESHIP = "battleship(board_width=3,board_height=2,ship_sizes=[2],ship_values=[1],num_shots=3,allow_repeated_shots=False)"


def median_score(texts: list[str], game: str) -> float:
    rows = (row for text in texts for row in csv.DictReader(text.splitlines()))
    own = (
        r
        for r in rows
        if (r["algorithm"], r["game"], r["trajectories"]) == ("adaptive", game, "10000000")
    )
    return statistics.median(float(row["nash_conv"]) for row in own)


def battleship(seed: int) -> float:
    solver = lb.AdaptiveSolver(_BATTLESHIP, seed)
    solver.run(1e6)
    return lb.nash_conv(solver.game, solver)


def main(work: str) -> None:
    now = [(ROOT / file).read_text() for file in _FILES]
    then = [
        subprocess.check_output(["git", "show", f"{RELEASE}:{file}"], cwd=ROOT, text=True)
        for file in _FILES
    ]
    pythons = {"adaptive": sys.executable, "former_adaptive": release_python(Path(work))}
    rows = []
    for label, game in (GAMES | LARGE_GAMES).items():
        new, old = rates(game, pythons, 0.3).values()
        rows.append([label, median_score(now, game) / median_score(then, game), new / old])
    means = (statistics.geometric_mean(column) for column in list(zip(*rows, strict=True))[1:])
    print(table(["Game", "NashConv", "Speed"], [*rows, ["geometric mean", *means]]))
    print(
        f"Battleship 3x2 has a median NashConv of {statistics.median(map(battleship, range(3))):.3f} after 1e6."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
