"""A user's own algorithm in a comparison."""

import base64
import dataclasses
import math
from collections.abc import Callable
from typing import Any

import pyspiel

from lbmd_spiel._comparison.workers.packing import pack
from lbmd_spiel._comparison.workers.unpacking import CURE, unpack
from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._peers.runner import Runner


@dataclasses.dataclass(frozen=True)
class Method:
    """Puts your own algorithm in the tables and plots of `compare`.

    Args:
      name: its name there.
      create: takes a game and a seed. It returns an object whose `run(episodes)` plays that many
        more trajectories, and whose `current_policy()` is anything that `evaluate` scores.
        It may be a lambda, or be defined in a notebook.
      version: some text or a number, which you change whenever the method changes. A comparison
        reuses this method's stored jobs only under the same version, and never without one.
    """

    name: str
    create: Callable[[pyspiel.Game, int], Any]
    version: str | int | float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A method's name must be some text, not {self.name!r}.")
        if not callable(self.create):
            raise InputError(
                f"The method {self.name!r} needs a function of (game, seed), not {self.create!r}."
            )
        is_number = isinstance(self.version, int | float) and abs(self.version) < math.inf
        if not (is_number or isinstance(self.version, str | None)):
            raise InputError(
                f"The version of {self.name!r} must be some text or a finite number, "
                f'such as "2", not {self.version!r}.'
            )


def packed(method: Method) -> dict[str, Any]:
    """Returns what a worker needs. No file holds the code."""
    try:
        code = base64.b64encode(pack(method.create)).decode()
    except Exception as error:
        raise InputError(
            f"The method {method.name!r} cannot be sent to a worker ({error}). {CURE}"
        ) from error
    return {"code": code, "version": method.version}


class OwnRunner(Runner):
    def __init__(self, engine: ExactEngine, seed: int, code: str) -> None:
        super().__init__(engine)
        self._learner = unpack(base64.b64decode(code))(engine.game, seed)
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
