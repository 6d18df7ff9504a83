"""The options that say how moments are estimated."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.groups import options_under
from mvsk_pyomo.errors import InputError, require_choice

if TYPE_CHECKING:
    import pandas as pd

    from mvsk_pyomo.data.side_files import SideFiles

_option = options_under("The estimate")
_GIVEN = "co-moments"
_OWNERS = {
    "half_life": "weighted",
    "probabilities": "weighted",
    "factors": "shrinkage",
    "intensity": "shrinkage",
}


class Source(NamedTuple):
    """What a command has once the returns are read."""

    arguments: dict[str, Any]
    """The `returns`, `estimate` and `periods_per_year` of a problem."""
    files: "SideFiles"
    """Reads the other files, and knows the assets."""

    def weights(self, path: Path | None) -> "pd.Series | None":
        return self.files.numbers(path) if path else None


@dataclass(frozen=True)
class EstimateOptions:
    estimate: Annotated[
        str | None,
        _option(
            "sample, the default; shrinkage, which holds up best out of sample; weighted; skew-t; "
            f"or {_GIVEN}, for four FILEs of mean, covariance, co-skewness and co-kurtosis.",
            "NAME",
        ),
    ] = None
    half_life: Annotated[float | None, _option("Weigh recent periods more.", "PERIODS")] = None
    probabilities: Annotated[
        Path | None, _option("Weigh the periods by a CSV of period,probability.", "FILE")
    ] = None
    factors: Annotated[
        Path | None, _option("Shrink toward these factors' returns, not the market.", "FILE")
    ] = None
    intensity: Annotated[
        float | None, _option("Shrink co-moments by this share, not as the data say.", "SHARE")
    ] = None
    periods_per_year: Annotated[float | None, _option("By default, as the dates say.", "N")] = None

    @property
    def paths(self) -> list[Path]:
        return list(filter(None, [self.probabilities, self.factors]))

    def source(self, data: DataOptions) -> Source:
        name, files = self._name(), data.side_files(None)
        estimate: str | mvsk.Weighted | mvsk.Shrinkage = "sample" if name == _GIVEN else name
        returns = _comoments(data) if name == _GIVEN else data.load()
        if name == "weighted":
            given = files.numbers(self.probabilities) if self.probabilities else None
            estimate = mvsk.Weighted(self.half_life, given)
        elif name == "shrinkage":
            factors = files.series(self.factors, "factors") if self.factors else None
            estimate = mvsk.Shrinkage(self.intensity, factors)
        return Source(
            {"returns": returns, "estimate": estimate, "periods_per_year": self.periods_per_year},
            data.side_files(getattr(returns, "columns", None)),
        )

    def _name(self) -> str:
        """The estimate's name. An option such as --half-life implies the estimate it belongs to."""
        from mvsk_pyomo.estimates.table import ESTIMATORS

        name = self.estimate and self.estimate.strip().lower().replace("_", "-")
        if name is not None:
            require_choice("estimate", name, [*ESTIMATORS, _GIVEN])
        for key, owner in _OWNERS.items():
            if getattr(self, key) is not None:
                if name not in (None, owner):
                    raise InputError(
                        f"--{key.replace('_', '-')} belongs to the estimate {owner}, which does "
                        f"not combine with {name}. Choose one."
                    )
                name = owner
        return name or "sample"


def _comoments(data: DataOptions) -> "mvsk.CoMoments":
    from mvsk_pyomo.estimates.given_files import read_comoments

    if len(data.paths) != 4 or data != DataOptions(files=data.files, layout=data.layout):
        raise InputError(
            f"--estimate {_GIVEN} takes four files, and no option for reading returns: the mean, "
            "the covariance, the co-skewness and the co-kurtosis."
        )
    return read_comoments(data.paths)
