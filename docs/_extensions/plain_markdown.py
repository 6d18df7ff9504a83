"""Adds what only the site needs to the pages, so that they stay plain Markdown on a code host.

A link to an example's script becomes a link to its page in the gallery. The sidebar is made from
index.md: a group for each heading, with the pages that begin the rows of its table.
"""

import re

from sphinx.application import Sphinx


def sidebar(index: str) -> str:
    trees = []
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"^\| \[.*?\]\((.*?)\)", section, re.MULTILINE))
        trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n")
    return "".join(trees)


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    text = re.sub(r"\]\(examples/(\w+)\.py\)", r"](gallery/\1.rst)", source[0])
    text = text.replace("](examples/)", "](gallery/index.rst)")
    source[0] = text + sidebar(text) if page == "index" else text


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt)
