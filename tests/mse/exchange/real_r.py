import shutil
import subprocess

import pytest

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")


def run_r(code, *arguments, package=None):
    """What it prints. The test is skipped where R lacks the `package`."""
    if package:
        code = f"if (!suppressMessages(require({package}))) quit(status = 77)\n{code}"
    command = ["Rscript", "--vanilla", "-e", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    if done.returncode == 77:
        pytest.skip(f"needs the R package {package}")
    assert done.returncode == 0, done.stderr
    return done.stdout
