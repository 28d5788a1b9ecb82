import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from mse.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--optimised", action="store_true", help="compile as for users: slowly, to code that is fast")
    parser.addoption(
        "--write-validation-page", action="store_true", help="if all passes, write docs/science/validation.md"
    )


def pytest_configure(config):
    # Tests leave the user's own cache alone. This one lasts until `pytest --cache-clear`.
    os.environ.setdefault("MSE_CACHE_DIR", str(config.cache.mkdir("mse")))
    # Most tests spend their time on compiling. `make validate` repeats those marked `optimised` without this.
    if not config.getoption("--optimised"):
        os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0 --xla_cpu_use_fusion_emitters=false")


def pytest_sessionfinish(session, exitstatus):
    if session.config.getoption("--write-validation-page") and exitstatus == 0:
        from tests.validation import page

        page.write()  # in this process, which has the figures already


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
