"""How quickly `head_to_head` tells two tables apart."""

import lbmd_spiel as lb
from benchmarks.common import Setup, power, seconds, table
from benchmarks.full_holdem import LIMIT, game_of

TITLE = "Matches"
_WAYS = {
    "plain": (False, False),
    "duplicate": (True, False),
    "duplicate with a baseline": (True, True),
}
_HALF_WIDTH, _Z = 10.0, 1.96


def costs(name: str, budgets: list[int], deals: int) -> list[list[float]]:
    policies = []
    for seed, episodes in enumerate(budgets):
        (solver := lb.AdaptiveSolver(name, seed)).run(episodes)
        policies.append(solver.current_policy())

    def play(episodes: int, duplicate: bool, baseline: bool) -> lb.MatchResult:
        return lb.head_to_head(
            name, *policies, episodes=episodes, duplicate=duplicate, baseline=baseline
        )

    play(100, True, True)  # Compiles.
    timed = (seconds(play, deals, *way) for way in _WAYS.values())
    return [[result.mbb, result.mbb_error, spent] for result, spent in timed]


def section(setup: Setup) -> str:
    budgets, deals = [setup.episodes(1e7), setup.episodes(1e6)], setup.episodes(2e5)
    (found,) = setup.measure(
        "matches", costs, [(game_of(setup, LIMIT), budgets, deals)], timed=True
    )
    rows = (
        [
            way,
            f"{mbb:.0f} ± {error:.1f}",
            2 * deals / spent,
            f"{(found[0][1] / error) ** 2:.1f}x",
            spent * (_Z * error / _HALF_WIDTH) ** 2,
        ]
        for way, (mbb, error, spent) in zip(_WAYS, found, strict=True)
    )
    header = [
        "Match",
        "mbb a game",
        "Hands a second",
        "Fewer hands for the same error",
        f"Seconds to ± {_HALF_WIDTH:.0f} mbb",
    ]
    return f"""On limit hold'em, `adaptive` after {power(budgets[0])} trajectories plays {power(deals)} hands in each seat against another seed after {power(budgets[1])}, on one core.
The last column is scaled from that match to a 95% interval. Policies that differ more gain less from duplicate deals.

{table(header, rows)}
"""
