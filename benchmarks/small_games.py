"""The whole field on games that are enumerated."""

import functools

from benchmarks.common import GAMES, Setup, table, with_range
from benchmarks.field import measure_field
from benchmarks.field_tables import (
    Results,
    explain_marks,
    mark,
    pooling_share,
    scores_at,
    verdict_on,
)
from benchmarks.heats import SMALL_SEEDS, small_heats
from benchmarks.verdicts import OURS, best_rival
from lbmd_spiel._comparison.methods.algorithm import AVERAGE, LAST

TITLE = "Small games"


@functools.cache  # Other sections read it too.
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
                f"{with_range(scores[best])} `{best}`{mark(result, best)}",
                verdict_on(label, result, scores, iterate),
            ]
    header = [
        "Game",
        "`adaptive`",
        "Best other last iterate",
        "For `adaptive`",
        "Best average",
        "For `adaptive`",
    ]
    return f"""The same, as the median of {len(setup.seeds(SMALL_SEEDS))} seeds. All eight games were among those that the adaptive learner's constants were chosen on, with other seeds.
OpenSpiel's `q_learner` is too slow for this budget, so no win over last iterates is claimed where it could run. `mmd_sampled_pooled` was left out on Kuhn, biased RPS and blotto, which have nothing to pool.

{explain_marks(table(header, rows))}

{pooling_share(results, episodes)}
"""
