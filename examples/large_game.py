"""The adaptive solver (ours, with no theorem) learns a game too large to enumerate."""

from absl import app, flags

import lbmd_spiel as lb

_GAME = flags.DEFINE_string("game", "phantom_ttt", "Or dark_hex(board_size=3,gameversion=adh).")
_EPISODES = flags.DEFINE_integer("episodes", 100_000, "Training episodes in each round.")
_ROUNDS = flags.DEFINE_integer("rounds", 3, "Rounds of training and matches.")


def main(_: list[str]) -> None:
    solver = lb.AdaptiveSolver(_GAME.value)
    for _round in range(_ROUNDS.value):
        earlier = solver.current_policy()
        solver.run(_EPISODES.value)
        print(f"{solver.episodes} episodes, {sum(solver.num_infosets)} infosets")
        for name, opponent in (("the last round's policy", earlier), ("random play", None)):
            match = lb.head_to_head(solver.game, solver.current_policy(), opponent)
            print(f"  against {name} (+/- {match.standard_error:.3f}): {match.mean_return:.3f}")


if __name__ == "__main__":
    app.run(main)
