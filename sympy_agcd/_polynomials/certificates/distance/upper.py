"""Proved upper bounds on how far an answer is from the inputs.

The factors are multiplied out exactly, or in balls if there are very many. Both that product and
the rounded neighbours that are shown are measured, and both are checked against the field and the
constraints.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, arb

from ...._arithmetic.arrays import Array, objects, pad
from ...._arithmetic.exact import (
    ZERO,
    Gaussian,
    Rational,
    equal,
    is_real,
    nonzero,
    norm_bound,
    round_to_bits,
    sqrt_bound,
    squared_norm_bound,
    zeros,
)
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...structures.models import PolynomialModel
from ...structures.problem import Problem
from .divisor import enclose_divisor
from .long_products import Values, close_values


@dataclass(frozen=True, eq=False)
class Bounds:
    distance: Rational  # of the polynomials that satisfy the identity exactly
    upper: Rational  # also covers the rounded neighbours that are shown
    residuals: tuple[Rational, ...]
    violation: Rational
    divisor_radius: Rational = ZERO


def _magnitudes(vector: Array) -> Array:
    """Exact numbers as they are; for balls, exact numbers at least as large in each part."""
    if not {arb, acb} & set(map(type, vector)):
        return vector
    sizes = [(z.real.abs_upper().fmpq(), z.imag.abs_upper().fmpq()) for z in balls(vector)]
    return objects(Gaussian(*pair) for pair in sizes)


def fitted(vector: Array, size: int) -> Array | None:
    """A vector at another formal degree; None if that would drop a term."""
    if len(vector) > size:
        return None if len(nonzero(vector[size:])) else vector[:size]
    return pad(vector, size)


def violation(problem: Problem, changes: Sequence[Array]) -> Rational:
    """A bound on the amount by which the changes break any constraint."""
    if not problem.is_restricted:
        return ZERO
    stacked = np.concatenate(changes)
    errors = list(_magnitudes(stacked[np.concatenate(problem.held)]))
    if constraints := problem.constraints:
        rows = constraints.rows
        excess = objects(ZERO + row[nonzero(row)] @ stacked[nonzero(row)] for row in rows)
        excess = excess - constraints.values
        errors += list(_magnitudes(excess[constraints.is_equation]))
        for z in excess[~constraints.is_equation]:
            errors.append(max(z.real.upper().fmpq() if isinstance(z, (arb, acb)) else z, ZERO))
    return norm_bound(objects([ZERO, *errors]), np.inf) * (2 if problem.is_complex else 1)


def _differences(problem: Problem, new: Sequence[Array], old: Sequence[Array]) -> list[Array]:
    """In the problem's coordinates. A fixed input is reproduced exactly, so it has none."""
    return [
        zeros(len(a)) if i in problem.fixed else problem.basis.from_power(a - b)
        for i, (a, b) in enumerate(zip(new, old, strict=True))
    ]


def _norms(
    problem: Problem, changes: Sequence[Array], bits: int
) -> tuple[Rational, list[Rational]]:
    """Bounds on the weighted norm of all the changes, and on the plain 2-norm of each."""
    changes = list(map(_magnitudes, changes)) if problem.fixed else changes
    basis, plain = problem.basis, changes
    if basis.name == "bernstein":
        plain = [each * basis.units(n) for each, n in zip(changes, problem.degrees, strict=True)]
    squares = [squared_norm_bound(each, bits) for each in plain]
    lengths = [sqrt_bound(square, True) for square in squares]
    if problem.uniform_weights is None or plain is not changes:
        return problem.measure(changes, bits), lengths
    pairs = zip(squares, problem.uniform_weights, strict=True)
    return sqrt_bound(sum(square * w * w for square, w in pairs), True, bits), lengths


def _bounds(problem: Problem, values: Sequence[Array], shown: Sequence[Array], bits: int) -> Bounds:
    changes, broken = _differences(problem, values, problem.inputs), ZERO
    if problem.is_restricted:
        seen = _differences(problem, shown, problem.inputs)
        broken = max(violation(problem, changes), violation(problem, seen))
    mismatch, extras = distance, moves = _norms(problem, changes, bits)
    if not all(map(equal, shown, problem.inputs)):
        mismatch, extras = _norms(problem, _differences(problem, shown, values), bits)
    residuals = tuple(round_to_bits(a + b, 64, "c") for a, b in zip(moves, extras, strict=True))
    return Bounds(distance, round_to_bits(distance + mismatch, bits, "c"), residuals, broken)


def _widened(bounds: Bounds, values: Values, bits: int) -> Bounds:
    """Allow for the error in a product that was multiplied out in balls."""
    return replace(
        bounds,
        distance=bounds.distance + values.weighted_error,
        upper=round_to_bits(bounds.upper + values.weighted_error, bits, "c"),
        residuals=tuple(round_to_bits(r + values.plain_error, 64, "c") for r in bounds.residuals),
    )


def prove_bounds(
    problem: Problem,
    model: PolynomialModel,
    factors: Sequence[Array],
    shown: Sequence[Array],
    bits: int,
    known: Values | None = None,
) -> Bounds | None:
    """Bounds for power-basis factors and shown neighbours; None if they do not fit the problem.

    If a fixed input is not reproduced exactly, the shared factor is taken as the rounding of a
    true divisor, and the bounds are for that divisor. `known` are the model's values
    at the factors, if the caller has them already.
    """
    sizes = list(map(len, problem.data))
    known = known or close_values(problem, model, factors)
    pairs = zip(known.vectors, sizes, strict=True)
    fits = [fitted(value, size) for value, size in pairs]
    values = [value for value in fits if value is not None]
    if len(values) < len(sizes) or list(map(len, shown)) != sizes:
        return None
    if not (problem.is_complex or all(map(is_real, (*values, *shown)))):
        return None
    if not all(equal(shown[i], problem.inputs[i]) for i in problem.fixed):
        return None
    if all(equal(values[i], problem.inputs[i]) for i in problem.fixed):
        return _widened(_bounds(problem, values, shown, bits + 16), known, bits + 16)
    with ball_precision(2 * bits + 64 + 2 * max(problem.degrees)):
        enclosed = enclose_divisor(problem, model, factors, bits)
        if enclosed is None:
            return None
        products = model.values(model.with_shared(list(map(balls, factors)), enclosed))
        true_values = [pad(value[:size], size) for value, size in zip(products, sizes, strict=True)]
        found = _bounds(problem, true_values, shown, bits + 16)
        radius = norm_bound(_magnitudes(enclosed - balls(model.shared(factors))))
    return Bounds(found.distance, found.upper, found.residuals, found.violation, radius)
