"""PSRO with an exact oracle, which is the double oracle method, on a dark board game."""

import numpy as np
import pyspiel
from absl import app, flags
from open_spiel.python.algorithms.expected_game_score import policy_value

import lbmd_spiel as lb

_SMALL_BOARD = "dark_hex(num_rows=3,num_cols=2,gameversion=adh)"
_GAME = flags.DEFINE_string("game", _SMALL_BOARD, "Or phantom_ttt or dark_hex, at full size.")
_ITERATIONS = flags.DEFINE_integer("iterations", 200, "The most responses to add.", lower_bound=1)


def equilibrium(payoffs: np.ndarray) -> list[np.ndarray]:
    """Returns the weights of the rows and of the columns."""
    policy = lb.solve(pyspiel.create_matrix_game(payoffs, -payoffs)).policy
    state = policy.game.new_initial_state()
    return [np.array(list(policy(state, player).values())) for player in (0, 1)]


def main(_: list[str]) -> None:
    game = lb.load_game(_GAME.value)

    def payoff(first: lb.LearnedPolicy, second: lb.LearnedPolicy) -> float:
        """Responses are pure and a board has no chance, so this plays a single game."""
        return policy_value(game.new_initial_state(), [first, second])[0]

    # A response covers both seats, so one list is both players' population.
    population = [lb.best_response(game, pyspiel.UniformPolicy())]
    payoffs = np.array([[payoff(population[0], population[0])]])
    for iteration in range(1, _ITERATIONS.value + 1):
        weights = equilibrium(payoffs)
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
