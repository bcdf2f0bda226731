"""Two learners solve a matrix game from coin-flip losses, with no game object."""

import numpy as np
from absl import app, flags

import lbmd_spiel as lb

_EPISODES = flags.DEFINE_integer("episodes", 100_000, "Rounds to play.")

# The chance that the row player loses a round.
LOSS = np.array([[0.9, 0.2, 0.1], [0.1, 0.5, 0.0], [1.0, 0.9, 0.6]])


def main(_: list[str]) -> None:
    simulator = np.random.default_rng(0)
    row, column = lb.MatrixLearner(3, seed=1), lb.MatrixLearner(3, seed=2)
    for _round in range(_EPISODES.value):
        lost = float(simulator.random() < LOSS[row.sample(), column.sample()])
        row.observe(lost)
        column.observe(1 - lost)
    mu, nu = row.current_policy(), column.current_policy()
    print(f"Row plays {mu.round(3)}; column plays {nu.round(3)}")
    print(f"Gap: {(mu @ LOSS).max() - (LOSS @ nu).min():.4f}")


if __name__ == "__main__":
    app.run(main)
