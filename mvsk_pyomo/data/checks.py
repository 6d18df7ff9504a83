import pandas as pd


def check_returns(table: object) -> pd.DataFrame:
    """Return `table` as a float64 frame of periods x assets."""
    return pd.DataFrame(table).astype("float64")
