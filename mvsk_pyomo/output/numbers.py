"""Numbers for people to read. One that is missing is an empty text."""

import math


def percentage(share: float, digits: int = 2) -> str:
    """A share in percent. A tiny one gets more digits, so that only zero reads as 0.00%."""
    if math.isnan(share):
        return ""
    if 0 < abs(share) < 0.5 * 10 ** -(digits + 2):
        return f"{100 * share:.1g}%"
    return f"{share + 0.0:.{digits}%}"


def ratio(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.2f}"
