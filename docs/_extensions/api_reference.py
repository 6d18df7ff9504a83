"""Writes the API reference to docs/api/, from the public names and their docstrings.

A name goes on the page of the folder that defines it. A new name needs no edit here, unless it is
the first in its folder: then the build stops until `PAGES` has that folder.
"""

import inspect
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

import mvsk_pyomo
import mvsk_pyomo.estimator
import mvsk_solvers
from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.estimates.base import Estimator

# Each page's file, its title, and the folders or modules of mvsk_pyomo whose names it has.
PAGES = {
    "solving": ("Problems and results", ["problem", "solving", "result", "methods"]),
    "data": ("Reading data", ["data"]),
    "estimates": ("Estimates", ["estimates"]),
    "constraints": ("Constraints", ["constraints"]),
    "orders": ("Accounts and orders", ["account", "ordering"]),
    "studies": ("Studies", ["studies"]),
    "reports": ("Saving and plotting", ["reports"]),
    "models": ("Pyomo models", ["exports"]),
    "skfolio": ("The skfolio optimizer", ["estimator"]),
    "errors": ("Errors and warnings", ["errors"]),
    "solvers": ("Solvers for any model", ["mvsk_solvers"]),
}


def public_names() -> dict[str, object]:
    """Every public object, by the name under which a user imports it. Functions come first."""
    names = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (mvsk_pyomo, mvsk_solvers)
        for name in package.__all__
    }
    module = mvsk_pyomo.estimator
    for name, value in vars(module).items():
        if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__:
            names[f"{module.__name__}.{name}"] = value
    return dict(sorted(names.items(), key=lambda pair: inspect.isclass(pair[1])))


def folder_of(name: str, value: object) -> str:
    if name.startswith("mvsk_solvers."):
        return "mvsk_solvers"
    package, folder = value.__module__.split(".")[:2]
    return folder if package == "mvsk_pyomo" else "result"  # Status comes from mvsk_solvers.


def names_by_page() -> dict[str, dict[str, object]]:
    names = public_names()
    pages = {
        page: {n: v for folder in folders for n, v in names.items() if folder_of(n, v) == folder}
        for page, (_, folders) in PAGES.items()
    }
    if missing := set(names).difference(*pages.values()):
        raise ExtensionError(f"Add the folder of {', '.join(missing)} to PAGES in {__file__}.")
    return pages


def entry(name: str, value: object) -> str:
    package, _, short = name.rpartition(".")
    if package == "mvsk_solvers" and getattr(mvsk_pyomo, short, None) is value:
        return f".. py:class:: {name}\n\n   The same as :py:class:`mvsk_pyomo.{short}`.\n"
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if issubclass(value, BaseException):
        return f".. autoexception:: {name}\n   :show-inheritance:\n"
    # Users only construct constraints and estimates. Their methods are for the solve to call.
    members = "" if issubclass(value, Constraint | Estimator) else "   :members:\n"
    return f".. autoclass:: {name}\n{members}"


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, "api")
    folder.mkdir(exist_ok=True)
    for page, names in names_by_page().items():
        title = f"{PAGES[page][0]} (API)"
        parts = [f"{title}\n{'=' * len(title)}\n", *(entry(*pair) for pair in names.items())]
        (folder / f"{page}.rst").write_text("\n".join(parts), encoding="utf-8")


def add_summaries(app: Sphinx, page: str, source: list[str]) -> None:
    """Ends api.md with a table for each page: its names, and the first line of each docstring."""
    if page != "api":
        return
    for file, names in names_by_page().items():
        title, rows = PAGES[file][0], "".join(f"   ~{name}\n" for name in names)
        source[0] += f"\n## {title}\n\n```{{eval-rst}}\n"
        source[0] += f".. autosummary::\n   :nosignatures:\n\n{rows}\n"
        source[0] += f".. toctree::\n   :hidden:\n\n   {title} <api/{file}>\n```\n"


def tidy_signature(
    app: Sphinx, what: str, name: str, value: object, _: object, text: str | None, returns: str
) -> tuple[str, str] | None:
    """Hides the constructor of a class that users only receive, such as a result."""
    if not text:
        return None
    if inspect.isclass(value) and "Parameters\n" not in (value.__doc__ or ""):
        return "", ""
    # Sphinx cannot parse the `<factory>` that a dataclass shows for a default.
    return text.replace("<factory>", "..."), returns


def keep_colons(
    app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    """Napoleon takes the words before a property's first colon for its type. Give it none."""
    if what in ("property", "attribute") and lines and lines[0]:
        lines[0] = f": {lines[0]}"


def skip_internal(
    app: Sphinx, what: str, name: str, value: object, skip: bool, options: object
) -> bool:
    """Leaves out the members whose docstrings say that they are not for users."""
    return skip or "Internal." in (inspect.getdoc(value) or "")


def set_dashes(app: Sphinx, tree: nodes.document) -> None:
    """Sphinx puts two hyphens after a parameter, and smart quotes are not there to join them."""
    for text in list(tree.findall(nodes.Text)):
        if " -- " in text and not isinstance(text.parent, nodes.literal | nodes.FixedTextElement):
            text.parent.replace(text, nodes.Text(text.replace(" -- ", " \N{EN DASH} ")))


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_summaries)
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)  # before napoleon
    app.connect("autodoc-skip-member", skip_internal)
    app.connect("doctree-read", set_dashes)
