import errno
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import mse
from mse.files.out_folder import output_folder
from mse.simulation import tasks
from tests import stocks
from tests.mse.simulation.processes import PROCEDURES, paused_run, started, stored, write_study

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    mse.run(write_study(folder), folder / "out")
    return folder / "out"


@pytest.fixture
def run(command, tmp_path):
    """Runs the study in tmp_path, and gives the number of blocks reused."""

    def reused(*options, out=tmp_path / "out"):
        outcome = command("run", tmp_path / "study.toml", "--out", out, *options)
        assert outcome.status == 0, outcome.err
        return sum(map(int, re.findall(r"Reusing (\d+) of", outcome.err)))

    return reused


def same_as(unbroken, out):
    summaries = [(folder / "summary.csv").read_bytes() for folder in (unbroken, out)]
    return stored(out).identical(stored(unbroken)) and summaries[0] == summaries[1]


def command_line(process):
    """Empty once it has ended, whether or not anyone has collected it."""
    with suppress(psutil.NoSuchProcess):
        return process.cmdline()


def files_in(out):
    return {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()}


@pytest.mark.parametrize("workers", [2, pytest.param(7, marks=pytest.mark.validation)])
@pytest.mark.optimised
def test_workers_change_nothing(tmp_path, unbroken, workers):
    mse.run(write_study(tmp_path), tmp_path / "out", workers=workers)
    assert same_as(unbroken, tmp_path / "out")


@pytest.mark.parametrize(("count", "workers", "sizes"), [(4, 2, [6] * 4), (3, 2, [6, 6, 3, 3]), (2, 7, [2] * 6)])
def test_the_last_round_of_tasks_is_shared_out(count, workers, sizes):
    whole = [
        tasks.Task(None, None, None, tuple(range(6 * n, 6 * n + 6)), False, False, False, {}) for n in range(count)
    ]
    parts = [task.pieces for task in tasks.divide(whole, workers, most_pieces=40)]
    assert [len(part) for part in parts] == sizes
    assert sorted(piece for part in parts for piece in part) == list(range(6 * count))


@pytest.mark.parametrize("fault", ["kill", pytest.param("interrupt", marks=posix_only)])
def test_a_stopped_run_loses_nothing_and_carries_on(tmp_path, unbroken, run, command, fault):
    study, out = write_study(tmp_path), tmp_path / "out"
    run("--seed", 2, "--replicates", 20)
    earlier = files_in(out)
    with paused_run(study, out) as (process, _):
        second = command("run", study, "--out", out)
        assert (second.status, "another command is writing" in second.err) == (2, True)
        process.kill() if fault == "kill" else process.send_signal(signal.SIGINT)
        assert process.wait(60) != 0
        assert "Traceback" not in process.stderr.read()
    assert files_in(out) == earlier
    assert run() == 7  # two blocks of three pieces, and the third block's baseline
    assert same_as(unbroken, out)
    assert files_in(out / "earlier" / "1") == earlier


@posix_only
def test_workers_that_are_still_starting_are_deaf_to_an_interrupt():
    code = """
import psutil, signal
from mse.simulation.processes import processes
signal.signal(signal.SIGINT, signal.default_int_handler)
with processes(2) as executor:
    for child in psutil.Process().children():
        child.send_signal(signal.SIGINT)
    assert executor.submit(abs, -3).result() == 3
"""
    with started("-c", code) as process:
        assert (process.wait(60), process.stderr.read()) == (0, "")


def test_an_interrupt_during_garbage_collection_is_not_lost():
    code = """
import gc, signal, time
from mse import cli
signal.signal(signal.SIGINT, signal.default_int_handler)

@cli.app.command()
def wait():
    once = [signal.SIGINT]
    gc.callbacks.append(lambda *_: once and signal.raise_signal(once.pop()))
    gc.collect()
    for _ in range(3000):
        time.sleep(0.01)

cli.main()
"""
    with started("-c", code, "wait") as process:
        assert (process.wait(60), process.stderr.read()) == (130, "")


def test_a_killed_worker_gives_a_message_and_the_run_carries_on(tmp_path, unbroken, run):
    with paused_run(write_study(tmp_path), tmp_path / "out", "--workers", 2) as (process, pause):
        psutil.Process(int(pause.read_text())).kill()
        assert process.wait(60) == 2
        assert "a worker process died" in process.stderr.read()
    assert run() >= 3
    assert same_as(unbroken, tmp_path / "out")


def test_workers_end_with_a_killed_run_and_do_not_block_the_next(tmp_path, unbroken, run):
    with paused_run(write_study(tmp_path), tmp_path / "out", "--workers", 2) as (process, pause):
        orphans = process.children(recursive=True)
        process.kill()
        process.wait(60)
        try:
            assert pause.read_text() in [str(each.pid) for each in orphans]
            for _ in range(600):
                if not any(map(command_line, orphans)):
                    break
                time.sleep(0.05)
            assert not any(map(command_line, orphans))
            assert run() >= 3
        finally:
            for orphan in orphans:
                with suppress(psutil.NoSuchProcess):
                    orphan.kill()
    assert same_as(unbroken, tmp_path / "out")


@posix_only
def test_a_limit_on_file_size_loses_nothing(tmp_path, unbroken, run):
    study, out = write_study(tmp_path), tmp_path / "out"
    run("--seed", 2, "--replicates", 20)
    earlier = files_in(out)
    limited = "import resource, mse.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000,) * 2); mse.cli.main()"
    with started("-c", limited, "run", study, "--out", out) as process:
        assert process.wait(120) == 2
        message = process.stderr.read()
    assert "same command again" in message
    assert "Traceback" not in message
    assert files_in(out) == earlier
    assert run() >= 1
    assert same_as(unbroken, out)


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=60m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize(("workers", "kept"), [(1, [7]), (2, range(4, 11))])
def test_a_disk_that_is_too_small_or_fills_up(tmp_path, unbroken, run, command, small_disk, workers, kept):
    study, out, filler = write_study(tmp_path), small_disk / "out", small_disk / "filler"
    refused = command("run", study, "--out", out, "--replicates", 100_000)
    assert (refused.status, "MB are free" in refused.err, out.exists()) == (2, True, False)
    with paused_run(study, out, "--workers", workers) as (process, pause):
        with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
            filler.write_bytes(bytes(60 * 2**20))
        pause.write_text("go")
        assert process.wait(60) == 2
        assert "same command again" in process.stderr.read()
    filler.unlink()
    assert run(out=out) in kept
    assert same_as(unbroken, out)


def test_only_what_changed_is_computed_again(tmp_path, run, monkeypatch):
    def edited(**study):
        write_study(tmp_path, **{"replicates": 1000} | study)
        return run()

    assert edited() == 0
    assert edited(title="New words", statistics=["PGK"]) == 3
    assert edited(procedures=PROCEDURES | {"added": stocks.constant(50)}) == 3
    assert edited(replicates=1200) == 3
    other = stocks.STOCK | {"catch_error": {"sd": 0.1}}
    assert edited(operating_models={"base": stocks.STOCK, "other": other}) == 3
    assert edited(operating_models={"base": stocks.STOCK, "other": other | {"catch_error": {"sd": 0.2}}}) == 3
    for file, old, new, kept in (
        ("helper.py", "0.5", "0.6", 4),
        ("rules.py", "years=5", "years=6", 4),
        ("survey.csv", "2.2", "2.3", 0),
    ):
        (tmp_path / file).write_text((tmp_path / file).read_text("utf-8").replace(old, new), "utf-8")
        assert run() == kept
    assert run("--fresh") == 0
    newer = tasks.package_versions() | {"fishmse": "99"}
    monkeypatch.setattr(tasks, "package_versions", lambda: newer)
    assert run() == 0


@pytest.mark.parametrize(("path", "settings"), [("'data' / 'tac.txt'", {}), ("name", {"name": "data/tac.txt"})])
def test_a_file_that_a_procedure_reads_counts_as_part_of_it(tmp_path, run, path, settings):
    code = "from pathlib import Path\ndef rule(seen, name=''):\n"
    code += f"    return float((Path(__file__).parent / {path}).read_text())"
    stocks.write_study(tmp_path, code=code, procedures={"own": {"rule": "rules.py:rule", **settings}})
    (tmp_path / "data").mkdir()
    for tac in (40, 60):
        (tmp_path / "data" / "tac.txt").write_text(str(tac))
        run()
        assert (stored(tmp_path / "out").tac == tac).all()


def test_a_damaged_block_is_computed_again(tmp_path, unbroken, run):
    write_study(tmp_path)
    out = shutil.copytree(unbroken, tmp_path / "out")
    cut, flipped, *_ = sorted((out / ".mse" / "blocks").iterdir(), key=lambda path: -path.stat().st_size)
    cut.write_bytes(cut.read_bytes()[:1000])
    flipped.write_bytes(flipped.read_bytes()[:5000] + b"damage" + flipped.read_bytes()[5006:])
    assert run() == 10
    assert same_as(unbroken, out)
    assert not (out / "earlier").exists()


def test_files_are_not_left_half_replaced(tmp_path, monkeypatch):
    def write(text):
        with output_folder(tmp_path, outdates=["*.png"]) as staging:
            for name in "ab":
                (staging / name).write_text(text)

    write("old")
    (tmp_path / "figure.png").write_text("old")
    replace = Path.replace

    def stop_before_b(source, target):
        if target == tmp_path / "b":
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(Path, "replace", stop_before_b)
        write("new")
    assert files_in(tmp_path) == {"a": b"new"}
    with output_folder(tmp_path):
        assert files_in(tmp_path) == {"a": b"new", "b": b"new"}
    assert files_in(tmp_path / "earlier" / "1") == dict.fromkeys(["a", "b", "figure.png"], b"old")
