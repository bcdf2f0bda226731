"""OpenSpiel's agent examples, with their own agents and through `drop_in`, in equal time."""

import functools

from benchmarks import neural_runs, shipped
from benchmarks.common import Setup, figure, publish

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
    return ", ".join(f"{name}(" for name in names)


def _lead(row: dict[str, str]) -> float:
    return (figure(row["Ours"]) - figure(row["Theirs"])) * (-1 if row["Score"] == "NashConv" else 1)


def section(setup: Setup) -> str:
    rows = []
    found = zip(_SCORED.items(), results(setup, False), results(setup, True), strict=False)
    for (name, example), theirs, ours in found:
        score, command = shipped.SCORES[example.score], f"{name} {example.flags}".strip()
        rows.append([command, _changed(example), str(example.seconds), score, theirs, ours])
    header = ["Example", "The line to change", "Seconds", "Score", "Theirs", "Ours"]
    scripts = publish(setup.docs, "examples", header, rows)
    leads = [_lead(row) for row in scripts.rows]
    return f"""Each of [{len(leads)} scripts]({scripts.link}) runs once with its own agent, and once with only the class passed through [`drop_in`](agents.md#in-openspiels-scripts).
Both train untuned for the same processor seconds on one core, compiling included, with evaluations put off where a flag allows. The scripts' own
budgets are mostly far longer, and one run is noisy. Returns are those of evaluation steps, where DQN and `QLearner` are greedy and ours sample. NFSP's NashConv is its average's.

Ours scores better in {sum(lead > 0 for lead in leads)}, and worse in {sum(lead < 0 for lead in leads)}. **We lose where a greedy learner that updates at every step is enough**: against random play, and alone, as in cliff walking.
In `poprl_main` our return near 0 is that of random play, so we have learned nothing; the bots exploit the greedy Q-learner.
Several of theirs, such as the policy gradients and JAX's NFSP, are still no better than random play. Those rows show a quicker start, and are no win over the method.

`ppo_example` fails with its own PPO unless its `input_shape` is flattened into a tuple, which was done for theirs alone. The mean-field scripts' log writer needs TensorFlow, and is stubbed out
for both. `marl_nashq_example` runs too, but has no result. The scripts need Flax, Chex, Haiku, RLax, torch, dm-tree, TensorBoard, CVXPY, ECOS and Nashpy.
"""
