"""What the site adds to pages that are plain Markdown: contents, a home page and mathematics."""

import re
import shutil

from docutils import nodes
from latex2mathml.converter import convert

_ROW_GAP = re.compile(r"(?<=\\\\)\[\d+pt\]")  # latex2mathml would print it


def add_contents(app, name, source):
    """The sidebar's directives would be clutter in the README itself."""
    if name == app.config.root_doc:
        for caption, pages in app.config.sidebar_contents.items():
            options = [":hidden:", ":glob:", f":caption: {caption}"]
            source[0] += "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def trim_examples(app, doctree):
    """A doctest in Markdown ends with a blank line, which keeps the fence out of its output."""
    for block in doctree.findall(nodes.literal_block):
        if block.get("language") == "pycon":
            block.rawsource = block.astext().rstrip()
            block[:] = [nodes.Text(block.rawsource)]


def copy_home_page(app, error):
    if not error and app.builder.name == "html":
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def write_math(translator, node):
    """Browsers draw MathML by themselves, so a reader needs no network."""
    is_block = isinstance(node, nodes.math_block)
    tag, display = ("div", "block") if is_block else ("span", "inline")
    mathml = convert(_ROW_GAP.sub("", node.astext()), display=display)
    translator.body.append(f'<{tag} class="math">{mathml}</{tag}>')
    raise nodes.SkipNode


def setup(app):
    app.add_config_value("sidebar_contents", {}, "env")
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_contents)
    app.connect("doctree-read", trim_examples)
    app.connect("build-finished", copy_home_page)
    return {"parallel_read_safe": True}
