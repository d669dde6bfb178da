"""The parts of an equation, a Piecewise or a matrix, and with `deep` the arguments of functions.

One walk both reads and writes. It offers each part to a function, innermost first, and puts what
that returns in its place. Whatever holds no changed part stays the caller's own object.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import sympy
from sympy.core.relational import Relational

from ..generators import whole_exponent
from .table import matrix_class

Rewriter: TypeAlias = Callable[[sympy.Expr], sympy.Expr]

_UNDEFINED = sympy.nan, sympy.zoo, sympy.oo, -sympy.oo  # a Piecewise may have such a piece


def _is_scalar(item: Any) -> bool:
    return isinstance(item, sympy.Expr) and not item.is_Matrix


def _is_relation(item: Any) -> bool:
    return isinstance(item, Relational) and all(map(_is_scalar, item.args))


class _Walk:
    def __init__(self, rewrite: Rewriter, deep: bool) -> None:
        self.rewrite, self.deep = rewrite, deep
        self.has_inner_parts = False
        self._parts: dict[sympy.Expr, sympy.Expr] = {}  # each is offered once
        self._insides: dict[sympy.Expr, sympy.Expr] = {}

    def whole(self, item: Any) -> Any:
        if isinstance(item, sympy.MatrixBase):
            return matrix_class(type(item))(*item.shape, list(map(self.whole, item.flat())))
        if _is_relation(item):
            self.has_inner_parts = True
            return Relational(*map(self._part, item.args), item.rel_op, evaluate=False)
        return self._part(item) if _is_scalar(item) else item

    def _part(self, expr: sympy.Expr) -> sympy.Expr:
        if expr not in self._parts:
            inside = self._inside(expr)
            is_left = expr.is_Piecewise or expr in _UNDEFINED
            self._parts[expr] = inside if is_left else self.rewrite(inside)
        return self._parts[expr]

    def _argument(self, item: Any) -> Any:
        if not _is_scalar(item) or item.is_Atom or item.is_number:
            return item
        self.has_inner_parts = True
        return self._part(item)

    def _inside(self, expr: sympy.Expr) -> sympy.Expr:
        """The expression with the parts rewritten that lie inside its generators."""
        if expr.is_Atom:
            return expr
        if expr not in self._insides:
            if expr.is_Add or expr.is_Mul or whole_exponent(expr) is not None:
                args = list(map(self._inside, expr.args))
            elif expr.is_Piecewise:
                self.has_inner_parts = True
                args = [type(pair)(self._part(pair.expr), pair.cond) for pair in expr.args]
            elif isinstance(expr, (sympy.RootOf, sympy.RootSum)):
                return expr  # its polynomial defines it, and would be multiplied out again
            else:
                args = [self._argument(each) if self.deep else each for each in expr.args]
            self._insides[expr] = expr if args == list(expr.args) else expr.func(*args)
        return self._insides[expr]


def has_parts(item: Any, deep: bool) -> bool:
    """Whether there is more to an input than one fraction, or one matrix of them."""
    walk = _Walk(lambda part: part, deep)
    try:
        walk.whole(item)
    except RecursionError:
        return False  # the reader says what to do about it
    return walk.has_inner_parts


def rewritten(item: Any, rewrite: Rewriter, deep: bool) -> Any:
    return _Walk(rewrite, deep).whole(item)
