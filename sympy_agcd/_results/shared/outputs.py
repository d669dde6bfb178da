"""Exact numbers as SymPy and mpmath objects, without touching any global precision."""

from typing import Any

import mpmath
import sympy
from mpmath.libmp import MPZ, from_man_exp, from_rational, fzero

from ..._arithmetic.arrays import Array
from ..._arithmetic.exact import Exact, Rational, parts
from ..._reading.sympy_internals import new_float


def raw_float(q: Rational, bits: int) -> Any:
    """mpmath's raw form of the nearest float."""
    if not q:
        return fzero
    numerator, denominator = int(q.p), int(q.q)
    if denominator & (denominator - 1):
        return from_rational(numerator, denominator, bits, "n")
    size = numerator.bit_length()
    if numerator & 1 and size <= bits:  # it is a normalized float already
        return int(numerator < 0), MPZ(abs(numerator)), 1 - denominator.bit_length(), size
    return from_man_exp(numerator, 1 - denominator.bit_length(), bits, "n")


def to_rational(q: Rational) -> sympy.Rational:
    return sympy.Rational(int(q.numerator), int(q.denominator))


def to_number(z: Exact, bits: int | None) -> sympy.Expr:
    """A Float of the given precision, or a Rational if there is none. Zero is always exact."""
    re, im = (
        new_float(raw_float(q, bits), bits) if bits and q else to_rational(q) for q in parts(z)
    )
    if not im.is_Float:
        return re + im * sympy.I if im else re
    # These are SymPy's own normal forms. To evaluate them would be much slower.
    imaginary = sympy.Mul(im, sympy.I, evaluate=False)
    return sympy.Add(re, imaginary, evaluate=False) if re.is_Float else imaginary


def to_mpmath(z: Exact, bits: int) -> Any:
    re, im = (raw_float(q, bits) for q in parts(z))
    return mpmath.mp.make_mpc((re, im)) if parts(z)[1] else mpmath.mp.make_mpf(re)


def to_matrix(entries: Array, bits: int) -> mpmath.matrix:
    matrix = mpmath.matrix(*entries.shape)
    for i, j in zip(*entries.astype(bool).nonzero(), strict=True):
        matrix[int(i), int(j)] = to_mpmath(entries[i, j], bits)
    return matrix
