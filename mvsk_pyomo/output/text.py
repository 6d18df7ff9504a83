"""Asset names come from other people's files. These functions keep them plain text."""

import re

# Control characters, line separators, lone surrogates and the marks that reorder text on screen.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a table row, the \\ before them would take these as its arguments.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
_MARKDOWN = str.maketrans(
    {character: "\\" + character for character in "\\`*_[]|~$#"}
    | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


def plain(name: object) -> str:
    """`name` on one line, with a space for each control character. For `print`."""
    return _CONTROL.sub(" ", str(name))


def for_csv(name: object) -> str:
    """A cell that no spreadsheet runs as a formula. Quoting is left to the CSV writer."""
    text = plain(name)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def for_terminal(name: object) -> str:
    """Text that Rich prints as it stands."""
    from rich.markup import escape

    # Rich turns :smile: into a picture, unless a tag that does nothing parts the colons.
    return re.sub(r":(?=[^\s:\[\]]*[A-Za-z][^\s:\[\]]*:)", ":[none][/none]", escape(plain(name)))


def for_latex(name: object) -> str:
    """Text for a LaTeX table cell."""
    return plain(name).translate(_LATEX)


def for_markdown(name: object) -> str:
    """Text for a Markdown table cell, with no HTML in it."""
    return plain(name).translate(_MARKDOWN)


def for_plot(name: object) -> str:
    """A Matplotlib label with no mathtext in it."""
    text = plain(name).replace("$", r"\$")
    # A legend leaves out labels that start with an underscore.
    return " " + text if text.startswith("_") else text
