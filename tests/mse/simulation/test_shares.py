"""A costly procedure's blocks are cut into shares, and no number changes."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import mse
from mse import progress
from mse.simulation import tasks, work_queue, workers
from mse.simulation.costs import Costs
from mse.simulation.preparation import prepare
from mse.simulation.store import Store
from mse.study.study import load_study
from tests import stocks
from tests.mse.simulation.processes import stored

RULES = """
import numpy as np
from mse import Advice

def follow(seen):
    if (seen.replicates == 17).any() and seen.year == 2023:
        raise ValueError("no advice")
    trace = {"year": seen.year}
    slope = seen.index("survey").log_slope(years=5)
    return Advice(seen.last_tac * (1 + slope + seen.uniform("luck") / 50), trace=trace, memory={"slope": slope})

def pooled(seen):
    return seen.last_tac * (1 + seen.index("survey").log_slope(years=5).mean())

def fails_early(seen):
    if (seen.replicates < 12).any():
        raise ValueError("no advice")
    return 50
"""
DRAWN = {
    "natural_mortality": {"mean": 0.25, "log_sd": 0.1},
    "recruitment": {"r0": 1500.0},
    "changes": [{"year": 2030, "quantity": "recruitment", "factor": 0.5}],
}


@pytest.fixture
def everything_is_costly(monkeypatch):
    """Each replicate seems to take a tenth of the longest share, so a share holds ten."""
    return lambda: monkeypatch.setattr(Costs, "seconds", lambda *_: work_queue.LONGEST_SHARE / 10)


@pytest.fixture
def computed(monkeypatch):
    """The replicates of each run of a procedure to the last year."""
    spans, managed = [], tasks._managed

    def spy(task, *arguments):
        spans.extend([task.world.replicates] * (task.world.last_year == 2032))
        return managed(task, *arguments)

    monkeypatch.setattr(tasks, "_managed", spy)
    monkeypatch.setattr(work_queue, "PATIENCE", 1e9)  # a busy machine must cut nothing
    return spans


def pieces(study, store=None):
    loaded = load_study(study)
    plan = tasks.plan(loaded, prepare(loaded).operating_models, in_memory=False)
    return {
        (piece.procedure, name): (values.shape, hash(values.tobytes()))
        for piece, arrays in workers.Workers().run(plan, store)
        for name, values in arrays.items()
        if name != tasks.INPUTS
    }


@pytest.mark.parametrize(
    ("procedure", "sizes"),
    [
        ({"rule": "rules.py:follow"}, [10, 10, 11]),
        ({"estimator": {"name": "dcac", "natural_mortality": 0.2, "delta": 0.4, "draws": 100}}, [10, 10, 11]),
        ({"rule": "rules.py:pooled"}, [31]),  # its replicates depend on each other
        ({"rule": "rules.py:fails_early"}, [10, 31]),  # a whole share fails, and the whole block does not
    ],
)
def test_shares_change_no_bit(tmp_path, everything_is_costly, computed, procedure, sizes):
    study = stocks.write_study(tmp_path, DRAWN, code=RULES, replicates=31, procedures={"one": procedure})
    whole = pieces(study)
    assert computed == [range(31)]
    everything_is_costly()
    assert pieces(study) == whole
    assert list(map(len, computed[1:])) == sizes


def test_a_procedure_that_proves_slow_is_given_up_and_shared_out(tmp_path, monkeypatch, computed):
    code = "import time\ndef rule(seen):\n    time.sleep(0.002 * len(seen.replicates))\n    return 50"
    study = stocks.write_study(tmp_path, code=code, procedures={"slow": {"rule": "rules.py:rule"}})
    for name in ("PATIENCE", "LONGEST_SHARE", "SHORTEST_SHARE"):
        monkeypatch.setattr(work_queue, name, 0.2)
    pieces(study)
    assert computed[0] == range(20)
    assert [each for span in computed[1:] for each in span] == list(range(20))
    assert len(computed) > 2


def hand_out(tmp_path, monkeypatch, count, fixed, each):
    """The sizes of the shares of 1,000 replicates, and the time at the end, for workers that keep to a known cost."""
    estimator = {"name": "dcac", "natural_mortality": 0.2, "delta": 0.4}
    loaded = load_study(stocks.write_study(tmp_path, replicates=1000, procedures={"one": {"estimator": estimator}}))
    (task,) = tasks.plan(loaded, prepare(loaded).operating_models, in_memory=False)
    queue, running, sizes, now = work_queue.WorkQueue(Costs(), None), [], [], 0.0
    monkeypatch.setattr(work_queue, "time", SimpleNamespace(monotonic=lambda: now))
    assert not list(queue.fill([replace(task, pieces=task.pieces[1:])], count))
    while True:
        while share := queue.next_task(count):
            sizes.append(len(replicates := share.world.replicates))
            done = tasks.Done(share.pieces[0][0], replicates, {"tac": np.array(replicates)}, fixed + each * sizes[-1])
            running.append((now + done.seconds, done))
        assert len(running) <= count
        now, done = running.pop(min(range(len(running)), key=lambda place: running[place][0]))
        for _, arrays in queue.accept(done):
            assert arrays["tac"].tolist() == list(range(1000))
            return sizes, now


@pytest.mark.parametrize("count", [1, 2, 8, 32])
@pytest.mark.parametrize(("fixed", "each"), [(1.0, 0.025), (0.01, 0.4), (3.0, 0.1)])
def test_workers_finish_together_and_pay_few_fixed_costs(tmp_path, monkeypatch, count, fixed, each):
    sizes, end = hand_out(tmp_path, monkeypatch, count, fixed, each)
    even = 1000 * each / count
    calls = 2 + even // work_queue.LONGEST_SHARE  # one to time it, and then the fewest that are short enough
    assert end <= 1.1 * (even + calls * fixed) + fixed
    assert fixed + each * max(sizes) < 60  # all that an interruption can lose


def interrupt_after(count, computed, patch):
    managed = tasks._managed

    def stop(*arguments):
        if len(computed) == count:
            raise KeyboardInterrupt
        return managed(*arguments)

    patch.setattr(tasks, "_managed", stop)


def test_an_interrupted_block_carries_on_from_its_shares(tmp_path, everything_is_costly, computed, monkeypatch):
    study, store = stocks.write_study(tmp_path, replicates=30), Store(tmp_path / "blocks")
    everything_is_costly()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_after(2, computed, patch)
        pieces(study, store)
    resumed = pieces(study, store)
    assert computed == [range(10), range(10, 20), range(20, 30)]
    assert resumed == pieces(study)


@pytest.mark.parametrize("search", ["tune", "stress"])
def test_a_search_carries_on(tmp_path, computed, monkeypatch, search):
    tune = {"statistic": "mean_catch", "target": 60, "parameters": {"cap": {"low": 20, "high": 90}}}
    objectives = [{"statistic": "final_depletion", "at_least": 0.3}]
    stress = {"factors": [0.5, 0.7], "years": [2023]}
    study = stocks.write_study(tmp_path, tune=tune, stress=stress, objectives=objectives)
    monkeypatch.setattr(workers, "_SLOW_PIECE_SECONDS", 0)
    for page in ("tune.command.write_tuning_page", "stress.command._write_page"):
        monkeypatch.setattr(f"mse.commands.{page}", lambda *_: None)
    unbroken, count = getattr(mse, search)(study, tmp_path / "unbroken"), sum(map(len, computed))
    computed.clear()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_after(2, computed, patch)
        getattr(mse, search)(study, tmp_path / "out")
    resumed = getattr(mse, search)(study, tmp_path / "out")
    assert sum(map(len, computed)) == count
    assert all(table.equals(resumed.tables[name]) for name, table in unbroken.tables.items())
    assert not list((tmp_path / "out").rglob("*.npz"))


def test_large_compositions_are_simulated_a_share_at_a_time(case, monkeypatch, computed):
    study = case("composition-memory") / "study.toml"
    study.write_text(study.read_text("utf-8").replace("3020", "2032").replace("= 1000", "= 30"), "utf-8")
    monkeypatch.setattr(work_queue, "LARGEST_SHARE", 8 * 500 * 15 * 10)  # bytes x bins x years x replicates
    mse.run(study, "out")
    assert computed[-3:] == [range(10), range(10, 20), range(20, 30)]
    assert (stored("out").tac == 500).all()


def test_a_lack_of_memory_gives_a_message(tmp_path, command):
    code = "def rule(seen):\n    raise MemoryError"
    study = stocks.write_study(tmp_path, code=code, procedures={"own": {"rule": "rules.py:rule"}})
    outcome = command("run", study, "--out", tmp_path / "out")
    assert (outcome.status, "needs more memory" in outcome.err) == (2, True)


def test_a_log_shows_the_time_left(monkeypatch, capsys):
    clock = iter([0, 5, 120, 130, 3000])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": clock.__next__}))
    with progress.progress_bar("Shifts", 20) as advance:
        for _ in range(4):
            advance()
    assert re.findall(r"Shifts: (.*) left", capsys.readouterr().err) == [
        "10% done, about 18 min",
        "20% done, about 3 h 20 min",
    ]
