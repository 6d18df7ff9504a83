"""Processes, a real Dask cluster on loopback, and Ctrl-C."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import mvsk_pyomo as mvsk
from mvsk_pyomo.studies.parallel import Workers

RETURNS = mvsk.example_returns().iloc[:80, :5]
LATE = RETURNS.assign(late=RETURNS.iloc[:, 0].shift(10))


def problem(preference="crra:6"):
    first, second = RETURNS.columns[:2]
    return mvsk.Problem(RETURNS, preference, [lambda m: m.x[first] + m.x[second] >= 0.3])


def studies(**where):
    return [
        mvsk.frontier(problem(), 6, preferences=["crra:6", "risk-seeking"], **where).weights,
        mvsk.backtest(problem(), 50, 10, **where).returns,
        mvsk.backtest(mvsk.Problem(LATE, missing="keep"), 63, **where).weights,  # in warm runs
        mvsk.compare(problem(), ["auto", "sbdca", "ubdca"], **where)[["objective"]],
    ]


@pytest.fixture(scope="module")
def serial():
    return studies()


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True}
    with LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **options) as started:
        yield started


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-6, atol=1e-8)


def test_two_jobs_give_the_serial_answers(serial):
    assert_same(studies(jobs=2), serial)


def test_dask_gives_the_serial_answers(serial, cluster):
    assert_same(studies(scheduler=cluster.scheduler_address), serial)


@pytest.mark.parametrize("dask", [False, True])
def test_the_job_reaches_each_worker_once(dask, cluster):
    class Counting:
        calls = 0

        def __call__(self, _):
            self.calls += 1
            return os.getpid(), self.calls

    workers = Workers(scheduler=cluster.scheduler_address) if dask else Workers(jobs=2)
    values = list(workers.run(Counting(), range(20), "calls")[0].values())
    assert len(set(values)) == 20  # a job that was sent again would count from 1 again
    assert os.getpid() not in {pid for pid, _ in values}


def test_a_worker_that_is_killed_mid_run_loses_nothing(cluster, tmp_path):
    marker, here, builds = str(tmp_path / "killed"), os.getpid(), []

    def deadly(m):
        builds.append(None)
        if os.getpid() != here and len(builds) == 3:  # on a worker's third window
            try:
                os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
                os._exit(1)
            except FileExistsError:
                pass
        return sum(x**2 for x in m.x.values()) <= 0.6

    risky = mvsk.Problem(RETURNS, constraints=[deadly])
    with Client(cluster, set_as_default=False) as client:
        found = mvsk.backtest(risky, 50, 3, scheduler=client)
    assert (tmp_path / "killed").exists()
    assert_same([found.returns], [mvsk.backtest(risky, 50, 3).returns])


def dying_job(here):
    """Kills the process that is given the item 12."""
    return lambda item: os._exit(1) if item == 12 and os.getpid() != here else item**2


def test_a_dead_worker_process_ends_the_run_and_the_finished_values_stay():
    values, stop = Workers(jobs=2).run(dying_job(os.getpid()), range(20), "calls")
    assert values
    assert values.items() <= {i: i**2 for i in range(20) if i != 12}.items()
    assert isinstance(stop.error(values), mvsk.WorkersLostError)
    assert "fewer jobs" in stop.message


@pytest.fixture
def losing_workers(monkeypatch):
    """Worker processes that do the first four items, and are then lost."""

    def four(packed, items, jobs):
        job = pickle.loads(packed)
        yield from ((i, job(item)) for i, item in enumerate(items[:4]))
        raise mvsk.WorkersLostError("A worker died.")

    monkeypatch.setattr("mvsk_pyomo.studies.parallel._on_processes", four)


def test_each_study_keeps_its_finished_rows_when_workers_are_lost(losing_workers, serial):
    def partial(study, *arguments):
        with pytest.raises(mvsk.WorkersLostError, match="A worker died") as loss:
            study(problem(), *arguments, jobs=2)
        return loss.value.partial

    assert_same([partial(mvsk.backtest, 50, 10).returns], [serial[1].iloc[:20]])
    methods = ["auto", "direct", "sdca", "sbdca", "ubdca"]
    for table in (partial(mvsk.frontier, 5).table, partial(mvsk.compare, methods, ["ipopt"])):
        assert table["status"].tolist() == ["converged"] * 4 + ["interrupted"]
        assert table["message"].iloc[-1] == "A worker died."


def test_the_command_saves_them_and_fails(losing_workers, command):
    code, _, err = command("frontier", "--example", "--points", 6, "--jobs", 2, "--output", "f.csv")
    assert (code, "A worker died" in err) == (4, True)
    assert (pd.read_csv("f.csv")["status"] == "converged").sum() == 4


def test_a_lost_scheduler_ends_the_run_and_the_finished_values_stay(monkeypatch):
    code = (
        "import sys, distributed\n"
        "c = distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, "
        "protocol='tcp', host='127.0.0.1', dashboard_address='127.0.0.1:0')\n"
        "print(c.scheduler_address, flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as doomed:
        monkeypatch.setattr("mvsk_solvers.clock.Clock.report", lambda *_: doomed.kill())
        workers = Workers(scheduler=doomed.stdout.readline().strip())
        values, stop = workers.run(lambda item: time.sleep(0.1) or -item, range(200), "calls")
    assert 0 < len(values) < 200
    assert all(value == -item for item, value in values.items())
    assert (stop.lost, "scheduler was lost" in stop.message) == (True, True)


def test_a_jobs_own_error_is_not_taken_for_a_lost_scheduler(cluster):
    with pytest.raises(FileNotFoundError):
        Workers(scheduler=cluster.scheduler_address).run(os.stat, ["no such file"], "calls")


def test_ctrl_c_keeps_the_finished_rows():
    builds = []

    def interrupting(m):
        builds.append(None)
        if len(builds) == 6:
            raise KeyboardInterrupt
        return m.mean >= -1

    with pytest.raises(mvsk.Interrupted) as stop:
        mvsk.backtest(mvsk.Problem(RETURNS, constraints=[interrupting]), 50, 5)
    whole = mvsk.backtest(mvsk.Problem(RETURNS), 50, 5)
    assert_same([stop.value.partial.returns], [whole.returns.iloc[:10]])


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_at_the_terminal_saves_the_finished_points(jobs, tmp_path):
    arguments = ["frontier", "--example", "--points", "5000", "--jobs", jobs, "--output", "f.csv"]
    with subprocess.Popen(
        [sys.executable, "-m", "mvsk_pyomo", *arguments],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "points done" in line)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    table = pd.read_csv(tmp_path / "f.csv")
    assert set(table["status"]) == {"converged", "interrupted"}
    done = table[table["status"] == "converged"]
    assert np.abs(done["mean"] - done["target"]).max() <= 1e-9


def test_what_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(mvsk.InputError, match="cannot be sent"):
        mvsk.frontier(mvsk.Problem(RETURNS, constraints=[lambda m: lock and m.mean >= -1]), jobs=2)
    with pytest.raises(mvsk.InputError, match="jobs must be"):
        mvsk.frontier(problem(), jobs=0)
