"""The report in real Chromium, with the network off."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mse.files.display import format_number, format_percent
from mse.reports.page import PageFigure, PageTable, Section, write_page
from mse.reports.page_data import _numbers
from mse.reports.style import new_figure, plain
from tests.mse.reports.conftest import HOSTILE, write_folder
from tests.mse.statistics.made_up import results

# Elements that reach past the window, other than inside a table that scrolls or a figure that clips.
OVERFLOWING = """() => [...document.querySelectorAll("main *")]
    .filter((one) => !one.closest(".scroll > *, svg *") && one.getBoundingClientRect().right > innerWidth + 1)
    .map((one) => one.outerHTML.slice(0, 80))"""
CLIPPED_TEXT = """() => [...document.querySelectorAll("svg text")].filter((one) => {
    const [own, frame] = [one.getBoundingClientRect(), one.ownerSVGElement.getBoundingClientRect()];
    return own.left < frame.left - 2 || own.right > frame.right + 2 || own.top < frame.top - 2;
}).map((one) => one.textContent)"""


def saved(page, selector):
    with page.expect_download() as download:
        page.click(selector)
    return pd.read_csv(download.value.path())


@pytest.mark.parametrize("study", ["ordinary", "hostile", "crowded"])
@pytest.mark.parametrize("width", [1280, 360])
def test_nothing_overflows(study, width, visit, request):
    page = visit(request.getfixturevalue(study)[0] / "report.html", width)
    page.click("#procedures summary")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(OVERFLOWING) == []
    assert page.evaluate(CLIPPED_TEXT) == []


def test_choosing_procedures(ordinary, visit):
    page = visit(ordinary[0] / "report.html")
    page.click("#procedures summary")
    page.get_by_role("checkbox", name="greedy").uncheck()
    assert page.locator("[data-chart=catch] h4").all_text_contents() == [
        "oracle perfect information",
        "careful",
    ]
    assert page.locator("#trade-off .point").count() == page.locator("#events tbody tr:visible").count() == 2
    page.click("#show-none")
    assert page.inner_text("#trade-off") == "No procedure is chosen."
    page.click("#show-passing")
    assert page.locator("[data-chart=kobe] h4").all_text_contents() == ["careful"]
    page.click("#show-all")
    assert page.locator("#trade-off .point").count() == 3


def test_choosing_models_and_axes(ordinary, visit):
    folder, summary = ordinary
    page, names = visit(folder / "report.html"), list(summary.statistics)
    page.select_option("#x-axis", str(names.index("AAV")))
    page.select_option("#y-axis", str(names.index("final_depletion")))
    for number, scope in enumerate(summary.design.scopes):
        page.select_option("#scope", str(number))
        x, y = (format_number(summary.estimate(name, "greedy", scope).value) for name in ("AAV", "final_depletion"))
        assert page.locator("#trade-off .point title").last.text_content() == f"greedy: {x}, {y}"
        cell = page.locator(f"[data-procedure='2'] [data-statistic='{names.index('final_depletion')}']")
        assert cell.text_content().startswith(f"{y}±")
        assert summary.design.describe(scope) in page.inner_text("#trade-off figcaption")
    page.select_option("#other-trajectory", "recruitment")
    assert "Recruitment in operating model high" in page.inner_text("#other-chart figcaption")


def test_the_median_is_drawn_where_its_axis_says(ordinary, visit):
    page = visit(ordinary[0] / "report.html")
    page.select_option("#scope", label="Operating model low")
    page.click("#procedures summary")
    page.get_by_role("checkbox", name="greedy").uncheck()  # the axis then shrinks to fit the others
    panel = page.locator("[data-chart=catch] .panel").last
    zero, tick = (float(panel.locator(f"text:text-is('{label}')").get_attribute("y")) for label in ("0", "4,000"))
    top = float(panel.locator("svg svg").get_attribute("y")) + 4
    points = panel.locator("polyline").last.get_attribute("points").split()
    drawn = [4000 * (zero - top - float(point.split(",")[1])) / (zero - tick) for point in points]
    catch = xr.load_dataset(ordinary[0] / "results.nc")["catch"].sel(operating_model="low", procedure="careful")
    assert drawn[1:] == pytest.approx(catch.median("replicate").values, abs=4000 / (zero - tick) * 0.1)  # 0.1 pixel


@pytest.mark.parametrize("pair", [("careful", "greedy"), ("greedy", "careful"), ("greedy", "oracle")])
def test_any_two_procedures_compare(pair, ordinary, visit):
    folder, summary = ordinary
    page = visit(folder / "report.html")
    for control, name in zip(("#compared", "#baseline"), pair, strict=True):
        page.select_option(control, str(summary.design.position(name)))
    table = saved(page, "[data-save=differences]")[["value", "standard_error", "lower", "upper"]]
    expected = [summary.difference(name, *pair) for name in summary.statistics]
    np.testing.assert_allclose(table, expected, rtol=1e-3)


def test_names_stay_text(hostile, visit):
    page = visit(hostile[0] / "report.html")
    assert page.title() == page.inner_text("h1") == HOSTILE[4]
    assert page.locator("[data-chart=catch] h4").all_text_contents() == HOSTILE
    assert page.locator("b", has_text="x").count() == 0
    for selector in (
        "[data-save=statistics]",
        "[data-save=by_model]",
        "[data-save=events]",
        "#objectives .save",
    ):
        assert "'=1+1" in set(saved(page, selector)["procedure"])
    page.select_option("#y-axis", index=len(HOSTILE) + 1)
    assert "Not drawn, because a value is infinite" in page.inner_text("#trade-off figcaption")


def test_thirty_labels_do_not_collide(crowded, visit):
    page = visit(crowded[0] / "report.html")
    boxes = page.locator("#trade-off .label").evaluate_all(
        "all => all.map((one) => one.getBBox()).map((b) => [b.x, b.y, b.width, b.height])"
    )
    corner, size = np.split(np.array(boxes), 2, axis=1)
    shared = np.minimum((corner + size)[:, None], corner + size) - np.maximum(corner[:, None], corner)
    assert ((shared > 1).all(axis=2) == np.eye(30, dtype=bool)).all()
    assert (crowded[0] / "report.html").stat().st_size < 5e6


def test_tables_fit_the_paper(crowded, visit):
    page = visit(crowded[0] / "report.html", width=688)  # A4 within its margins
    page.emulate_media(media="print")
    assert not page.is_visible("#controls")
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_without_scripts_the_answer_tables_and_trade_off_remain(ordinary, visit):
    page = visit(ordinary[0] / "report.html", java_script_enabled=False)
    assert "careful is the only one" in page.inner_text("#answer")
    assert page.is_visible("#trade-off img") and page.is_visible("#statistics td >> nth=0")


def test_the_smallest_run_draws(tmp_path, visit):
    write_folder(tmp_path, results(catch=0, tac=0, fishing_mortality=0))
    page = visit(tmp_path / "report.html")
    assert page.locator("#trade-off .point").count() == 1
    assert "One replicate gives no Monte Carlo error" in page.inner_text("main")


def test_the_general_page(tmp_path, visit):
    figure, axes = new_figure()
    axes[0, 0].set_title(plain("".join(HOSTILE)))
    items = [HOSTILE[4], PageTable(HOSTILE, [HOSTILE, [1.23456] * 7]), PageFigure(figure, HOSTILE[0])]
    write_page(tmp_path / "page.html", title=HOSTILE[0], lead=HOSTILE[4], sections=[Section("Fit", items)])
    page = visit(tmp_path / "page.html", width=360)
    assert page.locator("td").all_text_contents() == [*HOSTILE, *["1.23"] * 7]
    assert page.evaluate("document.images[0].naturalWidth") > 0 and page.evaluate(OVERFLOWING) == []
    assert list(saved(page, ".save")["'=1+1"]) == ["'=1+1", "1.23456"]


def test_the_page_rounds_as_python_does(ordinary, visit):
    page = visit(ordinary[0] / "report.html")
    shares = [0.03075, 0.001, 0.0004, 0.0305, 0.6, 0.9998, 1, 0, -0.0125]
    percents = ["3.1%", "0.1%", "0.04%", "3.1%", "60%", "99.98%", "100%", "0%", "-1.3%"]
    assert page.evaluate("all => all.map(formatPercent)", shares) == list(map(format_percent, shares)) == percents
    halves = [*(np.arange(1, 4000) / 4000).tolist(), 1234567.5, 0.9995, 99.95, 2.5e-5]
    sent = _numbers(np.array(halves))
    for name, show in (("formatNumber", format_number), ("formatPercent", format_percent)):
        assert page.evaluate(f"sent => unpack(sent, 1).map(([x]) => {name}(x))", sent) == list(map(show, halves))
