"""Report a policy's exploitability, NashConv, each player's share, and the value.

usage: lbmd eval RUN_OR_CHECKPOINT_OR_JSON [--method=sequence_form]
"""

from collections.abc import Sequence

from absl import flags

from lbmd_spiel._cli import options
from lbmd_spiel._evaluation.matches import head_to_head
from lbmd_spiel._evaluation.scoring import AUTO, METHODS, evaluate
from lbmd_spiel._experiments.tables import printable
from lbmd_spiel._games import game_title
from lbmd_spiel._policies.learned import engine_of


def define_flags(values: flags.FlagValues) -> None:
    text = "Whose best response: OpenSpiel's, our sequence form, or the first where it fits."
    flags.DEFINE_enum("method", AUTO, METHODS, text, values)
    options.define_match_episodes(values)


def run(values: flags.FlagValues, arguments: Sequence[str]) -> int:
    policy, episodes = options.open_argument(arguments)
    game = policy.game
    lines = {"game": printable(game_title(game)), "episodes": f"{episodes:,}"}
    if engine_of(policy).is_exact or values.method != AUTO:
        result = evaluate(game, policy, values.method)
        numbers = {
            "exploitability": result.exploitability,
            "NashConv": result.nash_conv,
            **{f"player {p}'s gain by best response": result.improvements[p] for p in (0, 1)},
            **{f"player {p}'s value": result.values[p] for p in (0, 1)},
        }
        lines |= {name: f"{number:.6g}" for name, number in numbers.items()}
        lines["method"] = result.method
    else:
        match = head_to_head(game, policy, episodes=values.match_episodes)
        lines["exploitability"] = "unknown: the game is too large for a best response"
        lines["return against random play"] = (
            f"{match.mean_return:.4g} +/- {match.standard_error:.2g}"
        )
    for name, text in lines.items():
        print(f"{name:34}{text}")
    return 0
