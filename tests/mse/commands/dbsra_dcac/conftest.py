import json

import pytest

from tests.procedures.catch_only.reference import catches


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def canary(write):
    rows = "".join(f"{year},{catch}\n" for year, catch in enumerate(catches("CNRY"), start=1916))
    return write("canary.csv", "year,catch\n" + rows)


@pytest.fixture
def as_json(command):
    def run(*arguments):
        outcome = command(*arguments, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    return run
