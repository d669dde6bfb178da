"""The nearest polynomials that share a factor h, or a power of one.

Inputs that are zero, or may become so, are set aside. Exact algebra answers where nothing may
move, and a fixed input leaves only its own divisors. Otherwise an exact common factor and the
monomials that the weights keep exact are taken out, and the rest is searched.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress
from operator import sub

import numpy as np

from ...._arithmetic.arrays import Array
from ...._arithmetic.exact import zeros
from ...._base.errors import ConstraintError
from ...._core.levels.highest import highest_within
from ...._core.question import Settings, Solution
from ...search.exact_parts import (
    PartSearch,
    as_computed,
    from_parts,
    is_monomial,
    may_use_exact_parts,
    needs_whole_search,
)
from ...search.question import exact_algebra
from ...search.question.factor_powers import exact_solution, swapped
from ...search.question.monomial_factors import (
    held_powers,
    homogeneous_exponents,
    strip,
    times_monomial,
)
from ...search.question.vanishing import live_question, vanishing_cost, with_vanishing
from ...search.unstructured import trivial
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from ...structures.support import Sparse, sparse_product
from .factor_search import common_factor_search
from .fixed_inputs import divisor_of_fixed
from .small_cofactors import by_small_cofactors
from .sparse_factor import sparse_common_factor

_DEAR_COEFFICIENT = 8  # zeroing a coefficient rarely costs less than the mean one over this


def exact_common_factor(problem: Problem, multiplicity: int = 1) -> Solution:
    space, inputs = problem.basis.power.space, problem.polynomials
    h = exact_algebra.gcd(space, inputs)
    one = Sparse.monomial(np.zeros(space.variables, dtype=int))
    if multiplicity > 1:
        parts = exact_algebra.square_free_parts(space, h)
        h = sparse_product([one, *(p for p, count in parts for _ in range(count // multiplicity))])
    h = h if h.support.degree else one
    power = h**multiplicity
    cofactors = [exact_algebra.divided(space, f, power) if h is not one else f for f in inputs]
    terms = Product.common_factor(problem.basis, len(inputs), multiplicity).terms
    return replace(exact_solution(problem, terms, [h, *cofactors]), divides_fixed=True)


def _prime_to_monomials(problem: Problem, settings: Settings, multiplicity: int) -> Solution | None:
    found, level = None, settings.level
    if level != 0 and (level or 1) * multiplicity <= min(problem.degrees):
        found = highest_within(
            Balanced.of(problem),
            settings,
            partial(common_factor_search, settings=settings, multiplicity=multiplicity),
        )
    return found or (None if level else trivial(problem, settings, multiplicity))


def _drops_held_term(problem: Problem, powers: Array) -> bool:
    """Whether making each input a multiple of its monomial would change a held coefficient."""
    rows = zip(problem.data, problem.held, problem.degrees, powers, strict=True)
    return any(
        any(f[held & (homogeneous_exponents(problem.space, n) < each).any(axis=1)])
        for f, held, n, each in rows
    )


def _with_monomial(
    problem: Problem, settings: Settings, multiplicity: int, shared: Array
) -> Solution | None:
    """The best factor of the form monomial(shared) * h, where h is prime to the held monomials."""
    powers = np.maximum(held_powers(problem), shared * multiplicity)
    if (powers.sum(axis=1) > problem.degrees).any():
        return None
    if powers.any() and _drops_held_term(problem, powers):
        return None
    inner = _prime_to_monomials(
        strip(problem, powers), settings.after_finding(int(shared.sum())), multiplicity
    )
    if inner is None or not powers.any():
        return inner
    pairs = zip(inner.factors, [shared, *(powers - shared * multiplicity)], strict=True)
    factors = tuple(times_monomial(problem.space, f, extra) for f, extra in pairs)
    distance = problem.measure(list(map(sub, inner.model.values(factors), problem.data)))
    status = "converged" if inner.is_exact and distance else inner.status
    accuracy = max(inner.accuracy, settings.bits)
    return replace(inner, factors=factors, distance=distance, status=status, accuracy=accuracy)


def _free_inputs(problem: Problem, settings: Settings, multiplicity: int) -> Solution | None:
    """With the monomial that all the inputs hold or, to reach a degree, one that only some do."""
    if not problem.is_restricted:
        return _prime_to_monomials(problem, settings, multiplicity)
    powers = held_powers(problem) // multiplicity
    shared = powers.min(axis=0)
    best = _with_monomial(problem, settings, multiplicity, shared)
    cheapest = min(problem.sizes) / sum(map(len, problem.data)) / _DEAR_COEFFICIENT
    for axis, spare in enumerate(np.minimum(powers.max(axis=0) - shared, settings.level or 0)):
        for more in range(1, spare + 1):
            if best is None or best.distance > cheapest:
                wider = shared + more * np.eye(len(shared), dtype=int)[axis]
                other = _with_monomial(problem, settings, multiplicity, wider)
                best = other if other and (best is None or other.distance < best.distance) else best
    return best


def _by_exact_algebra(problem: Problem, settings: Settings, multiplicity: int) -> Solution | None:
    """The inputs' own GCD, if that settles the question."""
    is_asked = settings.is_exact if settings.level else settings.level is None and settings.tol == 0
    if (is_asked and problem.input_is_feasible) or len(problem.fixed) == len(problem.data):
        exact = exact_common_factor(problem, multiplicity)
        return exact if exact.degree(0) >= (settings.level or 0) else None
    if problem.supports and settings.level:  # written factors may reach the degree
        if not may_use_exact_parts(problem, settings.undoing_rounding(problem)):
            return None
        exact = exact_common_factor(problem, multiplicity)
        return as_computed(exact, settings) if exact.degree(0) >= settings.level else None
    return None


def _searched(problem: Problem, settings: Settings, multiplicity: int) -> Solution | None:
    if found := by_small_cofactors(problem, settings, multiplicity):
        return found
    if problem.supports:
        found = sparse_common_factor(problem, settings, multiplicity, _nonzero_inputs)
    elif problem.fixed:
        found = divisor_of_fixed(problem, settings, multiplicity)
    else:
        return _free_inputs(problem, settings, multiplicity)
    return found or (None if settings.level else trivial(problem, settings, multiplicity))


def _with_exact_factor(problem: Problem, settings: Settings) -> Solution | None:
    """The inputs' exact common factor, if they have one, times that of the cofactors."""
    if is_monomial(h := exact_algebra.gcd(problem.space, problem.polynomials)):
        return None
    cofactors = [exact_algebra.divided(problem.space, f, h) for f in problem.polynomials]
    uses = Product.common_factor(problem.basis, len(cofactors)).terms

    def joined(parts: PartSearch) -> Solution:
        products = parts.searched(cofactors, partial(_searched, multiplicity=1))
        if not products:
            return exact
        return exact_solution(
            problem, uses, [h * products[0][0][0], *(u for _, (u, _) in products)]
        )

    exact = exact_solution(problem, uses, [h, *cofactors])
    if not all(u.support.degree for u in cofactors):
        return as_computed(exact, settings)
    return from_parts(problem, settings, exact, joined)


def _nonzero_inputs(problem: Problem, settings: Settings, multiplicity: int) -> Solution | None:
    if len(problem.data) * multiplicity == 1:  # gcd(f, 0) is f
        moved = trivial(problem, settings)
        return moved and swapped(moved)
    exact = _by_exact_algebra(problem, settings, multiplicity)
    if exact or len(problem.fixed) == len(problem.data):
        return exact
    if multiplicity == 1 and may_use_exact_parts(problem, settings):
        exact = _with_exact_factor(problem, settings)
    if exact and not needs_whole_search(problem, settings):
        return exact
    found = filter(None, [_searched(problem, settings, multiplicity), exact])
    return max(found, key=lambda solution: solution.degree(0), default=None)


def _live_choices(
    problem: Problem, settings: Settings, may_vanish: Collection[int]
) -> Iterator[list[bool]]:
    """Which inputs stay non-zero. A low degree caps the factor's, unless `tol` covers its input."""
    is_live = [any(f) for f in problem.data]
    yield is_live
    if not settings.tol or settings.level or problem.constraints:
        return
    for degree in sorted(set(compress(problem.degrees, is_live)))[1:]:
        is_live = [live and n >= degree for live, n in zip(is_live, problem.degrees, strict=True)]
        lost = [i for i, live in enumerate(is_live) if not live and any(problem.data[i])]
        if any(i not in may_vanish or any(problem.data[i][problem.held[i]]) for i in lost):
            return
        if vanishing_cost(problem, is_live) <= settings.tol:
            yield is_live


def common_factor(
    problem: Problem, settings: Settings, multiplicity: int = 1, may_vanish: Collection[int] = ()
) -> Solution:
    """Factors (h, u_1, ...). Zero is divisible by anything, and the inputs `may_vanish` may be."""
    if not any(map(any, problem.data)):
        model = Product.common_factor(problem.basis, len(problem.data), multiplicity)
        return Solution(model, tuple(zeros(1) for _ in range(len(problem.data) + 1)))
    found = [
        with_vanishing(problem, solution, is_live)
        for is_live in _live_choices(problem, settings, may_vanish)
        if (solution := _nonzero_inputs(*live_question(problem, settings, is_live), multiplicity))
    ]
    if not found:
        raise ConstraintError(
            f"No neighbours with a common factor of degree {settings.level or 0} were found that "
            "keep the fixed inputs, kept coefficients and constraints. Ask for a lower degree, "
            "free more coefficients, or use weights='relative', under which zero coefficients "
            "may move."
        )
    return max(found, key=lambda solution: (solution.degree(0), -solution.distance))
