"""Tables of a field's results, with a row for each method and a column for each game."""

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.common import number, table, with_range
from benchmarks.field import applicable
from benchmarks.verdicts import verdict
from lbmd_spiel._experiments.methods import ALGORITHMS, AVERAGE, FULL, LAST, TRAVERSAL
from lbmd_spiel._experiments.results import Comparison, by_seed, grouped

Results = Mapping[str, Comparison]


def curve(result: Comparison, method: str) -> list[dict]:
    return [row for row in result.rows if row["algorithm"] == method]


def methods_of(results: Results) -> list[str]:
    return list(dict.fromkeys(row["algorithm"] for each in results.values() for row in each.rows))


def scores_at(result: Comparison, episodes: int) -> dict[str, np.ndarray]:
    """Returns each seed's NashConv, for the methods that were scored after `episodes`."""
    scores = {}
    for (method,), rows in grouped(result.rows, "algorithm").items():
        if rows[0]["feedback"] != FULL:
            misses = np.abs(np.median(by_seed(rows, "trajectories"), axis=0) / episodes - 1)
            if misses.min() < 0.1:  # External sampling stops only near its budget.
                scores[method] = by_seed(rows, "nash_conv")[:, misses.argmin()]
    return scores


def sampled_table(results: Results, episodes: int, judges: bool = True) -> str:
    columns = {label: scores_at(result, episodes) for label, result in results.items()}
    ran = [name for name in methods_of(results) if any(name in each for each in columns.values())]
    bandit = [name for name in ran if ALGORITHMS[name].feedback != TRAVERSAL]

    def block(title: str, names: Sequence[str]) -> list[list[str]]:
        cells = (
            [f"`{name}`", *(with_range(s[name]) if name in s else "-" for s in columns.values())]
            for name in names
        )
        return [[f"**{title}**", *[""] * len(columns)], *cells] if names else []

    rows = []
    for title, iterate in (("Last iterates", LAST), ("Averages", AVERAGE)):
        rows += block(title, [name for name in bandit if ALGORITHMS[name].iterate == iterate])
        if judges:
            verdicts = (verdict(s, applicable(label), iterate) for label, s in columns.items())
            rows.append(["*For `adaptive`*", *verdicts])
    rows += block("An average that sees more", [name for name in ran if name not in bandit])
    return table(["Method", *columns], rows)


def full_feedback_table(results: Results) -> str:
    names = [name for name in methods_of(results) if ALGORITHMS[name].feedback == FULL]

    def cell(rows: list[dict]) -> str:
        if not rows:
            return "-"
        last = rows[-1]
        return f"{last['nash_conv']:.2g} ({last['iterations']:,} in {number(last['seconds'])} s)"

    header = [f"`{name}` ({ALGORITHMS[name].iterate})" for name in names]
    rows = [
        [label, *(cell(curve(result, name)) for name in names)]
        for label, result in results.items()
        if any(curve(result, name) for name in names)
    ]
    return table(["Game", *header], rows)


def equal_time_table(results: Results, sampled: Sequence[str], full: Sequence[str]) -> str:
    """Compares at the time when the first of the sampled methods ends its run."""

    def cell(rows: list[dict], seconds: float) -> str:
        if not rows or seconds < rows[0]["seconds"]:
            return "-"
        runs = zip(by_seed(rows, "seconds"), by_seed(rows, "nash_conv"), strict=True)
        logarithms = [np.interp(np.log(seconds), np.log(x), np.log(y)) for x, y in runs]
        return f"{np.exp(np.median(logarithms)):#.2g}"

    rows = []
    for label, result in results.items():
        seconds = min(by_seed(curve(result, name), "seconds")[:, -1].min() for name in sampled)
        cells = (cell(curve(result, name), seconds) for name in (*sampled, *full))
        rows.append([label, f"{seconds:.2g}", *cells])
    header = [f"`{name}` ({ALGORITHMS[name].iterate})" for name in sampled]
    header += [f"`{name}` (full feedback)" for name in full]
    return table(["Game", "Seconds", *header], rows)
