from typing import NamedTuple

import jax
import numpy as np
import pytest

from operating_models import stored_programs
from operating_models.population.dynamics import State
from operating_models.stored_programs import Shelf, through_shelf


class Foreign(NamedTuple):
    value: object


@pytest.fixture
def call(tmp_path, monkeypatch):
    """As a new process would: the result, and whether the function had to be traced."""
    monkeypatch.setattr(stored_programs, "SHELF", Shelf(tmp_path, "one"))

    def traced_anew(factor, values, wrap=lambda x: {"state": State(x, None), "both": [x, (x + 1,)]}):
        traces = []

        def scaled(factor, values):
            traces.append(factor)
            return wrap(factor * values)

        return jax.jit(lambda x: through_shelf(scaled, "scaled", 1, factor, x))(values), bool(traces)

    return traced_anew


def test_a_program_is_used_again_only_for_the_same_code_arguments_and_shapes(call):
    assert call(2, np.ones(2))[1]
    again, was_traced = call(2, np.full(2, 3.0))
    assert (was_traced, again["state"].survivors.tolist(), again["both"][1][0].tolist()) == (False, [6, 6], [7, 7])
    assert call(3, np.ones(2))[1]
    assert call(2, np.ones(3))[1]
    stored_programs.SHELF.version = "two"
    assert call(2, np.ones(2))[1]


def test_a_damaged_program_is_made_again(call, tmp_path):
    call(2, np.ones(2))
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [call(2, np.ones(2))[1] for _ in range(2)] == [True, False]


def test_a_result_that_cannot_be_named_is_not_stored(call, tmp_path):
    assert call(2, np.ones(1), Foreign)[0].value == 2
    assert not list(tmp_path.iterdir())
