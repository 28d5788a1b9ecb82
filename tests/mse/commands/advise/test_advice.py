import json

import numpy as np
import pytest
import tomli_w
import xarray as xr

from mse import InputError, StudyWarning
from mse.commands.advise.command import advise
from mse.commands.run import run
from mse.simulation import closed_loop
from mse.simulation.simulated_data import SimulatedData
from mse.study.study import load_study
from operating_models.futures.future import Future
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.replicates import OperatingModel
from procedures import Advice, Event
from tests.procedures import every_procedure

TABLES = {name: table for name, table in every_procedure.TABLES.items() if not name.startswith("MR")}  # need areas
YEARS = range(1991, 2021)
CATCHES = np.interp(YEARS, [1991, 2004, 2012, 2020], [30, 150, 70, 50]).round()
INDEX = (np.interp(YEARS, [1991, 2010, 2020], [2.0, 0.7, 1.0]) * np.exp(0.1 * np.sin(YEARS))).round(3)
ESTIMATES = [
    *("natural_mortality", "depletion", "fmsy_over_m", "bmsy_over_k", "age_at_maturity", "spawning_biomass"),
    *("fmsy", "ofl", "asymptotic_length", "growth_rate", "length_at_50_maturity", "length_at_95_maturity"),
]
MODEL = {
    "units": "t",
    "last_age": 12,
    "natural_mortality": 0.25,
    "growth": {"asymptotic_length": 60, "growth_rate": 0.25},
    "lengths": {"first_bin": 0, "bin_width": 5, "last_bin": 70},
    "weight": {"coefficient": 1e-5},
    "maturity": {"inflection_point": 3, "slope": 2},
    "recruitment": {"b0": 1700, "steepness": 0.75, "sigma": 0.4},
    "catch": {"data": "catch.csv"},
    "fleets": {"trawl": {"selectivity": "maturity"}},
    "indices": {"survey": {"data": "survey.csv", "sd": 0.2}},
    "compositions": {"lengths": {"source": "trawl", "by": "length"}},
    "catch_error": {"sd": 0.1},
    "estimates": {name: {"sd": 0.1} for name in ESTIMATES},
}
SLOPE = {"rule": "two_over_three", "cap": 1000}


def write(path, header, rows):
    lines = [header, *(",".join(repr(np.asarray(cell).item()) for cell in row) for row in rows)]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def write_study(folder, procedures, models=None, **management):
    write(folder / "catch.csv", "year,catch", zip(YEARS, CATCHES, strict=True))
    write(folder / "survey.csv", "year,value", zip(YEARS, INDEX, strict=True))
    table = {"last_year": 2030, "replicates": 200, "management": management, "procedures": procedures}
    table["operating_models"] = models or {"base": MODEL}
    (folder / "study.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture(scope="module")
def all_procedures(tmp_path_factory):
    timing = {"interval": 2, "data_lag": 2, "agreed_catches": {"2021": 55}}
    path = write_study(tmp_path_factory.mktemp("all"), TABLES, **timing)
    study = load_study(path)
    base = study.models["base"]
    return path, study, Monitoring(Future(OperatingModel(base.model, base.scenario), range(4), 2030, 1, 2))


@pytest.mark.filterwarnings("ignore::mse.errors.StudyWarning")
@pytest.mark.parametrize("name", TABLES)
def test_one_replicates_simulated_data_give_exactly_its_tac(name, all_procedures, tmp_path, monkeypatch):
    path, study, monitoring = all_procedures
    sources = []
    monkeypatch.setattr(closed_loop, "SimulatedData", lambda *each: sources.append(SimulatedData(*each)) or sources[0])
    outcome = closed_loop.run_loop(monitoring, study.procedures[name], study.schedule, detailed=False)
    row, (source,) = 2, sources

    def saved(series, header):
        pairs = [(year, value) for year, value in zip(series.years, series.values[row], strict=True) if value >= 0]
        return write(tmp_path / f"{header}.csv", f"year,{header}", pairs)

    sample = source.length_composition("lengths", 2028)
    counts = [
        (year, edge, count)
        for year, by_bin in zip(sample.years, sample.counts[row], strict=True)
        for edge, count in zip(sample.bins, by_bin, strict=True)
        if count >= 0
    ]
    result = advise(
        path,
        procedure=name,
        year=2030,
        catch=saved(source.catch(2028), "catch"),
        index_table=saved(source.index("survey", 2028), "value"),
        compositions={"lengths": write(tmp_path / "lengths.csv", "year,length,count", counts)},
        estimates={each: saved(source.estimate(each, 2028), each) for each in ESTIMATES},
    )
    made = [*((each.advice, each.controls) for each in result.earlier_decisions), (result.tac, result.controls)]
    np.testing.assert_array_equal(np.array([tac for tac, _ in made], float), outcome["tac"][row, 1::2])
    for kind in ("effort", "minimum_length"):
        if f"advised_{kind}" in outcome:
            assert [own.get(kind, 0) for _, own in made] == list(outcome[f"advised_{kind}"][row, 1::2])
    assert not outcome["events"][row, -1] & Event.FALLBACK


@pytest.fixture
def study(tmp_path):
    procedures = {"trend": SLOPE, "mean": {"rule": "AvC"}, "ofl": {"estimator": "shortcut"}}
    return write_study(tmp_path, procedures | {"ideal": {"rule": "true_f", "f": "Fmsy"}}, last_tac=100)


@pytest.fixture
def newer(tmp_path):
    return write(tmp_path / "newer.csv", "year,value", [(2021, 5.0), (2022, 5.0)])


def test_the_working_shows_the_data_each_step_and_the_limit(study, newer, command):
    status, out, err = command("advise", study, "--procedure", "trend", "--year", 2022, "--index", newer)
    first = 100 * INDEX[-2:].mean() / INDEX[-5:-2].mean()
    assert (status, err) == (0, "")
    assert f"TAC for 2022 under trend: {1.2 * first:.6g} t. What bound: the limit on change." in out
    assert "survey.csv, newer.csv" in out
    assert f"{(INDEX[-1] + 5) / 2 / INDEX[-4:-1].mean():.6g}" in out


def test_tacs_really_set_become_the_base(study, newer, tmp_path, command):
    tacs = write(tmp_path / "tacs.csv", "year,tac", [(2021, 900)])
    options = ["--year", 2022, "--index", f"survey={newer}", "--tacs", tacs, "--json"]
    result = json.loads(command("advise", study, "--procedure", "trend", *options).out)
    assert (result["previous_tac"], result["working"]["advice"], result["tac"]) == (900, 1080, 1000)
    assert result["events"] == ["change_limited", "capped"]
    assert max(result["data"][0]["values"]) == "2021"  # the file's 2022 is after the last data year


def test_a_fallback_and_stale_data_are_said_plainly(study, command):
    status, out, err = command("advise", study, "--procedure", "trend", "--year", 2024)
    assert status == 0
    assert "trend gives NO ADVICE for 2024" in out
    assert "no advice for 2024: a window of years held too few data" in err
    assert "The index survey ends in 2020" in err


def test_the_studys_files_are_read_past_the_end_of_its_history(tmp_path):
    study = write_study(tmp_path, {"trend": SLOPE}, {"base": MODEL | {"last_year": 2017}}, last_tac=100)
    result = advise(study, procedure="trend", year=2021)
    assert result.working["r"] == pytest.approx(INDEX[-2:].mean() / INDEX[-5:-2].mean())


def test_revised_values_bring_a_warning(study, tmp_path):
    revised = write(tmp_path / "revised.csv", "year,catch", [(2020, CATCHES[-1] + 30)])
    with pytest.warns(StudyWarning, match="revised.csv changes the catch in 1 year"):
        assert advise(study, procedure="mean", year=2021, catch=revised).tac == pytest.approx(CATCHES.mean() + 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--procedure ideal --year 2021", "reads the true stock"),
        ("--procedure trnd --year 2021", "Did you mean 'trend'"),
        ("--procedure trend --year 2020", "first decision is for 2021"),
        ("--procedure trend --year 99999999", "no decision for 99999999"),
        ("--procedure ofl --year 2021", "--estimate ofl=NUMBER"),
        ("--procedure ofl --year 2021 --estimate ofl=nan", "cannot be nan"),
        ("--procedure ofl --year 2021 --estimate 5", "NAME=FILE"),
        ("--procedure ofl --year 2021 --estimate depleted=0.3", "Did you mean 'depletion'"),
        ("--procedure trend --year 2021 --index survy=x.csv", "Did you mean 'survey'"),
        ("--procedure trend --year 2021 --catch absent.csv", "no such file"),
        ("--procedure trend --year 2021 --run absent", "no results.nc"),
    ],
)
def test_refusals(study, command, options, words):
    status, out, err = command("advise", study, *options.split())
    assert (status, out) == (2, "")
    assert words in err


def test_missing_catches_and_years_between_decisions_are_refused(tmp_path):
    study = write_study(
        tmp_path,
        {"dcac": {"estimator": {"name": "dcac", "natural_mortality": 0.2, "delta": 0.5}}},
        interval=3,
    )
    with pytest.raises(InputError, match="none for 3 years from 2021 to 2023"):
        advise(study, procedure="dcac", year=2024)
    with pytest.raises(InputError, match="Choose 2021 or 2024"):
        advise(study, procedure="dcac", year=2023)


def test_models_with_different_data_must_be_chosen_between(tmp_path):
    more = {"like": "base", "catch": {"data": "more.csv"}}
    rows = (f"{year},{catch * (1 + (year == 2020))}\n" for year, catch in enumerate(CATCHES, 1991))
    (tmp_path / "more.csv").write_text("year,catch\n" + "".join(rows), encoding="utf-8")
    study = write_study(tmp_path, {"mean": {"rule": "AvC"}}, {"base": MODEL, "more": more})
    with pytest.raises(InputError, match="--operating-model: base, more"):
        advise(study, procedure="mean", year=2021)
    result = advise(study, procedure="mean", year=2021, operating_model="more")
    assert result.tac == pytest.approx(CATCHES.mean() + CATCHES[-1] / 30)


def test_a_dlmtool_file_gives_data_and_an_option_overrides_it(tmp_path):
    dcac = {"name": "dcac", "delta": 0.5, "first_year": 2021, "draws": 1}
    dcac |= dict.fromkeys(["natural_mortality_sd", "delta_sd", "fmsy_over_m_sd", "bmsy_over_k_sd"], 0)
    study = write_study(tmp_path, {"trend": SLOPE, "dcac": {"estimator": dcac}}, agreed_catches={"2021": 1})
    file = tmp_path / "stock.csv"
    file.write_text("Name,x\nYear,2021\nCatch,80\nAbundance index,9\nM,0.2\nMPrec,70\n", encoding="utf-8")
    assert advise(study, procedure="trend", year=2022, dlmtool=file).tac == pytest.approx(1.2 * 70)
    for estimates, mortality in (({}, 0.2), ({"natural_mortality": 0.1}, 0.1)):
        result = advise(study, procedure="dcac", year=2022, dlmtool=file, estimates=estimates)
        assert result.tac == pytest.approx(80 / (1 + 0.5 / (0.4 * 0.8 * mortality)))


def test_new_observations_are_set_against_the_simulated_range(tmp_path, command):
    study = write_study(tmp_path, {"trend": SLOPE}, last_tac=50)
    run(study, tmp_path / "results").close()
    with xr.open_dataset(tmp_path / "results" / "results.nc") as dataset:
        ordered = np.sort(dataset["observed_index"].sel(year=[2021, 2022]).values.reshape(200, 2), axis=0)
    newer = write(tmp_path / "newer.csv", "year,value", [(2021, ordered[99:101, 0].mean()), (2022, ordered[1, 1])])
    with pytest.warns(StudyWarning, match="simulated values: index survey in 2022"):
        usual, low = advise(
            study, procedure="trend", year=2023, index_table=newer, run=tmp_path / "results"
        ).comparisons
    assert (usual.outside, usual.share_below, low.outside) == (False, 0.5, True)
    assert ordered[4, 0] <= usual.low <= ordered[5, 0] and ordered[194, 0] <= usual.high <= ordered[195, 0]
    options = ["--year", 2023, "--index", newer, "--run", tmp_path / "results"]
    assert "Outside the range: 1 of 2." in command("advise", study, "--procedure", "trend", *options).out


def effort_advice(folder, rule, efforts=None, year=2022, **management):
    write(folder / "catch.csv", "year,trawl,line", zip(YEARS, CATCHES / 2, CATCHES / 2, strict=True))
    write(folder / "survey.csv", "year,value", [*zip(YEARS, INDEX, strict=True), (2021, 1.0)])
    model = MODEL | {"last_year": 2020, "catch": {"data": str(folder / "catch.csv")}}
    model["fleets"] = dict.fromkeys(("trawl", "line"), MODEL["fleets"]["trawl"])
    model["indices"] = {"survey": {"data": str(folder / "survey.csv"), "timing": 0.5, "selectivity": "maturity"}}
    procedures = {"own": {"rule": rule, "controls": {"set_by_rule": ["effort"]}}}
    study = {"last_year": 2030, "operating_models": {"a": model}, "procedures": procedures, "management": management}
    if efforts:
        (folder / "efforts.csv").write_text(efforts, encoding="utf-8")
    return advise(study, procedure="own", year=year, efforts=efforts and folder / "efforts.csv")


def halve_all(seen):
    return Advice(effort=seen.last_effort / 2)


def test_an_effort_set_for_all_fleets_replaces_each_ones_advice(tmp_path):
    def halve_trawl(seen):
        return Advice(fleets={"trawl": Advice(effort=seen.last_effort_of("trawl") / 2)})

    assert effort_advice(tmp_path, halve_trawl, "year,effort\n2021,0.8").controls["fleets.trawl.effort"] == 0.4


def test_efforts_by_fleet_reach_a_rule_for_all_only_where_they_agree(tmp_path):
    efforts = "year,fleet,effort\n2021,trawl,0.8\n2021,line,"
    assert effort_advice(tmp_path, halve_all, efforts + "0.8").controls == {"effort": 0.4}
    with pytest.warns(StudyWarning, match="no effort of their own for line and trawl"):
        assert effort_advice(tmp_path, halve_all, efforts + "0.6").controls == {"effort": 0.25}


def test_effort_already_used_is_advised_for_its_year_only(tmp_path):
    def low(seen):
        return Advice(effort=0.1 * seen.index().latest())

    with pytest.warns(StudyWarning, match="From 2022 the advice is effort = 0.1"):
        assert effort_advice(tmp_path, low, year=2021, interval=2, lags={"survey": 0}).controls == {"effort": 0.5}


def test_an_effort_that_was_already_used_does_not_stand_when_it_is_given_as_set(tmp_path):
    def tenth(seen):
        seen.index("survey")
        return Advice(effort=seen.last_effort / 10 if seen.is_first_decision else seen.last_effort)

    advice = effort_advice(tmp_path, tenth, "year,effort\n2021,0.5", year=2023, interval=2, lags={"survey": 0})
    assert advice.controls == {"effort": 0.1}
