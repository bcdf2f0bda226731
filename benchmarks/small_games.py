"""The whole field on games that are enumerated."""

from benchmarks.common import GAMES, Setup, power, table, with_range
from benchmarks.field import applicable, measure_field
from benchmarks.field_tables import Results, full_feedback_table, scores_at
from benchmarks.heats import SMALL_SEEDS, small_heats
from benchmarks.verdicts import OURS, best_rival, verdict
from lbmd_spiel._experiments.methods import AVERAGE, LAST

TITLE = "Small games"


def measure(setup: Setup) -> Results:
    heats = {label: small_heats(setup, label) for label in setup.games(*GAMES)}
    return measure_field(setup, "small", heats)


def section(setup: Setup) -> str:
    results, episodes, rows = measure(setup), setup.episodes(1e7), []
    for label, result in results.items():
        scores = scores_at(result, episodes)
        rows.append([label, with_range(scores[OURS])])
        for iterate in (LAST, AVERAGE):
            best = best_rival(scores, iterate)
            rows[-1] += [
                f"{with_range(scores[best])} `{best}`",
                verdict(scores, applicable(label), iterate),
            ]
    header = [
        "Game",
        "`adaptive`",
        "Best other last iterate",
        "For `adaptive`",
        "Best average",
        "For `adaptive`",
    ]
    return f"""NashConv after {power(episodes)} trajectories of bandit feedback, as the median of {len(setup.seeds(SMALL_SEEDS))} seeds and their range. The peers are tuned for each
game on one seed, which can favour a lucky setting. All eight games were among those that the adaptive learner's constants were chosen on, with other seeds. OpenSpiel's `q_learner` is too slow for this budget, so no
win over last iterates is claimed where it could run. [More results](more_results.md#every-method) has every method, and the games' names.

{table(header, rows)}

With full feedback, as NashConv, iterations and seconds. `cfr_plus` is OpenSpiel's, in C++.

{full_feedback_table(results)}
"""
