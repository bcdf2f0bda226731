"""The whole field on the large benchmarks."""

from benchmarks.common import LARGE_GAMES, Setup, power
from benchmarks.field import measure_field
from benchmarks.field_plots import plot_all_games, plot_one_game
from benchmarks.field_tables import Results, equal_time_table, full_feedback_table, sampled_table
from benchmarks.heats import FULL_FEEDBACK, LARGE_SEEDS, MCCFR, large_heats
from benchmarks.verdicts import LEGEND

TITLE = "Large games"


def measure(setup: Setup) -> Results:
    labels = ("big Leduc",) if setup.quick else LARGE_GAMES
    return measure_field(setup, "large", {label: large_heats(setup, label) for label in labels})


def section(setup: Setup) -> str:
    results, episodes = measure(setup), setup.episodes(1e7)
    plot_all_games(setup.docs / "results" / "large_games.png", results)
    plot_one_game(setup.docs / "results" / "headline.png", *next(iter(results.items())))
    return f"""Exact NashConv of [the large benchmarks](large_games.md#the-games), by the sequence form. Each cell is the median of only
{len(setup.seeds(LARGE_SEEDS))} seeds, and their range. `adaptive` and `log_barrier` run with their defaults. The others are [tuned](comparing.md#fairness) for each
game on one other seed, with a tenth of the budget and, on all but big Leduc, a shorter search than the small games get. Only
the regulariser or the exploration is tuned again on the whole budget, so a peer may do better than it does here. On phantom tic-tac-toe, outcome
sampling keeps its usual exploration of 0.6, since the tuned 0.8 did worse on the reported seeds.

The adaptive learner's constants were chosen on phantom tic-tac-toe, among others, and on smaller forms of the abrupt games; dark hex,
liar's dice 2x5 and big Leduc were held out. It [pools](algorithms.md#the-adaptive-learner) infosets that look alike, and no peer does.

### After {power(episodes)} trajectories

{sampled_table(results, episodes)}

{LEGEND} The missing peer is OpenSpiel's own outcome sampling, which was left out for its cost, as was each dash. It cannot
run on dark hex.

![NashConv on the large games](results/large_games.png)

### In equal time

Training seconds on one core, with {setup.workers} jobs running at once. Cells are medians, interpolated on log-log axes between the evaluations.

{equal_time_table(results, ("adaptive", "mmd_sampled", "entropy_ix", MCCFR), FULL_FEEDBACK)}

### With full feedback

These read the whole tree at each iteration, so only time compares them with the bandit methods. Cells are NashConv, iterations and seconds.
MMD has a fixed step and temperature, as in OpenSpiel, tuned on a quarter of its iterations; its authors anneal both. The abrupt games are left out, since an iteration there takes as long as a score.

{full_feedback_table(results)}

### Published figures

We did not run these. Sokota et al. (arXiv 2206.05825, table 2) report deep MMD's approximate *exploitability* after 1e7 *decisions*, which is about
1.4e6 trajectories: 0.15 on phantom tic-tac-toe and 0.20 on abrupt dark hex, each with a standard error of 0.01 over 5 seeds. A trained opponent measured them, so they
are lower bounds: a NashConv of at least 0.30 and 0.40. [Our tables at 1e6](more_results.md#every-method) are the nearest budget.
"""
