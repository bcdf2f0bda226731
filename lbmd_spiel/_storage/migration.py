"""Brings what any earlier release stored into today's formats. No other module knows the old ones.

docs/checkpoints.md lists the formats that open.
"""

import copy
import functools
import math
import re
from typing import Any

import numpy as np
import pyspiel
from numpy.lib import recfunctions

from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.learning.learner_table import INFOSET_FIELDS, MIN_REACH, LearnerTable, span
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import HISTORY, STRINGS, has_infoset_strings
from lbmd_spiel._core.spiel.units import nash_conv_label
from lbmd_spiel._games import from_recipe
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, engine_for
from lbmd_spiel._games.engines.shaped.engine import ShapedEngine
from lbmd_spiel._games.engines.shaped.table import infosets_of_keys
from lbmd_spiel._games.storing.recipes import Recipe
from lbmd_spiel._games.storing.unrecorded import recipe_or_outline
from lbmd_spiel.rules._barrier import (
    BARRIER_INFOSET_FIELDS,
    BARRIER_SEQUENCE_FIELDS,
    predicted_price,
    split_mass,
)

CHECKPOINT_VERSION, POLICY_JSON_VERSION = 8, 7
# The order of a flop's continuations and hands, and what goes into its digests, are part of this
# version.
FLOP_VERSION = 2

# The adaptive learner of formats 1 to 7 solved its barrier problems to this tolerance.
_FORMER_TOLERANCE = 0.03
_FORMER_INFOSET = [*INFOSET_FIELDS, *BARRIER_INFOSET_FIELDS, ("visits", "f8")]


def migrate(stored: Snapshot) -> Snapshot:
    """Returns a checkpoint's contents in the newest format."""
    if (version := stored.header["format_version"]) == CHECKPOINT_VERSION:
        return stored
    header = copy.deepcopy({key: value for key, value in stored.header.items() if key != "game"})
    snapshot = Snapshot(stored.header | header, dict(stored.arrays), stored.game, stored.network)
    if version == 1:
        _from_format_1(snapshot)
    if header.get("flop_version") == 1:
        _from_flop_version_1(snapshot.header)
    if version < 7:
        _to_format_7(snapshot)
    if header["kind"] in ("adaptive solver", "adaptive agent", "pooled MMD solver"):
        _to_format_8(snapshot)
    snapshot.header["format_version"] = CHECKPOINT_VERSION
    return snapshot


def _from_format_1(snapshot: Snapshot) -> None:
    """Adds what format 1 lacks: the naming, views, shared records, and large games' numbers."""
    header, arrays = snapshot.header, snapshot.arrays
    learners = [name for name in ("learner", "player0", "player1") if name in header]
    for name in learners:
        treeplex, state = header[name]["treeplex"], arrays[f"{name}/state"]
        treeplex["views"] = treeplex["keys"]
        added = {"unvisited_scale": 1.0, "root_of_reach": 0.0, "pooling": 0.0}
        columns = [np.array([value]) for value in added.values()]
        arrays[f"{name}/state"] = recfunctions.append_fields(state, added, columns, usemask=False)
        arrays[f"{name}/shared"] = np.zeros(0)
    if header["kind"].endswith("solver"):
        game = from_recipe(header["game"])
        header["naming"] = _naming_of_format_1(game)
        engine: Any = engine_for(game, header["options"]["max_nodes"], header["naming"])
        for player, name in enumerate(learners if isinstance(engine, ShapedEngine) else ()):
            keys, header[name]["treeplex"] = header[name]["treeplex"]["keys"], {}
            arrays[f"{name}/treeplex/infosets"] = infosets_of_keys(engine, player, keys)
    if run := header.get("run"):
        run["pulls"] = [0.0, 0.0]
        for row in run["rows"]:
            row["method"] = "openspiel" if "nash_conv" in row else None


def _from_flop_version_1(header: dict[str, Any]) -> None:
    """Marks a flop that knows its policy only by digests of its rows and of its own buckets."""
    digests = {"rows": header.pop("policy"), "buckets": header.pop("digest")}
    header |= {"flop_version": FLOP_VERSION, "partial_digests": digests}


def _naming_of_format_1(game: pyspiel.Game) -> str:
    return STRINGS if has_infoset_strings(game) else HISTORY


def _to_format_7(snapshot: Snapshot) -> None:
    """Separates a table from its episode, and gives an agent of one seat the general layout."""
    header = snapshot.header
    if header["kind"] == "matrix learner":
        snapshot.attach("episode", Snapshot({}, _episode_in(snapshot.part("learner"))))
    elif header["kind"] == "neural policy":
        header["options"].setdefault("reads_cards", False)
    elif header["kind"].endswith("agent"):
        if "seating" not in header:
            _seat_agent(snapshot)
        header["seating"].setdefault("played", [header["options"]["player_id"]])
        header["progress"].setdefault("steps", 0)


def _seat_agent(snapshot: Snapshot) -> None:
    header, seat = snapshot.header, snapshot.header["options"]["player_id"]
    if header["kind"] == "neural agent":
        episode = snapshot.part("episode") if "episode" in header else Snapshot({})
        episodes = 0  # Its learner has the count.
    else:
        learner = snapshot.part("learner")
        episode = Snapshot(header["progress"], _episode_in(learner))
        episode.arrays["previous_tensor"] = np.array(header["recall"]["previous_tensor"])
        episode.arrays = episode.arrays if "path" in episode.arrays else {}
        table = Snapshot({"recall": header["recall"], "progress": header["progress"]})
        table.attach("learner", learner)
        snapshot.attach(f"player{seat}", table)
        episodes = int(learner.arrays["state"]["episodes"][0])
    environment = Snapshot(
        {"is_open": bool(episode.arrays), "is_paid": False, "answered": 0, "seats": [seat]}
    )
    environment.attach(f"player{seat}", episode)
    snapshot.attach("environment0", environment)
    header["seating"] = dict(player_id=seat, seats=[seat], episodes=episodes, environments=1)


def _episode_in(learner: Snapshot) -> dict[str, np.ndarray]:
    state = learner.arrays["state"][0]
    if not state["depth"]:
        return {}
    episode = {name: learner.arrays[name] for name in ("path", "probabilities")}
    return episode | {name: np.array(state[name]) for name in ("reach", "episode_return")}


def _to_format_8(snapshot: Snapshot) -> None:
    """Keeps the policy of a learner that pooled by view, for one with cells to go on from."""
    header, arrays = snapshot.header, snapshot.arrays
    is_adaptive = header["kind"].startswith("adaptive")
    for name in [each for each in arrays if re.fullmatch("player.*/state", each)]:
        prefix = name.removesuffix("state")
        state, infosets, sequences, views = (
            arrays[prefix + part] for part in ("state", "infosets", "sequences", "shared")
        )
        # Where each infoset was its own view, the game may have views now, which lie elsewhere.
        named = functools.reduce(Snapshot.part, f"{prefix}treeplex".split("/"), snapshot).header
        had_views = "keys" not in named or named["views"] != named["keys"]
        pools = had_views and (not is_adaptive or state["pooling"][0])
        arrays[prefix + "deviations"] = (
            state["start_from_view"] * views["lean"] if pools else np.zeros(0)
        )
        arrays[prefix + "visits"] = infosets["visits"]
        arrays[prefix + "policy"] = (
            _former_adaptive_policy(state, infosets, sequences)
            if is_adaptive
            else sequences["probability"]
        )
        if is_adaptive:  # Its constants were fields of its state, and are those of another rule.
            options, former = header["options"], state.dtype.names or ()
            header["options"] = {key: options[key] for key in options if key not in former}


def _former_adaptive_policy(
    state: np.ndarray, stored: np.ndarray, sequences: np.ndarray
) -> np.ndarray:
    infosets = recfunctions.require_fields(stored, _FORMER_INFOSET)
    # The kernel does not check bounds.
    sizes = infosets["size"].astype(np.int64)
    starts = np.cumsum(np.r_[1, sizes])
    is_tree = np.array_equal(infosets["first"], starts[:-1]) and starts[-1] == len(sequences)
    if not (is_tree and sizes.all() and (infosets["parent"] < infosets["first"]).all()):
        raise ValueError("its infosets do not form a tree")
    barriers = recfunctions.require_fields(sequences, BARRIER_SEQUENCE_FIELDS)
    table = LearnerTable(np.zeros(0), infosets, barriers, np.zeros(0), np.zeros(0))
    policy, plan = np.ones((2, len(sequences)))
    compiled(_read_former_policy)(table, bool(state["root_of_reach"][0]), policy, plan)
    return policy


def _read_former_policy(
    table: LearnerTable, root_of_reach: bool, policy: np.ndarray, plan: np.ndarray
) -> None:
    for infoset in table.infosets:
        (first, size), reach = span(infoset), plan[infoset.parent]
        if infoset.visits > 0.0:
            mass = math.sqrt(reach) if root_of_reach else reach
            guess = predicted_price(infoset, mass)
            split_mass(table, infoset, mass, guess, policy[first:], _FORMER_TOLERANCE)
        for sequence in range(first, first + size):
            plan[sequence] = max(reach * policy[sequence], MIN_REACH)


def is_stored_game(stored: Recipe, given: Recipe) -> bool:
    """Whether two recipes are of one game. Release 0.1.0 stored a data frame without its labels."""
    if stored["kind"] == given["kind"] == "matrix" and stored["row_names"][0] == "row0":
        return all(stored[key] == given[key] for key in ("row_utilities", "col_utilities"))
    return stored == given


def migrate_policy_json(document: dict[str, Any]) -> dict[str, Any]:
    if document["format_version"] > 1:
        return document
    naming = _naming_of_format_1(from_recipe(document["game"]))
    unlisted = [None] * len(document["players"])
    return {"max_nodes": DEFAULT_MAX_NODES} | document | {"naming": naming, "unlisted": unlisted}


def migrate_evaluation(state: dict[str, Any]) -> dict[str, Any]:
    """Returns the attributes of a pickled `Evaluation`. Up to 0.4.0, its only unit was poker's."""
    state = {"_in_unit": "", "_sum_varies": False} | state
    if (mbb := state.pop("_mbb", None)) is not None:
        state["_in_unit"] = f"{mbb:.6g} {nash_conv_label('mbb')}"
    return state


def migrate_batched_policy(state: dict[str, Any]) -> dict[str, Any]:
    """Returns the attributes of a pickled `BatchedPolicy`. Release 0.2.0 had no options."""
    return dict.fromkeys(("logits", "suit_symmetric", "use_observation"), False) | state


def migrate_pickle(state: Any) -> tuple[Any, ...]:
    """Returns a pickle's state as a tuple. Up to format 6, a `LearnedPolicy` had a dict."""
    if not isinstance(state, dict):
        return state
    game = from_recipe(state["game"]) if isinstance(state["game"], dict) else state["game"]
    tables = {player: Snapshot(**part) for player, part in state.get("snapshots", {}).items()}
    for player, (treeplex, behaviour) in state.get("tables", {}).items():  # This is format 1.
        header: dict[str, Any] = {"kind": "keyed", "naming": _naming_of_format_1(game), "views": {}}
        header["complete"] = state["max_nodes"] is not None
        treeplex["header"]["views"] = treeplex["header"]["keys"]
        tables[player] = Snapshot(header, {"behaviour": behaviour})
        tables[player].attach("treeplex", Snapshot(**treeplex))
    policy = Snapshot({"game": recipe_or_outline(game), "max_nodes": state["max_nodes"]})
    policy.header["players"] = list(tables)
    for player, table in tables.items():
        policy.attach(f"player{player}", table)
    return policy.header, policy.arrays, 6, game
