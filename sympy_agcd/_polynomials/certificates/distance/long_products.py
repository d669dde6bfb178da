"""The product of very many factors, to within a proved error that is far below their rounding.

The exact product of n linear factors has n coefficients of n times their digits. A ball product
needs only a few times their digits, provided that no partial product has large coefficients. So
the factors are ordered by the angle of their roots, and each half takes every other one.
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import mul

import numpy as np
from flint import acb, acb_poly, arb_poly

from ...._arithmetic.arrays import Exacts, objects, real
from ...._arithmetic.convolution import by_halves, convolve
from ...._arithmetic.exact import (
    BOUND_BITS,
    ONE,
    TWO,
    ZERO,
    Gaussian,
    Rational,
    exact_vector,
    from_parts,
    is_real,
    norm_bound,
    parts,
    squared_modulus,
    to_ball,
)
from ...._arithmetic.precision import ball_precision, rising_precisions
from ...._arithmetic.roots.products import product_order
from ...._base.limits import check_matrix
from ...structures.models import PolynomialModel
from ...structures.problem import Problem

MANY_FACTORS = 64  # fewer are cheap to treat exactly, and one by one
_SEVERAL_FACTORS = 8  # from here on, it pays to keep an exact product real
_BITS_PER_ROUND = 12  # what the balls mostly lose in each round of halving


@dataclass(frozen=True, eq=False)
class Values:
    """A model's values. They are exact in every coefficient that is held or constrained."""

    vectors: list[Exacts]
    weighted_error: Rational = ZERO
    plain_error: Rational = ZERO  # in the unweighted 2-norm


def _height(f: Exacts) -> int:
    return max(int(q.height_bits()) for z in f.tolist() for q in parts(z))


def _with_pairs_joined(factors: Sequence[Exacts]) -> list[Exacts]:
    """Conjugate monic linear factors become real quadratics, exactly.

    Roots are sorted by real and then imaginary part, so their pairs nest like brackets.
    """
    joined: list[Exacts] = []
    waiting: list[Exacts] = []
    for f in factors:
        z = f[0]
        if len(f) != 2 or not isinstance(z, Gaussian) or f[1] != 1:
            joined.append(f)
        elif waiting and waiting[-1][0] == z.conjugate():
            waiting.pop()
            joined.append(objects([squared_modulus(z), 2 * z.real, ONE]))
        else:
            waiting.append(f)
    return joined + waiting


def _direction(f: Exacts) -> complex:
    """That of a root, for a monic factor of degree 1 or 2. The root itself could overflow."""
    with ball_precision(BOUND_BITS):
        c, b = (acb(to_ball(z)).mid() for z in f[:2])
        root = -c if len(f) == 2 else (b * b - 4 * c).mid().sqrt() - b
        return cmath.rect(1, float(root.mid().arg()))


def _order(factors: Sequence[Exacts]) -> list[int]:
    return list(product_order(np.array(list(map(_direction, factors)))))


def _enclosed(factors: Sequence[Exacts], constant: Exacts, bits: int) -> tuple[Exacts, Exacts]:
    """The product's midpoints, and bounds on the error in each real and imaginary part."""
    are_real = all(map(is_real, factors))
    factors = list(map(real, factors)) if are_real else factors
    with ball_precision(bits):
        kind = arb_poly if are_real else acb_poly
        found = by_halves([kind(list(map(to_ball, f))) for f in factors], mul).coeffs()
    radii = objects(z.real.rad().fmpq() + z.imag.rad().fmpq() for z in found)
    radii = radii * norm_bound(constant, 1)
    errors = radii if are_real and is_real(constant) else objects(map(from_parts, radii, radii))
    return exact_vector(objects(found)) * constant, errors


def _by_balls(problem: Problem, powers: Sequence[Exacts], constant: Exacts) -> Values | None:
    heights = list(map(_height, powers))
    if sum(heights) <= 4 * _height(problem.data[0]):  # the product may well be the input itself
        return None
    joined = _with_pairs_joined(powers)
    factors = [joined[j] for j in _order(joined)]
    if not (problem.is_complex or all(map(is_real, factors))):
        return None
    wanted = 2 * max(heights) + BOUND_BITS // 2
    for bits in rising_precisions(wanted + _BITS_PER_ROUND * len(factors).bit_length()):
        vector, errors = _enclosed(factors, constant, bits)
        if len(vector) != len(problem.data[0]) or any(errors[problem.held[0]]):
            return None
        error = problem.measure([errors])
        if error <= problem.sizes[0] * TWO**-wanted:
            return Values([vector], error, norm_bound(errors))
    return None


def _listed_powers(
    problem: Problem, model: PolynomialModel, factors: Sequence[Exacts], fewest: int = MANY_FACTORS
) -> list[Exacts]:
    """The factors of a single long product in one variable, repeated, without its constant."""
    if len(model.terms) != 1 or problem.space.variables > 1:
        return []
    *powers, (last, _) = model.terms[0]
    if len(powers) < fewest or len(factors[last]) > 1:
        return []
    listed = [factors[j] for j, e in powers for _ in range(e)]
    return listed if all(len(f) > 1 and f[-1] for f in listed) else []


def in_stable_order(
    problem: Problem, model: PolynomialModel, factors: Sequence[Exacts]
) -> PolynomialModel:
    """The same model, with a long product reordered so that doubles can multiply it out."""
    if not _listed_powers(problem, model, factors):
        return model
    *powers, constant = model.terms[0]
    places = _order([factors[j] for j, _ in powers])
    return replace(model, terms=((*(powers[place] for place in places), constant),))


def exact_values(problem: Problem, model: PolynomialModel, factors: Sequence[Exacts]) -> Values:
    """The values at power-basis factors, unless their digits would exceed the size limit."""
    if not (powers := _listed_powers(problem, model, factors, _SEVERAL_FACTORS)):
        return Values(model.values(factors))
    if len(powers) >= MANY_FACTORS:
        check_matrix(len(problem.data[0]), 1, words=sum(map(_height, powers)) // 16)
    return Values([convolve(*_with_pairs_joined(powers), factors[model.carriers[0]])])


def close_values(problem: Problem, model: PolynomialModel, factors: Sequence[Exacts]) -> Values:
    """The values at power-basis factors: from balls for a long product, and otherwise exact."""
    powers = _listed_powers(problem, model, factors)
    is_plain = problem.basis.name == "power" and not (problem.constraints or problem.fixed)
    if powers and is_plain:
        found = _by_balls(problem, powers, factors[model.carriers[0]])
        if found is not None:
            return found
    return exact_values(problem, model, factors)
