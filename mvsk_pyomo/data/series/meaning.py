"""Prices or returns, percent or decimal: as stated, or inferred where the evidence is clear."""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.data.layouts.panel import Panel
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.frequency import frequency_name
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.phrases import listed, quoted, warn
from mvsk_pyomo.data.series.evidence import Evidence, in_percent, typical
from mvsk_pyomo.errors import DataError

# Decimal returns are seldom typically larger than this.
_USUAL_SIZE = {"daily": 0.06, "weekly": 0.12, "monthly": 0.2}
_EITHER = f"{option('prices', True)} or {option('returns', True)}"


@dataclass(frozen=True)
class Meaning:
    prices: bool
    percent: np.ndarray  # for each chosen asset
    phrase: str


def find_meaning(panel: Panel, chosen: np.ndarray, options: ReadOptions) -> Meaning:
    """Judge the `chosen` assets. The others help: cash alone could be in either unit."""
    seen = Evidence(panel.values.to_numpy())
    units = np.array(panel.units)
    stated = options.prices or options.says_returns
    if options.prices if stated else _are_prices(panel, seen, units, chosen):
        for position in chosen[units[chosen] == "%"][:1]:
            raise DataError(
                f"{quoted(panel.values.columns[position])} is in percent, so it holds no prices. "
                f"Leave it out with {option('assets')}, or give {option('returns', True)}."
            )
        return Meaning(True, np.zeros(len(chosen), bool), "prices" + _basis(stated))

    signed = units == "%"
    percent = options.percent
    if percent is None and not signed[chosen].all():
        percent = _are_percent(panel, seen, ~signed, chosen)
    mask = signed[chosen] | bool(percent)
    unit = "percent" if mask.all() else "percent and decimal" if mask.any() else "decimal"
    kind = "log returns" if options.log_returns else "returns"
    return Meaning(False, mask, f"{unit} {kind}" + _basis(options.percent is not None))


def _basis(stated: bool) -> str:
    return "" if stated else " (inferred)"


def _are_prices(panel: Panel, seen: Evidence, units: np.ndarray, chosen: np.ndarray) -> bool:
    field = vocabulary.key(panel.field_name)
    if np.all(units[chosen] == "%") or field in vocabulary.RETURNS:
        if not seen.gross[chosen].all():
            return False
    elif np.any(units[chosen] == "$") or (field in vocabulary.PRICES and not seen.swinging.any()):
        return True

    names = panel.values.columns
    swinging = seen.swinging | (units == "%")
    if swinging[chosen].any():
        # Among percent returns, an interest rate can stay at 15 for years.
        ceiling = 20 if typical(seen.size[swinging]) > 0.1 else 0.5
        high = (seen.level | seen.constant) & (seen.size > ceiling) & (units != "%")
        if high[chosen].any():
            raise DataError(
                f"the values of {listed(names[chosen[high[chosen]]])} look like prices or counts, "
                f"but those of {listed(names[chosen[swinging[chosen]]], 3)} like returns. Choose "
                f"assets of one kind with {option('assets')}, or give {_EITHER}."
            )
        return False

    moving = chosen[~seen.constant[chosen]]
    judged = moving if len(moving) else chosen
    if 2 * seen.gross[judged].sum() > len(judged):
        raise DataError(
            "the values stay near 1, like gross returns (1 + r). Subtract 1 from each; "
            f"if they are prices, give {option('prices', True)}."
        )
    levels = np.mean(seen.level[judged] | seen.constant[judged])
    largest = np.fmax.reduce(seen.size[judged], initial=0)
    if swinging.any() and largest < 20:  # the assets left out show what kind of file this is
        return False
    if (levels >= 0.5 and largest > 0.9) or typical(seen.size[judged]) > 20:
        return True
    if largest < 0.5 and (levels < 1 or not len(moving)):
        return False
    raise DataError(f"no value is below zero, so these could be prices or returns. Give {_EITHER}.")


def _are_percent(panel: Panel, seen: Evidence, bare: np.ndarray, chosen: np.ndarray) -> bool:
    """`bare` marks the assets whose cells carry no % sign."""
    judged = bare & seen.swinging if np.any(bare & seen.swinging) else bare
    x = panel.values.to_numpy()
    lowest, highest = np.fmin.reduce(x, axis=0), np.fmax.reduce(x, axis=0)
    size = typical(seen.size[judged])
    percent = in_percent(size, np.fmin.reduce(lowest[judged], initial=0))
    ways = f"{option('percent', True)} or {option('percent', False)}"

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
        raise DataError(
            f"the values of {listed(panel.values.columns[chosen[odd[chosen]]])} look like percent, "
            f"but the rest like decimals. Use one unit throughout, or give {ways}."
        )

    if size > _USUAL_SIZE.get(frequency_name(panel.values.index) or "", 0.25):
        if typical(np.fmax(highest, -lowest)[judged]) > 1:
            raise DataError(f"a typical return is {size:.2g}: percent or decimal? Give {ways}.")
        warn(
            f"A typical return of {size:.2g} was read as {size:.0%}, which is large. "
            f"If it means {size:.2g}%, give {option('percent', True)}."
        )
    return False
