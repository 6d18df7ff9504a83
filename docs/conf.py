"""Sphinx's settings. `make docs` builds the site, which can be read without a network."""

import sys
from pathlib import Path

import mvsk_pyomo

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "mvsk-pyomo"
release = mvsk_pyomo.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
    # Ours, in _extensions/.
    "api_reference",
    "mathml",
    "plain_markdown",
]
exclude_patterns = ["examples"]  # The site has the pages that are made from them, in gallery/.
default_role = "literal"
highlight_language = "text"  # for a block that names no language, such as a formula
smartquotes = False  # They would turn the two hyphens of a flag into a dash.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
maximum_signature_line_length = 80
python_use_unqualified_type_names = True
autosummary_generate = False
napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_google_docstring = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "remove_config_comments": True,
    "show_signature": False,
    "write_computation_times": False,
}

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
