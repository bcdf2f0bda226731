"""Report a policy's exploitability, NashConv, each player's share, and the value.

usage: lbmd eval RUN_OR_CHECKPOINT_OR_JSON [--method=NAME] [--leaks | --flops=20 | --exploit]
"""

import re
from collections.abc import Sequence

from absl import flags

from lbmd_spiel._cli import bounds, leaks, options, stored
from lbmd_spiel._cli.poker import flops
from lbmd_spiel._core.engine.engine import Engine, if_exact
from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.titles import game_title, whole_title
from lbmd_spiel._core.system.reports import print_facts
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.estimates import table_estimator
from lbmd_spiel._evaluation.leaks import leaks as find_leaks
from lbmd_spiel._evaluation.matches.match import head_to_head
from lbmd_spiel._evaluation.scoring import AUTO, METHODS, evaluate
from lbmd_spiel._games.payoffs import is_constant_sum

_EXPLOITS_METHOD = re.compile(f'method="({"|".join(bounds.METHODS)})"')


def define_flags(values: flags.FlagValues) -> None:
    text = "Whose best response: OpenSpiel's, our sequence form, or the first where it fits."
    flags.DEFINE_enum("method", AUTO, METHODS, text, values)
    text = "For an exact score, the largest tree to enumerate; the run's own if unset."
    options.define_count(values, "max_nodes", None, text)
    options.define_match_episodes(values)
    options.define_count(values, "seed", 0, "Fixes the flops, the response, or the match.")
    leaks.define_flags(values)
    flops.define_flags(values)
    bounds.define_flags(values)


def run(values: flags.FlagValues, arguments: Sequence[str]) -> int:
    try:
        return _run(values, arguments)
    except InputError as error:
        # What exploit calls its method is --bound here, where --method is evaluate's.
        error.args = (_EXPLOITS_METHOD.sub(r"--bound=\1", str(error)),)
        raise


def _run(values: flags.FlagValues, arguments: Sequence[str]) -> int:
    leaks.check_flags(values)
    flops.check_flags(values)
    bounds.check_flags(values)
    if values.max_nodes is not None and (values.flops or values.exploit):
        raise InputError("--max_nodes is for an exact score of the whole game. Drop it.")
    policy, provenance = stored.open_argument(arguments)
    game, is_asked_for = policy.game, values.method != AUTO or values.max_nodes is not None
    family = GameFamily.of(game)
    lines = {"game": family.title(game) or whole_title(game)}
    if provenance.budget:
        lines[provenance.unit] = f"{provenance.budget:,}"
    if provenance.is_average:
        lines["policy"] = "average"
    if values.flops:
        lines |= flops.score_lines(policy, values)
    elif values.exploit:
        lines |= bounds.lower_bound_lines(policy, values)
    elif is_asked_for or ((engine := stored.engine_of(policy)) and if_exact(engine.real)):
        result = evaluate(game, policy, values.method, max_nodes=values.max_nodes)
        numbers = {"exploitability": result.exploitability} if is_constant_sum(game) else {}
        numbers |= {
            "NashConv": result.nash_conv,
            **{f"player {p}'s gain by best response": x for p, x in enumerate(result.improvements)},
            **{f"player {p}'s value": x for p, x in enumerate(result.values)},
        }
        lines |= {name: f"{number:.6g}" for name, number in numbers.items()}
        if unit := family.unit(game):
            lines[f"NashConv in {unit.long_name}"] = unit.nash_conv_words(result.nash_conv)
        lines["method"] = result.method
    elif values.leaks:
        raise InputError(
            f"--leaks needs an exact score, and {game_title(game)} has none at once. Drop it: "
            f"{_why_unknown(engine)}; --exploit gives a lower bound."
        )
    else:
        match = head_to_head(game, policy, episodes=values.match_episodes, seed=values.seed)
        name = "exploitability" if is_constant_sum(game) else "NashConv"
        lines[name] = f"unknown: {_why_unknown(engine)}; --exploit gives a lower bound"
        lines["return against random play"] = (
            f"{match.mean_return:.4g} +/- {match.standard_error:.2g}"
        )
    print_facts(lines)
    if values.leaks:
        found = find_leaks(game, policy, values.top, max_nodes=values.max_nodes)
        print(f"\n{leaks.table(found, result.nash_conv)}")
    return 0


def _why_unknown(engine: Engine | None) -> str:
    if engine and table_estimator(engine):
        return flops.ADVICE
    return f"the game {'is too large for a' if engine else 'has no exact'} best response"
