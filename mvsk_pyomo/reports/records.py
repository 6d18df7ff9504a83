"""Results as plain JSON values, and back."""

import json
import math
import os
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mvsk_pyomo.data.side_files import read_text
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.output.formats import FORMAT_VERSION
from mvsk_pyomo.reports.tables import by_asset
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.risk import CONTRIBUTIONS
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import (
    MEASURES,
    WITHIN,
    has_several,
    performance_profile,
    standings,
)
from mvsk_solvers.outcome import Iteration, Status

Reportable: TypeAlias = Result | Frontier | Backtest | pd.DataFrame
"""What the package's functions return. The DataFrame is a comparison."""

_CONSTRAINT_COLUMNS = ["constraint", "value", "lower", "upper", "binding", "shadow_price"]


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


def load_result(path: str | os.PathLike[str]) -> Result:
    """The result of `solve` or `tilt`, from its JSON file. Asset labels come back as text."""
    try:
        record = json.loads(read_text(Path(path)))
        if record["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {record['format_version']!r}, and this release reads "
                f"{FORMAT_VERSION}. Upgrade mvsk-pyomo."
            )
        if record["kind"] not in ("solve", "tilt"):
            raise InputError(f"{path} holds a {record['kind']} table. Read it with `json.load`.")
        return _result(record)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a saved result ({error!r}). Save one with --output FILE.json."
        ) from None


def _result(record: dict[str, Any]) -> Result:
    kind = TiltResult if record["kind"] == "tilt" else Result
    record |= {"problem": None, "periods": record["data"]["periods"]}
    # A field with a default is one that earlier files lack.
    names = [field.name for field in fields(kind) if field.name in record or not field.kw_only]
    values = {name: record[name] for name in names}
    for name in values.keys() & {"weights", "reference"}:
        values[name] = pd.Series(values[name], name="weight", dtype=float)
    for name in values.keys() & {"moments", "reference_moments", "current_moments"}:
        if values[name] is not None:
            values[name] = Moments(**pd.Series(values[name], dtype=float).to_dict())
    if values.get("trades") is not None:
        trades = pd.DataFrame(values["trades"]).set_index("asset")
        values["trades"] = trades.rename_axis(None).astype(float)
    history = pd.DataFrame(values["history"], columns=Iteration._fields, dtype=float)
    table = pd.DataFrame(values["constraints"], columns=_CONSTRAINT_COLUMNS).set_index("constraint")
    table = (
        table.astype(float).astype({"binding": bool}).fillna({"lower": -np.inf, "upper": np.inf})
    )
    values |= {
        "status": Status(values["status"]),
        "preference": tuple(values["preference"]),
        "notes": tuple(values["notes"]),
        "kkt_residual": np.inf if values["kkt_residual"] is None else values["kkt_residual"],
        "history": history.set_axis(pd.RangeIndex(1, len(history) + 1, name="iteration")),
        "constraints": table,
    }
    if values.get("ideals") is not None:
        values["ideals"] = pd.DataFrame(values["ideals"]).set_index("aim").astype(float)
    result = kind(**values)
    if record.get("risk") is not None:  # without a problem to work them out from
        parts = pd.DataFrame(record["contributions"], columns=["asset", *CONTRIBUTIONS]).set_index(
            "asset"
        )
        parts = parts.astype(float).reindex(result.weights.index, fill_value=0.0)
        vars(result).update(
            contributions=parts, risk=pd.Series(record["risk"], dtype=float).to_dict()
        )
    return result
