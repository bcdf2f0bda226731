"""The whole field on games that are enumerated."""

import functools

from benchmarks.common import GAMES, Setup, listed, power, publish, table, with_range
from benchmarks.field import measure_field
from benchmarks.field_tables import (
    Results,
    full_feedback_cells,
    mark,
    pooling_share,
    sampled_cells,
    scores_at,
    verdict_on,
)
from benchmarks.heats import SMALL_SEEDS, small_heats
from benchmarks.verdicts import OURS, best_rival
from lbmd_spiel._experiments.algorithm import AVERAGE, LAST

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
    few, short = setup.episodes(1e5), setup.episodes(1e6)
    names = publish(
        setup.docs, "small_games", ["Game", "OpenSpiel name"], ((g, GAMES[g]) for g in results)
    )
    early = publish(setup.docs, "small_early", *sampled_cells(results, short, judges=False))
    late = publish(setup.docs, "small_late", *sampled_cells(results, episodes))
    full = publish(setup.docs, "small_full_feedback", *full_feedback_cells(results))
    q_learner = (
        f"{with_range(scores['q_learner'])} on {label}, where `adaptive` has {with_range(scores[OURS])}"
        for label, result in results.items()
        if (scores := scores_at(result, few)).keys() >= {"q_learner", OURS}
    )
    return f"""The same, over {len(setup.seeds(SMALL_SEEDS))} seeds. The constants of `adaptive` were chosen with other seeds, on all [these games]({names.link}) but liar's dice and blotto, and on small forms of battleship, cliff walking and goofspiel with open bids.
The CSVs have every method [after {power(short)}]({early.link}) and [{power(episodes)}]({late.link}), and those [with full feedback]({full.link}). A dash there
cannot run, was left out for its cost, or has nothing to pool.

{table(header, rows)}

OpenSpiel's `q_learner` is too slow for this budget, so no win over last iterates is claimed where it could run. After {power(few)} trajectories it has {listed(q_learner)}.
{pooling_share(results, episodes)}
"""
