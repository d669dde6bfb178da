"""No example of the manual escapes the doctests, and the files that its pages name exist."""

import doctest
import re
from pathlib import Path

import pytest

TOP = Path(__file__).parents[1]
each_page = pytest.mark.parametrize(
    "page", [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))], ids=lambda p: p.stem
)


@each_page
def test_every_block_of_python_is_a_doctest(page):
    text = page.read_text(encoding="utf-8")
    for language, code in re.findall(r"^```(.*?)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE):
        assert language in ("pycon", "sh", "{eval-rst}")
        if language == "pycon":
            examples = doctest.DocTestParser().get_examples(code)
            assert code.startswith(">>> ")
            assert not any(doctest.SKIP in example.options for example in examples)


@each_page
def test_every_source_file_that_is_named_exists(page):
    folders = TOP / "sympy_agcd", TOP / "tests", TOP / "docs"
    paths = [path.as_posix() for folder in folders for path in folder.rglob("*.py")]
    for name in re.findall(r"`([\w/]+\.py)`", page.read_text(encoding="utf-8")):
        assert any(path.endswith("/" + name) for path in paths), name
