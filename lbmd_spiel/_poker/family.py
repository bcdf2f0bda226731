"""Plugs poker into the rest of the package. Each method is described in its base class."""

import importlib
from collections.abc import Callable, Sequence

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import Engine, ExactEngine, ScoredStrategy
from lbmd_spiel._core.spiel.family import register_families
from lbmd_spiel._core.spiel.units import Unit
from lbmd_spiel._evaluation.estimates import EstimateFamily, ScoreEstimator
from lbmd_spiel._games.engines.family import EngineFamily
from lbmd_spiel._games.engines.shaped.engine import ShapedEngine
from lbmd_spiel._games.loading.family import FileFormat, LoadingFamily, Spec
from lbmd_spiel._neural.exploiting import BoundFamily
from lbmd_spiel._neural.inputs import InputFamily, Inputs
from lbmd_spiel._page.family import Outcomes, PolicyView, ViewFamily
from lbmd_spiel._poker.bounds.choice import untrained_bound
from lbmd_spiel._poker.buckets.tables import default_buckets
from lbmd_spiel._poker.cells.engine import cell_engine
from lbmd_spiel._poker.cells.layout import is_cell_recipe
from lbmd_spiel._poker.cells.table import CARD_CELLS
from lbmd_spiel._poker.chart.betting import betting_of
from lbmd_spiel._poker.engine import choice
from lbmd_spiel._poker.engine.grouping import (
    CARD_BUCKETS,
    STRINGS_AND_BOARD_ORDER,
    string_and_board_order,
)
from lbmd_spiel._poker.engine.suit_checks import check_ignores_suits
from lbmd_spiel._poker.estimates import HoldemEstimator
from lbmd_spiel._poker.game import settings
from lbmd_spiel._poker.game.acpc import is_gamedef, poker_spec
from lbmd_spiel._poker.game.notation import plain_cards
from lbmd_spiel._poker.game.outline import (
    HALF_POT_POKER,
    POKER,
    REPEATED_POKER,
    SHORT_NAMES,
    milli_big_blinds,
    outline_of,
    poker_outline,
)
from lbmd_spiel._poker.game.ranges import ranges_of
from lbmd_spiel._poker.game.subgames import subgame_title
from lbmd_spiel._poker.game.words import poker_lines, poker_move
from lbmd_spiel._poker.network_inputs import card_inputs
from lbmd_spiel._policies.strategy import Strategy


class PokerCharts(ViewFamily):
    """Gives Kuhn and Leduc poker their page. In all else they are ordinary games."""

    names: tuple[str, ...] = ("kuhn_poker", "leduc_poker")

    def policy_view(
        self, game: pyspiel.Game, strategies: Sequence[Strategy], outcomes: Outcomes
    ) -> PolicyView | None:
        return betting_of(game, strategies, outcomes)


class PokerFamily(
    LoadingFamily, EngineFamily, EstimateFamily, InputFamily, BoundFamily, PokerCharts
):
    """OpenSpiel's `universal_poker`, unwrapped, and our subgames of it."""

    # GameFamily

    names = POKER, HALF_POT_POKER, REPEATED_POKER
    namings = dict.fromkeys(
        (STRINGS_AND_BOARD_ORDER, CARD_BUCKETS, CARD_CELLS), string_and_board_order
    )
    is_fixed_by_parameters = True

    def includes(self, game: pyspiel.Game) -> bool:
        return poker_outline(game) is not None

    def naming(self, game: pyspiel.Game) -> str | None:
        return STRINGS_AND_BOARD_ORDER if len(outline_of(game).deals) > 1 else None

    def root_sampler(self, game: pyspiel.Game) -> Callable[[float], int] | None:
        return ranges.draw if (ranges := ranges_of(game)) else None

    def title(self, game: pyspiel.Game) -> str | None:
        return subgame_title(game)

    def seen_lines(self, game: pyspiel.Game, state: pyspiel.State, player: int) -> list[str]:
        return poker_lines(outline_of(game), state, player)

    def action_words(self, state: pyspiel.State, action: int) -> str | None:
        return None if state.is_chance_node() else poker_move(state, action)

    def unit(self, game: pyspiel.Game) -> Unit:
        return milli_big_blinds(outline_of(game))

    # LoadingFamily

    short_names = SHORT_NAMES
    file_formats = (FileFormat("GAMEDEF", ".game", is_gamedef, poker_spec),)

    def require(self, name: str) -> None:
        settings.poker_type()
        if name == HALF_POT_POKER:
            importlib.import_module("lbmd_spiel._poker.game.half_pots")  # This registers it.

    def respelled(self, key: str, text: str) -> str:
        return plain_cards(text) if key == "boardCards" else text

    def check_loadable(self, spec: Spec) -> None:
        settings.check_loadable(spec)

    def check_playable(self, spec: Spec) -> None:
        settings.check_poker(spec)

    # EngineFamily. The abstraction is card buckets, and the symmetries permute the suits.

    abstraction_namings = CARD_BUCKETS, CARD_CELLS

    def compiled_engine(self, game: pyspiel.Game, max_nodes: int) -> ShapedEngine | None:
        return choice.scoring_poker_engine(game, max_nodes)

    def inexact_engine(
        self, game: pyspiel.Game, max_nodes: int, naming: str, why_inexact: str
    ) -> Engine | None:
        return choice.unscored_poker(game, max_nodes, naming, why_inexact)

    def leak_engine(self, game: pyspiel.Game) -> ExactEngine | None:
        engine = choice.scoring_poker_engine(game, 1)
        return engine if engine and engine.groups_leaks else None

    def why_not_enumerated(self, game: pyspiel.Game) -> str | None:
        return choice.subgame_refusal(game) if ranges_of(game) else None

    def cure_for_solve(self, game: pyspiel.Game) -> str | None:
        return choice.subgame_cure(game) if ranges_of(game) else None

    def default_abstraction(self, game: pyspiel.Game) -> int:
        return default_buckets(outline_of(game)) if choice.takes_buckets(game) else 0

    def abstracted_engine(self, real: Engine, abstraction: int | np.ndarray) -> Engine:
        if isinstance(abstraction, np.ndarray) and is_cell_recipe(abstraction):
            return cell_engine(real, abstraction)
        return choice.bucket_engine(real, abstraction)

    def cell_engine(self, real: Engine) -> Engine | None:
        return cell_engine(real) if choice.takes_buckets(real.game) else None

    def check_symmetry(self, game: pyspiel.Game, strategy: ScoredStrategy) -> None:
        if engine := choice.poker_engine(game, 1):
            check_ignores_suits(engine, strategy)

    # EstimateFamily, InputFamily and BoundFamily

    def estimator(self, game: pyspiel.Game) -> ScoreEstimator | None:
        return HoldemEstimator(game) if choice.takes_buckets(game) else None

    def network_inputs(self, game: pyspiel.Game, plain: Inputs) -> Inputs:
        return card_inputs(outline_of(game), plain)

    untrained_bound = staticmethod(untrained_bound)


def register_poker() -> None:
    register_families(PokerFamily(), PokerCharts())
