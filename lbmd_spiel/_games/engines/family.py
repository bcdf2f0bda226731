"""The extension point by which a family of games gives engines of its own."""

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import Engine, ExactEngine, ScoredStrategy
from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._errors import InputError
from lbmd_spiel._games.engines.shaped.engine import ShapedEngine
from lbmd_spiel._validation import whole_number

# Public functions take the size of an abstraction under this name.
ABSTRACTION_KEYWORD = "buckets"
USE_DEFAULT_ABSTRACTION = f"Leave {ABSTRACTION_KEYWORD} out"


class EngineFamily(GameFamily):
    """Plays and scores games that are too large to enumerate.

    An *abstraction* merges infosets, so that a table can hold them. A new one is asked for by its
    size, and a stored one is an array that only its family reads. A *symmetry* maps the game onto
    itself, so a score of a symmetric policy may take one state of each class. An abstraction must
    not tell such states apart.

    Attributes:
      abstraction_namings: those of `namings` that tables with an abstraction have.
    """

    abstraction_namings: tuple[str, ...] = ()

    def compiled_engine(self, game: pyspiel.Game, max_nodes: int) -> ShapedEngine | None:
        """Returns an exact engine, if it covers every parameter. It serves past `max_nodes`."""
        return None

    def inexact_engine(
        self, game: pyspiel.Game, max_nodes: int, naming: str, why_inexact: str
    ) -> Engine | None:
        """Returns a better engine than `SteppingEngine`, for a game that has no exact one."""
        return None

    def leak_engine(self, game: pyspiel.Game) -> ExactEngine | None:
        """Returns an engine that sums leaks over groups of infosets, whatever the tree's size."""
        return None

    def why_not_enumerated(self, game: pyspiel.Game) -> str | None:
        """Returns the refusal of an exact score, if the tree must never be walked."""
        return None

    def cure_for_solve(self, game: pyspiel.Game) -> str | None:
        """Returns what to do if the game is too large to solve, where the usual advice fails."""
        return None

    def default_abstraction(self, game: pyspiel.Game) -> int:
        """Returns the size of a table's abstraction past `max_nodes`, or 0 if the game has none."""
        return 0

    def abstracted_engine(self, real: Engine, abstraction: int | np.ndarray) -> Engine:
        """Returns the engine of the game in which the players see only the abstraction."""
        raise InputError(f"{game_title(real.game)} has no abstraction. {USE_DEFAULT_ABSTRACTION}.")

    def cell_engine(self, real: Engine) -> Engine | None:
        """Returns an engine whose decisions lie in cells of the family's own, if it has any."""
        return None

    def check_symmetry(self, game: pyspiel.Game, strategy: ScoredStrategy) -> None:
        """Raises InputError if a strategy that is said to be symmetric is not."""


def has_abstraction(game: pyspiel.Game) -> bool:
    return EngineFamily.of(game).default_abstraction(game) > 0


def checked_abstraction(size: object) -> int | None:
    return None if size is None else whole_number(ABSTRACTION_KEYWORD, size)
