"""A user's own algorithm in a comparison."""

import base64
import dataclasses
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle
import pyspiel

from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.fingerprint import fingerprint
from lbmd_spiel._peers.runner import Runner


@dataclasses.dataclass(frozen=True)
class Method:
    """Puts your own algorithm in the tables and plots of `compare`.

    Args:
      name: its name there.
      create: takes a game and a seed. It returns an object whose `run(episodes)` plays that many
        more trajectories, and whose `current_policy()` is an OpenSpiel policy for both players.
        It may be a lambda, or be defined in a notebook.
    """

    name: str
    create: Callable[[pyspiel.Game, int], Any]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A method's name must be some text, not {self.name!r}.")
        if not callable(self.create):
            raise InputError(
                f"The method {self.name!r} needs a function of (game, seed), not {self.create!r}."
            )


def packed(method: Method) -> dict[str, str]:
    """Returns what a worker needs, and what tells this code from any other. No file holds it."""
    try:
        code = base64.b64encode(cloudpickle.dumps(method.create)).decode()
    except Exception as error:
        raise InputError(
            f"The method {method.name!r} cannot be sent to a worker ({error}). Let its function "
            "build what it needs, in place of holding open files, locks or the like."
        ) from error
    return {"code": code, "fingerprint": fingerprint(method.create)}


class OwnRunner(Runner):
    def __init__(self, engine: ExactEngine, seed: int, code: str) -> None:
        super().__init__(engine)
        self._learner = pickle.loads(base64.b64decode(code))(engine.game, seed)
        for needed in ("run", "current_policy"):
            if not callable(getattr(self._learner, needed, None)):
                raise InputError(
                    f"its function returned a {type(self._learner).__name__}, which has no "
                    f"{needed}(). Return an object with run(episodes) and current_policy()."
                )

    def _iterate(self, count: int) -> None:
        self._learner.run(count)

    def policy(self) -> Any:
        return self._learner.current_policy()
