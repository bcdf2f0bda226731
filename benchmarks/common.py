"""What the sections of the results page share."""

import concurrent.futures
import csv
import dataclasses
import functools
import io
import itertools
import json
import multiprocessing
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel

import lbmd_spiel as lb
from lbmd_spiel._core.system.files import make_folder, write_text
from lbmd_spiel._experiments.comparing.results import Comparison
from lbmd_spiel._experiments.registry import ALGORITHMS

GAMES = {
    "Kuhn": "kuhn_poker",
    "Leduc": "leduc_poker",
    "dice, 4 sides": "liars_dice(dice_sides=4)",
    "liar's dice": "liars_dice",
    "goofspiel": "goofspiel(num_cards=4,imp_info=True)",
    "dark hex 3x2": "dark_hex(num_rows=3,num_cols=2,gameversion=adh)",
    "biased RPS": "matrix_brps",
    "blotto": "blotto",
}
LARGE_GAMES = {
    "phantom tic-tac-toe": "phantom_ttt",
    "dark hex": "dark_hex",
    "abrupt phantom tic-tac-toe": "phantom_ttt(gameversion=abrupt)",
    "abrupt dark hex": "dark_hex(gameversion=adh)",
    "liar's dice 2x5": "liars_dice(numdice=2,dice_sides=5)",
    "big Leduc": (
        "universal_poker(betting=limit,numPlayers=2,numRounds=2,blind=1 1,raiseSize=2 4,firstPlayer=1 1,"
        "maxRaises=6 6,numSuits=2,numRanks=12,numHoleCards=1,numBoardCards=0 1)"
    ),
}
OTHER_GAMES = {
    "tic-tac-toe": "tic_tac_toe",
    "goofspiel with open bids": "goofspiel(num_cards=4,points_order=descending)",
    "flop hold'em": "flop_holdem",
    "flop hold'em, 3 ranks": "flop_holdem(numRanks=3)",
}
THREE_PLAYER_GAMES = {
    "three-player Kuhn": "kuhn_poker(players=3)",
    "three-player Leduc": "leduc_poker(players=3)",
}
HIDDEN_BIDS = "goofspiel(num_cards={},imp_info=True,points_order=descending)"
COMPILED_GAMES = {
    "goofspiel, 7 cards": HIDDEN_BIDS.format(7),
    "goofspiel, 13 cards": HIDDEN_BIDS.format(13),
    "oshi-zumo, 20 coins": "oshi_zumo(coins=20)",
    "battleship 3x3": "battleship(board_width=3,board_height=3,ship_sizes=[2],ship_values=[1],num_shots=3,allow_repeated_shots=False)",
    "abrupt dark hex 4x3": "dark_hex(num_rows=4,num_cols=3,gameversion=adh)",
}
NAMES = GAMES | LARGE_GAMES | OTHER_GAMES | THREE_PLAYER_GAMES | COMPILED_GAMES


@dataclasses.dataclass(frozen=True)
class Setup:
    work: Path  # Finished measurements, kept so that a run resumes.
    docs: Path
    workers: int
    quick: bool  # Tiny budgets, to check that everything runs.
    redo: tuple[str, ...] = ()  # Methods to measure again, on all games or as "method@game".

    def episodes(self, full: float) -> int:
        return max(int(full) // 10_000, 20) if self.quick else int(full)

    def seeds(self, full: int) -> range:
        return range(2 if self.quick else full)

    def games(self, *labels: str) -> tuple[str, ...]:
        return labels[:1] if self.quick else labels

    def redoes(self, label: str, method: str) -> bool:
        return method in self.redo or f"{method}@{short_name(label)}" in self.redo

    def compare(self, game: Any, methods: Sequence[str], out: Path, **options: Any) -> Comparison:
        result = lb.compare([game], methods, out=out, workers=self.workers, **options)
        if result.failures:
            raise RuntimeError(result.failures)
        return result

    def measure(
        self, name: str, function: Callable[..., Any], cases: Iterable[tuple], timed: bool = False
    ) -> list[Any]:
        """Maps `function` over `cases`. A timed case has a new process and the machine to itself."""
        path, cases = self.work / f"{name}.json", list(cases)
        done = json.loads(path.read_text()) if path.exists() else {}
        missing = [case for case in cases if repr(case) not in done]
        with concurrent.futures.ProcessPoolExecutor(
            1 if timed else self.workers,
            multiprocessing.get_context("spawn"),
            max_tasks_per_child=1 if timed else None,
        ) as pool:
            futures = {pool.submit(function, *case): case for case in missing}
            for future in concurrent.futures.as_completed(futures):
                done[repr(futures[future])] = future.result()
                write_text(path, json.dumps(done))
        return [done[repr(case)] for case in cases]


def seconds(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Counts this process's time on all its threads, so it is that of one core."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def policy_after(game: pyspiel.Game, episodes: int) -> Any:
    """Returns the adaptive learner's, or with no episodes uniform play."""
    if not episodes:
        return pyspiel.UniformPolicy()
    solver = lb.AdaptiveSolver(game)
    solver.run(episodes)
    return solver.current_policy()


def short_name(label: str) -> str:
    return "".join(filter(str.isalnum, label)).lower()


def learning_curve(
    name: str,
    algorithm: str,
    changes: tuple[tuple[str, Any], ...],
    seed: int,
    points: tuple[int, ...],
) -> list[float]:
    """Returns one run's NashConv at each point, by the sequence form."""
    method, scores = ALGORITHMS[algorithm], []
    horizon = {"horizon": points[-1]} if method.needs_horizon else {}
    solver = method.solver(_loaded(name), seed, **dict(changes), **horizon)
    for played, point in itertools.pairwise([0, *points]):
        solver.run(point - played)
        scores.append(lb.nash_conv(solver.game, solver, "sequence_form"))
    return scores


_loaded = functools.lru_cache(maxsize=1)(lb.load_game)


def with_range(scores: Sequence[float]) -> str:
    return f"{number(np.median(scores))} ({number(min(scores))} to {number(max(scores))})"


def require_wide_grids(setup: Setup, result: Comparison) -> None:
    on_edge = [(r["algorithm"], r["game"], r["on_edge"]) for r in result.tuning if r["on_edge"]]
    if on_edge and not setup.quick:
        raise RuntimeError(f"Widen these grids, and measure again: {on_edge}")


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def power(count: float) -> str:
    """Writes 1000000 as 1e6."""
    mantissa, exponent = f"{count:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def listed(items: Iterable[str]) -> str:
    *first, last = [*items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def _texts(line: Sequence[Any]) -> list[str]:
    return [cell if isinstance(cell, str) else number(cell) for cell in line]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(_texts(line))} |" for line in lines)


def figure(cell: str) -> float:
    """Returns the number that a cell begins with."""
    return float(cell.split()[0].strip("%x").replace(",", ""))


def span(cells: Iterable[str]) -> str:
    """Returns the least and the greatest of the numbers that the cells begin with."""
    ordered = sorted((cell.split()[0] for cell in cells), key=figure)
    return " to ".join(dict.fromkeys((ordered[0], ordered[-1])))


@dataclasses.dataclass(frozen=True)
class Published:
    """A table in a CSV. The page links to it and quotes its cells, so the two cannot differ."""

    link: str
    rows: list[dict[str, str]]

    def column(self, name: str) -> list[str]:
        return [row[name] for row in self.rows]


def publish(
    docs: Path, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> Published:
    """Writes what `table` would, less its Markdown, as a CSV."""
    markup, link = re.compile(r"`|\*\*"), f"results/tables/{name}.csv"
    lines = [[markup.sub("", cell) for cell in _texts(line)] for line in (header, *rows)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    make_folder((docs / link).parent)
    write_text(docs / link, text.getvalue())
    return Published(link, [dict(zip(lines[0], line, strict=True)) for line in lines[1:]])
