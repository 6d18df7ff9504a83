"""A result, back from its JSON file."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.data.files.documents import read_text
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.output.formats import FORMAT_VERSION, PLOTS, require_version
from mvsk_pyomo.result import STEPS, Result, TiltResult
from mvsk_pyomo.risk import CONTRIBUTIONS
from mvsk_solvers.outcome import Iteration, Status

_CONSTRAINT_COLUMNS = ["constraint", "value", "lower", "upper", "binding", "shadow_price"]


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read the result of `solve` or `tilt` back from the JSON file that `save` wrote.

    Saved results open in every later release. Pickles are not a stored format: they only carry
    problems to workers of the same version.

    Parameters
    ----------
    path
        The `.json` file. That of `Orders` gives the result that the orders were made from.

    Returns
    -------
    Result
        The result, or a `TiltResult`. Asset labels come back as text. The file does not hold the
        returns, so `problem`, `candidates` and `means` are None.

    Raises
    ------
    InputError
        If the file cannot be read, holds something else, or is in a newer format.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns()))
    >>> mvsk.save(result, "result.json")
    >>> mvsk.load_result("result.json").weights.to_dict() == result.weights.to_dict()
    True
    """
    if Path(path).suffix.lower() in (".xlsx", *PLOTS):
        raise InputError(f"{path} does not hold a whole result. Save one with --output FILE.json.")
    try:
        record = json.loads(read_text(Path(path)))
        require_version(path, record["format_version"], FORMAT_VERSION)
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
            values[name] = Moments(**_numbers(values[name]))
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
    for name, saved in values.get("variables", {}).items():
        indexed = isinstance(saved, dict)
        number = np.nan if saved is None else saved
        values["variables"][name] = pd.Series(saved, name=name, dtype=float) if indexed else number
    if "steps" in values:
        values["steps"] = pd.DataFrame(values["steps"], columns=STEPS)
    if record.get("risk") is not None:  # without a problem to work them out from
        rows = pd.DataFrame(record["contributions"], columns=["asset", *CONTRIBUTIONS])
        parts = rows.set_index("asset")
        parts = parts.astype(float).reindex(values["weights"].index, fill_value=0.0)
        values["saved_risk"] = parts, _numbers(record["risk"])
    return kind(**values)


def _numbers(saved: dict[str, float | None]) -> dict[str, float]:
    """JSON has null in place of NaN."""
    return {name: np.nan if value is None else float(value) for name, value in saved.items()}
