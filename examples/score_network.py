"""Scores a small, untrained NumPy network exactly. Put your own in its place."""

import numpy as np
from absl import app, flags

import lbmd_spiel as lb

_GAME = flags.DEFINE_string("game", "phantom_ttt", "A game with information-state tensors.")
_HIDDEN = flags.DEFINE_integer("hidden", 32, "Units in the hidden layer.")


def main(_: list[str]) -> None:
    game, rng = lb.load_game(_GAME.value), np.random.default_rng(0)
    sizes = game.information_state_tensor_size(), _HIDDEN.value, game.num_distinct_actions()
    first = 0.3 * rng.standard_normal((2, *sizes[:2]), np.float32)
    second = 0.3 * rng.standard_normal((2, *sizes[1:]), np.float32)

    def network(player: int, tensors: np.ndarray, legal: np.ndarray) -> np.ndarray:
        logits = np.where(legal, np.tanh(tensors @ first[player]) @ second[player], -np.inf)
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    result = lb.evaluate(game, lb.BatchedPolicy(game, network))
    print(f"NashConv, by {result.method}: {result.nash_conv:.4f}")


if __name__ == "__main__":
    app.run(main)
