"""Makes our agents from the arguments of OpenSpiel's."""

import inspect
import math
import warnings
from typing import Any

import numpy as np

from lbmd_spiel._agents.adaptive import AdaptiveAgent
from lbmd_spiel._agents.base import Agent, expecting_folder
from lbmd_spiel._agents.neural import NeuralAgent
from lbmd_spiel._agents.signatures import parameter_names, read_call
from lbmd_spiel._errors import ArgumentError, InputError
from lbmd_spiel._validation import whole_number

# What OpenSpiel's classes call the input of a network.
_SIZES = ("state_representation_size", "info_state_size", "state_size", "input_shape")
_HIDDEN = "hidden_layers_sizes"


def drop_in(agent_class: type, **options: Any) -> Any:
    """Returns what to call in place of one of OpenSpiel's agent classes, with its arguments.

    That makes a `NeuralAgent` if the class takes the size of a network's input, and else an
    `AdaptiveAgent`. It uses the seat, the sizes, the hidden layers and the seed, with the class's
    defaults. One warning names the other arguments, and those that the class lacks are refused.

    Args:
      agent_class: such as `dqn.DQN`, `nfsp.NFSP`, `QLearner`, `PolicyGradient` or `PPO`.
      options: further keywords of our agent, such as `network` or `eta`.
    """
    if not isinstance(agent_class, type):
        raise InputError(
            f"drop_in takes an agent's class, as in drop_in(dqn.DQN)(...), not {agent_class!r}."
        )
    names, title = parameter_names(agent_class), agent_class.__name__
    size_name = next((name for name in _SIZES if name in names), None)
    if not {"player_id", "num_actions"} <= names or (_HIDDEN in names and not size_name):
        raise InputError(
            f"{title} does not take a player_id, num_actions and, if it has a network, one of "
            f"{', '.join(_SIZES)}. Create a NeuralAgent or an AdaptiveAgent yourself."
        )

    def create(_: type, /, *arguments: Any, **keywords: Any) -> Agent:
        try:
            given, defaults = read_call(agent_class, arguments, keywords)
            values, used = defaults | given, {"player_id", "num_actions", "seed", size_name}
            own = {name: values[name] for name in ("player_id", "num_actions")}
            size = values[size_name] if size_name else None
        except (KeyError, TypeError) as error:
            cause = f"missing {error}" if isinstance(error, KeyError) else error
            raise ArgumentError(f"{title} would refuse this: {cause}. Correct the call.") from None
        own["seed"] = 0 if values.get("seed") is None else values["seed"]
        if size_name:
            own["state_representation_size"] = math.prod(_sizes(size_name, size))
            if values.get(_HIDDEN) is not None and not {"network", "width", "depth"} & set(options):
                own |= _layers(_sizes(_HIDDEN, values[_HIDDEN]))
                used.add(_HIDDEN)
        agent = (NeuralAgent if size_name else AdaptiveAgent)(**own | options)
        if ignored := [name for name in given if name not in used]:
            message = f"{type(agent).__name__} stands in for {title}, and has no use for: "
            warnings.warn(f"{message}{', '.join(ignored)}.", stacklevel=2)
        return expecting_folder(agent)

    # A class, since scripts name it in annotations.
    members = {"__new__": create, "__signature__": inspect.signature(agent_class)}
    return type(title, (), members | {"__wrapped__": agent_class})


def _sizes(name: str, value: Any) -> list[int]:
    """Takes one size, or several."""
    return [whole_number(name, each, 1) for each in (value if np.iterable(value) else [value])]


def _layers(sizes: list[int]) -> dict[str, Any]:
    """Equal layers are `width` and `depth`, which earlier releases can read."""
    return {"width": sizes[0], "depth": len(sizes)} if len(set(sizes)) == 1 else {"network": sizes}
