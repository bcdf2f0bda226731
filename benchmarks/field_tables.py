"""Tables of a field's results, with a row for each method and a column for each game."""

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.common import table, with_range
from benchmarks.field import applicable
from benchmarks.heats import POOLED
from benchmarks.verdicts import verdict
from lbmd_spiel._experiments.algorithm import AVERAGE, FULL, LAST, TRAVERSAL
from lbmd_spiel._experiments.comparing.results import Comparison
from lbmd_spiel._experiments.comparing.statistics import by_seed, grouped
from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._experiments.tuning.search import SOLVED

Results = Mapping[str, Comparison]
Cells = tuple[list[str], list[list[str]]]  # A header and rows.

_ONE_SEED = " †"


def curve(result: Comparison, method: str) -> list[dict]:
    return grouped(result.rows, "algorithm")[(method,)]


def mark(result: Comparison, method: str) -> str:
    """Published rows outlive a change of the tuning, until they are measured again."""
    stages = {row.get("stage") for row in result.tuning if row["algorithm"] == method}
    return _ONE_SEED if stages and "final" not in stages else ""


def verdict_on(
    label: str, result: Comparison, scores: Mapping[str, np.ndarray], iterate: str
) -> str:
    return verdict(scores, applicable(label), iterate, [m for m in scores if mark(result, m)])


def pooling_share(results: Results, episodes: int) -> str:
    """Splits the adaptive learner's lead over sampled MMD, on the games that MMD does not solve."""
    methods, medians = ("adaptive", POOLED, "mmd_sampled"), {}
    for label, result in results.items():
        scores = scores_at(result, episodes)
        if POOLED in scores and np.median(scores["mmd_sampled"]) > SOLVED:
            medians[label] = np.log([np.median(scores[name]) for name in methods])
    if not medians:
        return ""
    ours, pooled, plain = np.exp(np.mean(list(medians.values()), axis=0))
    gains = {label: np.exp(each[2] - each[1]) for label, each in medians.items()}
    most = max(gains, key=gains.__getitem__)
    return f"""On the {len(medians)} games where both ran and that MMD does not solve, the NashConv of `mmd_sampled` is {plain / ours:.1f} times that of `adaptive`, as a geometric mean
of the medians. With our cells, as `mmd_sampled_pooled`, it is {pooled / ours:.1f} times. The cells help MMD most on {most}, by a factor of {gains[most]:.1f}."""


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


def sampled_cells(results: Results, episodes: int, judges: bool = True) -> Cells:
    columns = {label: scores_at(result, episodes) for label, result in results.items()}
    ran = [name for name in methods_of(results) if any(name in each for each in columns.values())]
    bandit = [name for name in ran if ALGORITHMS[name].feedback != TRAVERSAL]

    def cell(label: str, name: str) -> str:
        scores = columns[label]
        return with_range(scores[name]) + mark(results[label], name) if name in scores else "-"

    def block(title: str, names: Sequence[str]) -> list[list[str]]:
        cells = ([f"`{name}`", *(cell(label, name) for label in columns)] for name in names)
        return [[f"**{title}**", *[""] * len(columns)], *cells] if names else []

    rows = []
    for title, iterate in (("Last iterates", LAST), ("Averages", AVERAGE)):
        rows += block(title, [name for name in bandit if ALGORITHMS[name].iterate == iterate])
        if judges:
            verdicts = (verdict_on(g, results[g], columns[g], iterate) for g in columns)
            rows.append(["**For `adaptive`**", *verdicts])
    rows += block("An average that sees more", [name for name in ran if name not in bandit])
    return ["Method", *columns], rows


def full_feedback_cells(results: Results) -> Cells:
    names = [name for name in methods_of(results) if ALGORITHMS[name].feedback == FULL]

    def cell(rows: list[dict]) -> str:
        if not rows:
            return "-"
        last = rows[-1]
        return f"{last['nash_conv']:.2g} ({last['iterations']:,} iterations)"

    header = [f"`{name}` ({ALGORITHMS[name].iterate})" for name in names]
    rows = [
        [label, *(cell(curve(result, name)) for name in names)]
        for label, result in results.items()
        if any(curve(result, name) for name in names)
    ]
    return ["Game", *header], rows


def at_time(rows: list[dict], seconds: float) -> float | None:
    """Returns the median, interpolated on log-log axes, if a typical run was scored around then."""
    times = by_seed(rows, "processor_seconds")
    if not rows or not np.median(times[:, 0]) <= seconds <= np.median(times[:, -1]):
        return None
    runs = zip(times, by_seed(rows, "nash_conv"), strict=True)
    logarithms = [
        np.interp(np.log(seconds), np.log(x), np.log(np.maximum(y, 1e-300))) for x, y in runs
    ]
    return float(np.exp(np.median(logarithms)))


def equal_time_table(results: Results, sampled: Sequence[str], full: Sequence[str]) -> str:
    """Compares at the time when the first of the sampled methods ends its run."""

    def timed(result: Comparison, name: str) -> list[dict]:
        return [row for row in curve(result, name) if "processor_seconds" in row]

    def cell(rows: list[dict], seconds: float) -> str:
        score = at_time(rows, seconds)
        return "-" if score is None else f"{score:#.2g}"

    rows = []
    for label, result in results.items():
        ran = filter(None, (timed(result, name) for name in sampled))
        seconds = min(by_seed(rows, "processor_seconds")[:, -1].min() for rows in ran)
        cells = [cell(timed(result, name), seconds) for name in (*sampled, *full)]
        if set(cells[1:]) != {"-"}:
            rows.append([label, f"{seconds:.2g}", *cells])
    header = [f"`{name}` ({ALGORITHMS[name].iterate})" for name in sampled]
    header += [f"`{name}` (full feedback)" for name in full]
    return table(["Game", "Seconds", *header], rows)
