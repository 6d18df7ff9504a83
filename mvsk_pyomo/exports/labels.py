"""Names that a file format accepts, and the key from those to the assets."""

from collections.abc import Callable
from typing import TextIO

from pyomo.core.base.component import ComponentData
from pyomo.core.base.label import ShortNameLabeler, alphanum_label_from_name

from mvsk_pyomo.output.text import plain
from mvsk_solvers.pyomo_types import Model

Labeler = Callable[[ComponentData], str]


def write_key(
    model: Model, stream: TextIO, *, longest: int, legal: str, reserved: str, comment: str
) -> Labeler:
    """Write which variable holds each asset's weight, and return the function that names parts.

    The weights are named first, so that no other part takes their names.
    A name has at most `longest` characters, matches the pattern `legal`, and is none of the words
    in `reserved`. Each line of the key begins with the format's mark for a `comment`.
    """
    shortened = ShortNameLabeler(
        longest, prefix="s_", suffix="_", labeler=_ascii, caseInsensitive=True, legalRegex=legal
    )
    shortened.known_labels.update(reserved.upper().split())
    weights = {id(x): shortened(x) for x in model.x.values()}
    stream.write(f"{comment} The variable that holds each asset's weight:\n")
    for asset, x in model.x.items():
        stream.write(f"{comment} {weights[id(x)]} = {' '.join(plain(asset).splitlines())}\n")
    return lambda part: str(weights.get(id(part)) or shortened(part))


def _ascii(part: ComponentData) -> str:
    """Pyomo's own labels let every character past U+00FF through."""
    return str(alphanum_label_from_name(part.name.encode("ascii", "replace").decode()))
