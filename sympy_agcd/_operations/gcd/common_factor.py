"""The nearest polynomials that share a factor h, or a power of one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Array, Scalar, objects
from ..._arithmetic.exact import ONE, zeros
from ..._base.errors import ConstraintError
from ..._search import exact_algebra
from ..._search.monomial_factors import held_powers, homogeneous_exponents, strip, times_monomial
from ..._search.multistart import Candidate
from ..._search.noise_gap import inferred_level
from ..._search.precision import Found, Within, highest_within
from ..._search.question import Settings, Solution
from ..._search.unstructured import trivial
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace
from . import fast_search
from .degree_search import DegreeSearch
from .fixed_inputs import divisor_of_fixed


def _exactly(problem: Problem, multiplicity: int, h: Array) -> Solution:
    """The solution for power coefficients h whose power divides every input exactly."""
    basis, space = problem.basis, problem.basis.power.space
    divisor = space.power(h, multiplicity)
    cofactors = (
        [exact_algebra.divided(space, f, divisor) for f in problem.inputs]
        if len(h) > 1
        else problem.inputs
    )
    factors = tuple(map(basis.from_power, [h if len(h) > 1 else objects([ONE]), *cofactors]))
    return Solution(
        Product.common_factor(basis, len(cofactors), multiplicity), factors, divides_fixed=True
    )


def exact_common_factor(problem: Problem, multiplicity: int = 1) -> Solution:
    space = problem.basis.power.space
    h = exact_algebra.gcd(space, problem.inputs)
    if multiplicity > 1:
        parts, h = exact_algebra.square_free_parts(space, h), objects([ONE])
        for part, count in parts:
            h = (
                space.multiply(h, space.power(part, count // multiplicity))
                if count >= multiplicity
                else h
            )
    return _exactly(problem, multiplicity, h)


def _search(workspace: Workspace, settings: Settings, multiplicity: int) -> Within:
    search = DegreeSearch(workspace, settings, multiplicity)

    def rivals(k: int) -> list[Candidate | None]:
        own = search.quick(k)
        higher = search.rivals(k)[:1]
        return [
            own,
            *(
                search.quick(j)
                for j in higher
                if not own or search.spectrum.bound(j) < own.distance
            ),
        ]

    def find(tol: Scalar, top: int | None) -> Candidate | None:
        if settings.infers_tol:
            k = inferred_level(search.top, search.spectrum.bound, rivals, workspace)
            return search.thorough(k) if k else None
        if top is None and multiplicity == 1 and fast_search.applies(workspace, settings):
            fast = fast_search.FastSearch(workspace, settings)
            with suppress(fast_search.LostAccuracy):
                return fast.at_least(settings.level) if settings.level else fast.within(tol)
        return search.at_least(settings.level) if settings.level else search.within(tol, top)

    def within(tol: Scalar, top: int | None) -> Found:
        found = find(tol, top)
        return (workspace.space.degree(found.point.factors[0]), found) if found else None

    return within


def _with_monomial(
    problem: Problem, settings: Settings, multiplicity: int, shared: Array
) -> Solution | None:
    """The best factor of the form monomial(shared) * h, where h is prime to the held monomials."""
    space, powers = problem.space, np.maximum(held_powers(problem), shared * multiplicity)
    if (powers.sum(axis=1) > problem.degrees).any():
        return None
    rest = strip(problem, powers)
    level = None if settings.level is None else max(settings.level - int(shared.sum()), 0)
    inner = None
    if level != 0 and (level or 1) * multiplicity <= min(rest.degrees):
        asked = replace(settings, level=level)
        inner = highest_within(
            Balanced.of(rest), asked, lambda space: _search(space, asked, multiplicity)
        )
    if inner is None and not level:
        inner = trivial(rest, settings, multiplicity)
    if inner is None or not powers.any():
        return inner
    extras = [shared, *(powers - shared * multiplicity)]
    factors = tuple(
        times_monomial(space, f, extra) for f, extra in zip(inner.factors, extras, strict=True)
    )
    changes = [
        value - f for value, f in zip(inner.model.values(factors), problem.data, strict=True)
    ]
    dropped = [
        (homogeneous_exponents(space, n) < each).any(axis=1)
        for n, each in zip(problem.degrees, powers, strict=True)
    ]
    if any(
        any(f[held & lost])
        for f, held, lost in zip(problem.data, problem.held, dropped, strict=True)
    ):
        return None
    distance = problem.measure(changes)
    status = "converged" if inner.is_exact and distance else inner.status
    return replace(
        inner,
        factors=factors,
        distance=distance,
        status=status,
        accuracy=max(inner.accuracy, settings.bits),
    )


def _nonzero_inputs(problem: Problem, settings: Settings, multiplicity: int) -> Solution | None:
    is_plain = settings.level is None and settings.tol == 0
    if len(problem.data) * multiplicity == 1:  # gcd(f, 0) is f
        moved = trivial(problem, settings)
        return moved and replace(moved, factors=moved.factors[::-1])
    if (is_plain or (settings.is_exact and settings.level)) and problem.input_is_feasible:
        exact = exact_common_factor(problem, multiplicity)
        if is_plain or exact.degree(0) >= (settings.level or 0):
            return exact
    if len(problem.fixed) == len(problem.data):
        exact = exact_common_factor(problem, multiplicity)
        return exact if exact.degree(0) >= (settings.level or 0) else None
    if problem.fixed:
        found = divisor_of_fixed(problem, settings, multiplicity)
        return found or (None if settings.level else trivial(problem, settings, multiplicity))
    powers = held_powers(problem) // multiplicity
    shared = powers.min(axis=0)
    best = _with_monomial(problem, settings, multiplicity, shared)
    # Giving the other inputs such a factor too costs them a whole coefficient.
    for axis in np.flatnonzero(powers.max(axis=0) > shared) if settings.level else ():
        for more in range(1, min(powers[:, axis].max() - shared[axis], settings.level or 0) + 1):
            if best is None or best.distance * 8 > min(problem.sizes) / len(
                np.concatenate(problem.data)
            ):
                wider = shared + more * np.eye(len(shared), dtype=int)[axis]
                other = _with_monomial(problem, settings, multiplicity, wider)
                best = other if other and (best is None or other.distance < best.distance) else best
    return best


def common_factor(problem: Problem, settings: Settings, multiplicity: int = 1) -> Solution:
    """Factors (h, u_1, ...). A zero input stays zero and is divisible by anything."""
    present = [any(f) for f in problem.data]
    model = Product.common_factor(problem.basis, len(present), multiplicity)
    if not any(present):
        return Solution(model, tuple(zeros(1) for _ in range(len(present) + 1)))
    places = [np.arange(len(f) * kept) for f, kept in zip(problem.data, present, strict=True)]
    found = _nonzero_inputs(
        problem if all(present) else problem.restricted(places), settings, multiplicity
    )
    if found is None:
        raise ConstraintError(
            f"No neighbours with a common factor of degree {settings.level or 0} were found that "
            "keep the fixed inputs, kept coefficients and constraints. Ask for a lower degree, "
            "free more coefficients, or use weights='relative', under which zero coefficients "
            "may move."
        )
    cofactors = iter(found.factors[1:])
    factors = found.factors[0], *(next(cofactors) if kept else zeros(1) for kept in present)
    return replace(found, model=model, factors=factors)
