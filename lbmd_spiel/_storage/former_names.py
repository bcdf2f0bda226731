"""Keeps pickles readable. They name each class by the module that held it when they were made."""

import pkgutil
import sys
import types
from typing import Any

from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex


def _today(place: str) -> Any:
    return pkgutil.resolve_name(f"lbmd_spiel{place}")


class _FirstTree:
    """Stands for the tree inside a `SequenceForm` of format 1."""


class _FirstSequenceForm:
    """Turns into a `SequenceForm` as it is read, from format 1's state."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__class__ = kind = _today(":SequenceForm")
        kind.__init__(self, state["_tree"].game, max_nodes=state["_tree"].max_nodes)


class _FirstTreeplex(KeyedTreeplex):
    """Turns into a `KeyedTreeplex` as it is read. Format 1 had no views."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__class__ = KeyedTreeplex  # type: ignore[assignment]
        self.__setstate__(state | {"views": state["keys"]})


# Each former place in the package has its place today.
_MOVED = {
    "_adapters.agents:AdaptiveAgent": ":AdaptiveAgent",
    "_adapters.agents:LogBarrierAgent": ":LogBarrierAgent",
    "_adapters.policy:LearnedPolicy": ":LearnedPolicy",
    "_adapters.solvers:AdaptiveSolver": ":AdaptiveSolver",
    "_adapters.solvers:LogBarrierSolver": ":LogBarrierSolver",
    "_evaluation.best_response:Evaluation": ":Evaluation",
    "_evaluation.best_response:nash_conv": ":nash_conv",
    "_evaluation.matches:MatchResult": ":MatchResult",
    "_evaluation.sequence_form:SequenceForm": "._storage.former_names:_FirstSequenceForm",
    "_evaluation.theorem:Condition": ":Condition",
    "_experiments.comparison:Comparison": ":Comparison",
    "_learners.matrix:MatrixLearner": ":MatrixLearner",
    "_policies.bucketed:_Bucketed": "._poker.buckets.policy:_Bucketed",
    "_policies.neural:NeuralPolicy": "._neural.policy:NeuralPolicy",
    "_tree.tree:Tree": "._storage.former_names:_FirstTree",
    "_tree.treeplex:Treeplex": "._storage.former_names:_FirstTreeplex",
    "_treeplex.keyed:KeyedTreeplex": "._core.treeplex.keyed:KeyedTreeplex",
}


def register_former_names() -> None:
    """Makes each former name importable. It runs once the whole package is imported."""
    for former, place in _MOVED.items():
        module, name = f"lbmd_spiel.{former}".split(":")
        setattr(sys.modules.setdefault(module, types.ModuleType(module)), name, _today(place))
