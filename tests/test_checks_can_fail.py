"""The tests' own comparisons must be able to fail."""

import ast
from pathlib import Path


def test_every_approximate_comparison_states_its_absolute_tolerance():
    """By default `pytest.approx` accepts 0 for any number below 1e-12."""
    calls = [
        (f"{path.name}:{node.lineno}", {each.arg for each in node.keywords})
        for path in Path(__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("approx", "pytest.approx")
    ]
    assert calls and not [place for place, keywords in calls if "abs" not in keywords]
