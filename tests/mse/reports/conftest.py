import os
import shutil

import pytest

from mse.reports.study_report import write_outputs
from mse.statistics.settings import Evaluation
from tests.mse.statistics.made_up import fishery

HOSTILE = ["<b>x</b>", "=1+1", r"a$b^$", "../x", "</script><script>alert(1)</script>", "__proto__", "[red]x"]
OBJECTIVES = [
    {"name": "Status", "statistic": "PGK", "at_least": 0.6},
    {"name": "Safety", "statistic": "Prob2", "at_most": 0.1},
]


def write_folder(folder, dataset, **settings):
    """Results as `mse run` leaves them."""
    evaluation = Evaluation(**settings)
    dataset.attrs["evaluation"] = evaluation.model_dump_json()
    folder.mkdir(exist_ok=True)
    dataset.to_netcdf(folder / "results.nc")
    return write_outputs(dataset, evaluation, folder, folder)


@pytest.fixture(scope="session")
def ordinary(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ordinary")
    dataset = fishery(procedures=("oracle", "careful", "greedy"), perfect=["oracle"], robustness=["high"])
    return folder, write_folder(folder, dataset, objectives=OBJECTIVES)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    dataset = fishery(HOSTILE[:2], HOSTILE, replicates=20, years=8)
    dataset.attrs.update(title=HOSTILE[4], description=HOSTILE[0], units=HOSTILE[2])
    statistics = {name: {"statistic": "final_depletion", "title": name} for name in HOSTILE}
    statistics["never"] = {"statistic": "years_to_rebuild", "target": 1.7}
    objectives = [{"name": HOSTILE[0], "statistic": HOSTILE[1], "at_least": 0.3}]
    return folder, write_folder(folder, dataset, statistics=statistics, objectives=objectives)


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crowded")
    names = [f"follow_survey_cap={1000 * number}_penalty=0.3" for number in range(30)]
    return folder, write_folder(folder, fishery(["base", "low"], names), objectives=OBJECTIVES)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    path = os.environ.get("MSE_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("needs Chromium: put it on PATH, or set MSE_BROWSER to its path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page with the network off. Any error, dialog or request for another file fails the test."""
    faults, contexts = [], []

    def open_page(path, width=1280, **options):
        contexts.append(browser.new_context(offline=True, viewport={"width": width, "height": 800}, **options))
        page, own = contexts[-1].new_page(), (path.as_uri(), "data:")
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
