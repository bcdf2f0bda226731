"""Last-iterate bandit learners for two-player zero-sum games in OpenSpiel."""

from lbmd_spiel._adapters.agent_policy import agent_policy
from lbmd_spiel._adapters.agents import AdaptiveAgent, LogBarrierAgent
from lbmd_spiel._adapters.bot import PolicyBot
from lbmd_spiel._adapters.loading import load_agent, load_solver
from lbmd_spiel._adapters.solvers import AdaptiveSolver, LogBarrierSolver
from lbmd_spiel._errors import CheckpointError, GameError, GameTooLargeError, InputError
from lbmd_spiel._evaluation.best_response import evaluate, exploitability, nash_conv
from lbmd_spiel._evaluation.matches import head_to_head
from lbmd_spiel._evaluation.sequence_form import SequenceForm
from lbmd_spiel._evaluation.theorem import assumption_report, tau_at, theorem_bound
from lbmd_spiel._experiments.compare import compare
from lbmd_spiel._games import load_game
from lbmd_spiel._learners.matrix import MatrixLearner
from lbmd_spiel._version import __version__

__all__ = [
    "AdaptiveAgent",
    "AdaptiveSolver",
    "CheckpointError",
    "GameError",
    "GameTooLargeError",
    "InputError",
    "LogBarrierAgent",
    "LogBarrierSolver",
    "MatrixLearner",
    "PolicyBot",
    "SequenceForm",
    "__version__",
    "agent_policy",
    "assumption_report",
    "compare",
    "evaluate",
    "exploitability",
    "head_to_head",
    "load_agent",
    "load_game",
    "load_solver",
    "nash_conv",
    "tau_at",
    "theorem_bound",
]
