"""Multipliers u of least degree with sum(u[i] * c[i]) = 1, for cofactors c in one variable.

The identity is a linear system A u = (1, 0, 0, ...), whose columns are the cofactors' shifts. For
two cofactors A is Sylvester's matrix, and u is unique. For more, elimination modulo a prime shows
the least degree that solves it.

Exact cofactors get exact multipliers. For rounded ones A is inverted in floating point, and u is
refined against exact residuals until its rounding satisfies the identity, coefficient by
coefficient. Where A has more columns than it needs, that u has the least norm.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce

import numpy as np
import scipy.linalg
from flint import arb, fmpq_mat, fmpq_poly, nmod_mat

from ...._arithmetic.arrays import Array, Exacts, Rounded, imag, objects, pad, real, spans
from ...._arithmetic.doubles import Doubles, lapack
from ...._arithmetic.exact import (
    DOUBLE_BITS,
    ONE,
    ZERO,
    exact_vector,
    exp2,
    from_parts,
    is_real,
    log2,
    log2_vector,
    nonzero,
    parts,
    round_vector,
    zeros,
)
from ...._arithmetic.interface import Arithmetic
from ...._arithmetic.multiprecision import Multiprecision
from ...._arithmetic.precision import ball_precision, rising_precisions
from ...._arithmetic.univariate import convolve, gcd, modular_image, trim
from ...._base.interrupts import interruptibly
from ...._base.limits import check_matrix
from ...certificates.distance.identities import sums_to_zero
from ...structures.space import Space
from ...structures.support import Sparse

_EXACT_WORDS = 2  # doubles of memory in an eliminated entry, for each row of the matrix
_LEAST_GAIN = 8  # bits per step of refinement; with fewer, the inverse needs a higher precision
_GUARD_BITS = 16  # by which the multipliers are more accurate than their rounding
# Rows cubed times bits, from which one call into FLINT may take more than a second.
_LONG_EUCLID, _LONG_ELIMINATION = 10**10, 5 * 10**8


def _matrix(cofactors: Sequence[Array], widths: Sequence[int]) -> Array:
    """A, with `widths[i]` shifts of cofactor i."""
    height = max(len(c) + width - 1 for c, width in zip(cofactors, widths, strict=True))
    check_matrix(height, sum(widths))
    matrix, column = np.zeros((height, sum(widths)), np.result_type(*cofactors)), 0
    for c, width in zip(cofactors, widths, strict=True):
        for shift in range(width):
            matrix[shift : shift + len(c), column] = c
            column += 1
    return matrix


def _by_rising_shift(matrix: Array, count: int) -> Array:
    """The columns of `count` equally wide blocks, interleaved."""
    return matrix.reshape(len(matrix), count, -1).transpose(0, 2, 1).reshape(matrix.shape)


def _least_degree(cofactors: Sequence[Exacts], highest: int) -> int:
    """Modulo a prime of 64 bits, which misjudges it only by accident."""
    try:
        images = list(map(modular_image, cofactors))
    except ValueError:  # the prime divides a denominator
        return highest
    residues = [objects([*map(int, image.coeffs())] or [0]) for image in images]
    matrix = _by_rising_shift(_matrix(residues, [highest + 1] * len(images)), len(images))
    rows = [[*row, int(i == 0)] for i, row in enumerate(matrix.tolist())]
    reduced, rank = nmod_mat(rows, images[0].modulus()).rref()
    last = max(i for i in range(rank) if reduced[i, matrix.shape[1]] != 0)
    pivot = next(j for j in range(last, reduced.ncols()) if reduced[last, j] != 0)
    return min(pivot // len(cofactors), highest)


def _by_euclid(f: Exacts, g: Exacts) -> list[Exacts]:
    _, *multipliers = fmpq_poly(real(f).tolist()).xgcd(fmpq_poly(real(g).tolist()))
    return [objects(u.coeffs() or [ZERO]) for u in multipliers]


def _by_elimination(cofactors: Sequence[Exacts], degree: int) -> list[Exacts] | None:
    """The exact solution that uses the first independent shifts only, if there is one."""
    count, is_complex = len(cofactors), not all(map(is_real, cofactors))
    matrix = _by_rising_shift(_matrix(cofactors, [degree + 1] * count), count) + ZERO
    check_matrix(len(matrix), matrix.shape[1], words=_EXACT_WORDS * len(matrix))
    if is_complex:  # the same map on pairs of a real and an imaginary part
        turned = np.kron(imag(matrix), [[0, -1], [1, 0]])
        matrix = np.kron(real(matrix), np.eye(2, dtype=int)) + turned
    rows = [[*row, ZERO if i else ONE] for i, row in enumerate(real(matrix).tolist())]
    reduced, rank = fmpq_mat(rows).rref()
    x = zeros(reduced.ncols())
    for row in reduced.tolist()[:rank]:
        x[next(j for j, z in enumerate(row) if z)] = row[-1]
    if x[-1]:
        return None
    x = objects(map(from_parts, x[:-1:2], x[1::2])) if is_complex else x[:-1]
    return [trim(x[i::count]) for i in range(count)]


def _exactly(cofactors: Sequence[Exacts], degree: int) -> list[Exacts] | None:
    height = max(q.height_bits() for c in cofactors for z in c for q in parts(z))
    work = (degree + max(map(len, cofactors))) ** 3 * height
    if len(cofactors) == 2 and all(map(is_real, cofactors)):
        return interruptibly(partial(_by_euclid, *cofactors), work > _LONG_EUCLID)
    return interruptibly(partial(_by_elimination, cofactors, degree), work > _LONG_ELIMINATION)


def _tilt(cofactors: Sequence[Exacts]) -> float:
    """log2 of the geometric mean of the roots that are not zero: the variable's natural unit."""
    ends = [(c, nonzero(c)[0], len(c) - 1) for c in cofactors if any(c)]
    count = sum(high - low for _, low, high in ends)
    return sum(log2(c[low]) - log2(c[high]) for c, low, high in ends) / max(count, 1)


def _inverse(matrix: Rounded, arithmetic: Arithmetic) -> Callable[[Rounded], Rounded]:
    if isinstance(arithmetic, Multiprecision):
        return partial(arithmetic.matmul, arithmetic.lstsq(matrix, np.eye(len(matrix), dtype=int)))
    if matrix.shape[0] != matrix.shape[1]:
        return partial(arithmetic.matmul, scipy.linalg.pinv(matrix))
    factors, pivots, _ = lapack("getrf", matrix)(matrix)  # a zero pivot ends the refinement
    return partial(scipy.linalg.lu_solve, (factors, pivots), check_finite=False)


def _refined(
    cofactors: Sequence[Exacts], widths: Sequence[int], bits: int, precision: int
) -> list[Exacts] | None:
    """The multipliers to `bits` bits; None if the inverse at this `precision` is too coarse."""
    height = max(len(c) + width - 1 for c, width in zip(cofactors, widths, strict=True))
    with ball_precision(precision + _GUARD_BITS):
        unit = arb(exp2(_tilt(cofactors)))
        row_units = exact_vector(objects(unit**k for k in range(height + 1)))
    tilted = [c * row_units[: len(c)] for c in cofactors]
    sizes = [exp2(round(log2_vector(c).max())) if any(c) else ONE for c in tilted]
    blocks = [1 / (row_units[:width] * size) for width, size in zip(widths, sizes, strict=True)]
    # Short units keep the multipliers' denominators powers of two.
    column_units = round_vector(np.concatenate(blocks), precision + _GUARD_BITS)
    one = pad(objects([ONE]), height)

    with Doubles() if precision == DOUBLE_BITS else Multiprecision(precision) as arithmetic:
        scaled = [arithmetic.array(c / size) for c, size in zip(tilted, sizes, strict=True)]
        solve = _inverse(_matrix(scaled, widths), arithmetic)
        x, residual, last = zeros(sum(widths)), one, np.inf
        while True:
            error = log2_vector(weighted := residual * row_units[:height]).max()
            if error > last - _LEAST_GAIN:
                return None
            last, resolution = error, -np.inf
            if error > -np.inf:
                size = exp2(round(error))
                step = solve(arithmetic.array(weighted / size))
                if step.dtype != object and not np.isfinite(step).all():
                    return None
                step = exact_vector(step) * size
                x, resolution = x + step, log2_vector(step).max()
            u = [(x * column_units)[span] for span in spans(blocks)]
            products = (convolve(a, c) for a, c in zip(u, cofactors, strict=True) if len(a))
            residual = one - sum(pad(each, height) for each in products)
            logs = log2_vector(x)
            if resolution > logs.max() - bits - _GUARD_BITS:
                continue
            # What is no larger than the last step may well be zero.
            found = round_vector(np.where(logs > resolution + 1, x, ZERO) * column_units, bits)
            u = [
                trim(found[span]) if span.stop > span.start else zeros(1) for span in spans(blocks)
            ]
            if _is_identity(u, cofactors, bits):
                return u
            if resolution < logs.max() - max(rising_precisions(bits)):
                return None


def _is_identity(multipliers: Sequence[Exacts], cofactors: Sequence[Exacts], bits: int) -> bool:
    products = [*zip(multipliers, cofactors, strict=True), [objects([-ONE])]]
    space = Space(1)
    return sums_to_zero([[Sparse(f, space.support_of(f)) for f in each] for each in products], bits)


def _rounded(cofactors: Sequence[Exacts], degree: int, bits: int) -> list[Exacts] | None:
    widths = [degree + 1] * len(cofactors)
    if len(cofactors) == 2:
        widths = [len(c) - 1 for c in cofactors[::-1]]
    height = degree + max(map(len, cofactors))
    for precision in rising_precisions(DOUBLE_BITS) if sum(widths) else ():
        is_long = precision > DOUBLE_BITS and height**3 * precision > _LONG_ELIMINATION
        if found := interruptibly(partial(_refined, cofactors, widths, bits, precision), is_long):
            return found
    exact = _exactly(cofactors, degree)
    return exact and [round_vector(u, bits) for u in exact]


def bezout_multipliers(cofactors: Sequence[Exacts], bits: int | None) -> list[Exacts] | None:
    """The largest of their degrees is least. None if the cofactors have a common factor.

    If the cofactors are rounded to `bits` bits, so are the multipliers. A low degree may then
    solve the identity through that rounding alone, with terms so large that they cancel in all
    their digits. It is passed over.
    """
    cofactors = list(map(trim, cofactors))
    if not any(map(any, cofactors)):  # the GCD is zero, and any multipliers give it
        return cofactors
    if len(reduce(gcd, filter(any, cofactors))) > 1:
        return None
    highest = max(*map(len, cofactors), 2) - 2  # coprime cofactors never need more
    least = highest if len(cofactors) == 2 else _least_degree(cofactors, highest)

    @cache
    def solved(degree: int) -> list[Exacts] | None:
        return _exactly(cofactors, degree) if bits is None else _rounded(cofactors, degree, bits)

    def suffices(degree: int) -> bool:
        multipliers = solved(degree)
        if multipliers is None or bits is None:
            return multipliers is not None
        terms = map(log2_vector, map(convolve, multipliers, cofactors))
        tilt = _tilt(cofactors)
        return max((logs + tilt * np.arange(len(logs))).max() for logs in terms) < bits / 2

    if suffices(least):
        return solved(least)
    return solved(bisect_left(range(highest), True, lo=min(least + 1, highest), key=suffices))
