"""What `train` says about a run, beside its table."""

import pyspiel

from lbmd_spiel._core.solver import EPISODES, Solver
from lbmd_spiel._core.spiel.naming import UNCOUNTED_STRINGS
from lbmd_spiel._core.spiel.tensors import has_tensors
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.spiel.units import Unit, nash_conv_label
from lbmd_spiel._core.system.reports import cell_text, printable
from lbmd_spiel._evaluation.scoring import evaluate_on
from lbmd_spiel._experiments.approximate_score import ApproximateScore
from lbmd_spiel._experiments.training import TrainingRun
from lbmd_spiel._games.engines.family import ABSTRACTION_KEYWORD
from lbmd_spiel._games.payoffs import is_constant_sum, why_not_competitive
from lbmd_spiel._neural.solver import NeuralSolver
from lbmd_spiel._solvers.adaptive import AdaptiveSolver
from lbmd_spiel._solvers.base import EngineSolver
from lbmd_spiel._solvers.log_barrier import LogBarrierSolver
from lbmd_spiel._storage.stored_solver import StoredSolver

# Every run begins with first visits.
_EPISODES_TO_JUDGE = 1000
# The openings do recur, so even a hopeless run has some visits that are not the first.
_MOSTLY = 0.5
_STANDARD_ERRORS, _ROUNDING = 3, 1e-9
_WORSE = "The run ended worse than uniform play"


def heading(training: TrainingRun) -> str:
    """Returns the lines above the table: the game, the method, and what the figures are."""
    solver, unit = training.solver, training.unit
    options, notes = solver.options, []
    if isinstance(solver, NeuralSolver):
        batch = f"{options['batch']:,}"
        notes.append(
            f"Its networks read the {solver.tensor}, in batches of up to {batch} episodes."
        )
    elif isinstance(solver, EngineSolver):
        if solver.engine.naming == UNCOUNTED_STRINGS:
            notes.append(
                "This is the game of its tensors: the move count in its strings is not seen."
            )
        if solver.engine.abstraction is not None:
            abstraction = f"{options.get(ABSTRACTION_KEYWORD, 'its')} {solver.engine.naming}"
            notes.append(f"It sees {abstraction}; scores are the real game's.")
    if solver.enumerated and unit:
        notes.append(f"{unit.column} is NashConv in {nash_conv_label(unit.long_name)}.")
    if training.approximation:
        notes.append(_what_is_approximated(training.approximation, unit))
    elif not solver.enumerated:
        score = "exploitability" if is_constant_sum(solver.game) else "NashConv"
        notes.append(
            f"Too large for {score}: these are mean returns and standard errors."
            if solver.scoring_engine
            else f"No {score} without recall and listed chance: these are mean returns."
        )
    if reason := why_not_competitive(solver.game):
        notes.append(
            f"The game {reason}, so nothing is promised: play can cycle, and NashConv can be small "
            "at a poor equilibrium."
        )
    title = printable(game_title(solver.game))
    return "\n".join([f"{title}: {training.iterate} of {_method_words(solver)}", *notes])


def _method_words(solver: StoredSolver) -> str:
    if solver.algorithm == NeuralSolver.algorithm:
        return "the neural learner (ours; no theorem covers it)"
    if isinstance(solver, AdaptiveSolver):
        return "the adaptive learner (ours; no theorem covers it)"
    if type(solver) is LogBarrierSolver:
        step, estimator = solver.options["update"], solver.options["estimator"]
        return f"the log-barrier learner ({step} step, {estimator} estimator)"
    constants = (f"{name}={cell_text(value)}" for name, value in solver.constants[0].items())
    listed = ", ".join(constants)
    return f"{solver.algorithm} ({listed})" if listed else solver.algorithm


def _what_is_approximated(score: ApproximateScore, unit: Unit | None) -> str:
    what = score.estimator.estimate_words if score.samples else score.estimator.bound_words
    in_unit = f"{unit.column} is that in {nash_conv_label(unit.long_name)}. " if unit else ""
    return (
        f"Too large to score NashConv at once: {score.column} is {what}.\n"
        f"{in_unit}Each figure has its standard error."
    )


def worse_than_uniform_remark(training: TrainingRun) -> str | None:
    """Returns a remark if the run has ended worse than uniform play."""
    solver, row = training.solver, training.rows[-1]
    game, lead, doubt = solver.game, 0.0, 0.0
    if "return_vs_random" in row and is_constant_sum(game):
        lead = row["return_vs_random"] - (game.utility_sum() or 0.0) / game.num_players()
        doubt = _STANDARD_ERRORS * row["random_error"]
    if not training.scorer:
        return f"{_WORSE}: it loses to random moves. {_advice(solver)}" if lead < -doubt else None
    # Uniform play's NashConv is at least any lead over it in all seats, which saves a long score.
    if row["nash_conv"] <= game.num_players() * (lead - doubt):
        return None
    uniform = evaluate_on(training.scorer, pyspiel.UniformPolicy()).nash_conv
    low, high = training.scorer.return_range(0)
    if row["nash_conv"] <= uniform + (rounding := _ROUNDING * (high - low)):
        return None
    if uniform <= rounding:
        return f"{_WORSE}, which is an equilibrium of this game."
    return f"{_WORSE}: NashConv {row['nash_conv']:.3g} against {uniform:.3g}. {_advice(solver)}"


def _advice(solver: Solver) -> str:
    if solver.unit != EPISODES:
        return "Try more --iterations."
    if isinstance(solver, AdaptiveSolver):
        other = "neural" if has_tensors(solver.game) else None
    else:
        other = "adaptive" if solver.scoring_engine else None
    return f"Try --algorithm={other}, or more --episodes." if other else "Try more --episodes."


def first_visits_remark(solver: Solver, is_last: bool) -> str | None:
    """Returns a remark if the adaptive learner, on a game with no tree, meets little twice."""
    if not isinstance(solver, AdaptiveSolver) or solver.enumerated:
        return None
    if solver.engine.abstraction is not None:
        return None
    if solver.episodes < _EPISODES_TO_JUDGE and not is_last:
        return None
    visits = sum(each.num_decisions for each in solver.learners)
    share = sum(solver.num_infosets) / max(visits, 1.0)
    if share < _MOSTLY:
        return None
    return (
        f"{min(share, 1.0):.0%} of the visits to infosets are first visits, and a table learns "
        "little where no infoset comes twice. --algorithm=neural generalises between them"
        f"{'.' if has_tensors(solver.game) else ', if the game is given tensors.'}"
    )
