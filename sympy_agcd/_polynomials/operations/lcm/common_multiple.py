"""The common multiple of lowest degree for polynomials within a tolerance.

Its degree falls when inputs share a factor, and also when an input loses its top terms.
"""

from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from ...._arithmetic.arrays import Array, objects
from ...._arithmetic.exact import ZERO, Rational, norm_bound
from ...._base.errors import ConstraintError
from ...._core.levels.highest import highest_within
from ...._core.question import Settings, Solution
from ...search.exact_parts import as_computed, may_use_exact_parts
from ...search.question import exact_algebra
from ...search.question.factor_powers import exact_solution
from ...search.question.lower_degrees import Lowering, lowerings, to_beat
from ...search.question.monomial_factors import held_powers, monomial, shared_monomials, strip
from ...search.unstructured import trivial
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from ...structures.support import Sparse
from ..gcd.common_factor import common_factor
from .piece_search import piece_search
from .pieces import arranged
from .sparse_pieces import sparse_pieces

_LOWERINGS = 6  # choices of lower degrees that get a search each; the lowest are taken


def _exactly(problem: Problem, may_share: bool = True) -> Solution:
    """Each input in turn shares what it can with the pieces so far; its rest is a new piece."""
    space, pieces = problem.basis.power.space, list[tuple[Sparse, set[int]]]()
    for i, rest in enumerate(problem.polynomials):
        for place, (piece, owners) in enumerate(pieces.copy() if may_share else ()):
            shared = exact_algebra.gcd(space, [piece, rest])
            if shared.support.degree:
                own, rest = (exact_algebra.divided(space, f, shared) for f in (piece, rest))
                pieces[place] = own, owners
                pieces.append((shared, owners | {i}))
        pieces.append((rest, {i}))
    one = Sparse.monomial(np.zeros(space.variables, dtype=int))
    return exact_solution(problem, *arranged(pieces, len(problem.data), one))


def _unshared(problem: Problem, settings: Settings) -> Solution:
    if problem.input_is_feasible:
        return _exactly(problem, may_share=False)
    if (found := trivial(problem, settings)) is None:
        raise ConstraintError("No polynomials were found that meet the constraints. Relax them.")
    return found


def _with_monomials(problem: Problem, solution: Solution, powers: Array) -> Solution:
    """The solution after input i is multiplied by the monomial with exponents powers[i]."""
    assert isinstance(solution.model, Product)
    factors, terms = list(solution.factors), list(solution.model.terms)
    for exponents, owners in shared_monomials(powers):
        for i in owners:
            terms[i] = (*terms[i][:-1], (len(factors), 1), terms[i][-1])
        factors.append(monomial(problem.space, exponents))
    model = replace(solution.model, terms=tuple(terms))
    return replace(solution, model=model, factors=tuple(factors))


def _at_own_degrees(problem: Problem, settings: Settings) -> Solution:
    if len(problem.data) < 3 or not all(map(any, problem.data)):
        return common_factor(problem, settings)  # its cofactors are the other pieces
    if settings.tol == 0 and problem.input_is_feasible:
        return _exactly(problem)
    if problem.supports:
        found = sparse_pieces(problem, settings, _at_own_degrees) or _unshared(problem, settings)
        if may_use_exact_parts(problem, settings):  # written factors need no search to find them
            return min(found, as_computed(_exactly(problem), settings), key=_degree)
        return found
    powers = held_powers(problem)
    rest = strip(problem, powers)
    shared = highest_within(Balanced.of(rest), settings, partial(piece_search, settings=settings))
    return _with_monomials(problem, shared or _unshared(rest, settings), powers)


def _lowerings_within(problem: Problem, tol: Rational) -> list[Lowering]:
    """The lowest degrees that the inputs can have together, built up one input at a time."""
    choices: list[tuple[int, Rational, tuple[int, ...]]] = [(0, ZERO, ())]
    for i, degree in enumerate(problem.degrees):
        cheap = takewhile(lambda each: each.cost <= tol, lowerings(problem, i))
        options = [(degree, ZERO), *((each.degrees[i], each.cost) for each in cheap)]
        longer = (
            (total + n, norm_bound(objects([cost, more]), problem.norm), (*degrees, n))
            for total, cost, degrees in choices
            for n, more in options
        )
        choices = sorted(each for each in longer if each[1] <= tol)[:_LOWERINGS]
    lower = (degrees for _, _, degrees in choices if degrees != problem.degrees)
    return list(filter(None, (Lowering.of(problem, degrees) for degrees in lower)))


def _degree(solution: Solution) -> int:
    return sum(map(solution.degree, range(len(solution.factors))))


def common_multiple(problem: Problem, settings: Settings) -> Solution:
    """Each neighbour is a product of some factors, and the product of all is the LCM."""
    best = _at_own_degrees(problem, settings)
    if not settings.tol or not all(map(any, problem.data)):
        return best
    for lowering in _lowerings_within(problem, settings.tol):
        bar = _degree(best), to_beat(problem, settings, best)
        if (max(lowering.degrees), lowering.cost) < bar:
            found = lowering.solved(_at_own_degrees, settings)
            best = found if found and (_degree(found), found.distance) < bar else best
    return best
