"""Solving an input that has several fractions in it: entry by entry, or part by part."""

from collections.abc import Callable
from typing import Any

import sympy

from .._reading.kinds.table import matrix_class
from .._reading.kinds.whole_expressions import has_parts, rewritten
from .._reading.options import flag
from .._reading.systems import Grid
from .._results.polynomials.expressions import ExpressionResult, value_of_part
from .._results.polynomials.matrices import MatrixResult


def entrywise(solve: Callable[[Any], Any], source: Any, like: Any = None) -> Any:
    """`like` replaces the kind of a matrix's `value`."""
    if isinstance(source, Grid):
        return MatrixResult(tuple(map(solve, source.entries)), source.shape, like or source.like)
    return solve(source)


def partwise(solve: Callable[[Any], Any], item: Any, deep: Any = False) -> Any:
    is_deep = flag("deep", deep, False)
    if not has_parts(item, is_deep):
        return solve(item)
    results = []

    def rewrite(part: sympy.Expr) -> sympy.Expr:
        results.append(solve(part))
        return value_of_part(part, results[-1])

    if isinstance(item, sympy.MatrixBase):  # a copy, since the caller may change theirs
        item = matrix_class(type(item))(*item.shape, item.flat())
    rewritten(item, rewrite, is_deep)
    return ExpressionResult(tuple(results), (len(results), 1), item, is_deep)
