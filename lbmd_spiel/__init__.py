"""Last-iterate bandit learners for two-player zero-sum games in OpenSpiel."""

from lbmd_spiel._agents.agent_policy import agent_policy
from lbmd_spiel._agents.matrix_learner import MatrixLearner
from lbmd_spiel._agents.public import AdaptiveAgent, LogBarrierAgent
from lbmd_spiel._algorithms.log_barrier.theorem import assumption_report, tau_at, theorem_bound
from lbmd_spiel._errors import CheckpointError, GameError, GameTooLargeError, InputError
from lbmd_spiel._evaluation.matches import head_to_head
from lbmd_spiel._evaluation.scoring import evaluate, exploitability, nash_conv
from lbmd_spiel._evaluation.sequence_form import SequenceForm
from lbmd_spiel._experiments.run_comparison import compare
from lbmd_spiel._games import load_game
from lbmd_spiel._loading import load_agent, load_solver
from lbmd_spiel._moved import register_former_modules as _register_former_modules
from lbmd_spiel._policies.bot import PolicyBot
from lbmd_spiel._solvers.public import AdaptiveSolver, LogBarrierSolver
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

_register_former_modules()
