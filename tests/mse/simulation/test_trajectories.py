"""A run that keeps only its first trajectories says what the whole run says."""

import gc

import pytest
from numpy.testing import assert_array_equal

import mse
from operating_models.futures.future import Future
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
STUDY = {
    "replicates": 2100,
    "procedures": {"feedback": stocks.FEEDBACK | {"cap": 105}, "heavy": stocks.constant(260)},
    "statistics": {"PGK": {}, "Prob3": {"last_years": 4}, "low": {"statistic": "final_depletion", "quantile": 0.1}},
    "objectives": [{"statistic": "Prob3", "at_most": 0.05}],
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    study = stocks.write_study(folder, **STUDY)
    mse.run(study, folder / "whole").close()
    mse.run(study, folder / "first", trajectories=10).close()
    return folder


def tables(folder):
    return [(folder / f"{name}.csv").read_bytes() for name in ("summary", "objectives", "differences")]


def test_the_tables_are_those_of_the_whole_run(runs):
    assert b"events_capped" in tables(runs / "whole")[0]
    assert tables(runs / "first") == tables(runs / "whole")
    mse.report(runs / "first").close()
    assert tables(runs / "first") == tables(runs / "whole")
    with mse.open_results(runs / "first") as first, mse.open_results(runs / "whole") as whole:
        assert_array_equal(first.dataset.catch, whole.dataset.catch[:, :, :1000])


def test_shares_that_straddle_blocks_give_the_same(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("mse.simulation.work_queue._most_replicates", lambda task: 1040)
    monkeypatch.setattr("mse.simulation.work_queue.SHORTEST_SHARE", 0)
    mse.run(runs / "study.toml", tmp_path, trajectories=10).close()
    assert tables(tmp_path) == tables(runs / "whole")


def test_a_fault_in_a_reduced_block_ends_the_run(runs):
    def late_slip(seen):
        return 100 if seen.replicates[0] < 2000 else [1, 2]

    with pytest.raises(mse.InputError, match=r"procedures\.own"):
        mse.run(mse.load(runs / "study.toml") | {"procedures": {"own": late_slip}}, trajectories=1000)


def test_a_new_report_takes_a_new_quantile_and_refuses_a_new_statistic(runs):
    study = mse.load(runs / "study.toml")
    study["statistics"]["low"]["quantile"] = 0.5
    with mse.report(runs / "first", study=study) as first, mse.report(runs / "whole", study=study) as whole:
        assert first.summary.equals(whole.summary)
    study["statistics"]["PGK"] = {"last_years": 2}
    with pytest.raises(mse.InputError, match="only 1,000 replicates, and PGK was not measured"):
        mse.report(runs / "first", study=study)


def test_what_needs_every_trajectory_is_refused(runs, tmp_path):
    own = {"own": {"function": lambda futures: futures.catch[:, 0], "better": "higher"}}
    with pytest.raises(mse.InputError, match="your own statistic own"):
        mse.run(mse.load(runs / "study.toml") | {"statistics": own}, trajectories=1000)
    with pytest.raises(mse.InputError, match="Slick needs every"):
        mse.export(runs / "first", to="slick", out=tmp_path)


def test_areas_fleets_and_lost_baselines_are_reduced_alike(tmp_path):
    stock = {"areas": {"bay": {"recruit_share": 0.4}, "shelf": {"recruit_share": 0.6}}}
    stock["fleets"] = {"trawl": {"area": {"bay": 0.4, "shelf": 0.6}}}
    stock["changes"] = [{"quantity": "natural_mortality", "year": 2024, "factor": 9}]
    statistics = {"bay": {"statistic": "final_depletion", "area": "shelf"}, "PGK": {}}
    statistics["own_part"] = {"statistic": "mean_catch", "fleet": "trawl"}
    study = stocks.write_study(tmp_path, stock, replicates=1002, last_year=2024, statistics=statistics)
    for name, kept in (("whole", None), ("first", 1000)):
        mse.run(study, tmp_path / name, trajectories=kept).close()
    assert tables(tmp_path / "first") == tables(tmp_path / "whole")


def test_a_finished_block_is_freed_without_the_garbage_collector(runs):
    def blocks_alive():
        return sum(type(each) is Future for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = blocks_alive()
        mse.run(runs / "study.toml", trajectories=10, fresh=True).close()
        assert blocks_alive() == before
    finally:
        gc.enable()
