"""The package has the shape that docs/architecture.md gives it."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "lbmd_spiel"


def imported_by(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("lbmd_spiel."):
                yield node.module.removeprefix("lbmd_spiel.")


def test_each_folder_imports_only_those_above_it_in_the_manual():
    page = (ROOT / "docs" / "architecture.md").read_text().split("\n## ")[0]
    folders = re.findall(r"^\| `(_\w+)` \|", page, re.MULTILINE)
    loose = [path.stem for path in PACKAGE.glob("*.py")]
    assert set(folders) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert len(loose) <= 5
    for place, folder in enumerate(folders):
        used = {name.partition(".")[0] for name in imported_by(folder)}
        assert used <= {*folders[: place + 1], *loose}, folder


def test_only_the_engines_know_pokers_engine():
    for path in PACKAGE.glob("*/__init__.py"):
        knows = any(name.startswith("_engines.poker") for name in imported_by(path.parent.name))
        assert knows == (path.parent.name == "_engines")
