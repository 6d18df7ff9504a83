"""Notes on several portfolios, each said once."""

from collections.abc import Iterable, Mapping

from mvsk_pyomo.data.phrases import listed


def grouped(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """Each note after the names of the portfolios that have it, unless they all do."""
    owners: dict[str, dict[str, None]] = {}
    for name, texts in notes.items():
        for text in texts:
            owners.setdefault(text, {})[name] = None
    return [
        text if len(names) == len(notes) else f"{listed(names, most=len(notes))}: {text}"
        for text, names in owners.items()
    ]
