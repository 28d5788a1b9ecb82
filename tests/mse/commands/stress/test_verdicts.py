"""The headline of a stress test says what its table says."""

from types import SimpleNamespace

import pandas as pd
import pytest
from numpy import inf

from mse.commands.stress.breaking_points import answer, in_words
from tests.mse.statistics.made_up import results, summarised

SWEEP = SimpleNamespace(factors=[1.0, 0.5], subject="fall")


@pytest.mark.parametrize(
    ("found", "headline", "cell"),
    [
        ((0, 0, 0), "an objective fails under A", "fails Safety with no shift"),
        ((0, 0, 0.2), "an objective is too close to call under A", "too close to call with no shift"),
        ((inf, 0.3, inf), "from about 30% it is too close to call", "(30% to over 50%), Safety; too close to call"),
        ((0.4, 0.3, inf), "No objective clearly fails", "40% (30% to over 50%), Safety; too close to call"),
        ((0.285, 0.2, 0.4), "is about 28%", "28% (20% to 40%)"),
        ((inf, inf, inf), "No objective fails under A", "over 50%"),
    ],
)
def test_one_verdict(found, headline, cell):
    columns = ["procedure", "year", "breaking_point", "lower", "upper", "objective"]
    points = pd.DataFrame([["A", 2025, *found, "Safety"]], columns=columns)
    assert headline in answer(points, SWEEP, SimpleNamespace(base=summarised(results())))
    assert cell in in_words(points, SWEEP).iat[0, 1]
