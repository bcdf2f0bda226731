"""Runs every measurement and writes the results page. Linux only: it reads /proc."""

import importlib.metadata
import importlib.util
import os
import platform
import re
import textwrap
from pathlib import Path

from absl import app, flags, logging

from benchmarks import (
    ablation,
    any_game,
    bucketed_holdem,
    compiled_games,
    full_holdem,
    holdem,
    large_games,
    large_speed,
    many_environments,
    many_players,
    matches,
    networks,
    neural,
    neural_exploit,
    open_spiel_agents,
    own_policies,
    own_rule,
    paper_defaults,
    responses,
    shipped_examples,
    small_games,
    solving,
    speed,
    steps,
    tails,
    theorem,
    threads,
)
from benchmarks.common import Setup
from lbmd_spiel._core.system.files import make_folder, write_text
from lbmd_spiel._experiments.comparing.job import versions

_MODULES = (
    *(
        large_games,
        small_games,
        compiled_games,
        networks,
        full_holdem,
        bucketed_holdem,
        holdem,
        many_players,
    ),
    *(speed, large_speed, any_game, threads, own_rule, own_policies, solving, responses, matches),
    *(theorem, tails, paper_defaults, steps, ablation),
    *(neural, open_spiel_agents, shipped_examples, many_environments, neural_exploit),
)
SECTIONS = {module.__name__.split(".")[-1]: module for module in _MODULES}

_WORK = flags.DEFINE_string("work", "runs/results", "Keeps finished measurements; delete to redo.")
_DOCS = flags.DEFINE_string("docs", "docs", "Where the page and results/ go.")
_ONLY = flags.DEFINE_multi_enum(
    "only", [], list(SECTIONS), "Rewrite this section, and keep the others."
)
_REDO = flags.DEFINE_list("redo", [], "Methods to measure again, as dcfr or dcfr@bigleduc.")
_WORKERS = flags.DEFINE_integer("workers", os.cpu_count(), "Processes for untimed measurements.")
_QUICK = flags.DEFINE_bool("quick", False, "Tiny budgets, to check that everything runs.")

_LOSSES = """## Where we lose

**To averages and to full feedback.** On seven of the eight [small games](#small-games), MCCFR's average policy is better than our last iterate. Where the whole tree
can be read, DCFR is the better tool [after a few seconds](#large-games).

**On games with a winning strategy.** Tuned peers solve [classical dark hex](#large-games) outright, and `adaptive` does not.
A greedy Q-learner is also quicker [against a fixed opponent](#openspiels-examples).

**On battleship.** Uniform play is nearly an equilibrium there, and every method that learns is [still worse than it](#compiled-games) after millions of trajectories.

**On hold'em.** In [no-limit](#full-holdem), `adaptive` levels off at over three big blinds a game, summed over the seats. In limit and [flop hold'em](#flop-holdem), the best published averaged policies are
stronger.

**With the paper's learner.** Even when tuned, it is behind sampled MMD on every [large game](#large-games).

**In speed.** [Through OpenSpiel's states](#speed-on-any-game) we are slower than pyspiel's MCCFR. Oshi-zumo, and the paper's learner [on most
games](#speed-and-memory-on-large-games), fall short of ten times its speed.
"""


def introduction() -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    others = filter(importlib.util.find_spec, ("jax", "optax", "LiteEFG"))
    packages = dict(versions()) | {name: importlib.metadata.version(name) for name in others}
    del packages["lbmd_spiel"]  # A section that is not measured again is of an earlier release.
    listed = ", ".join(f"{name} {version}" for name, version in packages.items())
    return f"""# Results

This page has every measured figure, with its method. To measure a section again, run [the benchmarks](architecture.md#measuring), as in
`python -m benchmarks.results --only=small_games --redo=adaptive`.

NashConv is twice the exploitability, in each game's own units, and lower is better. A cell of a table is the median over seeds, with their range. The CSVs in [results](results)
have every seed and run of tuning, with its constants and versions. No tuned constant is on the edge of its grid, unless it cannot go further or its section says so.
The machines had {os.cpu_count()} cores of {processor[1] if processor else platform.machine()}, with {platform.system()},
Python {platform.python_version()}, {listed}.

{_LOSSES}"""


def rewrapped(page: str) -> str:
    blocks = page.strip().split("\n\n")
    options = {"width": 100, "break_long_words": False, "break_on_hyphens": False}
    return "\n\n".join(b if b[0] in "#|!" else textwrap.fill(b, **options) for b in blocks) + "\n"


def replace_section(page: Path, title: str, text: str) -> None:
    written = page.read_text().split("\n## ")[1:] if page.exists() else []
    texts = dict(part.split("\n\n", 1) for part in written) | {title: text}
    titles = [module.TITLE for module in _MODULES if module.TITLE in texts]
    parts = [introduction(), *(f"## {title}\n\n{texts[title]}" for title in titles)]
    write_text(page, rewrapped("\n".join(parts)))


def main(_: list[str]) -> None:
    work, docs = make_folder(_WORK.value), Path(_DOCS.value)
    setup = Setup(work, docs, _WORKERS.value, _QUICK.value, tuple(_REDO.value))
    make_folder(setup.docs / "results")
    for name in _ONLY.value or SECTIONS:
        logging.info("Measuring: %s", name)
        module = SECTIONS[name]
        replace_section(setup.docs / "results.md", module.TITLE, module.section(setup))


if __name__ == "__main__":
    app.run(main)
