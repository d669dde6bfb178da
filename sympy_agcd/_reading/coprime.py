"""Whether a fraction in one variable is in lowest terms, as is plain from how it was written.

Multiplied out, a long sum of fractions, a continued fraction or 1 - 1/(1 + x)**360 is within
rounding of having common factors of many degrees, all by chance. As written it has none. A sum of
reduced fractions with no pole in common is reduced, and so is a product in which no zero of one
factor meets a pole of another. That leaves only the roots of short polynomials to be compared.

The point 0 is not looked at, since a power of the variable cancels exactly or not at all.
This is an estimate in place of a search, and no claim rests on it.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import sympy
from flint import acb, arb

from .._arithmetic.arrays import Array
from .._arithmetic.exact import DOUBLE_BITS, Rational, log2_vector, powers_of_two, to_ball
from .._arithmetic.precision import ball_precision
from .expressions import Expander
from .generators import whole_exponent
from .terms import dense, moduli_above

# Up to this degree a polynomial's roots are good enough to compare. Up to it the search also tells
# true from chance structure, and finds a pole whose residue is only rounding.
SHORT = 12
_DOUBLE_RANGE = 1000  # binary orders; no power of a root may pass them
_MARGIN = 1000  # times the numbers' error, which is as far as a search would look


class _MayCancel(Exception):  # noqa: N818
    pass


@dataclass(frozen=True)
class _Points:
    """Zeros or poles: discs around the roots of short polynomials, and the zeros of other sums."""

    centres: Array = field(default_factory=lambda: np.zeros(0, complex))
    radii: Array = field(default_factory=lambda: np.zeros(0))
    sums: tuple[sympy.Expr, ...] = ()

    def __or__(self, other: "_Points") -> "_Points":
        centres, radii = np.append(self.centres, other.centres), np.append(self.radii, other.radii)
        return _Points(centres, radii, self.sums + other.sums)


class _Fractions:
    def __init__(self, expander: Expander, tol: Rational) -> None:
        self.expander, self.numbers, self.tol = expander, expander.numbers, tol
        self._known: dict[sympy.Expr, tuple[_Points, _Points]] = {}

    def zeros_and_poles(self, expr: sympy.Expr) -> tuple[_Points, _Points]:
        if expr in self.expander.generators or not any(self.expander.shape(expr)):
            return _Points(), _Points()
        if (n := whole_exponent(expr)) is not None:
            zeros, poles = self.zeros_and_poles(expr.base)
            return (zeros, poles) if n > 0 else (poles, zeros)
        if not (expr.is_Add or expr.is_Mul):
            raise _MayCancel
        if expr in self._known:
            return self._known[expr]
        zeros, poles = _Points(), _Points()
        shape = self.expander.shape(expr)
        for each in expr.args if expr.is_Mul or shape.depth else ():
            own_zeros, own_poles = self.zeros_and_poles(each)
            if expr.is_Mul:
                self._check_apart(own_zeros, poles)
                self._check_apart(own_poles, zeros)
                zeros |= own_zeros
            else:
                self._check_apart(own_poles, poles)
            poles |= own_poles
        if expr.is_Add:
            is_short = not shape.depth and shape.top <= SHORT
            zeros = self._roots(expr) if is_short else _Points(sums=(expr,))
        self._known[expr] = zeros, poles
        return zeros, poles

    def _roots(self, expr: sympy.Expr) -> _Points:
        """Some root is within n |f / f'| of any point, and f is known only to within `tol`."""
        written, space = self.expander.polynomial(expr), self.expander.space
        if len(written.terms) < 2:
            return _Points()
        f = dense(space, written.terms)
        errors = moduli_above(f) * self.tol + [written.bars.get((k,), 0) for k in range(len(f))]
        logs = log2_vector(f[f.astype(bool)])
        if np.ptp(logs) * (len(f) - 1) > _DOUBLE_RANGE:
            raise _MayCancel
        scale, lowest = powers_of_two(-np.round([logs.max()])), min(written.terms)[0]
        f, errors = ((each * scale)[lowest:][::-1].astype(complex) for each in (f, errors))
        roots = np.roots(f)
        sizes = np.abs(np.polyval(f, roots)) + np.polyval(errors.real, np.abs(roots))
        with np.errstate(divide="ignore"):
            return _Points(roots, len(roots) * sizes / np.abs(np.polyval(np.polyder(f), roots)))

    def _value(self, expr: sympy.Expr, z: acb, known: dict[sympy.Expr, acb]) -> acb:
        """As it is written, on a ball, with every number within `tol` of itself."""
        if expr in self.expander.generators:
            return z
        if expr not in known:
            if expr.is_number:
                known[expr] = to_ball(self.numbers.read(expr)) * acb(arb(1, arb(self.tol)))
            elif expr.is_Add or expr.is_Mul:
                values = [self._value(each, z, known) for each in expr.args]
                known[expr] = sum(values) if expr.is_Add else math.prod(values)
            elif (n := whole_exponent(expr)) is not None:
                known[expr] = self._value(expr.base, z, known) ** n
            else:
                raise _MayCancel
        return known[expr]

    def _check_apart(self, a: _Points, b: _Points) -> None:
        gaps = np.abs(np.subtract.outer(a.centres, b.centres)) - np.add.outer(a.radii, b.radii)
        if not (gaps > 0).all() or (a.sums and b.sums):
            raise _MayCancel
        sums, discs = (a.sums, b) if a.sums else (b.sums, a)
        for expr in sums:
            for centre, radius in zip(discs.centres, discs.radii, strict=True):
                ball = acb(arb(centre.real, radius), arb(centre.imag, radius))
                if not abs(self._value(expr, ball, {})) > 0:
                    raise _MayCancel


def is_reduced_as_written(
    expander: Expander, top: sympy.Expr, bottom: sympy.Expr, tol: Rational
) -> bool:
    """Whether only a power of the variable can cancel in top / bottom. False if that is unclear.

    `tol` is the relative error of the written numbers.
    """
    quotient = sympy.Mul(top, sympy.Pow(bottom, -1, evaluate=False), evaluate=False)
    try:
        with ball_precision(DOUBLE_BITS + expander.numbers.bits):
            _Fractions(expander, _MARGIN * tol).zeros_and_poles(quotient)
    except _MayCancel:
        return False
    return True
