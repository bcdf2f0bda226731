"""Runs every measurement and writes docs/results.md. Linux only: it reads /proc."""

import importlib.metadata
import importlib.util
import os
import platform
import re
import textwrap
from pathlib import Path

from absl import app, flags, logging

from benchmarks import ablation, large_games, learning, speed, steps, theorem
from benchmarks.common import Setup
from lbmd_spiel._experiments.job import versions
from lbmd_spiel._files import make_folder, write_text

SECTIONS = {
    "learning": learning,
    "ablation": ablation,
    "large_games": large_games,
    "theorem": theorem,
    "steps": steps,
    "speed": speed,
}

_WORK = flags.DEFINE_string("work", "runs/results", "Keeps finished measurements; delete to redo.")
_DOCS = flags.DEFINE_string("docs", "docs", "Where results.md and results/ go.")
_ONLY = flags.DEFINE_enum("only", None, list(SECTIONS), "Print one section and write no page.")
_WORKERS = flags.DEFINE_integer("workers", os.cpu_count(), "Processes for untimed measurements.")
_QUICK = flags.DEFINE_bool("quick", False, "Tiny budgets, to check that everything runs.")


def introduction() -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = dict(versions())
    if importlib.util.find_spec("LiteEFG"):
        packages["LiteEFG"] = importlib.metadata.version("LiteEFG")
    listed = ", ".join(f"{name} {version}" for name, version in packages.items())
    return f"""# Results

`python -m benchmarks.results` measures everything here and writes this page. It takes about three core-hours,
and resumes if stopped; `--only=speed` prints one section. The adaptive learner is ours, and no theorem covers it.

Measured on {os.cpu_count()} cores of {processor[1] if processor else platform.machine()}, with {platform.system()},
Python {platform.python_version()}, {listed}.
"""


def rewrapped(page: str) -> str:
    blocks = page.strip().split("\n\n")
    options = {"width": 100, "break_long_words": False, "break_on_hyphens": False}
    return "\n\n".join(b if b[0] in "#|!" else textwrap.fill(b, **options) for b in blocks) + "\n"


def main(_: list[str]) -> None:
    setup = Setup(make_folder(_WORK.value), Path(_DOCS.value), _WORKERS.value, _QUICK.value)
    make_folder(setup.docs / "results")
    if _ONLY.value:
        print(rewrapped(SECTIONS[_ONLY.value].section(setup)))
        return
    parts = [introduction()]
    for name, module in SECTIONS.items():
        logging.info("Measuring: %s", name)
        parts.append(module.section(setup))
    write_text(setup.docs / "results.md", rewrapped("\n".join(parts)))


if __name__ == "__main__":
    app.run(main)
