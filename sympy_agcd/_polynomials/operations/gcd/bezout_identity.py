"""Multipliers u of least degree with sum(u[i] * c[i]) = 1, for cofactors c in one variable.

For two cofactors they are unique, and Euclid's algorithm gives them. For more, the identity is a
linear system in the multipliers' coefficients, and the least degree that solves it is sought.
All the arithmetic is exact.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache

import numpy as np
from flint import fmpq_mat, fmpq_poly

from ...._arithmetic.arrays import Array, Exacts, imag, objects, pad, real
from ...._arithmetic.exact import ONE, TWO, ZERO, from_parts, is_real, norm_bound, zeros
from ...._arithmetic.univariate import convolve, trim
from ...._base.limits import check_matrix

_EXACT_WORDS = 2  # doubles of memory in an eliminated entry, for each row of the matrix


def _by_euclid(f: Exacts, g: Exacts) -> list[Exacts] | None:
    common, *multipliers = fmpq_poly(real(f).tolist()).xgcd(fmpq_poly(real(g).tolist()))
    return [objects(u.coeffs() or [ZERO]) for u in multipliers] if common == 1 else None


def _first_columns(matrix: fmpq_mat) -> Exacts | None:
    """The x with matrix @ x = (1, 0, 0, ...) that uses the first independent columns only."""
    width = matrix.ncols()
    rows = [[*row, ZERO if i else ONE] for i, row in enumerate(matrix.tolist())]
    reduced, rank = fmpq_mat(rows).rref()
    solution = zeros(width + 1)
    for row in reduced.tolist()[:rank]:
        solution[next(j for j, z in enumerate(row) if z)] = row[-1]
    return None if solution[-1] else solution[:-1]


def _least_norm(matrix: fmpq_mat) -> Exacts | None:
    y = _first_columns(matrix * matrix.transpose())
    return None if y is None else objects((fmpq_mat([y.tolist()]) * matrix).entries())


def _real_form(matrix: Array) -> Array:
    """The same map on pairs of a real and an imaginary part."""
    return np.kron(real(matrix), np.eye(2, dtype=int)) + np.kron(imag(matrix), [[0, -1], [1, 0]])


def _at_degree(cofactors: Sequence[Exacts], degree: int, is_rounded: bool) -> list[Exacts] | None:
    height, count = degree + max(map(len, cofactors)), len(cofactors)
    check_matrix(height, count * (degree + 1), words=_EXACT_WORDS * height)
    columns = [pad(np.append(zeros(j), c), height) for j in range(degree + 1) for c in cofactors]
    matrix, is_complex = np.column_stack(columns), not all(map(is_real, cofactors))
    entries = _real_form(matrix) if is_complex else real(matrix)
    x = (_least_norm if is_rounded else _first_columns)(fmpq_mat(entries.tolist()))
    if x is None:
        return None
    x = objects(map(from_parts, x[::2], x[1::2])) if is_complex else x
    return [trim(x[i::count]) for i in range(count)]


def bezout_multipliers(cofactors: Sequence[Exacts], bits: int | None) -> list[Exacts] | None:
    """The largest of their degrees is least. None if the cofactors have a common factor.

    If the cofactors are rounded to `bits` bits, a low degree may solve the identity through that
    rounding alone, with terms so large that they cancel in all their digits. It is passed over.
    """
    cofactors = list(map(trim, cofactors))
    if not any(map(any, cofactors)):  # the GCD is zero, and any multipliers give it
        return cofactors
    if len(cofactors) == 2 and all(map(is_real, cofactors)):
        return _by_euclid(*cofactors)

    @cache
    def solved(degree: int) -> list[Exacts] | None:
        return _at_degree(cofactors, degree, bits is not None and len(cofactors) > 2)

    def suffices(degree: int) -> bool:
        if (multipliers := solved(degree)) is None:
            return False
        largest = max(map(norm_bound, map(convolve, multipliers, cofactors)))
        return bits is None or bool(largest < TWO ** (bits // 2))

    highest = max(*map(len, cofactors), 2) - 2  # coprime cofactors never need more
    return solved(bisect_left(range(highest), True, key=suffices))
