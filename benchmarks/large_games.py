"""The whole field on the large benchmarks."""

import functools

from benchmarks.common import LARGE_GAMES, Setup, power, publish, table
from benchmarks.field import measure_field
from benchmarks.field_plots import plot_all_games
from benchmarks.field_tables import (
    Results,
    equal_time_table,
    full_feedback_cells,
    pooling_share,
    sampled_cells,
)
from benchmarks.heats import LARGE_SEEDS, MCCFR, POOLED, large_heats
from benchmarks.verdicts import LEGEND

TITLE = "Large games"


@functools.cache  # Other sections read it too.
def measure(setup: Setup) -> Results:
    labels = ("big Leduc",) if setup.quick else LARGE_GAMES
    return measure_field(setup, "large", {label: large_heats(setup, label) for label in labels})


def section(setup: Setup) -> str:
    results, episodes = measure(setup), setup.episodes(1e7)
    plot_all_games(setup.docs / "results" / "large_games.png", results)
    short = setup.episodes(1e6)
    early = publish(setup.docs, "large_early", *sampled_cells(results, short, judges=False))
    full = publish(setup.docs, "large_full_feedback", *full_feedback_cells(results))
    return f"""Exact NashConv of [the large benchmarks](large_games.md#the-games) after {power(episodes)} trajectories, over
{len(setup.seeds(LARGE_SEEDS))} seeds. `adaptive` and `log_barrier` have their defaults, and the others are [tuned](methods.md#tuning) for each
game on other seeds. Of these games, the constants of `adaptive` saw phantom tic-tac-toe and big Leduc, and
those of `log_barrier` saw the four boards. There are also [the curves](results/large_games.png), and the table [after {power(short)}]({early.link}), a budget
that the peers were not tuned for.

{table(*sampled_cells(results, episodes))}

{LEGEND} OpenSpiel's own outcome sampling was left out for its cost, and cannot run on dark hex. Pooled MMD was left out of the abrupt games for its cost.

**The barrier or the cells?** {pooling_share(results, episodes)}

**In equal time**, as processor seconds of training on one machine, interpolated on log-log axes. The methods with full feedback read the whole tree at each
iteration, so the abrupt games and `mmd_compiled` were left out for their cost. [Their last NashConv]({full.link}) is given with its iterations. A dash is also a run that had no score by then.

{equal_time_table(results, ("adaptive", POOLED, MCCFR), ("dcfr", "pcfr_plus"))}
"""
