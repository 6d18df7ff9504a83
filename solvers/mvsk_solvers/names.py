"""Messages for mistyped names."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 10


def unknown(kind: str, name: object, known: Iterable[object]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest name and the choices."""
    choices = [str(choice) for choice in known]
    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(choices)
    if len(choices) > 2 * _MOST_LISTED:
        listed = f"{', '.join(choices[:_MOST_LISTED])} and {len(choices) - _MOST_LISTED:,} more"
    return f"Unknown {kind} {name!r}.{hint} Choose from: {listed}."
