import numpy as np
import pytest

import mse
from mse.errors import InputError
from mse.files.csv_writer import write_csv
from mse.study.study import load_study
from operating_models.compiling import to_numpy
from operating_models.futures.projection import Projection
from tests import rich_stock, stocks
from tests.stocks import CATCH, FIRST_YEAR, LAST_YEAR, MORTALITY, constant, simulated

YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
AREAS = {"areas": {"north": {}, "south": {}}}
EVENLY = {"fleets": {"trawl": {"area": {"north": 0.5, "south": 0.5}}}}
COMPARED = (
    "spawning_biomass",
    "total_biomass",
    "recruitment",
    "catch",
    "fishing_mortality",
    "dynamic_b0",
    "fmsy",
    "msy",
)


def moving(share, back):
    there = {"from_area": "north", "to_area": "south", "share": share}
    return {"movement": {"there": there, "back": {"from_area": "south", "to_area": "north", "share": back}}}


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rich")
    return folder, rich_stock.rich_stock(folder), {"catch": rich_stock.CATCHES, "replicates": 3}


def test_a_stock_with_everything_agrees_with_a_plain_loop(rich):
    folder, stock, study = rich
    results = simulated(folder, stock, procedures={"fixed": constant(170)}, **study)
    history, futures = rich_stock.run(3, 12, 170)
    for name in ("area_spawning_biomass", "recruitment", "discards", "fishing_mortality"):
        expected = [[year[name] for year in future] for future in futures]
        np.testing.assert_allclose(results[name], expected, rtol=1e-8, err_msg=name)
    np.testing.assert_allclose(results.landings, 170, rtol=1e-8)
    np.testing.assert_allclose(results.dead_discards, 0.4 * results.discards, rtol=1e-8)
    np.testing.assert_allclose(results.area_catch.isel(year=0, replicate=0), 170 * np.array([0.58, 0.42]), rtol=1e-8)
    np.testing.assert_allclose(results.static_area_b0[0], history[0]["area_spawning_biomass"], rtol=1e-8)
    past = stocks.monitoring(folder, stock, procedures={"fixed": constant(170)}, **study).future.past
    np.testing.assert_allclose(past.indices[..., 0], [year["indices"] for year in history[1:]], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_its_report_joins_each_area_and_the_discards_to_their_history(rich):
    folder, stock, study = rich
    history = rich_stock.run(0, 1, 0)[0]
    by_area = np.array([year["area_spawning_biomass"] for year in history])
    with mse.run(stocks.write_study(folder, stock, procedures={"fixed": constant(170)}, **study), folder) as results:
        past = results.dataset.isel(operating_model=0, detailed_replicate=2)
        np.testing.assert_allclose(past.history_landings, CATCH, rtol=1e-8)
        np.testing.assert_allclose(past.history_discards, [year["discards"] for year in history[1:]], rtol=1e-8)
        np.testing.assert_allclose(past.history_area_catch, np.outer(CATCH, [0.58, 0.42]), rtol=1e-8)
        np.testing.assert_allclose(past.history_area_dynamic_b0, np.tile(by_area[0], (len(CATCH), 1)), rtol=1e-8)
        line, *_, median = results.plot_trajectories("depletion", area="south").axes[0].lines
    np.testing.assert_allclose(line.get_ydata(), by_area[1:, 1] / by_area[0, 1], rtol=1e-8)
    np.testing.assert_allclose(median.get_xydata()[0], line.get_xydata()[-1])


@pytest.mark.validation
def test_a_long_run_of_that_stock_at_fmsy_reaches_msy(rich):
    folder, stock, study = rich
    monitoring = stocks.monitoring(
        folder, stock, procedures={"fixed": constant(170)}, **study, last_year=LAST_YEAR + 12
    )
    future = monitoring.future
    points, state = future.timeline.msy, future.start
    # Three replicates with no luck, in the last year's conditions over and over.
    future._luck[-1] = future._luck[-1]._replace(multiplier=np.ones((1, 1000)), survival=np.ones((48, 1000)))
    for _ in range(250):
        state, year = future.step(future.years[-1], state, points.fmsy[-1] * [0.95, 1, 1.05], by_f=True)
    year = to_numpy(year)
    less, at, more = year.fleet_catch.sum(0)[:3]
    assert (at, year.spawning_biomass[1]) == pytest.approx((points.msy[-1, 0], points.bmsy[-1, 0]), rel=1e-6)
    assert max(less, more) < at
    np.testing.assert_allclose(year.fleet_catch[:, 1] / at, rich_stock.LATER_SHARES, rtol=1e-8)


def test_two_identical_areas_give_the_result_of_one(tmp_path):
    stock = {
        "compositions": {"ages": {"source": "trawl", "by": "age"}},
        "estimates": {"ofl": {}, "vulnerable_biomass": {}},
    }
    one, two = simulated(tmp_path, stock), simulated(tmp_path, stock | AREAS | EVENLY | moving(0.3, 0.3))
    for name in COMPARED:
        np.testing.assert_allclose(two[name], one[name], rtol=1e-8, err_msg=name)
    np.testing.assert_allclose(two.area_dynamic_b0.sel(area="south"), one.dynamic_b0 / 2, rtol=1e-9)
    seen = []
    for each in (stock, stock | AREAS | EVENLY | moving(0.3, 0.3)):
        projection = Projection(stocks.monitoring(tmp_path, each), (100.0,))
        ages = projection.observe("composition", "ages", last_year=LAST_YEAR + 1, bins=(8,))
        seen.append(
            [ages[-1], *(projection.observe("estimate", n, last_year=LAST_YEAR + 1)[-1] for n in stock["estimates"])]
        )
    for in_one, in_two in zip(*seen, strict=True):
        np.testing.assert_allclose(in_two, in_one, rtol=1e-8)


def test_four_equal_seasons_at_a_constant_f_give_the_annual_result(tmp_path):
    write_csv(tmp_path / "f.csv", ["year", "f"], zip(YEARS, np.linspace(0.1, 0.3, 20), strict=True))
    fishing = {"f": {"data": "f.csv"}, "allocation": "relative_f"}
    stock = {"spawning_time": 0.6, "catch": fishing, "indices": {"survey": {"timing": 0.4}}}
    one = simulated(tmp_path, stock)
    four = simulated(tmp_path, stock | {"seasons": 4, "fleets": {"trawl": {"seasons": [0.25] * 4}}})
    for name in COMPARED:
        np.testing.assert_allclose(four[name], one[name], rtol=1e-8, err_msg=name)


def test_movement_conserves_fish(tmp_path):
    write_csv(tmp_path / "out.csv", ["age", "share"], zip(stocks.AGES, np.linspace(0.1, 1, 8), strict=True))
    study = {"catch": 0 * CATCH, "procedures": {"none": constant(0)}}
    one, two = (simulated(tmp_path, each, **study) for each in ({}, AREAS | EVENLY | moving({"data": "out.csv"}, 0.05)))
    np.testing.assert_allclose(two.total_biomass, one.total_biomass, rtol=1e-12)
    np.testing.assert_allclose(two.area_spawning_biomass, two.area_dynamic_b0, rtol=1e-12)
    assert (two.area_b0.sel(area="south") > 3 * two.area_b0.sel(area="north")).all()


def test_quarters_as_years_are_four_short_years(tmp_path):
    """Against a yearly stock with a quarter of the rates and catches, and four times as many years."""
    write_csv(tmp_path / "steps.csv", ["year", "catch"], enumerate(np.repeat(CATCH / 4, 4), LAST_YEAR - 79))
    stock = {"indices": {"survey": "remove"}, "recruitment": {"autocorrelation": 0.5}, "first_age": 2, "last_age": 9}
    steps = simulated(
        tmp_path, stock | {"catch": {"data": "steps.csv"}}, last_year=LAST_YEAR + 48, procedures={"fixed": constant(30)}
    )
    quarterly = {"seasons": 4, "ages_in_seasons": True, "natural_mortality": 4 * MORTALITY}
    years = simulated(
        tmp_path,
        stock | quarterly | {"fleets": {"trawl": {"seasons": [0.25] * 4}}},
        procedures={"fixed": constant(120)},
    )
    for name in ("spawning_biomass", "dynamic_b0", "bmsy"):
        np.testing.assert_allclose(years[name], steps[name][:, ::4], rtol=1e-8, err_msg=name)
    for name in ("recruitment", "fishing_mortality", "msy", "fmsy"):
        np.testing.assert_allclose(years[name], steps[name].values.reshape(20, 12, 4).sum(2), rtol=1e-8, err_msg=name)


def test_catches_by_season_and_area_are_read_as_people_label_them(tmp_path):
    rows = [
        (y, f"Q{s}", area, 10 * s + (area == "South")) for y in YEARS for s in (1, 2) for area in ("North", "South")
    ]
    write_csv(tmp_path / "parts.csv", ["Year", "Quarter", "Region", "Landings"], rows)
    stock = AREAS | {"seasons": 2, "catch": {"data": "parts.csv"}}
    model = load_study(stocks.write_study(tmp_path, stock)).models["base"].model
    np.testing.assert_array_equal(model.data.local_catch[3, ..., 0], [[10, 11], [20, 21]])
    np.testing.assert_allclose(model.catch_pattern[..., 0], np.array([[10, 11], [20, 21]]) / 62)
    write_csv(tmp_path / "parts.csv", ["Year", "Quarter", "Region", "Landings"], rows[:5] + rows[6:])
    with pytest.raises(InputError, match="no value for season 1 of area south in 2002"):
        load_study(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        (AREAS, "does not say in which area it fishes"),
        ({"seasons": 2}, "does not say in which season it fishes"),
        ({"seasons": [3, 3]}, "they add up to 6"),
        ({"seasons": 2, "fleets": {"trawl": {"seasons": [1.0]}}}, "1 values for 2 seasons"),
        (AREAS | {"fleets": {"trawl": {"area": "nort"}}}, "there is no area 'nort'.*north"),
        ({"seasons": [0.25, 0.75], "ages_in_seasons": True}, "several equal seasons"),
        ({"sex_change": {"share": {"mean": 4, "sd": 1}}}, "one sex"),
        ({"f_ages": [0, 3]}, "not ages of the model"),
        ({"groups": {"a": {"settlement_age": 8}}}, "no recruit can be of age 8"),
        ({"fleets": {"trawl": {"relative_f": 1.0}}}, "nothing uses their relative_f"),
        (AREAS | EVENLY | {"recruitment": {"r0": {"start": 600}}}, "a model with areas cannot be fitted"),
        ({"recruitment": {"curve": "survival"}}, "shape.*missing"),
        ({"recruitment": {"resample": True}}, "all lie on the curve"),
        ({"initial": {"f": 0.1, "catch": 50}}, "only one of"),
        ({"draws": {}}, "no table has a `draw` column"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, stock, message):
    with pytest.raises(InputError, match=message):
        load_study(stocks.write_study(tmp_path, stock))
