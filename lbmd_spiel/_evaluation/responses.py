"""The exact best response, as a policy."""

from typing import Any

from lbmd_spiel._engines.choice import takes_buckets
from lbmd_spiel._engines.interface.engine import ExactEngine
from lbmd_spiel._errors import GameTooLargeError
from lbmd_spiel._evaluation.scoring import on_exact_engine, reading
from lbmd_spiel._games import GameSource, game_title, load_game
from lbmd_spiel._policies.door import strategies_for
from lbmd_spiel._policies.learned import LearnedPolicy


def best_response(game: GameSource, policy: Any, *, max_nodes: int | None = None) -> LearnedPolicy:
    """Returns the policy that, in each seat, is the exact best response to the others' `policy`.

    It is pure, and of equally good actions takes the first legal one. Beyond 500,000 infosets, on a
    game that is not enumerated, it holds only those that its own moves lead to, and is uniform at
    the rest. The arguments are those of `evaluate`.
    """
    game = load_game(game)
    strategies = strategies_for(game, policy)

    def respond(engine: ExactEngine) -> LearnedPolicy:
        if not engine.holds_treeplexes:
            by_flop = "score_by_flop, " if takes_buckets(game) else ""
            raise GameTooLargeError(
                f"{game_title(game)} has {sum(engine.num_infosets):,} infosets: too many to "
                f"hold a best response. Use evaluate, {by_flop}or leaks for what it gains, or "
                "exploit to train a response that can be played."
            )
        with reading(engine, strategies):
            choices = engine.best_choices(strategies)
        tables = {player: engine.pure_table(player, own) for player, own in enumerate(choices)}
        return LearnedPolicy(engine.game, tables, engine.max_nodes)

    return on_exact_engine(game, strategies, max_nodes, respond)
