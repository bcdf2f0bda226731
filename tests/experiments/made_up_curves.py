"""Rows of a comparison whose scores are known."""

import numpy as np

POINTS = np.array([10**k for k in range(3, 8)])


def rows_of(scores, points=POINTS, game="game", algorithm="method", feedback="bandit", **more):
    """Takes scores as [seeds, points], and points as those or as [points]."""
    is_full = feedback == "full"
    curve = {"game": game, "algorithm": algorithm, "variant": "", "iterate": "last iterate"}
    return [
        curve
        | {"feedback": feedback, "seed": None if is_full else seed, "iterations": int(point)}
        | {"trajectories": None if is_full else int(point), "seconds": float(point) / 1e3}
        | {"nash_conv": float(score), **more}
        for seed, own in enumerate(np.broadcast_to(points, np.shape(scores)))
        for point, score in zip(own, scores[seed], strict=True)
    ]


def power_laws(*slopes, points=POINTS):
    return [3.0 * points**slope for slope in slopes]
