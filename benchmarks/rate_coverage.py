"""How often a rate's interval from a few seeds holds the mean slope of a thousand seeds."""

import itertools

import numpy as np

import lbmd_spiel as lb
from lbmd_spiel._experiments.comparing.statistics import grouped, mean_interval

SEEDS, TRIALS = 1000, 2000


def percentile_interval(slopes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.percentile(rng.choice(slopes, (2000, len(slopes))).mean(axis=1), [2.5, 97.5])


def main() -> None:
    methods, rng = ["log_barrier", "adaptive"], np.random.default_rng(0)
    rows = lb.compare(["kuhn_poker"], methods, episodes=1e5, seeds=SEEDS, workers=1).rows
    runs = grouped(rows, "algorithm", "seed")
    for method, count in itertools.product(methods, (2, 3, 5, 10)):
        slopes = [lb.Comparison(runs[method, seed]).rates[0]["slope"] for seed in range(SEEDS)]
        samples, truth = rng.choice(slopes, (TRIALS, count)), np.mean(slopes)
        ours = np.array([mean_interval(each) for each in samples])
        plain = np.array([percentile_interval(each, rng) for each in samples])
        shares = (np.mean((e[:, 0] <= truth) & (truth <= e[:, 1])) for e in (ours, plain))
        print(method, count, "seeds: ours {:.1%}, percentiles {:.1%}".format(*shares))


if __name__ == "__main__":
    main()
