"""How users spell a preference. The command line needs this, so it imports nothing heavy."""

import math
from collections.abc import Iterable

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.goals.spellings import goal_meant
from mvsk_solvers.names import unknown

PreferenceLike = str | Iterable[float]

DEFAULT = "crra:6"
INVESTORS: dict[str, tuple[float, ...]] = {
    "risk-seeking": (10.0, 1.0, 10.0, 1.0),
    "risk-averse": (1.0, 10.0, 1.0, 10.0),
    "risk-neutral": (10.0, 10.0, 10.0, 10.0),
}
"""The three investors of arXiv:1906.01509, section 8.4."""

_FEWEST, _MOST = 4, 8


def parse_preference(preference: PreferenceLike) -> tuple[float, ...]:
    """Four to eight weights, from numbers, "1,10,1,10", an investor's name or "crra:GAMMA"."""
    if isinstance(preference, str):
        text = preference.strip().lower().replace("_", "-")
        if text in INVESTORS:
            return INVESTORS[text]
        if text.startswith("crra:"):
            return _crra(text)
        if text[:1].isalpha() and (goal := goal_meant(text)):
            raise InputError(
                f"Unknown preference {preference!r}. Did you mean the goal {goal!r}? Give it as "
                f"goal={goal!r} (--goal {goal})."
            )
        if "," not in text and text[:1].isalpha():
            raise InputError(unknown("preference", preference, [*INVESTORS, DEFAULT, "1,10,1,10"]))
        items: Iterable[object] = text.strip("()[]").split(",")
    else:
        items = preference
    try:
        if isinstance(items, set | dict):
            raise TypeError
        weights = tuple(float(item) for item in items)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        weights = ()
    if not _FEWEST <= len(weights) <= _MOST:
        raise InputError(
            f"The preference {preference!r} is not four numbers. Give the weights on mean, "
            "variance, third and fourth moment, as in 1,10,1,10; up to four more may follow."
        )
    if not all(math.isfinite(weight) and weight >= 0 for weight in weights):
        raise InputError(
            f"The preference {preference!r} must be finite and nonnegative. The objective already "
            "rewards odd moments and penalizes even ones, so give sizes without signs."
        )
    if not any(weights):
        raise InputError("The preference is all zero. Give at least one moment a positive weight.")
    return weights


def _crra(text: str) -> tuple[float, ...]:
    """Power utility as a series: c_k = gamma (gamma + 1) ... (gamma + k - 2) / k!."""
    try:
        _, risk, *rest = text.split(":")
        gamma, (order,) = float(risk), map(int, rest or [str(_FEWEST)])
    except ValueError:
        gamma, order = math.nan, 0
    if not (0 <= gamma < 1e30 and _FEWEST <= order <= _MOST):
        raise InputError(
            f"Cannot use the preference {text!r}. Write crra:GAMMA with a risk aversion of 0 or "
            "more, as in crra:6, or crra:GAMMA:MOMENTS for 4 to 8 moments."
        )
    return tuple(
        math.prod(gamma + j for j in range(k - 1)) / math.factorial(k) for k in range(1, order + 1)
    )


def crra_aversion(weights: tuple[float, ...]) -> float | None:
    """Gamma, if these weights are the series of a power utility."""
    if weights[0] != 1 or not 0 < weights[1] < 1e6:
        return None
    series = _crra(f"crra:{2 * weights[1]!r}:{len(weights)}")
    return 2 * weights[1] if all(map(math.isclose, series, weights)) else None


def preference_name(weights: tuple[float, ...]) -> str:
    """A spelling that `parse_preference` reads back."""
    known = {value: name for name, value in INVESTORS.items()}
    if (
        weights[0] == 1
        and weights[1] < 1e6
        and _crra(crra := f"crra:{2 * weights[1]:g}") == weights
    ):
        known[weights] = crra
    return known.get(weights, ",".join(f"{weight:.12g}" for weight in weights))
