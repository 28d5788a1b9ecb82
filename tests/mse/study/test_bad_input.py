"""Each fault is refused with its file, place, cause and cure, before anything is written."""

import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse import InputError
from mse.study.documents.alternatives import assign
from mse.study.study import load_study, study_from
from tests import stocks

GROWTH = {"growth": {"asymptotic_length": 60, "growth_rate": 0.3}, "lengths": {"first_bin": 10, "bin_width": 10}}
STOCK_FAULTS = [
    ({"natural_mortalty": 0.2}, "base.natural_mortalty: this key is not known here. Did you mean 'natural_mortality'?"),
    ({"steepness": 0.7}, "Write it as recruitment.steepness"),
    (
        {"recruitment": {"sigma": "remove", "sigmaR": 0.4}},
        "recruitment.sigmaR: this key is not known here. Did you mean 'sigma'?",
    ),
    ({"recruitment": {"curve": "riker"}}, "Did you mean 'ricker'?"),
    (
        {"recruitment": {"steepness": 1.2}},
        "recruitment.steepness: 1.2 is outside the feasible range. It must be above 0.2 and at most 1",
    ),
    ({"recruitment": {"steepness": {"low": 0.1, "high": 0.9}}}, "the distribution reaches outside the feasible range"),
    ({"recruitment": {"r0": 6.0}}, "base.catch: the stock is too small to yield the catch of 2001"),
    ({"depletion": 0.4}, "the stock's size is set in 2 ways"),
    ({"natural_mortality": "0.2"}, "natural_mortality: '0.2' cannot be used. It must be a number"),
    ({"natural_mortality": -0.2}, "It must be above 0"),
    ({"natural_mortality": {"mean": 0.2}}, "these keys do not make a distribution"),
    ({"natural_mortality": {"2010": 0.2}}, "there is no value before 2010. Add one for 2001"),
    ({"weight": {"by_age": [1, 2]}}, "weight.by_age: there are 2 values. Give one for each of the 8 ages"),
    ({"weight": {"coefficient": 1e-5}}, "weight: this needs lengths at age"),
    ({"maturity": {"by_age": [0, 20, 60, 90, 100, 100, 100, 100]}}, "for percentages add multiplier = 0.01"),
    ({"maturity": {"inflection_point": 4, "point_95": 3}}, "point_95 is above inflection_point"),
    ({"catch": {"data": "cacth.csv"}}, "Did you mean 'catch.csv'?"),
    (
        {"catch": {"data": {"file": "catch.csv", "shet": 1}}},
        "catch.data.shet: this key is not known here. Did you mean 'sheet'?",
    ),
    ({"fleets": {"trawl": {"share": 0.5}}}, "the shares sum to 0.5"),
    (
        {"indices": {"survey": {"selectivity": "trawls"}}},
        "survey.selectivity: there is no fleet or index 'trawls'. Did you mean 'trawl'?",
    ),
    ({"indices": {"survey": {"selectivity": "survey"}}}, "it leads back to itself"),
    ({"indices": {"cpue": {}}}, "indices.cpue.sd"),
    (
        {"changes": [{"quantity": "recruitmnt", "year": 2025, "factor": 0.5}]},
        "changes[1].quantity: the model has no quantity 'recruitmnt'. Did you mean 'recruitment'?",
    ),
    ({"changes": [{"quantity": "growth", "year": 2010, "factor": 0.5}]}, "2010 is not in the projection"),
    ({"changes": [{"quantity": "growth", "year": 2205, "factor": 0.5}]}, "2205 is not in the projection"),
    ({"changes": [{"quantity": "steepness", "year": 2025, "factor": 2.0}]}, "steepness reaches 1.4"),
    ({"maturity": {"inflection_point": 40, "slope": 0.3}}, 'If it is a length, add by = "length"'),
    (GROWTH | {"first_age": 0, "last_age": 7, "natural_mortality": {"at_last_age": 0.2}}, "no finite M"),
    (GROWTH | {"changes": [{"quantity": "growth.growth_rate", "year": 2025, "factor": 0.5}]}, "has no quantity"),
    (
        {
            "maturity": {"inflection_point": 3, "point_95": 4},
            "changes": [{"quantity": "maturity.inflection_point", "year": 2025, "factor": 2.0}],
        },
        "point_95 is above",
    ),
    ({"indices": {"survey": {"missing_years": [2010]}}}, "it acts only on simulated years"),
    ({"recruitment": {"deviations": "simulated", "last_deviation_year": 1990}}, "it is before the first, 2001"),
    ({"replicates_from": "posterior"}, "this model is not fitted"),
    ({"model": "pop-publishd"}, "Did you mean 'pop-published'?"),
]
STUDY_FAULTS = [
    ({"replicats": 5}, "replicats: this key is not known here. Did you mean 'replicates'?"),
    ({"replicates": 10**9}, "It must be less than or equal to 1000000"),
    ({"interval": 3}, "It belongs in management"),
    ({"last_year": 30}, "last_year: the projection cannot end in 30. Choose a calendar year from 2021"),
    ({"format_version": 2}, "upgrade fishmse"),
    ({"management": {"agreed_catches": {"2022": 5}}}, "Give one for each year from 2021 on"),
    (
        {"procedures": {"p": {"rule": "target_slop"}}},
        "procedures.p.rule: there is no rule 'target_slop'. Did you mean 'target_slope'?",
    ),
    ({"procedures": {"p": {"rule": "true_f", "f": "F400"}}}, "procedures.p.f: 'F400' is not a known F"),
    ({"procedures": {"p": {"rule": "rfb"}}}, "procedures.p"),
    ({"procedures": {"p": stocks.constant([1, 1])}}, "this list is empty or repeats a value"),
    ({"procedures": {"p": stocks.constant(list(range(200))) | {"cap": list(range(200))}}}, "40,000 combinations"),
    (
        {"procedures": {"p": {"rule": "rules.py:folow"}}, "code": "def follow(seen): pass"},
        "rules.py: there is no function 'folow'. Did you mean 'follow'?",
    ),
    (
        {"procedures": {"p": {"rule": "rules.py:f"}}, "code": "\ndef f(seen) pass"},
        "rules.py, line 2: this is not valid Python",
    ),
    (
        {"procedures": {"p": {"rule": "rules.py:f"}}, "code": "\n\nimport nowhere"},
        "rules.py, line 3: loading it raised ModuleNotFoundError",
    ),
    ({"statistics": {"PGK": {"years": [2030, 2040]}}}, "statistics.PGK"),
]


def refusal(command, study):
    outcome = command("run", study, "--out", study.parent / "out")
    assert (outcome.status, outcome.out, (study.parent / "out").exists()) == (2, "", False)
    assert outcome.err.startswith(f"Error: {study.parent}")
    return outcome.err


@pytest.mark.parametrize(("stock", "message"), STOCK_FAULTS)
def test_a_fault_in_the_stock(command, tmp_path, stock, message):
    assert message in refusal(command, stocks.write_study(tmp_path, stock))


@pytest.mark.parametrize(("study", "message"), STUDY_FAULTS)
def test_a_fault_in_the_study(command, tmp_path, study, message):
    assert message in refusal(command, stocks.write_study(tmp_path, **study))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2005,trawl,30,-4", "is negative"),
        ("1990,trawl,30,4", "1990 is outside the model's years, 2001 to 2020"),
        ("2025,trawl,30,4", "2025 is outside the model's years"),
        ("2005,trwl,30,4", "the model has no fleet or index 'trwl'"),
        ("2005,trawl,25,4", "overlaps the model's"),
    ],
)
def test_bad_data_are_refused_by_file_and_row(command, tmp_path, row, message):
    (tmp_path / "lengths.csv").write_text(f"year,fleet,length,count\n2005,trawl,10,3\n2005,trawl,20,5\n{row}\n")
    stock = GROWTH | {"compositions": {"lengths": {"data": "lengths.csv", "source": "trawl", "by": "length"}}}
    error = refusal(command, stocks.write_study(tmp_path, stock))
    assert "lengths.csv, line 4" in error
    assert message in error


@pytest.mark.parametrize(
    ("rows", "stock", "message"),
    [
        ("2019,9,8,7,6,5,4,3,2\n2020,9,,,,,,,", {"first_year": 2020}, "there is no value for age 2 in 2020"),
        ("2019,9,8,7,6,5,4,3,2\n2020,0,,,,,,,", {}, "there are no recruits in 2020"),
        ("2021,9,8,7,6,5,4,3,2", {}, "start after the last catch"),
    ],
)
def test_numbers_that_would_start_the_wrong_stock(command, tmp_path, rows, stock, message):
    (tmp_path / "numbers.csv").write_text(f"year,1,2,3,4,5,6,7,8\n{rows}\n")
    assert message in refusal(command, stocks.write_study(tmp_path, stock | {"numbers": {"data": "numbers.csv"}}))


def test_a_fault_is_blamed_on_the_file_that_has_it(command, tmp_path):
    (tmp_path / "model.toml").write_text('extends = "pop-published"\nrecruitment.sigma = -1\n')
    study = stocks.write_study(
        tmp_path, operating_models={"a": {"model": "model.toml", "recruitment": {"steepness": 0.5}}}
    )
    assert "model.toml, recruitment.sigma: -1" in refusal(command, study)
    (tmp_path / "model.toml").write_text('extends = "model.toml"\n')
    assert "extends itself" in refusal(command, study)


def test_a_function_that_always_raises_stops_the_run(command, tmp_path):
    study = stocks.write_study(
        tmp_path, code="def f(seen):\n    return seen.last_tca", procedures={"p": {"rule": "rules.py:f"}}
    )
    outcome = command("run", study, "--out", tmp_path / "out")
    assert (outcome.status, "last_tca" in outcome.err, "rules.py, line 2" in outcome.err) == (2, True, True)


@pytest.mark.parametrize("option", [("--replicates", 0), ("--seed", -1), ("--workers", 0)])
def test_a_bad_flag_is_named(command, tmp_path, option):
    outcome = command("run", "pop", "--out", tmp_path / "out", *option)
    assert (outcome.status, outcome.err.startswith(f"Error: {option[0]}: ")) == (2, True)


def places(value, path=()):
    for key, entry in (
        value.items() if isinstance(value, dict) else enumerate(value[:2] if isinstance(value, list) else [])
    ):
        yield (*path, key)
        yield from places(entry, (*path, key))


ODD = [
    0,
    -1,
    2,
    0.5,
    1e300,
    10**12,
    float("nan"),
    True,
    "",
    "x",
    "a.py:f",
    [],
    [1, 2],
    ["x"],
    [[1]],
    [{}],
    {},
    {"x": 1},
    {"2001": {}},
    {"start": 1},
    {"data": 1},
]


@pytest.fixture(scope="module")
def rich_study(tmp_path_factory):
    stock = GROWTH | {
        "changes": [{"quantity": "growth", "year": {"low": 2022, "high": 2025}, "factor": 0.9}],
        "compositions": {"ages": {"source": "trawl", "by": "age"}},
        "natural_mortality": {"2001": {"low": 0.1, "high": 0.3}, "2010": 0.2},
        "estimates": {"depletion": {"sd": 0.1}},
    }
    file = stocks.write_study(
        tmp_path_factory.mktemp("odd"), stock, management={"agreed_catches": {"2021": 5}, "fallback": 3}
    )
    assert load_study(file)
    return file, tomllib.loads(file.read_text("utf-8"))


@settings(max_examples=600)
@given(st.data())
def test_any_odd_value_anywhere_gives_a_study_or_a_message(rich_study, data):
    file, table = rich_study[0], copy.deepcopy(rich_study[1])
    assign(table, data.draw(st.sampled_from(list(places(table)))), data.draw(st.sampled_from(ODD)))
    try:
        assert study_from(table, file, "odd").procedures
    except InputError as error:
        assert error.file
        assert error.cause
