"""The field on flop hold'em."""

from benchmarks.common import Setup, power, table, with_range
from benchmarks.field import measure_field
from benchmarks.field_tables import curve, methods_of
from benchmarks.heats import LARGE_SEEDS, holdem_heats
from lbmd_spiel._experiments.registry import ALGORITHMS

TITLE = "Flop hold'em"

# Brown et al., arXiv 1811.00164.
_PUBLISHED = {"Deep CFR": 37, "NFSP": 47}


def section(setup: Setup) -> str:
    label = "flop hold'em, 3 ranks" if setup.quick else "flop hold'em"
    results = measure_field(setup, "holdem", {label: holdem_heats(setup, label)})
    curves = {method: curve(results[label], method) for method in methods_of(results)}
    budgets = [setup.episodes(each) for each in (1e6, 1e7, 1e8)]

    def line(method: str, rows: list[dict]) -> list[object]:
        at = ([row["mbb_summed"] for row in rows if row["trajectories"] == n] for n in budgets)
        cells = [with_range(scores) if scores else "-" for scores in at]
        return [f"`{method}` ({ALGORITHMS[method].iterate})", *cells]

    header = ["Method", *map(power, budgets)]
    published = " and ".join(f"{mbb} for {name}" for name, mbb in _PUBLISHED.items())
    return f"""Exact NashConv in [the real game](poker.md), in milli big blinds a game summed over the seats, after that many trajectories, over
{len(setup.seeds(LARGE_SEEDS))} seeds. `adaptive` has its own cells, whose constants saw this game on another seed. The other tables share 60 card buckets.
A dash is past a run's end.

{table(header, (line(*each) for each in curves.items()))}

*Not ours:* Brown et al. (arXiv 1811.00164) report {published}, both for averaged policies. Ours have not reached those.
The deep peers, pooled MMD and the other tabular ones were left out for their cost, so no win is claimed here.
"""
