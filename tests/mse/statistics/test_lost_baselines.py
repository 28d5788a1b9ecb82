"""A stock that cannot replace itself has no B0, SSBmsy or Fmsy, and is never healthy against them."""

import numpy as np
import pytest

from tests.mse.statistics.made_up import results, summarised

HEALTHY = np.full((60, 4), 700.0)


def lost_in(years, nothing=0.0, **others):
    """The search for Fmsy ends at its least value, and not at 0."""
    lost = np.isin(range(4), years)
    points = {"b0": 1000, "bmsy": 400, "msy": 120}
    points = {name: np.where(lost, nothing, value) for name, value in points.items()}
    return results(spawning_biomass=HEALTHY, fishing_mortality=0, fmsy=np.where(lost, 1e-6, 0.2), **points, **others)


def value(dataset, statistic, **options):
    return summarised(dataset, {"x": {"statistic": statistic, **options}}).estimate("x", "A").value


@pytest.mark.parametrize("nothing", [0.0, np.nan])
@pytest.mark.parametrize(
    ("statistic", "options", "expected"),
    [
        *((name, {}, 0.75) for name in ("PGK", "PNOF", "P100", "P10")),
        *(("Prob1", {"relative_to": name}, 0.25) for name in ("b0", "bmsy", "dynamic_b0", "dynamic_bmsy")),
        ("Prob1", {"relative_to": "static_b0"}, 0),
        ("shutdown", {}, 0.25),
        ("final_dynamic_depletion", {}, 0),
    ],
)
def test_one_year_in_four(statistic, options, expected, nothing):
    assert value(lost_in([3], nothing), statistic, **options) == expected


def test_dynamic_b0_outlives_a_bad_year_unless_the_unfished_stock_dies_too():
    assert value(lost_in([1]), "Prob1", relative_to="dynamic_b0") == 0
    assert value(lost_in([1], dynamic_b0=[800, 5, 800, 800]), "Prob1", relative_to="dynamic_b0") == 0.25


def test_no_objective_passes_on_what_is_not_there(tmp_path):
    (tmp_path / "own.py").write_text("def above(f):\n    return (f.spawning_biomass > f.bmsy).mean(axis=1)\n")
    statistics = {
        "own": {"function": "own.py:above", "better": "higher"},
        "early": {"function": "own.py:above", "better": "higher", "first_years": 3},
        "low": {"statistic": "final_depletion", "relative_to": "b0"},
    }
    objectives = [{"statistic": name, "at_least": 0.9} for name in ("own", "early")]
    summary = summarised(lost_in([3]), statistics, [*objectives, {"statistic": "low", "at_most": 0.5}], tmp_path)
    assert [one.verdicts["A"].outcome for one in summary.judgements] == ["fail", "pass", "fail"]
    assert "100% of futures, first in 2024" in summary.cautions[0] and len(summary.cautions) == 3


def test_a_baseline_that_nearly_vanishes():
    (caution,) = summarised(results(spawning_biomass=HEALTHY, b0=30, bmsy=10)).cautions
    assert "B0 ends as a small part of static B0 in M1 (3%)" in caution
