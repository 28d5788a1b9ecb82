import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from mse.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys):
    """Runs `mse ARGUMENTS` in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def outside():
    """Files from other projects, which may not be shipped with this one."""
    folder = os.environ.get("MSE_OUTSIDE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs other projects' files: set MSE_OUTSIDE_DATA to their folder")
    return Path(folder).resolve()
