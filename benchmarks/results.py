"""Runs every measurement and writes docs/results.md. Linux only: it reads /proc."""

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
    large_games,
    large_speed,
    learning,
    paper_defaults,
    speed,
    steps,
    theorem,
)
from benchmarks.common import Setup
from lbmd_spiel._experiments.job import versions
from lbmd_spiel._files import make_folder, write_text

SECTIONS = {
    "large_games": large_games,
    "learning": learning,
    "large_speed": large_speed,
    "speed": speed,
    "ablation": ablation,
    "paper_defaults": paper_defaults,
    "theorem": theorem,
    "steps": steps,
}

_WORK = flags.DEFINE_string("work", "runs/results", "Keeps finished measurements; delete to redo.")
_DOCS = flags.DEFINE_string("docs", "docs", "Where results.md and results/ go.")
_ONLY = flags.DEFINE_multi_enum(
    "only", [], list(SECTIONS), "Rewrite this section, and keep the others."
)
_REDO = flags.DEFINE_list("redo", [], "Methods whose rows in results/learning are measured again.")
_WORKERS = flags.DEFINE_integer("workers", os.cpu_count(), "Processes for untimed measurements.")
_QUICK = flags.DEFINE_bool("quick", False, "Tiny budgets, to check that everything runs.")


def introduction() -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = dict(versions())
    if importlib.util.find_spec("LiteEFG"):
        packages["LiteEFG"] = importlib.metadata.version("LiteEFG")
    listed = ", ".join(f"{name} {version}" for name, version in packages.items())
    return f"""# Results

`python -m benchmarks.results` measures everything here and writes this page. It takes about two core-hours,
and resumes if stopped. `--only=speed` rewrites one section. The small games' published rows are kept unless
`--redo=adaptive,cfr` names their methods, and each says which versions it came from. The adaptive learner is ours, and no theorem covers it.

Measured on {os.cpu_count()} cores of {processor[1] if processor else platform.machine()}, with {platform.system()},
Python {platform.python_version()}, {listed}.
"""


def rewrapped(page: str) -> str:
    blocks = page.strip().split("\n\n")
    options = {"width": 100, "break_long_words": False, "break_on_hyphens": False}
    return "\n\n".join(b if b[0] in "#|!" else textwrap.fill(b, **options) for b in blocks) + "\n"


def main(_: list[str]) -> None:
    setup = Setup(
        make_folder(_WORK.value), Path(_DOCS.value), _WORKERS.value, _QUICK.value, _REDO.value
    )
    page = make_folder(setup.docs / "results").parent / "results.md"
    for name in _ONLY.value or SECTIONS:
        logging.info("Measuring: %s", name)
        text = SECTIONS[name].section(setup)
        written = page.read_text().split("\n## ")[1:] if page.exists() else []
        texts = dict(part.split("\n\n", 1) for part in written) | {SECTIONS[name].TITLE: text}
        titles = [module.TITLE for module in SECTIONS.values() if module.TITLE in texts]
        parts = [introduction(), *(f"## {title}\n\n{texts[title]}" for title in titles)]
        write_text(page, rewrapped("\n".join(parts)))


if __name__ == "__main__":
    app.run(main)
