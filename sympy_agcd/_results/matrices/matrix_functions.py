"""exp(A t) and A**n in closed form.

The resolvent of A is the sum of Z / (s - lambda)**(k + 1) over its *components* Z = X N**k L, for
each eigenvalue's chains X and the matching rows L of P**-1. So each entry of exp(A t) is an inverse
Laplace transform, and each of A**n an inverse z-transform. The scalar functions are written once,
as for partial fractions, and all entries share them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy

from ..._arithmetic.arrays import Array, Exacts, imag, real
from ..._arithmetic.exact import ONE, ZERO, Exact, Gaussian, parts, round_vector
from ..._base.limits import check_limit
from ..._core.question import Settings
from ..._matrices.chains import places
from ..._matrices.dense import from_logs, log_sizes, to_balls, without_dust
from ..._matrices.eigenspaces import Eigenspace, JordanAnswer
from ..._matrices.rational import identity, product, solution
from ..._matrices.snapping import Snapper
from .numbers import Speller, evaluated


class Component(NamedTuple):
    """matrix * residue / (s - eigenvalue)**(k + 1), and in a real matrix its conjugate."""

    space: Eigenspace
    k: int
    residue: Exact  # 1, or for the two real matrices of a pair, 1/2 or i/2
    matrix: list[list[sympy.Expr]]


def _log_product(a: Array, b: Array) -> Array:
    """About log2 of |a| |b|, from those of the entries."""
    return (a[:, :, None] + b).max(axis=1)


def components(answer: JordanAnswer, speller: Speller, is_real: bool) -> list[Component]:
    """If P is rounded, an entry within its rounding error of zero, or of a simple number, is so."""
    p, bits = answer.factors()[0], answer.bits
    check_limit("max_terms", len(p) ** 3, "The number of terms in this closed form")
    is_exact = all(each.has_rational_chains for each in answer.spaces)
    if is_exact:
        inverse = solution(p, identity(len(p)))
    else:
        inverse = evaluated(lambda: to_balls(p).inv(), 2 * bits)
        sizes, inverse_sizes = log_sizes(p), log_sizes(inverse)
        errors = _log_product(_log_product(inverse_sizes, sizes), inverse_sizes) + 3 - bits
    found, first = [], 0
    for each in answer.spaces:
        place = places(each.sizes)
        own, first = first + np.arange(len(place)), first + len(place)
        height = parts(each.value)[1] if is_real else ZERO
        for k in range(each.sizes[0] if height >= 0 else 0):
            later = own[place >= k]
            z, is_rational = product(p[:, later - k], inverse[later]), is_exact
            if not is_exact:
                error = _log_product(sizes[:, later - k], errors[later])
                z, is_rational = _cleaned(z, error, bits)
            pieces = [(ONE / 2, 2 * real(z)), (Gaussian(ZERO, ONE / 2), 2 * imag(z))]
            for residue, piece in pieces if height else [(ONE, real(z) if is_real else z)]:
                found.append(Component(each, k, residue, speller.rows(piece, is_rational, True)))
    return found


def _cleaned(z: Exacts, error: Array, bits: int) -> tuple[Exacts, bool]:
    """A component with errors of up to 2**error, in simple rationals or else in floats."""
    z, radii = without_dust(z, error), from_logs(np.where(np.isfinite(error), error, -bits))
    if (simple := Snapper(Settings(bits, bits)).all_rational(z, radii)) is not None:
        return simple, True
    return round_vector(z.ravel(), bits).reshape(z.shape), False


def function_of(
    listed: Sequence[Component],
    closed_form: Callable[..., sympy.Expr],
    argument: sympy.Expr,
    speller: Speller,
    is_real: bool,
) -> sympy.Matrix:
    """The sum of the components, each times the closed form of its pole."""
    variable = argument if argument.is_Symbol else sympy.Dummy(real=True)
    size = len(listed[0].matrix)
    terms: list[list[Any]] = [[] for _ in range(size * size)]
    for space, k, residue, matrix in listed:
        poles = [(space.value, [*[ZERO] * k, residue])]
        if residue != 1:
            mirrored = -residue if parts(residue)[1] else residue
            poles.append((space.value.conjugate(), [*[ZERO] * k, mirrored]))
        is_rounded = not space.has_rational_value
        notation = replace(speller.notation, data_bits=speller.notation.bits, has_floats=is_rounded)
        f = closed_form(poles, variable, notation, is_rounded=is_rounded, is_real=is_real)
        f = f.xreplace({variable: argument})
        for entry, c in zip(terms, (c for row in matrix for c in row), strict=True):
            if c is not sympy.S.Zero:
                entry.append(c * f)
    return sympy.Matrix(size, size, [sympy.Add(*entry) for entry in terms])
