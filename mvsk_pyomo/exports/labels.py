"""Names that a file format accepts, and the key from those to the assets."""

from collections.abc import Callable
from typing import Any, TextIO

from pyomo.core.base.label import ShortNameLabeler, alphanum_label_from_name

from mvsk_pyomo.output.text import plain

Labeler = Callable[[Any], str]


def labeler(model: Any, longest: int, legal: str, reserved: str) -> Labeler:
    """The weights are named first, so that no other part takes their names.

    Args:
        legal: a pattern that every name must match.
        reserved: the format's own words, with spaces between.
    """
    shortened = ShortNameLabeler(
        longest, prefix="s_", suffix="_", labeler=_ascii, caseInsensitive=True, legalRegex=legal
    )
    shortened.known_labels.update(reserved.upper().split())
    weights = {id(x): shortened(x) for x in model.x.values()}
    return lambda part: str(weights.get(id(part)) or shortened(part))


def write_key(model: Any, stream: TextIO, label: Labeler, comment: str) -> None:
    """`comment` is the mark that begins one."""
    stream.write(f"{comment} The variable that holds each asset's weight:\n")
    for asset, x in model.x.items():
        stream.write(f"{comment} {label(x)} = {' '.join(plain(asset).splitlines())}\n")


def _ascii(part: Any) -> str:
    """Pyomo's own labels let every character past U+00FF through."""
    return str(alphanum_label_from_name(part.name.encode("ascii", "replace").decode()))
