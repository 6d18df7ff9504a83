import warnings

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.errors import DataWarning, InputError


@pytest.fixture(autouse=True)
def unexpected_data_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        yield


@pytest.fixture
def returns():
    values = np.random.default_rng(1).normal(0.006, 0.04, (26, 3)).round(4)
    dates = pd.date_range("2019-01-31", periods=26, freq="ME", name="date")
    return pd.DataFrame(values, dates, ["Alpha", "Beta", "Gamma"])


@pytest.fixture
def prices(returns):
    """One row more than `returns`, which are exactly its changes."""
    start = pd.DataFrame(1.0, pd.DatetimeIndex(["2018-12-31"], name="date"), returns.columns)
    return pd.concat([start, (1 + returns).cumprod()]) * [1200, 35, 980]


@pytest.fixture
def read(save):
    return lambda content, **options: read_returns(save(content), **options)


@pytest.fixture
def daily():
    """Prices on 40 weekdays, from Monday 2024-01-08."""
    moves = np.random.default_rng(2).normal(0, 0.01, (40, 3))
    days = pd.bdate_range("2024-01-08", periods=40, name="date")
    levels = np.cumprod(1 + moves, axis=0) * [120, 35, 64]
    return pd.DataFrame(levels.round(3), days, ["Alpha", "Beta", "Gamma"])


@pytest.fixture
def settled(save):
    """Reads a file that is refused, with the lines that the refusal prints as its layout."""

    def settled(reader, path, expected, **options):
        with pytest.raises(InputError) as refusal:
            reader(path, **options)
        sentence, _, lines = str(refusal.value).partition("\n")
        assert expected in lines
        assert "layout=Layout(" in sentence
        return reader(path, layout=save(lines, "layout.toml"), **options)

    return settled
