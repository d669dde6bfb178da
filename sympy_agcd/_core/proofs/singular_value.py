"""Proved bounds on a structured matrix: below its smallest singular value, above its gain.

The gain is the most that the matrix's norm can change per unit change of its parameters. Rounding
errors in doubles are bounded as in Higham (2002), and ball arithmetic takes over below them.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from flint import arb

from ..._arithmetic.arrays import Exacts, Rounded, accumulate, adjoint, objects
from ..._arithmetic.doubles import Doubles, lapack, triangular_factor
from ..._arithmetic.exact import (
    ZERO,
    Rational,
    exact_vector,
    is_real,
    log2_vector,
    sqrt_bound,
    squared_modulus,
    to_exact,
)
from ..._arithmetic.multiprecision import ball_matrices, balls, star
from ..._arithmetic.precision import ball_precision
from ..._base.budget import spend
from ..data.affine import AffineStructure

_EPS = Doubles.eps
_UNDERFLOW = 1e-140  # exceeds all that underflow can lose, also inside a sum of squares
_CHEAP_BITS = 128  # two words, up to which products of balls are fastest
_TRACE_BITS = 53  # powers of a positive matrix lose no digits of their trace
_SQUARINGS = 3  # a norm is then overestimated by at most the 16th root of the size
_WORK_PER_PRODUCT = 0.15  # in the units of `spend`
_MAX_BALL_COLUMNS = 400  # an inverse in balls takes seconds beyond this


def _frobenius(a: Rounded) -> float:
    """An upper bound on the Frobenius norm, with room for a few more roundings."""
    return float(np.linalg.norm(a)) * (1 + 2 * (a.size + 16) * _EPS) + _UNDERFLOW


def _product_error(length: int) -> float:
    """g with |fl(A B) - A B| <= g |A| |B|, for real or complex sums in any order (Higham 2002)."""
    return 2 * (length + 4) * _EPS


def _spectral(a: Rounded, squarings: int) -> float:
    """An upper bound on the 2-norm."""
    size = _frobenius(a)
    if not squarings or not 1e-70 < size < 1e70:
        return size
    square = _spectral(adjoint(a) @ a, squarings - 1) + _product_error(len(a)) * size * size
    return float(np.sqrt(square)) * (1 + 8 * _EPS)


def _in_doubles(structure: AffineStructure, c: Exacts) -> tuple[float, bool]:
    """The bound, and whether rounding has cost it little.

    With X an approximate inverse of the triangular factor, S X is nearly orthonormal, and
    sigma(S) >= sigma(S X) / |X|.
    """
    with Doubles() as doubles:
        rounded, entries = structure.rounded(doubles), doubles.array(c)
        matrix = rounded.matrix(entries)
        terms = np.abs(rounded.values) * (np.abs(entries) + 1e-290)[rounded.parameters]
        overlap = structure.gain_terms()[0][0]
        entry_error = _product_error(overlap) * overlap**0.5 * _frobenius(terms)
        r = triangular_factor(matrix)
        x = lapack("trtri", r)(r)[0]
        image = matrix @ x
        image_error = _product_error(len(x)) * _frobenius(np.abs(matrix) @ np.abs(x))
        defect = _frobenius(adjoint(image) @ image - np.eye(len(x)))
        defect += _product_error(len(image)) * _frobenius(image) ** 2
        if not defect + image_error < 0.9:
            return 0.0, False
        bound = (1 - defect - image_error - 8 * _EPS) / _spectral(x, _SQUARINGS) * (1 - 8 * _EPS)
        is_tight = defect + image_error < 0.05 and entry_error < 0.05 * bound
        return max((bound - entry_error) * (1 - 8 * _EPS), 0.0), is_tight


def _inverse_gram(structure: AffineStructure, c: Exacts, bits: int) -> Any:
    """(S^H S)**-1 in balls, or None. Where doubles nearly sufficed, a cheap precision does."""
    inverse = None
    for precision in sorted({min(_CHEAP_BITS, bits), bits}):
        with ball_precision(precision), suppress(ZeroDivisionError):
            (matrix,) = ball_matrices(structure.enclosed().matrix(balls(c)))
            inverse = (star(matrix) * matrix).inv()
            if inverse.trace().real.rel_accuracy_bits() > _TRACE_BITS // 4:
                break
    return inverse


def _in_balls(structure: AffineStructure, c: Exacts, bits: int) -> Rational:
    """sigma**-2 is the largest eigenvalue of (S^H S)**-1, and a trace of a power exceeds it."""
    if (power := _inverse_gram(structure, c, bits)) is None:
        return ZERO
    with ball_precision(_TRACE_BITS):
        power = power * 1  # rounds the entries
        for _ in range(_SQUARINGS):
            power = power * power
        bound = 1 / arb(power.trace().real.upper()).root(2 ** (_SQUARINGS + 1))
        return max(bound.lower().fmpq(), ZERO) if bound.is_finite() else ZERO


def smallest_singular_bound(structure: AffineStructure, c: Exacts, bits: int) -> Rational:
    """A lower bound on the smallest singular value of S(c), for exact c.

    Balls are used if doubles cannot resolve it; they resolve down to about 2**-bits.
    """
    rows, columns = structure.shape
    if rows < columns:
        return ZERO
    bound, is_tight = 0.0, False
    if max(log2_vector(structure.values).max(), log2_vector(c).max()) < 400:
        bound, is_tight = _in_doubles(structure, c)
    products = rows * columns**2 * (1 if is_real(c) else 4)  # of real balls, for the Gram matrix
    if is_tight or products > 2 * _MAX_BALL_COLUMNS**3 or columns > _MAX_BALL_COLUMNS:
        return to_exact(bound)
    spend(products * _WORK_PER_PRODUCT * (bits / _CHEAP_BITS + 1))
    return max(to_exact(bound), _in_balls(structure, c, 2 * bits + 128))


def gain_bound(structure: AffineStructure, scales: Exacts) -> Rational:
    """A proved g with |S(scales * z) v| <= g |z| |v| for all z and v, for exact real scales."""
    logs = np.concatenate([log2_vector(structure.values), log2_vector(scales)])
    slack = 1 + to_exact(_product_error(len(structure.values)))
    if np.abs(logs[np.isfinite(logs)]).max() < 240:  # no overflow or underflow in the squares
        doubles = Doubles()
        squares = (
            np.abs(doubles.array(structure.values) * doubles.array(scales)[structure.parameters])
            ** 2
        )
    else:
        values = (
            structure.values if structure.values.dtype == object else exact_vector(structure.values)
        )
        squares = objects(map(squared_modulus, values * scales[structure.parameters]))
    sums = [
        overlap * to_exact(accumulate(groups, squares, count).max())
        for overlap, groups, count in structure.gain_terms()
    ]
    return sqrt_bound(min(sums) * slack, True)
