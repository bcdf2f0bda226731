"""The paper's learner with its default constants on further games, and with our estimators."""

import numpy as np
from open_spiel.python.policy import UniformRandomPolicy

import lbmd_spiel as lb
from benchmarks.common import (
    GAMES,
    Published,
    Setup,
    figure,
    learning_curve,
    listed,
    power,
    publish,
    with_range,
)

TITLE = "The paper's learner on further games"
_GAMES = (
    "oshi_zumo(coins=4,size=1,horizon=4)",
    "goofspiel(num_cards=4,points_order=descending)",
    "dark_hex(num_cols=2)",
    "leduc_poker(suit_isomorphism=True)",
    "python_liars_poker(hand_length=1,num_digits=3)",
    "markov_soccer(horizon=4)",
    "battleship(board_width=2,board_height=2,ship_sizes=[1],ship_values=[1],num_shots=2)",
    "pig(winscore=4,horizon=6,diceoutcomes=3)",
    "nim(pile_sizes=1;2;3)",
    "connect_four(rows=3,columns=3,x_in_row=3)",
    "hex(num_rows=2,num_cols=3)",
    "dots_and_boxes(num_rows=1,num_cols=2)",
    "clobber(rows=3,columns=3)",
    "breakthrough(rows=3,columns=2)",
    "tic_tac_toe",
    "phantom_ttt",
)
_ESTIMATORS = ("importance", "centred", "baseline")


def uniform_score(name: str) -> float:
    game = lb.load_game(name)
    return lb.nash_conv(game, UniformRandomPolicy(game), "sequence_form")


def section(setup: Setup) -> str:
    names, seeds, points = setup.games(*_GAMES), setup.seeds(3), (setup.episodes(1e6),)
    cases = [(name, "log_barrier", (), seed, points) for name in names for seed in seeds]
    scores = np.reshape(setup.measure("curves", learning_curve, cases), (len(names), -1))
    uniform = setup.measure("uniform", uniform_score, [(name,) for name in names])
    rows = (
        [f"`{n}`", round(u, 9), with_range(s)]
        for n, u, s in zip(names, uniform, scores, strict=True)
    )
    games = publish(setup.docs, "further_games", ["Game", "Uniform play", "log_barrier"], rows)
    slow = (
        f"`{row['Game'].split('(')[0]}` ({row['log_barrier'].split()[0]} against {row['Uniform play']})"
        for row in games.rows
        if figure(row["log_barrier"]) > figure(row["Uniform play"]) / 3
    )
    estimators = estimator_table(setup, points)
    better = sum(
        max(figure(row[name]) for name in _ESTIMATORS[1:]) < figure(row[_ESTIMATORS[0]])
        for row in estimators.rows
    )
    return f"""The path step ran with its defaults for {power(points[0])} trajectories on [{len(names)} games]({games.link}), over {len(seeds)} seeds. Only `phantom_ttt` was used to choose those defaults.
It ends with at most a third of uniform play's NashConv, except on {listed(slow)}. Over {len(setup.seeds(5))} seeds, both of [our estimators]({estimators.link}) have a lower median than the paper's on
{better} of {len(estimators.rows)} small games.
"""


def estimator_table(setup: Setup, points: tuple[int]) -> Published:
    labels = setup.games("Kuhn", "Leduc", "dice, 4 sides", "goofspiel", "biased RPS", "blotto")
    cases = [
        (GAMES[label], "log_barrier", (("estimator", estimator),), seed, points)
        for label in labels
        for estimator in _ESTIMATORS
        for seed in setup.seeds(5)
    ]
    scores = np.reshape(
        setup.measure("curves", learning_curve, cases), (len(labels), len(_ESTIMATORS), -1)
    )
    return publish(
        setup.docs,
        "estimators",
        ["Game", *_ESTIMATORS],
        ([label, *np.median(each, axis=1)] for label, each in zip(labels, scores, strict=True)),
    )
