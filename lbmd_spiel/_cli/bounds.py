"""The flags and the printed lines of `lbmd eval --exploit`."""

import os
from pathlib import Path

from absl import flags

from lbmd_spiel._cli import options
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.exploiting import exploit
from lbmd_spiel._games.poker.outline import MBB_SUMMED, in_mbb
from lbmd_spiel._policies.base import OwnPolicy
from lbmd_spiel._storage.files import make_folder


def define_flags(values: flags.FlagValues) -> None:
    text = "Train a response, for a lower bound on NashConv, in place of an exact score."
    flags.DEFINE_bool("exploit", False, text, values)
    options.define_count(values, "episodes", 300_000, "With --exploit: the response's training.")
    flags.DEFINE_string("response", None, "With --exploit: a file to save the response in.", values)


def check_flags(values: flags.FlagValues) -> None:
    given = {name for name in ("method", "episodes", "response") if values[name].present}
    if unused := given & ({"method"} if values.exploit else {"episodes", "response"}):
        relation = "does not go with" if values.exploit else "needs"
        raise InputError(f"--{min(unused)} {relation} --exploit. Drop one, or add the other.")
    if values.response and os.path.lexists(values.response):
        raise InputError(f"{values.response} exists. Give --response the name of a new file.")


def lower_bound_lines(policy: OwnPolicy, values: flags.FlagValues) -> dict[str, str]:
    if values.response:
        make_folder(Path(values.response).parent)
    found = exploit(policy.game, policy, values.episodes, values.seed)
    if values.response:
        found.response.save(values.response)
    lines = {"lower bound on NashConv": f"{found.lower_bound:.4g} +/- {found.standard_error:.2g}"}
    if (mbb := in_mbb(policy.game, 1.0)) is not None:
        bound, error = mbb * found.lower_bound, mbb * found.standard_error
        lines["lower bound in milli big blinds"] = f"{bound:.1f} +/- {error:.1f} {MBB_SUMMED}"
    return lines | {
        **{f"response's return as player {p}": f"{x:.4g}" for p, x in enumerate(found.returns)},
        "method": (
            f"a response trained for {found.episodes:,} episodes ({found.decisions:,} decisions), "
            f"tested on {found.test_episodes:,} fresh ones"
        ),
    }
