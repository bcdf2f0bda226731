"""Says what a set of runs shows about the adaptive learner, and no more."""

from collections.abc import Collection, Mapping

import numpy as np

from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._experiments.tuning.search import SOLVED

OURS = "adaptive"
LEGEND = """† marks constants from a search on one seed with no [final](methods.md#tuning), so that peer may be able to do better.
A *win* needs every peer of that kind that can run on the game, at the same budget, with all our seeds below all of theirs.
*Ahead* is the same with a peer missing or marked †. A *loss* has all of some peer's seeds below all of ours. Otherwise the ranges *overlap*. The factor
is between the medians, against the best peer."""


def rivals(methods: Collection[str], iterate: str) -> list[str]:
    """Returns those with bandit feedback. The paper's learner counts once, in its tuned form."""
    return [
        name
        for name in methods
        if "bandit" in ALGORITHMS[name].feedback
        and ALGORITHMS[name].iterate == iterate
        and (name == "log_barrier_tuned" or not name.startswith((OURS, "log_barrier")))
    ]


def best_rival(scores: Mapping[str, np.ndarray], iterate: str) -> str:
    return min(rivals(scores, iterate), key=lambda name: np.median(scores[name]))


def ordering(ours: np.ndarray, theirs: np.ndarray) -> str:
    """Takes each one's NashConv by seed."""
    return (
        "better" if ours.max() < theirs.min() else "worse" if theirs.max() < ours.min() else "level"
    )


def verdict(
    scores: Mapping[str, np.ndarray],
    applicable: Collection[str],
    iterate: str,
    marked: Collection[str] = (),
) -> str:
    """`scores` has each method's NashConv by seed, at one budget."""
    ours, ran = scores[OURS], rivals(scores, iterate)
    best = np.median(scores[best_rival(scores, iterate)])
    ratio = max(best, SOLVED) / np.median(ours)
    factor = f"{max(ratio, 1 / ratio):.1f}x" if best > SOLVED else "a peer solves it"
    if any(ordering(ours, scores[name]) == "worse" for name in ran):
        return f"**loss**, {factor}"
    if all(ordering(ours, scores[name]) == "better" for name in ran):
        is_complete = set(ran) - set(marked) >= set(rivals(applicable, iterate))
        return f"{'**win**' if is_complete else 'ahead'}, {factor}"
    return f"overlap, {factor} {'better' if ratio > 1 else 'worse'}"


def barrier_or_entropy(better_on: Collection[str], games: int) -> str:
    """Takes the games on which our neural learner's range lies below the entropy's."""
    if len(better_on) == games:
        return "**So the barrier beats an entropy on each of these games.**"
    exceptions = f", except on {', '.join(better_on)}" if better_on else ""
    return f"**So these runs do not show that the barrier beats an entropy**{exceptions}."
