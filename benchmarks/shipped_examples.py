"""OpenSpiel's agent examples, with their own agents and through `drop_in`, in equal time."""

import functools

from benchmarks import neural_runs, shipped
from benchmarks.common import Setup, number, table

TITLE = "OpenSpiel's examples"

_SCORED = {name: each for name, each in shipped.EXAMPLES.items() if each.score}


def results(setup: Setup, drops_in: bool) -> list[float]:
    cases = [
        (name, drops_in, 1 if setup.quick else _SCORED[name].seconds)
        for name in setup.games(*_SCORED)
    ]
    alone = functools.partial(neural_runs.on_one_core, shipped.result)
    return setup.measure(f"examples_{'ours' if drops_in else 'theirs'}", alone, cases, timed=True)


def _changed(example: shipped.Example) -> str:
    names = (".".join(path.split(".")[-2:]).removeprefix("ppo.") for path in example.classes)
    return ", ".join(f"`{name}(`" for name in names)


def _cells(score: str, theirs: float, ours: float) -> list[str]:
    best = (min if score == "NashConv" else max)(theirs, ours)
    is_tie = number(theirs) == number(ours)
    return [f"**{number(x)}**" if x == best and not is_tie else number(x) for x in (theirs, ours)]


def section(setup: Setup) -> str:
    rows = []
    found = zip(_SCORED.items(), results(setup, False), results(setup, True), strict=False)
    for (name, example), theirs, ours in found:
        score, command = shipped.SCORES[example.score], f"{name} {example.flags}".strip()
        cells = _cells(score, theirs, ours)
        rows.append([f"`{command}`", _changed(example), str(example.seconds), score, *cells])
    header = ["Example", "The line to change", "Seconds", "Score", "Theirs", "Ours"]
    return f"""Each script of the installed package runs once with its own agent, and once with only the class passed through [`drop_in`](agents.md#in-openspiels-scripts):
`dqn.DQN(` becomes `lb.drop_in(dqn.DQN)(`.
Both train for the same processor seconds on one core, compiling included, with the script's evaluations put off where it has a flag for that. Neither is tuned. The scripts' default
budgets are mostly far longer, and one run is noisy. Returns are those of evaluation steps, where DQN and `QLearner` are greedy and ours sample. NFSP's NashConv is its
average's. The better figure is bold.

{table(header, rows)}

**We lose where a greedy learner that updates at every step is enough**: alone, as in cliff walking, and against random play. With a third of this time we had not found the cliff's goal at all.
In `poprl_main`, repeated rock-paper-scissors, a return near 0 is that of random play, so we have learned nothing; the Q-learner is below it because the bots exploit its greedy policy.
Several of theirs are still no better than random play, such as the policy gradients and JAX's NFSP. Those rows show a quicker start, and are no win over the method.

`ppo_example` fails with its own PPO unless its `input_shape` is flattened into a tuple, which was done for theirs alone. The mean-field scripts' log writer, which needs TensorFlow, is stubbed out
for both. `marl_nashq_example` runs too, but plays one episode and has no result. The scripts need Flax, Chex, Haiku, RLax, torch, dm-tree, TensorBoard, CVXPY, ECOS and Nashpy between them.
"""
