"""PSRO with an exact oracle, which is the double oracle method, on a dark board game."""

import numpy as np
import pyspiel
from absl import app, flags
from open_spiel.python.algorithms.expected_game_score import policy_value
from scipy.optimize import linprog

import lbmd_spiel as lb

_SMALL_BOARD = "dark_hex(num_rows=3,num_cols=2,gameversion=adh)"
_GAME = flags.DEFINE_string("game", _SMALL_BOARD, "Or phantom_ttt or dark_hex, at full size.")
_ITERATIONS = flags.DEFINE_integer("iterations", 200, "The most responses to add.", lower_bound=1)


def maximin(payoffs: np.ndarray) -> np.ndarray:
    """Returns the row player's side of an equilibrium."""
    positive = payoffs - payoffs.min() + 1
    weights = linprog(np.ones(len(positive)), -positive.T, -np.ones(positive.shape[1])).x
    return weights / weights.sum()


def main(_: list[str]) -> None:
    game = lb.load_game(_GAME.value)

    def payoff(first: lb.LearnedPolicy, second: lb.LearnedPolicy) -> float:
        """Responses are pure and a board has no chance, so this plays a single game."""
        return policy_value(game.new_initial_state(), [first, second])[0]

    # A response covers both seats, so one list is both players' population.
    population = [lb.best_response(game, pyspiel.UniformPolicy())]
    payoffs = np.array([[payoff(population[0], population[0])]])
    for iteration in range(1, _ITERATIONS.value + 1):
        weights = [maximin(payoffs), maximin(-payoffs.T)]
        mixture = lb.mix_policies(game, population, weights)
        response = lb.best_response(game, mixture)
        row = [payoff(response, member) for member in population]
        column = [payoff(member, response) for member in population]
        # What the response earns against the mixture is its NashConv, so no score is needed.
        nash_conv = max(weights[1] @ row - weights[0] @ column, 0.0)
        print(f"NashConv at iteration {iteration}: {nash_conv:.4f}")
        if nash_conv < 1e-9:
            break
        population.append(response)
        payoffs = np.c_[np.r_[payoffs, [row]], [*column, payoff(response, response)]]
    print(f"NashConv of the last mixture, as scored: {lb.nash_conv(game, mixture):.4f}")


if __name__ == "__main__":
    app.run(main)
