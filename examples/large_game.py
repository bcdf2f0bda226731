"""The adaptive solver (ours, with no theorem) learns a large benchmark, and is scored exactly."""

from absl import app, flags

import lbmd_spiel as lb

_GAME = flags.DEFINE_string("game", "phantom_ttt", "Or dark_hex, or another large benchmark.")
_EPISODES = flags.DEFINE_integer("episodes", 1_000_000, "Training episodes in each round.")
_ROUNDS = flags.DEFINE_integer("rounds", 3, "Rounds of training and scoring.")


def main(_: list[str]) -> None:
    solver = lb.AdaptiveSolver(_GAME.value)
    print(f"{sum(solver.num_infosets):,} infosets")
    for _round in range(_ROUNDS.value):
        solver.run(_EPISODES.value)
        nash_conv = lb.nash_conv(solver.game, solver.current_policy())
        print(f"NashConv after {solver.episodes:,} episodes: {nash_conv:.4f}")


if __name__ == "__main__":
    app.run(main)
