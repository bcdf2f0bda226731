"""The adaptive learner beside tuned peers, on compiled games that can be scored."""

from benchmarks.common import Setup, power, table
from benchmarks.field import Heat, measure_field
from benchmarks.field_tables import sampled_cells
from benchmarks.heats import LARGE_SEEDS, MCCFR

TITLE = "Compiled games"


def section(setup: Setup) -> str:
    episodes, seeds = setup.episodes(3e6), setup.seeds(LARGE_SEEDS)
    options = {"episodes": episodes, "seeds": seeds, "first_point": episodes}
    labels = ("goofspiel",) if setup.quick else ("goofspiel, 7 cards", "battleship 3x3")
    heats = {g: [Heat(["adaptive", "mmd_sampled", MCCFR], options)] for g in labels}
    results = measure_field(setup, "compiled", heats, allows_edges=True)
    return f"""Exact NashConv after {power(episodes)} trajectories, over {len(seeds)} seeds, on the two [timed games](#speed-on-any-game) that can be scored. The peers are tuned for each game.
No constant of `adaptive` was chosen on these, though it saw smaller forms of both. Other peers were left out, so no win is claimed.

{table(*sampled_cells(results, episodes, judges=False))}

Uniform play has 0.333 on this battleship, and **no method gets below that** in this budget. There the tuning of `mmd_sampled` chose the smallest step and the strongest regulariser
of its grid, with which it stays at uniform play.
"""
