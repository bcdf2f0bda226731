"""The adaptive learner's one set of constants, the same for every game."""

from lbmd_spiel._algorithms.adaptive.step import AdaptiveMemory
from lbmd_spiel._learning.learner import Rule
from lbmd_spiel._validation import number_within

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
    UNKNOWN_RANGE,
)

_LIMITS = {
    "noise_by_policy": (0.0, 1.0),
    "coupling": (0.0, 1.0),
    "anchor_to_past": (0.0, 0.999),
    "optimism": (0.0, 1e12),
}


def checked_adaptive_constant(name: str, value: object) -> float:
    return number_within(name, value, *_LIMITS.get(name, (1e-12, 1e12)))
