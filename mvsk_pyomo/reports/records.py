"""Results as plain JSON values."""

import json
import math
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mvsk_pyomo.output.formats import FORMAT_VERSION
from mvsk_pyomo.reports.tables import by_asset
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import (
    MEASURES,
    WITHIN,
    has_several,
    performance_profile,
    standings,
)

Reportable: TypeAlias = Result | Frontier | Backtest | pd.DataFrame
"""What the package's functions return. The DataFrame is a comparison."""


def to_json(outcome: Reportable) -> str:
    """One object of strict JSON, in which null stands for NaN and for an infinite limit."""
    record = {"format_version": FORMAT_VERSION, **_record(outcome), "notes": notes(outcome)}
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def notes(outcome: Reportable) -> tuple[str, ...]:
    return outcome.attrs.get("notes", ()) if isinstance(outcome, pd.DataFrame) else outcome.notes


def _record(outcome: Reportable) -> dict[str, Any]:
    if isinstance(outcome, Result):
        record = {field.name: getattr(outcome, field.name) for field in fields(outcome)}
        del record["problem"], record["periods"]
        return record | {
            "kind": "tilt" if isinstance(outcome, TiltResult) else "solve",
            "data": {"periods": outcome.periods, "assets": len(outcome.weights)},
            "constraints": outcome.constraints.reset_index(),
            "history": outcome.history.to_dict("list"),
            "ideals": None if outcome.ideals is None else outcome.ideals.reset_index(),
            "risk": outcome.risk,
            "contributions": _held(outcome.contributions, outcome.weights),
            "trades": None if outcome.trades is None else by_asset(outcome.trades),
            "turnover": outcome.turnover,
        }
    if isinstance(outcome, Frontier):
        return {
            "kind": "frontier",
            "table": outcome.table,
            "weights": outcome.weights,
            "periods_per_year": outcome.periods_per_year,
            "marks": outcome.marks.reset_index(),
        }
    if isinstance(outcome, Backtest):
        return {
            "kind": "backtest",
            "summary": outcome.summary.reset_index(),
            "returns": outcome.returns.rename_axis("period").reset_index(),
            "rebalances": outcome.rebalances.reset_index(),
            "weights": outcome.weights,
            "periods_per_year": outcome.periods_per_year,
            "risk_aversion": outcome.risk_aversion,
            "delistings": outcome.delistings.astype({"asset": str}),
        }
    record = {"kind": "compare", "table": outcome, "environment": outcome.attrs.get("environment")}
    if has_several(outcome):
        record |= {
            "within": outcome.attrs.get("within", WITHIN),
            "starts": outcome.attrs.get("starts"),
            "standings": standings(outcome),
            "profiles": {by: performance_profile(outcome, by).reset_index() for by in MEASURES},
        }
    return record


def _held(contributions: pd.DataFrame | None, weights: pd.Series) -> pd.DataFrame | None:
    """The rows of the assets held. The others' are zero."""
    if contributions is None:
        return None
    return by_asset(contributions[weights.to_numpy() != 0])


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        rows = value.itertuples(index=False, name=None)
        return [_plain(dict(zip(value.columns, row, strict=True))) for row in rows]
    if hasattr(value, "items"):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, pd.Timestamp):
        return value.isoformat().removesuffix("T00:00:00")
    return value if isinstance(value, int | float) else str(value)
