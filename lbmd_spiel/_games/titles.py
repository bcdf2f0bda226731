"""Short names of games, for tables and figures."""

import pyspiel

from lbmd_spiel._games.labels import one_line
from lbmd_spiel._games.memo import GameMemo

# The game string or the file's title, for a game loaded from one.
source_titles: GameMemo[str] = GameMemo()

_OPEN_SPIEL_PLACEHOLDER = "Long Name"


def game_title(game: pyspiel.Game) -> str:
    """Returns the game string, or the title or name of the file that the game came from."""
    if title := source_titles.get(game):
        return one_line(title)
    game_type = game.get_type()
    is_matrix = isinstance(game, pyspiel.MatrixGame | pyspiel.TensorGame)
    if is_matrix and game_type.short_name not in pyspiel.registered_names():
        if game_type.long_name not in ("", _OPEN_SPIEL_PLACEHOLDER):
            return one_line(game_type.long_name)
        rows, columns = game.player_utilities(0).shape
        return f"{rows}x{columns} matrix game"
    return one_line(str(game).removesuffix("()"))
