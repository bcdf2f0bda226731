"""Games past `max_nodes`: those with compiled rules, and those played through OpenSpiel's states."""

import statistics
import time

import lbmd_spiel as lb
from benchmarks.common import COMPILED_GAMES, HIDDEN_BIDS, Setup, power, seconds, table
from benchmarks.contenders import PEER, create, peak_megabytes

TITLE = "Speed on any game"

STEPPED = {
    "Leduc, 4 players": "leduc_poker(players=4)",
    "phantom tic-tac-toe that shows the turns": "phantom_ttt(obstype=reveal-numturns)",
    "connect four": "connect_four",
    "hex 5x5": "hex(board_size=5)",
    "hearts": "hearts",
}
_ROUNDS = 3


def rate_of_new(method: str, name: str, span: float) -> float:
    """Returns the trajectories a second of a new solver, over about that many seconds."""
    play, count, step = create(method, name), 0, 2
    play(2)
    start = time.perf_counter()
    while (elapsed := time.perf_counter() - start) < span:
        play(step)
        count, step = count + step, step * 2 if elapsed < span / 8 else step
    return count / elapsed


def rates(name: str, span: float) -> list[float]:
    rate_of_new("adaptive", name, span / 10)  # Compiles.
    rounds = [
        [rate_of_new(each, name, span) for each in (PEER, "adaptive")] for _ in range(_ROUNDS)
    ]
    return list(map(statistics.median, zip(*rounds, strict=True)))


def score_costs(cards: int, episodes: int) -> list[float]:
    lb.nash_conv(small := HIDDEN_BIDS.format(3), lb.AdaptiveSolver(small, max_nodes=1))  # Compiles.
    solver = lb.AdaptiveSolver(HIDDEN_BIDS.format(cards), max_nodes=1)
    solver.run(episodes)
    first, later = (seconds(lb.nash_conv, solver.game, solver)[1] for _ in range(2))
    return [sum(solver.num_infosets), first, later, peak_megabytes()]


def section(setup: Setup) -> str:
    games, span = COMPILED_GAMES | STEPPED, 0.01 if setup.quick else 1.0
    labels = setup.games(*games)
    found = setup.measure("any_rates", rates, [(games[g], span) for g in labels], timed=True)
    rows = (
        [
            g,
            "compiled rules" if g in COMPILED_GAMES else "OpenSpiel's states",
            peer,
            ours,
            f"{ours / peer:.2g}x",
        ]
        for g, (peer, ours) in zip(labels, found, strict=True)
    )
    decks, episodes = (4,) if setup.quick else (7, 8), setup.episodes(1e5)
    costs = setup.measure("any_scores", score_costs, [(n, episodes) for n in decks], timed=True)
    return f"""Trajectories a second of a new solver in its first second, on one core, as the median of {_ROUNDS} turns. Goofspiel has hidden bids and descending prizes, and
battleship has one ship of two cells and three shots. pyspiel plays the simultaneous games in its turn-based form.

{table(["Game", "Played through", PEER, "`adaptive`", "Ratio"], rows)}

An exact score of that goofspiel, after {power(episodes)} trajectories, takes these processor seconds. The first also finds the infosets. With 8 cards, the machine's other core was busy.

{table(["Cards", "Infosets", "First score", "Later scores", "Peak MB"], ([str(n), *own] for n, own in zip(decks, costs, strict=True)))}
"""
