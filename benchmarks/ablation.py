"""What each part of the adaptive learner is worth."""

import numpy as np

from benchmarks.common import NAMES, Setup, figure, learning_curve, listed, number, power, publish
from lbmd_spiel.rules.adaptive import CONSTANTS, WITH_ABSTRACTION

TITLE = "The adaptive learner, part by part"
_COLUMNS = {
    "Leduc": 1e6,
    "liar's dice": 1e6,
    "goofspiel": 1e6,
    "goofspiel with open bids": 1e6,
    "dark hex 3x2": 1e6,
    "blotto": 1e6,
    "tic-tac-toe": 1e6,
    "phantom tic-tac-toe": 1e6,
    "flop hold'em": 1e6,
}


def variants(label: str) -> dict[str, dict[str, float]]:
    constants = CONSTANTS | (WITH_ABSTRACTION if "hold'em" in label else {})
    return {
        "as shipped": {},
        "no barrier": {"regularisation": 0.0},
        "no optimism": {"optimism": 0.0},
        "optimism that never fades": {"optimism_fade": 0.0},
        "no scale of a cell's own": {"spread_power": 0.0},
        "no least unit of losses": {"least_unit": 0.0},
        "no decay": {"decay": 0.0},
        "no clipping": {"largest_step": 1e3},
        "whole returns in place of the trace": {"trace": 1.0},
        "no slower start for finer cells": {"prior": 2.0},
        "half the step size": {"step_size": constants["step_size"] / 2},
        "twice the step size": {"step_size": constants["step_size"] * 2},
    }


def section(setup: Setup) -> str:
    seeds, labels = setup.seeds(3), setup.games(*_COLUMNS)
    cases = [
        (NAMES[label], "adaptive", tuple(changes.items()), seed, (setup.episodes(_COLUMNS[label]),))
        for label in labels
        for changes in variants(label).values()
        for seed in seeds
    ]
    names = list(variants(labels[0]))
    scores = np.reshape(
        setup.measure("ablation", learning_curve, cases), (len(labels), len(names), -1)
    )
    medians = np.median(scores, axis=2).T
    ratios = np.exp(np.log(medians / medians[0]).mean(axis=1))
    header = [
        "Variant",
        *(f"{g} at {power(setup.episodes(_COLUMNS[g]))}" for g in labels),
        "Mean ratio",
    ]
    rows = (
        [name, *row, number(ratio)] for name, row, ratio in zip(names, medians, ratios, strict=True)
    )
    found = publish(setup.docs, "ablation", header, rows)
    changes = sorted(found.rows[1:], key=lambda row: -figure(row["Mean ratio"]))
    worst = (f"{row['Mean ratio']} with {row['Variant']}" for row in changes[:3])
    least = (f"{row['Mean ratio']} with {row['Variant']}" for row in changes[:-3:-1])
    return f"""Each row of [the ablation]({found.link}) changes one part of [the rule](algorithms.md#the-rule), and leaves the other constants
as they are. As a geometric mean over {len(labels)} games of the median of {len(seeds)} seeds, NashConv grows most by factors of {listed(worst)}.
It grows least by factors of {listed(least)}.
"""
