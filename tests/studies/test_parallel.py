"""Processes, a real Dask cluster on loopback, and Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import mvsk_pyomo as mvsk
from mvsk_pyomo.studies.parallel import Workers

RETURNS = mvsk.example_returns().iloc[:80, :5]


def problem(preference="crra:6"):
    first, second = RETURNS.columns[:2]
    return mvsk.Problem(RETURNS, preference, [lambda m: m.x[first] + m.x[second] >= 0.3])


def studies(**where):
    return [
        mvsk.frontier(problem(), 6, preferences=["crra:6", "risk-seeking"], **where).weights,
        mvsk.backtest(problem(), 50, 10, **where).returns,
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
