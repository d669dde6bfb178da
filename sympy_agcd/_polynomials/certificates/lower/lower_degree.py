"""Neighbours that lose degree, or vanish.

Fewer factors, poles or components can be had by giving up leading terms, and no rank condition at
the inputs' own degrees need notice that. So a set is split by its members' degrees. Each piece is
as far away as the terms that it gives up, together with the distance of the terms that are left.
"""

import heapq
from collections.abc import Callable, Sequence

import numpy as np

from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import ZERO, Rational, nonzero, norm_bound, sqrt_bound, squared_norm
from ...structures.problem import Problem
from ...structures.support import Sparse

VANISHED = -1  # the degree of zero
_MAX_PIECES = 32  # each costs a singular value bound; later ones count only the terms given up
_DUAL_NORMS = {1: np.inf, 2: 2, np.inf: 1}

Bound = Callable[[Problem, Rational], Rational]  # from a problem and the bound that is wanted


def out_of_reach(wanted: Rational) -> Rational:
    """Every number bounds the distance to an empty set."""
    return 2 * wanted + 1


def _norm_below(vector: Exacts, norm: float) -> Rational:
    return sqrt_bound(squared_norm(vector), False) if norm == 2 else norm_bound(vector, norm)


def _lowering_cost(problem: Problem, i: int, degree: int) -> Rational | None:
    """The distance to input i having at most this degree; None if held coefficients forbid it."""
    f, weights, held = problem.data[i], problem.weights[i], problem.held[i]
    if degree >= problem.degrees[i]:
        return ZERO
    first = problem.space.size(degree)
    if problem.basis.name != "bernstein" or degree == VANISHED:
        return (
            None
            if any(f[first:][held[first:]])
            else _norm_below((f * weights)[first:], problem.norm)
        )
    # Every Bernstein coefficient enters a leading power coefficient, so use Hoelder's inequality.
    scales, cost = np.where(held, ZERO, 1 / weights), ZERO
    for row in problem.basis.power_matrix(problem.degrees[i])[first:]:
        size = _norm_below(objects([row @ f]), 2 if problem.norm == 2 else np.inf)
        reach = norm_bound(row * scales, _DUAL_NORMS[problem.norm])
        if size and not reach:
            return None
        cost = max(cost, size / reach) if size else cost
    return cost


def _total_cost(problem: Problem, degrees: Sequence[int]) -> Rational | None:
    costs = [_lowering_cost(problem, i, degree) for i, degree in enumerate(degrees)]
    return None if None in costs else _norm_below(objects(costs), problem.norm)


def at_degrees(problem: Problem, degrees: Sequence[int], wanted: Rational, rest: Bound) -> Rational:
    """A bound for the members of at most these degrees. `rest` bounds it on the terms left."""
    if tuple(degrees) == problem.degrees:
        return rest(problem, wanted)
    cost = _total_cost(problem, degrees)
    if cost is None:
        return out_of_reach(wanted)
    is_cut = any(VANISHED < m < n for m, n in zip(degrees, problem.degrees, strict=True))
    if cost > wanted or max(degrees) == VANISHED or (is_cut and problem.basis.name == "bernstein"):
        return cost
    left = problem.restricted([np.arange(problem.space.size(degree)) for degree in degrees])
    missing = {1: wanted - cost, 2: sqrt_bound(wanted**2 - cost**2, True), np.inf: wanted}
    return _norm_below(objects([cost, rest(left, missing[problem.norm])]), problem.norm)


def degree_in_first(f: Sparse) -> int:
    """The degree in the first generator, which is the variable of roots and poles."""
    return int(f.exponents[nonzero(f.vector), 0].max(initial=0))


def losing_degree_in_first(problem: Problem, i: int, wanted: Rational) -> Rational:
    """A bound for the neighbours in which input i has a lower degree in the first generator."""
    f = problem.polynomials[i]
    if problem.basis.name != "power":
        return ZERO
    is_top = f.exponents[:, 0] == degree_in_first(f)
    if any(f.vector[is_top & problem.held[i]]):
        return out_of_reach(wanted)
    return _norm_below((f.vector * problem.weights[i])[is_top], problem.norm)


def all_vanishing(problem: Problem, wanted: Rational) -> Rational:
    """The bound for a structure that only zero has."""
    return at_degrees(problem, [VANISHED] * len(problem.data), wanted, lambda *_: ZERO)


def over_degrees(
    problem: Problem, lowest: Sequence[int], wanted: Rational, rest: Bound
) -> Rational:
    """A bound for the members of all degrees from the inputs' down to `lowest`.

    `rest` need only hold for members whose degrees are exactly those of its problem.
    """
    queue, seen = [(ZERO, problem.degrees)], {problem.degrees}
    best = None
    for _ in range(_MAX_PIECES):
        degrees = heapq.heappop(queue)[1]
        bound = at_degrees(problem, degrees, wanted, rest)
        best, wanted = bound if best is None else min(best, bound), min(wanted, bound)
        for i, degree in enumerate(degrees):
            lowered = (*degrees[:i], degree - 1, *degrees[i + 1 :])
            if degree > lowest[i] and lowered not in seen:
                seen.add(lowered)
                if (cost := _total_cost(problem, lowered)) is not None:
                    heapq.heappush(queue, (cost, lowered))
        if not queue or queue[0][0] >= best:
            return best
    return queue[0][0]
