import gc
import os
import sys

import pytest

from mvsk_pyomo.cli.app import main


def pytest_configure():
    """The workers fill the cores, and more threads in each would only spin."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def pytest_collection_finish():
    """The collector need not walk every library and test, again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def stocks():
    """Daily returns of the 20 S&P 500 stocks that skfolio ships, 2019 to 2022."""
    from skfolio.datasets import load_sp500_dataset

    return load_sp500_dataset().loc["2019":].pct_change().dropna()


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `mvsk` in an empty folder, and returns its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mvsk", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
