"""The one step of the build that pyproject.toml cannot state: compiling the kernels, so that no map waits for that."""

import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithKernels(build_py):
    """Adds machine code to the package. Without it the package still works, so a failure is only a warning."""

    def run(self) -> None:
        super().run()
        root = Path(__file__).parent if self.editable_mode else self.build_lib
        command = [sys.executable, "-B", "-m", "stabkit.numeric.maps.precompile"]
        if subprocess.run(command, cwd=root).returncode:
            self.warn("The kernels could not be compiled now. They will be compiled at their first use.")


setup(cmdclass={"build_py": BuildWithKernels})
