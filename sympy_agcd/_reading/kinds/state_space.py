"""The fractions C (sI - A)^-1 B + D of a state-space system, without any rounding.

Each numerator comes from det(sI - A + b c) = det(sI - A) (1 + c (sI - A)^-1 b). Its error bars
come from the derivative of a determinant, which is the adjugate.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import sympy
from flint import arb, arb_mat, fmpq_mat
from sympy.polys.matrices import DomainMatrix

from ..._arithmetic.arrays import Array, Exacts, objects
from ..._arithmetic.exact import DOUBLE_BITS
from ..._arithmetic.precision import ball_precision, rising_precisions
from ..._base.limits import check_matrix
from ..error_bars import Barred
from ..numbers import NumberReader
from ..polynomials import Computed
from ..systems import Ratio
from ..terms import moduli_above
from .sequences import exact, in_sympy

_BITS_PER_STATE = 4  # what Horner's rule usually loses to cancellation
_EXACT_WORDS = 32  # the memory of an exact entry per state, in doubles; minors grow that long


def _characteristic(matrix: Exacts) -> Exacts:
    """The coefficients of det(sI - matrix), highest first."""
    return objects(fmpq_mat(*matrix.shape, matrix.ravel().tolist()).charpoly().coeffs()[::-1])


def _adjugate(matrix: Exacts, characteristic: Exacts) -> Iterator[arb_mat]:
    """The coefficients of adj(sI - matrix), highest first, by Horner's rule in balls."""
    balls = _balls(matrix)
    identity = current = balls**0
    for c in characteristic[1:]:
        yield current
        current = balls * current + identity * arb(c)


def _balls(matrix: Exacts) -> arb_mat:
    return arb_mat(len(matrix), matrix.size // len(matrix), matrix.ravel().tolist())


def _moved(bars: arb_mat, rates: arb_mat) -> arb:
    """The sum of bars * |rates|, for bars in one column."""
    return (arb_mat(1, bars.nrows(), list(map(abs, rates.entries()))) * bars)[0, 0]


def _barred(f: Exacts, moves: Callable[[], list[arb]]) -> Barred:
    """Both have the highest power first. The precision rises until it does not inflate the bars."""
    for bits in rising_precisions(2 * DOUBLE_BITS + _BITS_PER_STATE * len(f)):
        with ball_precision(bits):
            found = moves()
            is_sharp = all(not z or 2 * b.rad() <= b.mid() for z, b in zip(f, found, strict=True))
            bars = moduli_above(objects(b.upper().fmpq() for b in found))
        if is_sharp:
            break
    return Barred.from_vectors(f[::-1], bars[::-1]).without_dust()


def _with_bars(matrix: Array, numbers: NumberReader) -> tuple[Exacts, Exacts]:
    pairs = [numbers.with_bar(z) for z in matrix.flat]
    values, bars = (objects(pair[k] for pair in pairs).reshape(matrix.shape) for k in (0, 1))
    return values, bars


def _denominator(A: Array, numbers: NumberReader) -> Barred:
    values, bars = _with_bars(A, numbers)
    f = _characteristic(values)

    def moves() -> list[arb]:
        column = _balls(bars.T.ravel())
        return [arb(0), *(_moved(column, M) for M in _adjugate(values, f))]

    return _barred(f, moves)


def _numerator(entries: tuple[Array, ...], numbers: NumberReader) -> Barred:
    (A, A_bars), (b, b_bars), (c, c_bars), (d, d_bar) = (_with_bars(m, numbers) for m in entries)
    closed, rest = A - np.outer(b, c), d[0] - 1
    f, g = _characteristic(A), _characteristic(closed)

    def moves() -> list[arb]:
        found = [arb(abs(z) * d_bar[0]) for z in f]
        of_A, of_b, of_c = map(_balls, (A_bars.T.ravel(), b_bars, c_bars))
        for k, (M, N) in enumerate(zip(_adjugate(A, f), _adjugate(closed, g), strict=True), 1):
            found[k] += _moved(of_A, N + M * arb(rest))
            found[k] += _moved(of_c, M * _balls(b)) + _moved(of_b, _balls(c[None]) * M)
        return found

    return _barred(g + rest * f, moves)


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
