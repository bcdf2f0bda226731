"""Keeps pickles readable: they name each class by the module that held it when they were made."""

import importlib
import sys
import types
from typing import Any

# Each former module, and the modules that hold its classes now.
_MOVED = {
    "_adapters": (),
    "_adapters.agents": ("_agents.public",),
    "_adapters.policy": ("_policies.learned",),
    "_adapters.solvers": ("_solvers.public",),
    "_evaluation.best_response": ("_evaluation.scoring",),
    "_evaluation.theorem": ("_algorithms.log_barrier.theorem",),
    "_experiments.comparison": ("_experiments.results",),
    "_learners": (),
    "_learners.matrix": ("_agents.matrix_learner",),
    "_tree": (),
    "_tree.tree": ("_engines.flat.tree",),
    "_tree.treeplex": ("_treeplex.keyed",),
}


def register_former_modules() -> None:
    for former, homes in _MOVED.items():
        module: Any = types.ModuleType(f"lbmd_spiel.{former}")
        module.__path__ = []
        for home in homes:
            names = vars(importlib.import_module(f"lbmd_spiel.{home}"))
            vars(module).update({k: v for k, v in names.items() if isinstance(v, type)})
        sys.modules[module.__name__] = module
