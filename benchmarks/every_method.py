"""The tables that the results page only sums up."""

from benchmarks import large_games, small_games
from benchmarks.common import GAMES, Setup, power, table, with_range
from benchmarks.field_tables import full_feedback_table, sampled_table, scores_at

TITLE = "Every method"


def section(setup: Setup) -> str:
    large, small = large_games.measure(setup), small_games.measure(setup)
    few, short, long = map(setup.episodes, (1e5, 1e6, 1e7))
    early = {label: scores_at(result, few) for label, result in small.items()}
    q_learner = (
        f"{with_range(scores['q_learner'])} on {label}, where `adaptive` has {with_range(scores['adaptive'])}"
        for label, scores in early.items()
        if scores.keys() >= {"q_learner", "adaptive"}
    )
    return f"""The runs, cells and verdicts are those of [the results page](results.md). A dash is a method that cannot run there, or
was left out for its cost. The constants are those tuned for the longest budget, so the peers could do better at the shorter one, and it has no verdicts.

### Large games

![NashConv on the large games](results/large_games.png)

After {power(short)} trajectories:

{sampled_table(large, short, judges=False)}

### Small games

{table(["Game", "OpenSpiel name"], ([label, f"`{GAMES[label]}`"] for label in small))}

After {power(short)} trajectories:

{sampled_table(small, short, judges=False)}

After {power(long)} trajectories:

{sampled_table(small, long)}

`q_learner` stops at {power(few)} trajectories, with {", and ".join(q_learner)}.

### With full feedback

These read the whole tree at each iteration, so only time compares them with the bandit methods. Cells are NashConv, iterations and seconds.
`cfr_plus` is OpenSpiel's, in C++. A dash was left out for its cost, as were the abrupt games.

{full_feedback_table(large | small)}
"""
