"""Picks the engine for a game, and keeps the last few."""

import contextlib
import functools
import random
from collections.abc import Sequence

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.engine import Engine, ExactEngine, ScoredStrategy, if_exact
from lbmd_spiel._core.lockstep import Episodes, StateEpisodes
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.family import register_families
from lbmd_spiel._core.spiel.naming import (
    STRINGS,
    STRINGS_AND_HISTORY,
    default_naming,
    hides_nothing,
)
from lbmd_spiel._core.spiel.states import (
    checked_legal_actions,
    may_run_python,
    reporting_game_errors,
    samples_chance,
)
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex
from lbmd_spiel._core.treeplex.policy_table import ABSTRACTION_KEY, KeyedTable, PolicyTable
from lbmd_spiel._errors import GameError, GameTooLargeError, NotEnoughMemoryError, RecallError
from lbmd_spiel._games.advice import learner_advice
from lbmd_spiel._games.compiled.game import CompiledGame
from lbmd_spiel._games.engines.dark.engine import DarkBoardFamily
from lbmd_spiel._games.engines.dice import DiceFamily
from lbmd_spiel._games.engines.family import USE_DEFAULT_ABSTRACTION, EngineFamily, has_abstraction
from lbmd_spiel._games.engines.flat.engine import FlatEngine
from lbmd_spiel._games.engines.hashed.engine import hashed_engine
from lbmd_spiel._games.engines.size import too_large_for
from lbmd_spiel._games.engines.stepping import SteppingEngine
from lbmd_spiel._games.identity import SameGame, same_game
from lbmd_spiel._validation import whole_number

DEFAULT_MAX_NODES = 2_000_000
# Walking a larger tree takes longer than it saves in a network's short run.
_MOST_NODES_TO_BATCH, _MOST_PYTHON_NODES_TO_BATCH = 100_000, 5_000

_MOST_COMPILED_NODES_TO_LIST = 20_000

_PROBED_EPISODES = 200
_PROBED_MOVES = 12
_PROBED_ACTIONS = 3


register_families(DarkBoardFamily(), DiceFamily())


def engine_for(game: pyspiel.Game, max_nodes: int, naming: str | None = None) -> Engine:
    """Returns the most capable engine. A stored learner passes the naming that it was made with."""
    if samples_chance(game):
        raise GameError(
            f"{game_title(game)} has sampled chance, which hides its probabilities, so it has no "
            f"tree. List its chance outcomes, or {learner_advice(game)}."
        )
    max_nodes = whole_number("max_nodes", max_nodes, 1)
    if naming is None and hides_nothing(game) and default_naming(game) == STRINGS:
        return _choose_with_nothing_hidden(same_game(game), max_nodes)
    return _choose(same_game(game), max_nodes, naming or default_naming(game))


def engine_if_any(game: pyspiel.Game, max_nodes: int, naming: str | None = None) -> Engine | None:
    """Returns the game's engine, or None for a game that only a network can learn."""
    with contextlib.suppress(RecallError):
        return None if samples_chance(game) else engine_for(game, max_nodes, naming)
    return None


@functools.lru_cache(maxsize=3)
def _choose(handle: SameGame, max_nodes: int, naming: str) -> Engine:
    """Enumerates a tree that fits, and else takes the family's engine or the stepping one."""
    game, family = handle.game, EngineFamily.of(handle.game)
    compiled = family.compiled_engine(game, max_nodes) if naming == default_naming(game) else None
    if compiled and compiled.num_histories > max_nodes:
        return compiled
    if not (why_not := family.why_not_enumerated(game)):
        try:
            return FlatEngine(game, max_nodes, naming, _most_to_list(game, max_nodes))
        except NotEnoughMemoryError:
            raise  # The choice must not depend on the machine.
        except GameTooLargeError as error:
            why_not = str(error)
    setting = game, max_nodes, naming, why_not
    faster = compiled or family.inexact_engine(*setting) or hashed_engine(*setting)
    return faster or SteppingEngine(*setting)


def _most_to_list(game: pyspiel.Game, max_nodes: int) -> int:
    """A compiled game's states are slow, so only a raised `max_nodes` lists many of them."""
    is_limited = isinstance(game, CompiledGame) and max_nodes <= DEFAULT_MAX_NODES
    return min(max_nodes, _MOST_COMPILED_NODES_TO_LIST) if is_limited else max_nodes


@functools.lru_cache(maxsize=3)
def _choose_with_nothing_hidden(handle: SameGame, max_nodes: int) -> Engine:
    """Names infosets by strings, and adds the history if those forget the order of moves."""
    with contextlib.suppress(RecallError):
        engine = _choose(handle, max_nodes, STRINGS)
        if isinstance(engine, FlatEngine):
            return engine
        # Only OpenSpiel's own games are taken at their word before their strings have failed.
        if may_run_python(handle.game) and not isinstance(handle.game, CompiledGame):
            _probe_recall(handle.game)
            return engine
    return _choose(handle, max_nodes, STRINGS_AND_HISTORY)


def episodes_for(game: pyspiel.Game, tensor: str | None, max_nodes: int = 0) -> Episodes:
    """Returns the quickest way to play a batch of episodes.

    Every engine gives the same episodes. `max_nodes` is that of an engine that is likely at hand.
    """
    limit = _MOST_PYTHON_NODES_TO_BATCH if may_run_python(game) else _MOST_NODES_TO_BATCH
    engine = engine_if_any(game, max_nodes or limit)
    return engine.batched_episodes(tensor) if engine else StateEpisodes(game)


def check_symmetries(game: pyspiel.Game, strategies: Sequence[ScoredStrategy]) -> None:
    """Refuses a strategy that wrongly claims a symmetry, even if the engine does not use it.

    A trial on a small game then shows the fault too.
    """
    for strategy in strategies:
        if strategy.claims_symmetry:
            EngineFamily.of(game).check_symmetry(game, strategy)


def table_engine(
    game: pyspiel.Game,
    max_nodes: int,
    naming: str | None = None,
    abstraction: int | np.ndarray | None = None,
) -> Engine:
    """Returns the engine that numbers a table's infosets. Its `real` one scores the table.

    Args:
      abstraction: its size, or a stored one, or 0 for none. By default a game that has one uses
        it unless it is enumerated.
    """
    family = EngineFamily.of(game)
    was_abstracted = naming in family.abstraction_namings
    engine = engine_for(game, max_nodes, None if was_abstracted else naming)
    if abstraction is None and not engine.lists_histories:
        abstraction = family.default_abstraction(game)
    if isinstance(abstraction, np.ndarray) or abstraction:
        return family.abstracted_engine(engine, abstraction)
    if was_abstracted:
        raise ValueError(f"it lacks its {naming}")
    if (exact := if_exact(engine)) and not exact.holds_treeplexes:
        return through_states(engine)
    return engine


def cell_engine(game: pyspiel.Game, max_nodes: int) -> Engine:
    """Returns the engine of a cell table. A game that is not enumerated may have its own cells."""
    engine = engine_for(game, max_nodes)
    own = None if engine.lists_histories else EngineFamily.of(game).cell_engine(engine)
    return own or table_engine(game, max_nodes)


def compared_engine(game: pyspiel.Game, max_nodes: int, abstraction: int | None) -> ExactEngine:
    """Returns the engine of a comparison, whose abstraction is only for the games that have one."""
    abstraction = abstraction if has_abstraction(game) else None
    engine = table_engine(game, max_nodes, abstraction=abstraction)
    if exact := if_exact(engine) or if_exact(engine_for(game, max_nodes)):
        return exact
    cure = "Train one learner at a time (lbmd train --algorithm=adaptive)"
    if abstraction == 0:
        cure = USE_DEFAULT_ABSTRACTION
    raise too_large_for(engine, "a comparison, which needs exact scores", cure)


def through_states(engine: Engine) -> Engine:
    """Returns an engine that keys a table by name, which is slow but needs no treeplex."""
    cure = "Use AdaptiveSolver or NeuralSolver"
    if has_abstraction(engine.game):
        cure = USE_DEFAULT_ABSTRACTION
    why = f"{game_title(engine.game)} is too large for a table of all its infosets. {cure}."
    return SteppingEngine(engine.game, engine.max_nodes, engine.naming, why)


def table_from_snapshot(game: pyspiel.Game, player: int, snapshot: Snapshot) -> PolicyTable:
    if snapshot.header["kind"] == "keyed":
        return KeyedTable.from_snapshot(snapshot)
    family = EngineFamily.of(game)
    engine: Engine | None = family.compiled_engine(game, 1)
    if snapshot.header["kind"] == "hashed":
        engine = engine_for(game, 1, snapshot.header["naming"])
    if (abstraction := snapshot.arrays.get(ABSTRACTION_KEY)) is not None:
        engine = family.abstracted_engine(engine or engine_for(game, 1), abstraction)
    assert engine is not None
    return engine.stored_table(player, snapshot)


def _probe_recall(game: pyspiel.Game) -> None:
    """Raises RecallError if the strings forget a move in the openings of some random episodes."""
    rng, treeplexes = random.Random(0), [KeyedTreeplex() for _ in range(game.num_players())]
    with reporting_game_errors(game):
        for _ in range(_PROBED_EPISODES):
            episode, sequences = Stepper(game, rng.random), [0] * len(treeplexes)
            for state, player in episode:
                if len(state.history()) >= _PROBED_MOVES:
                    break
                legal_actions, treeplex = checked_legal_actions(state, player), treeplexes[player]
                key = state.information_state_string(player)
                infoset = treeplex.visit(key, sequences[player], legal_actions)
                # Keeping to a few moves makes the same position come up by different paths.
                choice = rng.randrange(min(len(legal_actions), _PROBED_ACTIONS))
                sequences[player] = treeplex.starts[infoset] + choice
                episode.step(legal_actions[choice])
