"""Keeps what earlier installs left behind out of this one. The metadata is in pyproject.toml."""

import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PACKAGE = Path(__file__).resolve().parent / "lbmd_spiel"
REDIRECTION = f'''"""Stands for the package in the clone that was installed as editable."""

import importlib.util
import runpy
import sys

if __name__ == "__main__":
    runpy.run_module("lbmd_spiel.__main__", run_name="__main__", alter_sys=True)
else:
    spec = importlib.util.spec_from_file_location(__name__, {str(PACKAGE / "__init__.py")!r})
    sys.modules[__name__] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[__name__])
'''


class BuildWithRedirection(build_py):
    """Gives an editable install a module that leads to the clone.

    Version 0.3.0 left kernels in site-packages/lbmd_spiel. Python prefers even such a folder to
    setuptools' import hook, but a module to the folder. Putting the clone on the path instead would
    let its `tests` and `benchmarks` hide a user's.
    """

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            site = self.get_finalized_command("install").install_lib
            Path(site, "lbmd_spiel.py").write_text(REDIRECTION, encoding="utf-8")


# A build folder that is kept would put modules that have since moved into every later wheel.
with tempfile.TemporaryDirectory() as scratch:
    setup(cmdclass={"build_py": BuildWithRedirection}, options={"build": {"build_base": scratch}})
