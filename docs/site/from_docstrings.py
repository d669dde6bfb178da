"""The reference pages: docstrings as they are written, and a link from each name to its page.

A public name without a page, or a member without a docstring, is a warning.
"""

import inspect
import re

from docutils import nodes
from sphinx import addnodes
from sphinx.util import logging

import sympy_agcd
from sympy_agcd import lowrank, plots

logger = logging.getLogger(__name__)

PUBLIC = {
    name: f"{module.__name__}.{name}"
    for module in (sympy_agcd, lowrank, plots)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
_EXAMPLE = re.compile(r"(^>>> .*?(?:\n\n|\Z))", re.MULTILINE | re.DOTALL)
_MARKUP = re.compile(r"(?P<role>:\w+:`[^`]+`)|`+(?P<code>[^`]+)`+|[*|]")


def _as_rst(match):
    if match["code"]:
        return rf"\ ``{match['code']}``\ "  # an escaped space lets code touch a word
    return match["role"] or "\\" + match[0]


def translate_docstring(app, kind, name, member, options, lines):
    """In the package's docstrings, single backticks mark code, and * and | are arithmetic."""
    pieces = _EXAMPLE.split("\n".join(lines))
    pieces[::2] = [_MARKUP.sub(_as_rst, prose) for prose in pieces[::2]]
    lines[:] = "".join(pieces).split("\n")


def add_links(app, kind, name, member, options, lines):
    """Lead from a function to its result's attributes, and to the longer text on options."""
    if kind != "function":
        return
    returned = getattr(inspect.signature(member).return_annotation, "__name__", None)
    if returned in PUBLIC:
        lines[2:2] = [f"Returns: ``{returned}``.", ""]
    if "The options are:" in lines:
        lines[lines.index("The options are:")] = "The :doc:`options </docs/reference>` are:"


def check_docstrings(app, doctree):
    for entry in doctree.findall(addnodes.desc):
        signature, *_, content = entry.children
        if not content.astext().strip():
            logger.warning("%s has no docstring", signature["fullname"])


def link_public_names(app, doctree):
    """Code that is a public name, or a call of one, links to that name's page."""
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext().partition("(")[0]
        if name in PUBLIC and isinstance(code.parent, nodes.paragraph):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=PUBLIC[name])
            code.parent.replace(code, link)
            link += code


def check_pages(app, env):
    for name in sorted(set(PUBLIC.values()) - env.domains["py"].objects.keys()):
        logger.warning("%s is not listed in docs/api.md", name)


def setup(app):
    app.connect("autodoc-process-docstring", translate_docstring)
    app.connect("autodoc-process-docstring", add_links)
    app.connect("doctree-read", check_docstrings)
    app.connect("doctree-read", link_public_names)
    app.connect("env-check-consistency", check_pages)
    return {"parallel_read_safe": True}
