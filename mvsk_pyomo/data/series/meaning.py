"""Prices or returns, percent or decimal: as stated, or inferred where the evidence is clear."""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.data.cells.table import HEADED_PERCENT
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.frequency import frequency_name, periods_per_year
from mvsk_pyomo.data.options import ReadOptions, naming, option
from mvsk_pyomo.data.phrases import listed, quoted, warn
from mvsk_pyomo.data.series.evidence import Evidence, in_percent, levels_of_others, typical
from mvsk_pyomo.data.shapes.panel import DECIMAL, Panel
from mvsk_pyomo.errors import DataError

# Decimal returns are seldom typically larger than this.
_USUAL_SIZE = {"daily": 0.06, "weekly": 0.12, "monthly": 0.2}
# Yearly returns that an asset which never loses seldom exceeds, and hardly ever exceeds.
_HIGH_YIELD, _TOP_YIELD = 0.08, 0.25
_EITHER = f"{option('prices', True)} or {option('returns', True)}"


@dataclass(frozen=True)
class Meaning:
    prices: bool
    percent: np.ndarray  # for each chosen asset
    phrase: str


def find_meaning(panel: Panel, chosen: np.ndarray, options: ReadOptions) -> Meaning:
    """Decide whether the `chosen` assets hold prices or returns, and in which unit.

    The other assets count as evidence too, since cash alone could be in either unit.
    """
    seen = Evidence(panel.values.to_numpy())
    units = np.array(panel.units)
    decimal = units == DECIMAL
    units[units == HEADED_PERCENT] = "" if options.prices or options.percent is False else "%"
    stated = options.prices or options.says_returns
    if options.prices if stated else _are_prices(panel, seen, units, chosen):
        if len(signed := chosen[units[chosen] == "%"]):
            names = panel.values.columns[signed]
            remedy = f"Leave it out with {naming('exclude', names)}"
            if len(signed) == len(chosen):
                remedy = f"Give {option('returns', True)} in place of {option('prices', True)}"
            raise DataError(f"{quoted(names[0])} is in percent, so it holds no prices. {remedy}.")
        return Meaning(True, np.zeros(len(chosen), bool), "prices" + _basis(stated))

    signed = units == "%"
    percent = options.percent
    if options.gross_returns:
        percent = _gross_in_percent(panel, seen, chosen) if percent is None else percent
    elif not (options.returns and percent is not None):  # else nothing is left to infer
        bare = chosen[~(signed | decimal)[chosen]]
        _refuse_gross((seen.level & (np.abs(seen.size - 100) < 5) & signed)[chosen], "")
        if percent is None and len(bare):
            _refuse_gross(seen.gross[bare], f"; if 1 means +1%, {option('percent', True)}")
            percent = _are_percent(panel, seen, ~signed, chosen)
        _warn_of_levels(panel, seen, bare, bool(percent))
    mask = signed[chosen] | bool(percent)
    unit = "percent" if mask.all() else "percent and decimal" if mask.any() else "decimal"
    kind = "log " * options.log_returns + "gross " * options.gross_returns + "returns"
    return Meaning(False, mask, f"{unit} {kind}" + _basis(options.percent is not None))


def _basis(stated: bool) -> str:
    return "" if stated else " (inferred)"


def _are_prices(panel: Panel, seen: Evidence, units: np.ndarray, chosen: np.ndarray) -> bool:
    field = vocabulary.key(panel.field_name)
    if np.all(units[chosen] == "%") or field in vocabulary.RETURNS:
        return False
    if np.all(units[chosen] == "$") or (field in vocabulary.PRICES and not seen.swinging.any()):
        return True

    swinging = seen.swinging | (units == "%")
    high = (_too_high_for_returns(panel, seen, swinging) & (units != "%")) | (units == "$")
    if swinging[chosen].any():
        if high[chosen].any():
            raise _mixture(panel, seen, chosen, high, "returns")
        return False
    if swinging.any() and not high[chosen].any():  # those left out show what kind of file it is
        return False

    moving = chosen[~seen.constant[chosen]]
    judged = moving if len(moving) else chosen
    _refuse_gross(seen.gross[judged], f"; if they are prices, {option('prices', True)}")
    levels = np.mean(seen.level[judged] | seen.constant[judged])
    largest = np.fmax.reduce(seen.size[judged], initial=0)
    priced = high[chosen].any() or typical(seen.size[judged]) > 20
    if priced or (levels >= 0.5 and largest > 0.9):
        gross = seen.surely_gross & (units != "$") & (typical(seen.size[judged]) > 2)
        rates = ~(seen.level | seen.constant) & (seen.size < 0.5) & (seen.step > 0.5)
        if (gross | rates)[chosen].any() and not (gross | rates)[chosen].all():
            raise _mixture(panel, seen, chosen, ~(gross | rates), "prices")
        return True
    if largest < 0.5 and (levels < 1 or not len(moving)):
        return False
    raise DataError(f"no value is below zero, so these could be prices or returns. Give {_EITHER}.")


def _usual_size(panel: Panel) -> float:
    return _USUAL_SIZE.get(frequency_name(panel.values.index) or "", 0.25)


def _per_year(panel: Panel) -> float:
    return periods_per_year(panel.values.index) or 12


def _too_high_for_returns(panel: Panel, seen: Evidence, swinging: np.ndarray) -> np.ndarray:
    """Mark the columns that look like prices, being too high to be the returns of cash.

    The unit, percent or decimal, is judged from the columns that are `swinging`.
    """
    if not swinging.any():
        return swinging
    size = typical(seen.size[swinging])
    percent = size > _usual_size(panel) or in_percent(size, seen.lowest[swinging].min())
    top = max(_TOP_YIELD / _per_year(panel), 0.002) * (100 if percent else 1)
    if periods_per_year(panel.values.index) is None:  # the periods may be years
        top = max(top, size)
    high = (seen.level | seen.constant) & (seen.size > (20 if percent else 0.5))
    high |= (seen.steady & (seen.size > top)) | (seen.constant & (seen.size > 2 * top) & percent)
    high |= seen.surely_gross
    levels = np.flatnonzero(seen.steady & ~high)[:50]
    high[levels] = levels_of_others(panel.values.to_numpy(), levels, np.flatnonzero(swinging)[:50])
    return high


def _mixture(
    panel: Panel, seen: Evidence, chosen: np.ndarray, levels: np.ndarray, whole: str
) -> DataError:
    """The error for a table that seems to mix prices and returns.

    `levels` marks the columns that look like prices. `whole`, "prices" or "returns", is the option
    to suggest in case all are of one kind after all.
    """
    kinds = chosen[levels[chosen]], chosen[~levels[chosen]]
    prices, returns = (panel.values.columns[kind] for kind in kinds)
    first, second = (2 * seen.gross[kind].sum() > len(kind) for kind in kinds)
    ways = [
        naming("assets", kept) if len(kept) <= len(rest) else naming("exclude", rest)
        for kept, rest, gross in ((prices, returns, first), (returns, prices, second))
        if not gross
    ]
    return DataError(
        f"the values of {listed(prices)} look like {'gross returns' if first else 'prices'}, but "
        f"those of {listed(returns, 3)} like {'gross ' * bool(second)}returns. Choose assets of "
        f"one kind: {' or '.join(ways)}. If all are {whole}, give {option(whole, True)}."
    )


def _refuse_gross(gross: np.ndarray, otherwise: str) -> None:
    if 2 * gross.sum() > len(gross):
        raise DataError(
            "the values stay near 1, or 100%, like gross returns (1 + r). "
            f"If they are, give {option('gross_returns', True)}{otherwise}."
        )


def _gross_in_percent(panel: Panel, seen: Evidence, chosen: np.ndarray) -> bool:
    """Whether gross returns lie around 100 and not around 1. A column near neither is refused."""
    scale = 100 if typical(seen.size[chosen]) > 10 else 1
    far = chosen[np.abs(np.log(seen.size[chosen] / scale)) > 0.4]
    if len(far):
        names = panel.values.columns[far]
        remedy = f", or give {naming('exclude', names)}" if len(far) < len(chosen) else ""
        raise DataError(
            f"the values of {listed(names)} do not stay near {scale}, as gross returns do. "
            f"Read them without the option for gross returns{remedy}."
        )
    return scale == 100


def _warn_of_levels(panel: Panel, seen: Evidence, judged: np.ndarray, percent: bool) -> None:
    """Warn of a column that was read as returns, but may be a low price or a yearly rate."""
    yearly = seen.size[judged] * _per_year(panel) / (100 if percent else 1)
    smooth = seen.steady[judged] & (seen.step[judged] < 0.1)
    if len(odd := np.flatnonzero(smooth & (yearly > _HIGH_YIELD))):
        names = panel.values.columns[judged[odd]]
        remedy = naming("exclude", names) if len(odd) < len(judged) else option("prices", True)
        warn(
            f"{listed(names)} was read as returns, but never loses and earns "
            f"{yearly[odd[0]]:.0%} in {_per_year(panel):.0f} periods. If it is a price or a "
            f"yearly rate, give {remedy}."
        )


def _are_percent(panel: Panel, seen: Evidence, bare: np.ndarray, chosen: np.ndarray) -> bool:
    """Whether returns are in percent. `bare` marks the assets whose cells carry no % sign."""
    judged = bare & seen.swinging if np.any(bare & seen.swinging) else bare
    lowest, highest = seen.lowest, seen.highest
    size = typical(seen.size[judged])
    percent = in_percent(size, np.fmin.reduce(lowest[judged], initial=0))

    # A column in the other unit from the rest is a hundred times too large or too small.
    if percent:
        odd = seen.swinging & (seen.size < size / 30) & (seen.negative > 0.2) & (lowest > -1)
        for position in chosen[(odd & bare)[chosen]][:1]:
            warn(
                f"{quoted(panel.values.columns[position])} was read as percent, like the rest, "
                "but is small enough to be in decimals. Check its unit."
            )
        return True
    odd = seen.swinging & (seen.size > 0.4) & (lowest < -1) & bare
    if odd[chosen].any():
        names = panel.values.columns[chosen[odd[chosen]]]
        remedy = f"; otherwise {naming('exclude', names)}" if len(names) < len(chosen) else ""
        raise DataError(
            f"the values of {listed(names)} look like percent, but the rest like decimals. If "
            f"all that are read are percent, give {option('percent', True)}{remedy}."
        )

    if size > _usual_size(panel):
        if typical(np.fmax(highest, -lowest)[judged]) > 1:
            decimal = option("percent", False)
            if np.any(lowest[chosen] < -1):
                decimal += f" with {option('log_returns', True)}"
            raise DataError(
                f"a typical return is {size:.2g}: percent or decimal? "
                f"Give {option('percent', True)} or {decimal}."
            )
        warn(
            f"A typical return of {size:.2g} was read as {size:.0%}, which is large. "
            f"If it means {size:.2g}%, give {option('percent', True)}."
        )
    return False
