"""openMSE's operating models: a workbook of ranges, and an object with `cpars`."""

import tomllib

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import mse
from mse.exchange.choices import Choices
from mse.exchange.formats import read_assessment
from mse.exchange.r_files.writing import s4
from tests.mse.exchange.invented import save

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
SHEETS = {
    "Stock": {
        **{"maxage": [8], "R0": [1000], "M": [0.2, 0.3], "h": [0.7], "SRrel": [2], "D": [0.3, 0.4], "Perr": [0.4]},
        **{"Linf": [60], "K": [0.3], "t0": [-0.5], "a": [1e-5], "b": [3], "L50": [30, 34], "L50_95": [5]},
        "Msd": [0.05, 0.1],
    },
    "Fleet": {
        **{"nyears": [20], "CurrentYr": [2020], "EffYears": [0, 0.5, 1], "EffLower": [0, 0.8, 0.5]},
        **{"EffUpper": [0, 1, 0.7], "L5": [0.5], "LFS": [1], "isRel": ["TRUE"], "qinc": [1, 3]},
    },
    "Obs": {"Iobs": [0.2, 0.4, "a note"], "Linfbiascv": [0.05]},
    "Imp": {"TACFrac": [1.1]},
    "OM": {"nsim": [6], "proyears": [5], "interval": [2]},
}


def workbook(path, **changed):
    book = openpyxl.Workbook()
    for title, slots in SHEETS.items():
        sheet = book.create_sheet(title)
        for name, values in slots.items():
            sheet.append([name, *changed.get(name, values)])
    book.save(path)
    return path


def test_a_workbook_gives_ranges_and_a_study_that_runs(tmp_path):
    imported = mse.import_assessment(workbook(tmp_path / "om.xlsx"), out=tmp_path / "out")
    model, study = (tomllib.loads((tmp_path / f"out/{name}.toml").read_text("utf-8")) for name in ("model", "study"))
    assert (model["natural_mortality"], model["recruitment"]["curve"]) == ({"low": 0.2, "high": 0.3}, "ricker")
    assert model["catch"]["effort"]["by_year"]["2010"] == {"low": 0.8, "high": 1}
    assert model["fleets"]["fishery"]["selectivity"]["relative_to_maturity"]
    assert model["fleets"]["fishery"]["effort"]["creep"] == 0.02
    assert model["indices"]["biomass"]["sd"] == pytest.approx(np.sqrt(np.log(1.09)), abs=1e-4)
    assert study["operating_models"]["base"]["implementation_error"]["bias"] == 1.1
    assert imported.notes == ["These slots are set, and are not used: Msd."]
    with mse.run(imported.study) as results:
        found = results.dataset.isel(operating_model=0)
        depletion = found.history_spawning_biomass.values[:, -1] / found.static_b0.values
        assert ((depletion > 0.3) & (depletion < 0.4)).all()
        assert (found.sizes["replicate"], found.year[-1]) == (6, 2025)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"K": []}, "K: it is empty"),
        ({"EffUpper": [0, 1]}, "EffYears"),
        ({"M": ["0.2 0.3"]}, "Give each number a cell"),
    ],
)
def test_refusals_name_their_slot(changed, message, tmp_path):
    with pytest.raises(mse.InputError, match=message):
        read_assessment(workbook(tmp_path / "om.xlsx", **changed), Choices())


def test_cpars_override_the_slots_and_give_each_replicate_its_history(tmp_path):
    m, weight, mature = np.array([0.2, 0.3]), np.array([0, 0.5, 1, 2.0]), np.array([0, 0, 1, 1.0])
    luck, effort = np.random.default_rng(1).lognormal(0, 0.3, (2, 3 + 8 + 5)), np.linspace(0.1, 1, 8)

    def by_age(values):
        return np.broadcast_to(np.asarray(values)[..., None], (2, 4, 13))

    cpars = {"M_ageArray": by_age(m[:, None]), "Wt_age": by_age(weight), "Mat_age": by_age(mature), "V": by_age(mature)}
    cpars |= {"Find": np.tile(effort, (2, 1)), "qs": np.array([0.4, 0.2]), "Perr_y": luck, "MPA": np.ones((13, 2))}
    slots = {"maxage": 3, "nyears": 8, "CurrentYr": 2020, "proyears": 5, "R0": 100, "h": 0.8, "M": 1, "Perr": 0.3}
    om = s4("OM", "MSEtool", {name: np.array([value], float) for name, value in slots.items()} | {"cpars": cpars})
    found = read_assessment(save(tmp_path / "om.rds", om), Choices())
    for draw, q in enumerate(cpars["qs"]):
        alive = np.exp(-m[draw] * np.arange(4)) / [1, 1, 1, 1 - np.exp(-m[draw])]
        numbers, expected = 100 * alive * luck[draw, 3::-1], []
        for year in range(8):
            expected.append(numbers @ (weight * mature))
            left = numbers * np.exp(-m[draw] - q * effort[year] * mature)
            numbers = np.array([0, *left[:2], left[2:].sum()])
            d = numbers @ (weight * mature) / (100 * alive @ (weight * mature))
            numbers[0] = 100 * 3.2 * d / (0.2 + 3 * d) * luck[draw, 4 + year]
        assert_allclose(found.draws.spawning_biomass[draw], expected, rtol=1e-8)
