import shutil
from pathlib import Path

import pytest


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Copies a folder of tests/cases, and works in the copy."""

    def enter(name):
        folder = shutil.copytree(Path(__file__).parents[1] / "cases" / name, tmp_path / name)
        monkeypatch.chdir(folder)
        return folder

    return enter
