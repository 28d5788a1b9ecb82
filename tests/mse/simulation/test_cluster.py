"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import socket
import subprocess
from contextlib import ExitStack

import psutil
import pytest

import mse
from mse.simulation import workers
from tests.mse.simulation.processes import started, stored, wait_for, write_study

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the file at which its workers pause."""
    folder = tmp_path_factory.mktemp("cluster")
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        folder / "address",
    ]
    options = {"pause": folder / "pause", "cwd": folder, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        scheduler = stack.enter_context(started("-m", "dask", "scheduler", "--port", 0, *common, **options))
        address = json.loads(wait_for(folder / "address", scheduler))["address"]
        for _ in range(2):
            stack.enter_context(started("-m", "dask", "worker", "--nthreads", 1, "--no-nanny", *common, **options))
        yield address, folder / "pause"


def test_a_run_survives_a_killed_worker_needs_no_shared_disk_and_equals_a_local_one(tmp_path, cluster):
    address, pause = cluster
    study = write_study(tmp_path / "study")
    mse.run(study, tmp_path / "local")
    with started("-m", "mse", "run", study, "--out", tmp_path / "remote", "--scheduler", address) as process:
        worker = psutil.Process(int(wait_for(pause, process)))
        assert worker.pid != process.pid
        for file in (
            "rules.py",
            "helper.py",
            "catch.csv",
            "survey.csv",
        ):  # the task that is lost starts again without them
            study.with_name(file).unlink()
        worker.kill()
        assert process.wait(180) == 0, process.stderr.read()
    assert stored(tmp_path / "remote").identical(stored(tmp_path / "local"))


def test_tuning_and_stress_tests_equal_local_ones(tmp_path, cluster):
    tune = {
        "procedures": ["own"],
        "statistic": "mean_catch",
        "target": 60,
        "parameters": {"cap": {"low": 20, "high": 90}},
    }
    stress = {"factors": [0.5], "years": [2023]}
    objectives = [{"statistic": "final_depletion", "at_least": 0.3}]
    study = write_study(tmp_path, replicates=20, tune=tune, stress=stress, objectives=objectives)
    for function in (mse.tune, mse.stress):
        local, remote = (function(study, tmp_path / "out", scheduler=address).tables for address in (None, cluster[0]))
        assert all(table.equals(remote[name]) for name, table in local.items())


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_assessments_do_not_depend_on_neighbours_workers_or_dask(tmp_path, cluster):
    ways = {"alone": {}, "workers": {"workers": 2}, "dask": {"scheduler": cluster[0]}, "fewer": {"replicates": 3}}
    for name, way in ways.items():
        mse.run("ices-advice", tmp_path / name, **{"replicates": 12} | way).close()
    alone = stored(tmp_path / "alone")
    assert all(stored(tmp_path / name).identical(alone) for name in ("workers", "dask"))
    for name in ("tac", "estimated_spawning_biomass"):
        assert stored(tmp_path / "fewer")[name].equals(alone[name].isel(replicate=slice(3)))


def test_workers_with_other_versions_are_refused(tmp_path, cluster, command, monkeypatch):
    ours = workers.package_versions() | {"numpy": "1.0"}
    check = workers.check_versions
    monkeypatch.setattr(workers, "check_versions", lambda _, found: check(ours, found))
    outcome = command("run", write_study(tmp_path), "--out", tmp_path / "out", "--scheduler", cluster[0])
    assert (outcome.status, "a worker has numpy" in outcome.err, (tmp_path / "out").exists()) == (2, True, False)


def test_an_address_with_no_scheduler_is_refused(tmp_path, command, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = command("run", write_study(tmp_path), "--out", tmp_path / "out", "--scheduler", address)
    assert (outcome.status, "no Dask scheduler answers" in outcome.err) == (2, True)
