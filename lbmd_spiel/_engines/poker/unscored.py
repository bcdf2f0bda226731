"""Poker whose boards are too many to score at once."""

import pyspiel

from lbmd_spiel._engines.lockstep.episodes import Episodes
from lbmd_spiel._engines.poker.choice import poker_engine
from lbmd_spiel._engines.poker.game import covered_outline, may_be_holdem
from lbmd_spiel._engines.stepping import SteppingEngine
from lbmd_spiel._games import game_title


class UnscoredPoker(SteppingEngine):
    """Networks get compiled play. So do tables, through their own engine, if they have buckets."""

    def in_step(self, tensor: str) -> Episodes:
        engine = poker_engine(self.game, self.max_nodes)
        return engine.in_step(tensor) if engine else super().in_step(tensor)


def unscored_poker(
    game: pyspiel.Game, max_nodes: int, naming: str, why_inexact: str
) -> UnscoredPoker | None:
    """Reads no betting, so that a refusal is quick."""
    if not (outline := covered_outline(game)):
        return None
    if may_be_holdem(outline):
        why_inexact = (
            f"{game_title(game)} is too large to score at once. Use score_by_flop (lbmd eval "
            "--flops=20) for a table or a BucketedPolicy, or bound any policy's NashConv from "
            'below with exploit(method="late") (lbmd eval --exploit).'
        )
    return UnscoredPoker(game, max_nodes, naming, why_inexact)
