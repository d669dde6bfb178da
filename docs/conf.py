"""Sphinx's settings. The source folder is the project's top, so links work as they do in a clone.

sphinx-build -c docs . build/site
"""

import sys
from pathlib import Path

import sympy_agcd

SITE = Path(__file__).resolve().parent / "site"
sys.path.insert(0, str(SITE))

project = "sympy_agcd"
release = sympy_agcd.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "from_docstrings",
    "from_markdown",
]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]  # spares the walk through a virtual environment
sidebar_contents = {
    "Guide": [
        "docs/ten_minutes",
        "docs/dropin",
        "docs/choosing",
        "docs/results",
        "docs/expressions",
        "docs/systems",
        "docs/matrices",
        "docs/minimal",
        "docs/methods",
        "docs/migrating",
    ],
    "Reference": [
        "docs/reference",
        "docs/api",
        "docs/certificates",
        "docs/proof_files",
        "docs/limits",
    ],
    "Notebooks": ["notebooks/*"],
    "Background": ["docs/papers", "docs/performance", "docs/architecture"],
}

myst_enable_extensions = ["dollarmath", "amsmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the stored outputs are shown, and the tests run the notebooks
nb_merge_streams = True
smartquotes = False

templates_path = [str(SITE / "templates")]
autodoc_typehints = "none"
autodoc_member_order = "alphabetical"
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
