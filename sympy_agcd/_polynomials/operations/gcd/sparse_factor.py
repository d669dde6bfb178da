"""The common factor of sparse polynomials: that of their images on a curve, lifted to its terms."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import log2_vector, reciprocal
from ...._base.errors import ConvergenceWarning, warn
from ...._core.descent.polish import polish
from ...._core.question import NOTHING, Outcome, Settings, Solution, best_of
from ...search.question import exact_algebra
from ...search.question.subproblems import Search
from ...search.sparse.on_terms import (
    Structure,
    is_affordable,
    monomial_in_doubles,
    on_a_curve,
    on_terms,
    refined,
)
from ...search.sparse.torus import Attempt, Torus
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from ...structures.sparse_matrices import common_factor_matrix
from ...structures.sparse_product import SparseProduct
from ...structures.support import Sparse
from ..operation import LadderOperation, ladder
from .rational_divisors import RationalDivisors

_LIKENESS = 1e-3  # beside the best monomial's, below which one is left out of a guessed cofactor
_PATIENCE = 3  # times the monomials that are affordable unasked, once a degree is asked for
_MOST_GUESSED_TERMS = 100
_SAME_FACTOR = 0.1  # the relative difference up to which a divisor may be the factor found


def _structure(torus: Torus, attempt: Attempt, search: Search, multiplicity: int) -> Structure:
    """Factors (h, u_1, ...), where h has the monomial that all the inputs share."""
    problem, found = torus.problem, on_a_curve(torus, attempt, search, anchors=1)
    *own, cofactors = *found.factors[: -len(problem.data)], found.factors[-len(problem.data) :]
    shared = np.min([u.exponents.min(axis=0) for u in cofactors], axis=0) // multiplicity
    h = own[0].shifted(shared) if own else monomial_in_doubles(shared)
    terms = Product.common_factor(problem.basis, len(cofactors), multiplicity).terms
    return Structure(terms, [h, *(u.shifted(-shared * multiplicity) for u in cofactors)])


def _quotient_guess(f: Sparse, h: Sparse) -> Sparse:
    """The monomials whose multiples of h are most like f, each with its own best coefficient."""
    products = f * Sparse.collected(h.vector.conj(), -h.exponents)
    is_allowed = (products.exponents >= 0).all(axis=1)
    is_allowed &= products.exponents.sum(axis=1) <= f.support.degree - h.support.degree
    sizes = np.abs(products.vector) * is_allowed
    least = max(_LIKENESS * sizes.max(), np.sort(sizes)[-_MOST_GUESSED_TERMS:][0])
    if not least:
        return monomial_in_doubles(0 * h.exponents[0]) * Doubles.eps
    return products.part(sizes >= least) * (1 / np.linalg.norm(h.vector) ** 2)


def _guesses(torus: Torus) -> Iterator[Structure]:
    """Where curves show no factor, each input of the lowest degree may serve as one."""
    polys = torus.attempt(0.0).polys
    lowest = min(torus.problem.degrees)
    terms = Product.common_factor(torus.problem.basis, len(polys)).terms
    for h in polys:
        if (torus.settings.level or 0) <= h.support.degree == lowest:
            yield Structure(terms, [h, *(_quotient_guess(f, h) for f in polys)])


def _divisor_next_to(problem: Problem, h: Sparse, multiplicity: int) -> Sparse | None:
    """The divisor of the fixed inputs that h stands for, if any, scaled like it."""
    divisors = RationalDivisors(problem, multiplicity)
    difference, choice = divisors.nearest(h)
    if choice is None or difference > _SAME_FACTOR:
        return None
    f, top = divisors.polynomial(choice), int(np.argmax(log2_vector(h.vector)))
    return f * (h.vector[top] * reciprocal(f.on(h.support)[top]))


def _with_exact_divisor(problem: Problem, settings: Settings, free: Solution) -> Solution | None:
    """The answer for the fixed inputs, from the one in which they were free to move."""
    factors, multiplicity = free.model.polynomials(free.factors), free.model.multiplicity
    h = _divisor_next_to(problem, factors[0], multiplicity)
    if h is None:
        return None
    factors[0], power = h, h**multiplicity
    for i in problem.fixed:
        factors[i + 1] = exact_algebra.divided(problem.space, problem.polynomials[i], power)
    model = SparseProduct.on(free.model.terms, [f.support for f in factors], problem.all_supports)
    start = Solution(model, tuple(f.vector for f in factors), status="converged", method="divisors")
    found = polish(Balanced.of(problem.on(model.input_supports)), start, settings.bits)
    pairs = enumerate(zip(start.factors, found.factors, strict=True))
    scale = h.vector[0] / found.factors[0][0]
    moved = model.rescaled(found.factors, 0, scale)
    kept = tuple(
        exact if j in model.fixed_factors(moved, problem.fixed) else moved[j]
        for j, (exact, _) in pairs
    )
    found = replace(found, factors=kept, history=(found.distance,), divides_fixed=True)
    return (
        found if settings.level or settings.tol is None or found.distance <= settings.tol else None
    )


def _with_none_fixed(problem: Problem) -> Problem:
    if not problem.fixed:
        return problem
    held = tuple(h & (i not in problem.fixed) for i, h in enumerate(problem.held))
    unlisted = tuple(
        replace(u, is_held=u.is_held and i not in problem.fixed)
        for i, u in enumerate(problem.unlisted)
    )
    return replace(problem, held=held, unlisted=unlisted, fixed=frozenset())


def sparse_common_factor(
    problem: Problem, settings: Settings, gcd: LadderOperation, multiplicity: int, dense: Search
) -> Outcome:
    """A factor of positive degree, if one is found. Fixed inputs are free until it is."""
    free = _with_none_fixed(problem)
    asked = replace(settings, snap=True, method="auto") if problem.fixed else settings

    def finished(torus: Torus, structure: Structure) -> Outcome:
        found = refined(torus, structure, gcd, common_factor_matrix)
        return (
            found.changed(partial(_with_exact_divisor, problem, settings))
            if problem.fixed
            else found
        )

    def lifted_solution(torus: Torus, attempt: Attempt) -> Outcome:
        structure = _structure(torus, attempt, partial(ladder, gcd), multiplicity)
        is_enough = structure.factors[0].support.degree >= (settings.level or 1)
        return finished(torus, structure) if is_enough else NOTHING

    def otherwise() -> Outcome:
        may_guess = multiplicity == 1 and settings.level and not is_affordable(problem, _PATIENCE)
        torus = Torus.of(free, replace(asked, method="auto")) if may_guess else None
        if torus is None:
            return dense(problem, settings)
        warn(
            "No common factor of this degree stands out from the noise, and there are too many "
            "monomials to search them all. The factor has the terms of an input, so a nearer "
            "answer may exist. Give tol instead of a degree to get only what the data show.",
            ConvergenceWarning,
        )
        found = [finished(torus, guess) for guess in _guesses(torus)]
        return best_of(found, lambda solution: -solution.distance)

    return on_terms(free, asked, lifted_solution, otherwise)
