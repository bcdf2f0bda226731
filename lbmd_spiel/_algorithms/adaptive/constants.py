"""The adaptive learner's one set of constants, the same for every game."""

from lbmd_spiel._algorithms.adaptive.step import AdaptiveMemory
from lbmd_spiel._learning.learner import Rule

# An empty interval, which the first return replaces.
UNKNOWN_RANGE = (1.0, -1.0)

ADAPTIVE_RULE = Rule(
    AdaptiveMemory,
    {
        "weight_scale": 0.58,
        "prior_noise": 1.0,
        "noise_by_policy": 0.95,
        "anchor_to_past": 0.55,
        "optimism": 1.9,
        "optimism_fade": 3.3,
        "trust": 0.65,
        "coupling": 0.8,
    },
)
