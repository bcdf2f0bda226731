"""Prints the processor seconds of each public function and command, on a small and a large input.

usage: python -m benchmarks.interfaces [PART_OF_A_NAME ...]

Each small input runs twice, and the second time counts, so that compiling is left out.
"""

import contextlib
import functools
import io
import os
import sys
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

import lbmd_spiel as lb
from benchmarks.common import seconds
from lbmd_spiel._cli.main import run

SMALL, DICE, DARK = (
    "leduc_poker(suit_isomorphism=True)",
    "liars_dice(numdice=2,dice_sides=4)",
    "dark_hex(num_rows=2,num_cols=4)",
)
BIDS = "goofspiel(num_cards=7,imp_info=True,points_order=ascending,returns_type=point_difference)"
FLOP, TINY_FLOP = "flop_holdem(numRanks=10)", "flop_holdem(numRanks=4)"
HALF_POTS = "nolimit_holdem(bettingAbstraction=fchpa)"
UNIFORM = pyspiel.UniformPolicy()


@functools.cache
def solver(game: str) -> lb.Solver:
    (made := lb.AdaptiveSolver(game)).run(200_000)
    return made


@functools.cache
def folder(game: str) -> str:
    os.mkdir(name := f"run{len(os.listdir())}")
    solver(game).save(f"{name}/checkpoint.lbmd")
    return name


def command(line: str) -> None:
    if run(line.split()):
        raise RuntimeError(line)


def flat(player: int, tensors: np.ndarray, legal: np.ndarray) -> np.ndarray:
    return legal / legal.sum(axis=1, keepdims=True)


# Each has its call, and a small and a large game. Training for it is not timed.
CASES: dict[str, tuple[Callable[[Any], Any], str, str]] = {
    "AdaptiveSolver": (lambda g: lb.AdaptiveSolver(g, max_nodes=1_999_999), SMALL, BIDS),
    "LogBarrierSolver, 1e5": (lambda g: lb.LogBarrierSolver(g).run(1e5), SMALL, BIDS),
    "make_solver dcfr, 3": (lambda g: lb.make_solver("dcfr", g).run(3), SMALL, BIDS),
    "current_policy": (lambda g: solver(g).current_policy(), SMALL, BIDS),
    "save, load_solver": (
        lambda g: (solver(g).save("a.lbmd"), lb.load_solver("a.lbmd")),
        SMALL,
        BIDS,
    ),
    "to_dict": (lambda g: solver(g).current_policy().to_dict(0), SMALL, BIDS),
    "evaluate": (lambda g: lb.evaluate(g, solver(g)), SMALL, BIDS),
    "evaluate a BatchedPolicy": (
        lambda g: lb.evaluate(g, lb.BatchedPolicy(lb.load_game(g), flat)),
        SMALL,
        BIDS,
    ),
    "uniform_elsewhere": (lambda g: lb.uniform_elsewhere(g, {}), SMALL, BIDS),
    "best_response": (lambda g: lb.best_response(g, solver(g)), SMALL, BIDS),
    "leaks": (lambda g: lb.leaks(g, solver(g)), SMALL, BIDS),
    "mix_policies, evaluate": (
        lambda g: lb.evaluate(g, lb.mix_policies(g, [solver(g), UNIFORM], [0.5, 0.5])),
        SMALL,
        DICE,
    ),
    "solve to 0.1": (lambda g: lb.solve(g, 0.1), SMALL, DICE),
    "SequenceForm": (lambda g: lb.SequenceForm(g).to_plans(solver(g)), SMALL, DARK),
    "head_to_head, 1e4": (lambda g: lb.head_to_head(g, solver(g), episodes=1e4), SMALL, BIDS),
    "score_by_flop, 20": (lambda g: lb.score_by_flop(g, solver(g), workers=1), TINY_FLOP, FLOP),
    "exploit, late": (
        lambda g: lb.exploit(g, solver(g), method="late", samples=10),
        TINY_FLOP,
        FLOP,
    ),
    "write_html": (lambda g: lb.write_html(g, solver(g), "a.html"), SMALL, BIDS),
    "write_html, tic-tac-toe": (
        lambda g: lb.write_html(g, solver(g), "a.html"),
        SMALL,
        "tic_tac_toe",
    ),
    "write_html, uniform play": (
        lambda g: lb.write_html(g, UNIFORM, "a.html"),
        TINY_FLOP,
        HALF_POTS,
    ),
    "compare, 1e4": (lambda g: lb.compare([g], ["adaptive"], episodes=1e4, workers=1), SMALL, DICE),
    "lbmd train, 1e6": (lambda g: command(f"train --game={g} --workers=1"), SMALL, FLOP),
    "lbmd eval": (lambda g: command(f"eval {folder(g)}"), SMALL, DICE),
    "lbmd show": (lambda g: command(f"show {folder(g)}"), SMALL, BIDS),
    "lbmd show --json": (lambda g: command(f"show {folder(g)} --json=a.json"), SMALL, BIDS),
    "load_policy of JSON, evaluate": (
        lambda g: (
            command(f"show {folder(g)} --json=a.json"),
            lb.evaluate(g, lb.load_policy("a.json")),
        ),
        SMALL,
        BIDS,
    ),
    "lbmd solve": (lambda g: command(f"solve --game={g}"), SMALL, "liars_dice"),
}


def main(wanted: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, (call, small, large) in CASES.items():
            if wanted and not any(part in name for part in wanted):
                continue
            with (
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                for game in {small, large} - {HALF_POTS}:
                    folder(game)
                _, first, second = (seconds(call, game)[1] for game in (small, small, large))
            print(f"{name:32}{first:8.3f}{second:8.2f}  {large}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
