"""The whole field on the large benchmarks."""

import functools

from benchmarks.common import LARGE_GAMES, Setup, power
from benchmarks.field import measure_field
from benchmarks.field_plots import plot_all_games
from benchmarks.field_tables import Results, equal_time_table, pooling_share, sampled_table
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
    return f"""Exact NashConv of [the large benchmarks](large_games.md#the-games) after {power(episodes)} trajectories, by the sequence form: the median of
{len(setup.seeds(LARGE_SEEDS))} seeds, and their range. `adaptive` and `log_barrier` run with their defaults, and the others are [tuned](comparing.md#fairness) for each
game on other seeds. Of these games, [the adaptive learner's constants](algorithms.md#the-rule) saw phantom tic-tac-toe, big Leduc and smaller abrupt boards, and
[the paper's defaults](algorithms.md#default-constants) saw the four boards.

{sampled_table(results, episodes)}

{LEGEND} OpenSpiel's own outcome sampling was left out for its cost, and cannot run on dark hex.

**The barrier or the pooling?** {pooling_share(results, episodes)}

### In equal time

Training seconds on one core, with 2 jobs running at once. Cells are medians, interpolated on log-log axes. DCFR and PCFR+ read the whole tree at each
iteration, which on the abrupt games takes as long as a score, so they were left out there. A dash is also a run that had no score by then.

{equal_time_table(results, ("adaptive", POOLED, "mmd_sampled", MCCFR), ("dcfr", "pcfr_plus"))}
"""
