"""The common multiple of lowest degree for polynomials within a tolerance.

Its degree falls when inputs share a factor, and also when an input loses its top terms.
"""

from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import DOUBLE_BITS, ONE, ZERO, Rational, nonzero, norm_bound, reciprocal
from ..._base.errors import ConstraintError
from ..._search.levels.highest import highest_within
from ..._search.levels.unstructured import trivial
from ..._search.question.lower_degrees import Lowering, lowerings, to_beat
from ..._search.question.monomial_factors import held_powers, monomial, strip
from ..._search.question.question import Settings, Solution
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..gcd.common_factor import common_factor, exact_common_factor
from .piece_search import PieceSearch, canonical_order
from .pieces import Owners, Pieces, model_of, swept, unshared, with_shared
from .sparse_pieces import sparse_pieces

_LOWERINGS = 6  # choices of lower degrees that get a search each; the lowest are taken


def _with_constants(problem: Problem, pieces: Pieces) -> Solution:
    """The solution for exact pieces that give each input up to a constant."""
    model = model_of(problem.basis, pieces, len(problem.data))
    ones = [objects([ONE])] * len(problem.data)
    constants = (
        f[nonzero(f)[:1]] * reciprocal(value[nonzero(f)[0]])
        for f, value in zip(problem.data, model.values([*pieces.values(), *ones]), strict=True)
    )
    return Solution(model, (*pieces.values(), *constants))


def _exactly(problem: Problem) -> Solution:
    def shared(pieces: Pieces, first: Owners, second: Owners) -> Pieces | None:
        pair = Problem.named(
            "absolute", problem.basis, [pieces[first], pieces[second]], DOUBLE_BITS
        )
        found = exact_common_factor(pair)
        if not found.degree(0):
            return None
        return with_shared(problem.space, pieces, first, second, found.factors)

    return _with_constants(problem, swept(unshared(problem.data), canonical_order(problem), shared))


def _searched(problem: Problem, settings: Settings) -> Solution:
    found = highest_within(
        Balanced.of(problem), settings, lambda workspace: PieceSearch(workspace, settings).within
    )
    if found is None and problem.input_is_feasible:
        return _with_constants(problem, unshared(problem.data))
    if (found := found or trivial(problem, settings)) is None:
        raise ConstraintError("No polynomials were found that meet the constraints. Relax them.")
    return found


def _with_monomials(problem: Problem, solution: Solution, powers: Array) -> Solution:
    """The solution after input i is multiplied by the monomial with exponents powers[i]."""
    assert isinstance(solution.model, Product)
    factors, terms = list(solution.factors), list(solution.model.terms)
    for axis, column in zip(np.eye(powers.shape[1], dtype=int), powers.T, strict=True):
        for low, high in pairwise(sorted({0, *column.tolist()})):
            for i in np.flatnonzero(column >= high):
                terms[i] = (*terms[i][:-1], (len(factors), 1), terms[i][-1])
            factors.append(monomial(problem.space, axis * (high - low)))
    model = replace(solution.model, terms=tuple(terms))
    return replace(solution, model=model, factors=tuple(factors))


def _at_own_degrees(problem: Problem, settings: Settings) -> Solution:
    if len(problem.data) < 3 or not all(map(any, problem.data)):
        return common_factor(problem, settings)  # its cofactors are the other pieces
    if problem.supports:
        return sparse_pieces(problem, settings, _at_own_degrees)
    if settings.tol == 0 and problem.input_is_feasible:
        return _exactly(problem)
    powers = held_powers(problem)
    return _with_monomials(problem, _searched(strip(problem, powers), settings), powers)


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
