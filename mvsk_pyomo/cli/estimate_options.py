"""The options that say how moments are estimated."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.groups import options_under
from mvsk_pyomo.errors import InputError, require_choice

if TYPE_CHECKING:
    import pandas as pd

    from mvsk_pyomo.data.side_files import SideFiles
    from mvsk_pyomo.estimates.table import EstimateLike

_option = options_under("The estimate")
_GIVEN = "co-moments"
_NAMES = (
    "How to estimate the moments: sample (the default); shrinkage, which holds up best out of "
    f"sample; weighted; skew-t; or {_GIVEN}, which reads four FILEs of mean, covariance, "
    "co-skewness and co-kurtosis."
)
_OWNERS = {
    "half_life": "weighted",
    "probabilities": "weighted",
    "factors": "shrinkage",
    "intensity": "shrinkage",
    "market": "shrinkage",
    "max_sharpe": "shrinkage",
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
class _Settings:
    """The options that tune an estimate, for commands that take one estimate or several."""

    half_life: Annotated[
        float | None, _option("A period this much older weighs half.", "PERIODS")
    ] = None
    probabilities: Annotated[
        Path | None, _option("Weigh the periods by a CSV of period,probability.", "FILE")
    ] = None
    factors: Annotated[
        Path | None, _option("Shrink toward these factors' returns, not the market.", "FILE")
    ] = None
    intensity: Annotated[
        float | None,
        _option("Shrink the co-moments this far, 0 to 1. Estimated by default.", "SHARE"),
    ] = None
    market: Annotated[
        Path | None, _option("Market values or weights, for shrinkage. Equal by default.", "FILE")
    ] = None
    max_sharpe: Annotated[
        str | None,
        _option(
            "Shrinkage caps the market's Sharpe ratio at this: 0.5 by default, or none.", "RATIO"
        ),
    ] = None
    periods_per_year: Annotated[float | None, _option("Overrule the dates: 52 is weekly.", "N")] = (
        None
    )

    @property
    def paths(self) -> list[Path]:
        return list(filter(None, [self.probabilities, self.factors, self.market]))

    def _read(
        self, data: DataOptions, given: list[str]
    ) -> "tuple[Source, dict[str, EstimateLike]]":
        """Read the data. Returns the source, with the first estimate, and all of them by name."""
        names = self._names(given)
        returns = _comoments(data) if _GIVEN in names else data.load()
        files = data.side_files(getattr(returns, "columns", None))
        estimates = {name: self._estimate(name, files) for name in names}
        arguments = {"returns": returns, "estimate": estimates[names[0]]}
        return Source(arguments | {"periods_per_year": self.periods_per_year}, files), estimates

    def _estimate(self, name: str, files: "SideFiles") -> "EstimateLike":
        if name == "weighted":
            by_period = replace(files, assets=None)
            given = by_period.numbers(self.probabilities) if self.probabilities else None
            return mvsk.Weighted(self.half_life, given)
        if name == "shrinkage":
            factors = files.series(self.factors, "factors") if self.factors else None
            market = files.numbers(self.market, "market") if self.market else None
            return mvsk.Shrinkage(self.intensity, factors, market=market, max_sharpe=self._cap())
        return "sample" if name == _GIVEN else name

    def _cap(self) -> float | None:
        if self.max_sharpe is None:
            return mvsk.Shrinkage.max_sharpe
        try:
            return None if self.max_sharpe.lower() == "none" else float(self.max_sharpe)
        except ValueError:
            raise InputError(
                f"--max-sharpe takes a number or none, not {self.max_sharpe!r}."
            ) from None

    def _names(self, given: list[str]) -> list[str]:
        """With no name given, an option such as --half-life implies the estimate it belongs to."""
        from mvsk_pyomo.estimates.table import ESTIMATORS

        names = list(dict.fromkeys(name.strip().lower().replace("_", "-") for name in given))
        for name in names:
            require_choice("estimate", name, [*ESTIMATORS, _GIVEN])
        if _GIVEN in names and len(names) > 1:
            raise InputError(
                f"The other estimates need returns, and {_GIVEN} have none. Choose one."
            )
        for key, owner in _OWNERS.items():
            if getattr(self, key) is not None:
                if names and owner not in names:
                    raise InputError(
                        f"--{key.replace('_', '-')} belongs to the estimate {owner}, which does "
                        f"not combine with {' or '.join(names)}. Choose one."
                    )
                names = names or [owner]
        return names or ["sample"]


@dataclass(frozen=True)
class _OneName:
    estimate: Annotated[str | None, _option(_NAMES, "NAME")] = None


@dataclass(frozen=True)
class _SeveralNames:
    estimate: Annotated[
        list[str] | None, _option(f"{_NAMES} Repeat it to run every column under each.", "NAME")
    ] = None


# The last base's fields come first, so --estimate heads its part of the help.
@dataclass(frozen=True)
class EstimateOptions(_Settings, _OneName):
    def source(self, data: DataOptions) -> Source:
        return self._read(data, [] if self.estimate is None else [self.estimate])[0]


@dataclass(frozen=True)
class SeveralEstimates(_Settings, _SeveralNames):
    def source_and_estimates(self, data: DataOptions) -> "tuple[Source, dict[str, EstimateLike]]":
        return self._read(data, [name for item in self.estimate or [] for name in item.split(",")])


def _comoments(data: DataOptions) -> "mvsk.CoMoments":
    from mvsk_pyomo.estimates.given_files import read_comoments

    if len(data.paths) != 4 or data != DataOptions(files=data.files, layout=data.layout):
        raise InputError(
            f"--estimate {_GIVEN} takes four files, and no option for reading returns: the mean, "
            "the covariance, the co-skewness and the co-kurtosis."
        )
    return read_comoments(data.paths)
