"""A small convolutional network learns connect four in self-play. It needs `pip install flax`."""

import tempfile
from pathlib import Path

import flax.linen as nn
import jax
from absl import app, flags

import lbmd_spiel as lb

_EPISODES = flags.DEFINE_integer("episodes", 20_000, "Training episodes.")
_EVAL_EPISODES = flags.DEFINE_integer("eval_episodes", 500, "Episodes in each seat of the match.")


class Board(nn.Module):
    """Maps tensors [n, 126] to features [n, 64]. The solver adds the heads."""

    @nn.compact
    def __call__(self, tensors: jax.Array) -> jax.Array:
        planes = tensors.reshape(-1, 3, 6, 7).transpose(0, 2, 3, 1)  # Flax wants channels last.
        lines = nn.relu(nn.Conv(16, (4, 4), padding=1)(planes))
        return nn.relu(nn.Dense(64)(lines.reshape(len(tensors), -1)))


def main(_: list[str]) -> None:
    solver = lb.NeuralSolver("connect_four", network=Board())
    solver.run(_EPISODES.value)
    with tempfile.TemporaryDirectory() as folder:
        solver.save(path := Path(folder, "connect_four.lbmd"))
        policy = lb.load_policy(path, network=Board())  # The file holds weights, and no code.
    match = lb.head_to_head(solver.game, policy, episodes=_EVAL_EPISODES.value)
    print(f"episode {solver.episodes}: return against random play {match.mean_return:.3f}")


if __name__ == "__main__":
    app.run(main)
