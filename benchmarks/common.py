"""What the sections of the results page share."""

import concurrent.futures
import dataclasses
import json
import multiprocessing
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import lbmd_spiel as lb
from lbmd_spiel._experiments.results import Comparison, by_seed, grouped
from lbmd_spiel._files import write_text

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


@dataclasses.dataclass(frozen=True)
class Setup:
    work: Path  # Finished measurements, kept so that a run resumes.
    docs: Path
    workers: int
    quick: bool  # Tiny budgets, to check that everything runs.

    def episodes(self, full: float) -> int:
        return max(int(full) // 10_000, 20) if self.quick else int(full)

    def seeds(self, full: int) -> range:
        return range(2 if self.quick else full)

    def games(self, *labels: str) -> tuple[str, ...]:
        return labels[:1] if self.quick else labels

    def compare(
        self, label: str, algorithms: Sequence[str], name: str, **options: Any
    ) -> Comparison:
        out = self.work / name / "".join(filter(str.isalnum, label))
        result = lb.compare([GAMES[label]], algorithms, out=out, workers=self.workers, **options)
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
            for case, future in [(case, pool.submit(function, *case)) for case in missing]:
                done[repr(case)] = future.result()
                write_text(path, json.dumps(done))
        return [done[repr(case)] for case in cases]


def scores_at(rows: list[dict], episodes: int) -> dict[tuple[str, str], np.ndarray]:
    """Maps (algorithm, variant) to each seed's NashConv, for the curves that reach `episodes`."""
    scores = {}
    for key, curve in grouped(rows, "algorithm", "variant").items():
        if curve[0]["trajectories"] is not None:
            misses = np.abs(np.median(by_seed(curve, "trajectories"), axis=0) / episodes - 1)
            if misses.min() < 0.1:
                scores[key] = by_seed(curve, "nash_conv")[:, misses.argmin()]
    return scores


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def power(count: float) -> str:
    """Writes 1000000 as 1e6."""
    mantissa, exponent = f"{count:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
