"""Which of a state's tensors an environment shows to agents."""

import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games import game_title


def tensor_method(game: pyspiel.Game, use_observation: bool | None) -> str:
    """Names the state's method that `rl_environment` calls; None stands for its default."""
    game_type = game.get_type()
    if use_observation is None:
        use_observation = not game_type.provides_information_state_tensor
    method = "observation_tensor" if use_observation else "information_state_tensor"
    if not getattr(game_type, f"provides_{method}"):
        raise GameError(
            f"{game_title(game)} has no {method} to show an agent. Change use_observation, or "
            "train a solver, which reads strings."
        )
    return method
