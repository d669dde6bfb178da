"""From bounds about the inputs as they were read, to bounds about them as they were written.

Reading drops dust and evaluates constants, which moves the inputs by a distance d. By the triangle
inequality, an upper bound on a distance grows by d, and a lower bound shrinks by d.
"""

from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import (
    BOUND_BITS,
    ONE,
    TWO,
    ZERO,
    Rational,
    norm_bound,
    round_to_bits,
    zeros,
)
from ..._polynomials.certificates.distance.upper import Bounds
from ..._polynomials.certificates.roots.enclosures import enclosures
from ..._polynomials.finishing.answer import Answer
from ..._polynomials.structures.problem import Problem
from ..._polynomials.structures.space import Space
from ..._polynomials.structures.support import Sparse, Terms
from ..._reading.terms import dense, moduli_above
from ..._reading.written import Reading

# A held coefficient that reading changed is let go, at up to this many times its weight. That
# lowers a bound by far less than the gap of a global minimum.
_STIFFNESS = TWO**16
_SHARE = TWO**-30  # of the wanted bound, which the change to such a coefficient may cost


def _in_coordinates(problem: Problem, i: int, changes: Terms) -> tuple[Exacts, list[Rational]]:
    """Bounds on the change to each coordinate of input i, and to the terms that have none."""
    support = problem.all_supports[i]
    places = {tuple(m): j for j, m in enumerate(support.exponents.tolist())}
    inside = zeros(len(places))
    for m in changes.keys() & places.keys():
        if problem.basis.name == "power":
            inside[places[m]] = changes[m]
        else:
            term = problem.basis.from_power(Sparse.monomial(np.array(m)).on(support))
            inside = inside + moduli_above(term) * changes[m]
    return inside, [z for m, z in changes.items() if m not in places]


def upper_bounds(answer: Answer, bounds: Bounds, reading: Reading) -> Bounds:
    """`distance` stays that from the inputs as they were read."""
    if not reading.changes:
        return bounds
    problem, residuals, violation = answer.problem, [], bounds.violation
    for i, changes in enumerate(reading.changes):
        inside, outside = _in_coordinates(problem, i, changes)
        # Weights hold some zeros on their own account, which is no constraint of the caller's.
        is_held = problem.held[i] & (problem.data[i].astype(bool) | (i in problem.fixed))
        broken = [ZERO, *inside[is_held], *(outside if i in problem.fixed else ())]
        violation = max(violation, bounds.violation + max(broken))
        if problem.basis.name == "bernstein":
            inside = inside * problem.basis.units(problem.degrees[i])
        lost = norm_bound(objects([*inside, *outside]))
        residuals.append(round_to_bits(bounds.residuals[i] + lost, BOUND_BITS, "c"))
    # In the 1-norm, the real and the imaginary part of a change count apart.
    moved = reading.distance * (2 if problem.norm == 1 and problem.is_complex else 1)
    upper = round_to_bits(bounds.upper + moved, answer.bits + 16, "c")
    violation = (
        round_to_bits(violation, BOUND_BITS, "c") if violation != bounds.violation else violation
    )
    return replace(bounds, upper=upper, residuals=tuple(residuals), violation=violation)


def for_lower_bounds(
    problem: Problem, reading: Reading, wanted: Rational
) -> tuple[Problem, Rational] | None:
    """A problem whose lower bounds, less the number, hold for the inputs as written.

    None if these have other degrees, and so have neighbours that no such bound is about.
    """
    if not reading.is_cancelled_exactly:
        return None
    if not reading.changes:
        return problem, ZERO
    for changes, f, degree in zip(reading.changes, problem.data, problem.degrees, strict=True):
        if changes and (max(map(sum, changes)) > degree or not any(f)):
            return None
    if problem.supports:
        listed = [dict.fromkeys(map(tuple, s.exponents.tolist()), ONE) for s in problem.supports]
        pairs = zip(listed, reading.changes, strict=True)
        variables = problem.space.variables
        problem = problem.on(
            tuple(Sparse.from_terms({**a, **b}, variables).support for a, b in pairs)
        )

    moves, weights, held = [], [], []
    for i, changes in enumerate(reading.changes):
        inside, _ = _in_coordinates(problem, i, changes)
        is_freed, w = problem.held[i] & inside.astype(bool), problem.weights[i].copy()
        for j in np.flatnonzero(is_freed):
            w[j] = min(w[j] * _STIFFNESS, max(w[j], _SHARE * wanted / inside[j]))
        moves.append(inside)
        weights.append(w)
        held.append(problem.held[i] & ~is_freed)
    if not all(map(np.array_equal, held, problem.held)):
        fixed = frozenset(i for i in problem.fixed if held[i].all())
        problem = replace(problem, weights=tuple(weights), held=tuple(held), fixed=fixed)
    return problem, problem.measure(moves) * (2 if problem.norm == 1 and problem.is_complex else 1)


def divisor_shift(answer: Answer, reading: Reading) -> Rational | None:
    """How far a divisor of the fixed inputs can be from one of them as written; None if unknown.

    Each root stays in its disc. If the roots are at most R in size and move by at most r, the
    coefficients of a monic divisor of degree k move by at most (1 + R + r)**k - (1 + R)**k.
    """
    problem = answer.problem
    if not (reading.changes and any(reading.changes[i] for i in problem.fixed)):
        return ZERO
    h = answer.shared
    if h.is_constant:
        return ZERO
    if len(problem.fixed) > 1 or problem.space.variables > 1:
        return None
    (i,) = problem.fixed
    alone = problem.with_inputs([j == i for j in range(len(problem.data))])
    discs = enclosures(alone, ZERO, 2 * answer.bits + 64, dense(Space(1), reading.changes[i]))
    if sum(disc.count for disc in discs) < problem.degrees[i]:
        return None
    size = 1 + max(norm_bound(objects([disc.centre])) + disc.radius for disc in discs)
    move, degree = 2 * max(disc.radius for disc in discs), len(h.vector) - 1
    return norm_bound(h.vector[-1:]) * ((size + move) ** degree - size**degree)
