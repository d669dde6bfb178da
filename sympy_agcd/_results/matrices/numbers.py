"""Exact arrays as SymPy matrices, and numbers that are derived from them in balls."""

from collections.abc import Callable
from typing import Any

import sympy
from flint import acb

from ..._arithmetic.arrays import Array, Exacts, objects
from ..._arithmetic.exact import ZERO, Exact, Rational, from_parts, parts, round_to_bits
from ..._arithmetic.precision import ball_precision, rising_precisions
from ..._matrices.answers import too_ill_conditioned
from ..._matrices.dense import Balls, each_exact
from ..forms.notation import Notation
from ..shared.outputs import to_number, to_rational

_LONG_BITS = 40  # a fraction over a higher power of two is a float that was taken as exact


class Speller:
    """Writes exact numbers without changing them, but for naming constants."""

    def __init__(self, notation: Notation) -> None:
        self.notation = notation
        self._name_of = notation.namer() if notation.constants else None

    def _part(self, q: Rational, is_rational: bool) -> sympy.Expr:
        is_binary = not q.q & (q.q - 1)
        if is_rational and self.notation.has_floats and is_binary and q.q.bit_length() > _LONG_BITS:
            is_rational = q.p.bit_length() > self.notation.bits
        if not is_rational and self._name_of and (name := self._name_of(q)):
            return name.expr
        if is_rational or not is_binary or not q:
            return to_rational(q)
        return to_number(q, max(self.notation.bits, (q.p // (q.p & -q.p)).bit_length()))

    def number(self, z: Exact, is_rational: bool) -> sympy.Expr:
        re, im = (self._part(q, is_rational) for q in parts(z))
        if im is sympy.S.Zero:
            return re
        if not (im.is_Float and re.is_Float):
            return re + im * sympy.I
        return sympy.Add(re, sympy.Mul(im, sympy.I, evaluate=False), evaluate=False)

    def rows(self, a: Array, is_rational: bool, are_ones_exact: bool = False) -> list[list[Any]]:
        entries = (
            self.number(z, is_rational or (are_ones_exact and z == 1)) for z in each_exact(a)
        )
        return objects(entries).reshape(a.shape).tolist()

    def matrix(self, a: Array, is_rational: bool, are_ones_exact: bool = False) -> sympy.Matrix:
        rows = self.rows(a, is_rational, are_ones_exact)
        return sympy.Matrix(*a.shape, [z for row in rows for z in row])


def _settled(ball: Any, bits: int, least: Any) -> Rational | None:
    """The float next to a ball, or zero if it lies below `least`; None if the ball is too wide."""
    if ball.contains(0) and ball.rad() <= least:
        return ZERO
    return round_to_bits(ball.mid().fmpq(), bits) if ball.rel_accuracy_bits() > bits + 4 else None


def evaluated(formula: Callable[[], Balls], bits: int) -> Exacts:
    """The entries of a formula in exact matrices, each to so many bits."""
    for precision in rising_precisions(4 * bits):
        with ball_precision(precision):
            try:
                matrix = formula()
            except ZeroDivisionError:
                continue
            entries = list(map(acb, matrix.entries()))
            least = max((z.abs_lower() for z in entries), default=0) / 2 ** (2 * bits)
            pairs = [[_settled(x, bits, least) for x in (z.real, z.imag)] for z in entries]
        if all(re is not None and im is not None for re, im in pairs):
            shape = matrix.nrows(), matrix.ncols()
            return objects(from_parts(re, im) for re, im in pairs).reshape(shape)
    raise too_ill_conditioned()
