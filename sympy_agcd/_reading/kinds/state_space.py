"""The fractions C (sI - A)^-1 B + D of a state-space system, without any rounding.

Each numerator comes from det(sI - A + b c) = det(sI - A) (1 + c (sI - A)^-1 b). Its error bars
come from the derivative of a determinant, which is the adjugate.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpq_mat
from sympy.polys.matrices import DomainMatrix

from ..._arithmetic.arrays import Array, Exacts, objects
from ..._arithmetic.exact import ZERO, Rational
from ..._base.limits import check_matrix
from ..error_bars import Barred
from ..inputs import Computed
from ..numbers import NumberReader
from ..systems import Ratio
from ..terms import moduli_above
from .sequences import exact, in_sympy

_EXACT_WORDS = 32  # the memory of an exact entry per state, in doubles; minors grow that long


def _characteristic(matrix: Exacts) -> Exacts:
    """The coefficients of det(sI - matrix), highest first."""
    return objects(fmpq_mat(*matrix.shape, matrix.ravel().tolist()).charpoly().coeffs()[::-1])


def _adjugate(matrix: Exacts, characteristic: Exacts) -> Iterator[tuple[Array, Rational]]:
    """The coefficients of adj(sI - matrix), highest first, as integers and their common scale."""
    whole, denominator = fmpq_mat(*matrix.shape, matrix.ravel().tolist()).numer_denom()
    identity = current = whole**0
    for k, c in enumerate(characteristic[1:]):
        yield objects(current.entries()).reshape(matrix.shape), fmpq(1, denominator**k)
        current = whole * current + identity * (c * denominator ** (k + 1)).p


def _weighted_sum(bars: Exacts, rates: Array) -> Rational:
    """The sum of bars * |rates|, in integers."""
    whole, denominator = fmpq_mat(1, bars.size, bars.ravel().tolist()).numer_denom()
    return fmpq(objects(whole.entries()) @ np.abs(rates.ravel()) + 0, denominator)


def _with_bars(matrix: Array, numbers: NumberReader) -> tuple[Exacts, Exacts]:
    pairs = [numbers.with_bar(z) for z in matrix.flat]
    values, bars = (objects(pair[k] for pair in pairs).reshape(matrix.shape) for k in (0, 1))
    return values, bars


def _denominator(A: Array, numbers: NumberReader) -> Barred:
    values, bars = _with_bars(A, numbers)
    f = _characteristic(values)
    moves = [_weighted_sum(bars, M.T) * scale for M, scale in _adjugate(values, f)]
    return Barred.from_vectors(f[::-1], moduli_above(objects([ZERO, *moves]))[::-1]).without_dust()


def _numerator(entries: tuple[Array, ...], numbers: NumberReader) -> Barred:
    (A, A_bars), (b, b_bars), (c, c_bars), (d, d_bar) = (_with_bars(m, numbers) for m in entries)
    closed, rest = A - np.outer(b, c), d[0] - 1
    f, g = _characteristic(A), _characteristic(closed)
    bars = np.abs(f) * d_bar[0]
    adjugates = zip(_adjugate(A, f), _adjugate(closed, g), strict=True)
    for k, ((M, scale), (N, own_scale)) in enumerate(adjugates, 1):
        ratio = rest * scale / own_scale
        bars[k] += _weighted_sum(A_bars, (N * ratio.q + M * ratio.p).T) * own_scale / ratio.q
        bars[k] += (c_bars @ np.abs(M @ b) + b_bars @ np.abs(c @ M)) * scale
    return Barred.from_vectors((g + rest * f)[::-1], moduli_above(bars)[::-1]).without_dust()


def _symbolic_characteristic(matrix: Array) -> Array:
    if not len(matrix):
        return objects([sympy.S.One])
    over_domain = DomainMatrix.from_Matrix(sympy.Matrix(matrix).expand())
    return objects(map(over_domain.domain.to_sympy, over_domain.charpoly()))


def _without_floats(matrix: Array) -> tuple[Array, list[Any]]:
    """An array of exact SymPy entries, and the numbers that were made exact."""
    if matrix.dtype != object:
        return objects(in_sympy(exact(matrix.flat))).reshape(matrix.shape), list(matrix.flat)
    floats = list(set().union(*(z.atoms(sympy.Float) for z in matrix.flat)))
    rationals = dict(zip(floats, in_sympy(exact(floats)), strict=True))
    return objects(z.xreplace(rationals) for z in matrix.flat).reshape(matrix.shape), floats


def _symbolic_entries(matrices: list[Array]) -> list[list[Ratio]]:
    """For symbols, constants and complex numbers, each coefficient counts as one rounded number."""
    found = list(map(_without_floats, matrices))
    (A, B, C, D), rounded = (m for m, _ in found), tuple(z for _, each in found for z in each)
    bottom = _symbolic_characteristic(A)

    def entry(i: int, j: int) -> Ratio:
        closed = _symbolic_characteristic(A - np.outer(B[:, j], C[i]))
        top = [sympy.expand(z) for z in closed + (D[i, j] - 1) * bottom]
        return Ratio(top, list(bottom), rounded=rounded)

    return [[entry(i, j) for j in range(D.shape[1])] for i in range(D.shape[0])]


def _is_real_numbers(matrix: Array) -> bool:
    if matrix.dtype == object:
        return all(z.is_Number for z in matrix.flat)
    return matrix.dtype.kind != "c"


def state_space_entries(system: Any) -> list[list[Ratio]]:
    """One row per output. The halves are sequences, or `Computed` if they hold no symbols."""
    A, B, C, D = matrices = [
        objects(m.flat()).reshape(m.shape) if isinstance(m, sympy.MatrixBase) else np.asarray(m)
        for m in (system.A, system.B, system.C, system.D)
    ]
    check_matrix(len(A), len(A), words=_EXACT_WORDS * len(A))
    if not len(A) or not all(map(_is_real_numbers, matrices)):
        return _symbolic_entries(matrices)
    bottom = Computed(partial(_denominator, A))
    return [
        [
            Ratio(Computed(partial(_numerator, (A, B[:, j], C[i], D[i, j : j + 1]))), bottom)
            for j in range(D.shape[1])
        ]
        for i in range(D.shape[0])
    ]
