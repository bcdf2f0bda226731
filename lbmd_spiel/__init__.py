"""Last-iterate bandit learners for two-player zero-sum games in OpenSpiel."""

# The shipped rules import these two from here, as a user's rule does.
from lbmd_spiel._core.learning.grids import Axis
from lbmd_spiel._core.learning.rule import Rule

# isort: split
from lbmd_spiel import rules
from lbmd_spiel._agents.adaptive import AdaptiveAgent
from lbmd_spiel._agents.agent_policy import agent_policy
from lbmd_spiel._agents.base import Agent
from lbmd_spiel._agents.drop_in import drop_in
from lbmd_spiel._agents.log_barrier import LogBarrierAgent
from lbmd_spiel._agents.matrix_learner import MatrixLearner
from lbmd_spiel._agents.neural import NeuralAgent
from lbmd_spiel._agents.rule import RuleAgent
from lbmd_spiel._core.solver import Solver
from lbmd_spiel._core.treeplex.treeplex import Treeplex
from lbmd_spiel._errors import CheckpointError, GameError, GameTooLargeError, InputError
from lbmd_spiel._evaluation.diagnostics import SequenceForm
from lbmd_spiel._evaluation.leaks import Leak, leaks
from lbmd_spiel._evaluation.matches.match import MatchResult, head_to_head
from lbmd_spiel._evaluation.scoring import (
    Evaluation,
    best_response,
    evaluate,
    exploitability,
    nash_conv,
)
from lbmd_spiel._evaluation.solving.solve import Solution, solve
from lbmd_spiel._experiments.comparing.compare import compare
from lbmd_spiel._experiments.comparing.folder import load_comparison
from lbmd_spiel._experiments.comparing.results import Comparison
from lbmd_spiel._experiments.making import make_solver
from lbmd_spiel._experiments.method import Method
from lbmd_spiel._experiments.opening import load_agent, load_policy, load_solver
from lbmd_spiel._games import load_game
from lbmd_spiel._games.compiled.game import CompiledGame
from lbmd_spiel._neural.exploiting import Exploitation, exploit
from lbmd_spiel._neural.solver import NeuralSolver
from lbmd_spiel._page.writing import write_html
from lbmd_spiel._poker.buckets.policy import BucketedPolicy
from lbmd_spiel._poker.family import register_poker as _register_poker
from lbmd_spiel._poker.flops.scoring import FlopScore, score_by_flop
from lbmd_spiel._poker.game.subgames import poker_subgame
from lbmd_spiel._policies.batched import BatchedPolicy
from lbmd_spiel._policies.bot import PolicyBot
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._policies.mixing import mix_policies
from lbmd_spiel._policies.partial import uniform_elsewhere
from lbmd_spiel._solvers.adaptive import AdaptiveSolver
from lbmd_spiel._solvers.log_barrier import LogBarrierSolver
from lbmd_spiel._solvers.rule import RuleSolver
from lbmd_spiel._storage.former_names import register_former_names as _register_former_names
from lbmd_spiel._version import __version__
from lbmd_spiel.rules.log_barrier.theorem import (
    Condition,
    assumption_report,
    tau_at,
    theorem_bound,
)

__all__ = [
    "AdaptiveAgent",
    "AdaptiveSolver",
    "Agent",
    "Axis",
    "BatchedPolicy",
    "BucketedPolicy",
    "CheckpointError",
    "Comparison",
    "CompiledGame",
    "Condition",
    "Evaluation",
    "Exploitation",
    "FlopScore",
    "GameError",
    "GameTooLargeError",
    "InputError",
    "Leak",
    "LearnedPolicy",
    "LogBarrierAgent",
    "LogBarrierSolver",
    "MatchResult",
    "MatrixLearner",
    "Method",
    "NeuralAgent",
    "NeuralSolver",
    "PolicyBot",
    "Rule",
    "RuleAgent",
    "RuleSolver",
    "SequenceForm",
    "Solution",
    "Solver",
    "Treeplex",
    "__version__",
    "agent_policy",
    "assumption_report",
    "best_response",
    "compare",
    "drop_in",
    "evaluate",
    "exploit",
    "exploitability",
    "head_to_head",
    "leaks",
    "load_agent",
    "load_comparison",
    "load_game",
    "load_policy",
    "load_solver",
    "make_solver",
    "mix_policies",
    "nash_conv",
    "poker_subgame",
    "rules",
    "score_by_flop",
    "solve",
    "tau_at",
    "theorem_bound",
    "uniform_elsewhere",
    "write_html",
]

# Classes then print, and are pickled, under the names that users know and that never move.
for _public in map(globals().get, __all__):
    if isinstance(_public, type):
        _public.__module__ = __name__
_register_poker()
_register_former_names()
