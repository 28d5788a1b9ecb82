"""A run handed to R, as R itself reads it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests import stocks
from tests.mse.exchange.real_r import needs_r, run_r

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
READ = "x <- readRDS(commandArgs(TRUE))\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    models = {"base": stocks.STOCK, "low": {"like": "base", "recruitment": {"steepness": 0.6}}}
    procedures = {"feedback": stocks.FEEDBACK, "too <b>much": stocks.constant(400)}
    study = stocks.write_study(folder, replicates=5, operating_models=models, procedures=procedures)
    with mse.run(study, folder / "out") as results:
        for to in ("slick", "flr"):
            mse.export(folder / "out", to=to, out=folder / f"{to}.rds")
        return folder, results.dataset.load(), results.summary.set_index(["operating_model", "procedure", "statistic"])


def numbers(code, file, package=None):
    return np.array(run_r(f"{READ}cat(format(c({code}), digits = 15))", file, package=package).split(), float)


def last_stock(run, name):
    return run[1][name].values[1, 1].ravel()


@needs_r
def test_flr_stocks_hold_the_run(run):
    slots = "s <- attributes(unclass(x)[[4]]); q <- function(name) unclass(s[[name]])[, 21:32, 1, 1, 1, , drop = FALSE]"
    spawners = 'colSums(q("stock.n") * c(q("stock.wt") * q("mat")))'
    found = numbers(f'{{{slots}; c({spawners}, colSums(q("catch.n") * q("catch.wt")))}}', run[0] / "flr.rds")
    assert run[1].events.values[1, 1].any()  # a shortfall, which the export must live through again
    assert_allclose(found, [*last_stock(run, "spawning_biomass"), *last_stock(run, "catch")], rtol=1e-6)


@needs_r
def test_flcore_takes_them_as_its_own(run):
    code = "validObject(x), validObject(x[[4]]), ssb(x[[4]])[, 21:32], computeCatch(x[[4]])[, 21:32]"
    expected = [1, 1, *last_stock(run, "spawning_biomass"), *last_stock(run, "catch")]
    assert_allclose(numbers(code, run[0] / "flr.rds", "FLCore"), expected, rtol=1e-6)


def test_an_export_imports_again(run, tmp_path):
    mse.import_assessment(run[0] / "flr.rds", out=tmp_path, object="`base/feedback`")
    ours = np.genfromtxt(tmp_path / "time_series.csv", delimiter=",", names=True, encoding="utf-8-sig")
    assert_allclose(ours["spawning_biomass"][20:], run[1].spawning_biomass[0, 0].median("replicate"), rtol=1e-6)


@needs_r
def test_slick_holds_the_run(run):
    value = 'attr(attr(x, "{}"), "Value")'.format
    first = 'which(attr(attr(x, "Quilt"), "Code") == "mean_catch")'
    found = numbers(
        f"t({value('Timeseries')}[, 2, 2, 1, 21:32]), {value('Quilt')}[2, 1, {first}]", run[0] / "slick.rds"
    )
    assert_allclose(found, [*last_stock(run, "spawning_biomass"), run[2].value["low", "feedback", "mean_catch"]])


@needs_r
def test_slick_takes_it_as_its_own(run):
    code = """validObject(x, complete = TRUE)
    for (chart in list(Boxplot, Kobe, Quilt, Spider, Timeseries, Tradeoff, MPs, OMs)) {
        checked <- Check(chart(x))
        stopifnot(!checked@empty, checked@complete, length(unlist(checked@errors)) == 0)
    }
    cat(Code(MPs(x)), sep = "|")"""
    assert run_r(READ + code, run[0] / "slick.rds", package="Slick") == "feedback|too < b>much"


def test_a_changed_model_or_an_unknown_format_is_refused(run, tmp_path, command):
    study = mse.load(run[0] / "study.toml")
    study["operating_models"]["base"]["natural_mortality"] = 0.3
    with pytest.raises(mse.InputError, match="models have changed"):
        mse.export(run[0] / "out", to="flr", out=tmp_path / "x.rds", study=study)
    outcome = command("export", run[0] / "out", "--to", "slik", "--out", tmp_path / "x.rds")
    assert (outcome.status, "slick" in outcome.err, list(tmp_path.iterdir())) == (2, True, [])


def test_a_borrowed_catch_that_fell_short_is_lived_through_again(tmp_path):
    code = "from procedures import Advice\ndef rule(seen):\n    return Advice(300, transfer=0.5 * (seen.year % 2))"
    stock = {"fleets": {"line": {"selectivity": "maturity"}}, "catch": {"largest_f": 0.2}}
    catch = {"trawl": 0.7 * stocks.CATCH, "line": 0.3 * stocks.CATCH}
    procedures = {"own": {"rule": "rules.py:rule"}}
    study = stocks.write_study(tmp_path, stock, catch=catch, code=code, replicates=2, procedures=procedures)
    with mse.run(study, tmp_path / "out") as results:
        assert results.dataset.events.values.any()
    assert mse.export(tmp_path / "out", to="flr", out=tmp_path / "x.rds").is_file()  # it checks the spawning biomass
