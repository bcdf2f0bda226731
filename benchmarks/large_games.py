"""The adaptive solver on games too large for a best response."""

import time

import lbmd_spiel as lb
from benchmarks.ablation import LARGE_GAMES
from benchmarks.common import Setup, power, table
from benchmarks.contenders import peak_megabytes


def train(name: str, points: tuple[int, ...]) -> list[list[object]]:
    solver, rows = lb.AdaptiveSolver(name), []
    for point in points:
        earlier, episodes, start = (
            solver.current_policy(),
            point - solver.episodes,
            time.perf_counter(),
        )
        solver.run(episodes)
        speed = episodes / (time.perf_counter() - start)
        matches = (
            lb.head_to_head(
                solver.game, solver.current_policy(), opponent, episodes=min(point, 5000)
            )
            for opponent in (None, earlier)
        )
        returns = [f"{match.mean_return:.3f} ± {match.standard_error:.3f}" for match in matches]
        rows.append(
            [f"`{name}`", power(point), sum(solver.num_infosets), peak_megabytes(), speed, *returns]
        )
    return rows


def section(setup: Setup) -> str:
    points = tuple(
        setup.episodes(episodes) for episodes in ((1e6,) if setup.quick else (1e4, 1e5, 1e6))
    )
    runs = setup.measure("large", train, [(name, points) for name in LARGE_GAMES], timed=True)
    header = [
        "Game",
        "Episodes",
        "Infosets",
        "Peak MB",
        "Episodes/s",
        "Against random",
        "Against the row above",
    ]
    return f"""## Games too large to enumerate

`AdaptiveSolver`, seed 0. Returns lie in [-1, 1] and are means over both seats, with their standard errors. A game's
first row meets the uniform policy in both columns. These returns do not bound exploitability.

{table(header, (row for run in runs for row in run))}
"""
