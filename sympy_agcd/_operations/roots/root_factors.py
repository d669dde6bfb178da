"""Linear and quadratic factors in one variable, from a multiplicity structure."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from ..._arithmetic.arrays import Array, Scalar, conj, objects
from ..._arithmetic.exact import ONE, TWO, is_real, norm_bound, parts, squared_modulus, to_exact
from ..._arithmetic.univariate import enclose_roots, monic
from ..._finishing import gauges
from ..._finishing.answer import Answer
from ..._search import exact_algebra
from ..._search.factor_powers import Powers, as_product, powers_of
from ..._search.multistart import Multistart
from ..._search.precision import GUARD_BITS, Found, Within, highest_within
from ..._search.question import Settings, Solution
from ..._search.root_starts import single_costs
from ..._search.root_tools import roots
from ..._structures.balancing import Balanced
from ..._structures.models import Model, Product
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace
from .multiplicities import parts_from_roots, product_start, repeated_factors


def split_powers(
    problem: Problem, powers: Powers, settings: Settings, quadratics: bool
) -> tuple[list[tuple[Array, int]], list[bool]]:
    """Monic factors of degree 1 or, with `quadratics`, real ones of degree 1 or 2, by rising root.

    The constant comes last. The flags tell the factors that are exact if the input is.
    """
    basis, constant, found = problem.basis, objects([ONE]), []
    for vector, multiplicity in powers:
        f = basis.to_power(vector)
        if not f[-1]:  # a root at infinity, which a Bernstein form may have
            f = np.append(f[:-1], TWO ** (-2 * settings.bits) * norm_bound(f))
        constant = constant * basis.space.power(f[-1:], multiplicity)
        pieces = [(f, 1)]
        if settings.is_exact and len(f) > 2 and (is_real(f) or len(f) <= 12):
            pieces = exact_algebra.rational_factors(basis.power.space, f)
        for piece, count in pieces if len(f) > 1 else ():
            for factor, is_exact, more in _split(
                monic(piece), 2 * (settings.bits + GUARD_BITS), quadratics
            ):
                found.append((factor, multiplicity * count * more, is_exact))
    found.sort(
        key=lambda entry: (-parts(entry[0][-2])[0] / (len(entry[0]) - 1), -parts(entry[0][0])[1])
    )
    factors = [(basis.from_power(f), m) for f, m, _ in found]
    return [*factors, (constant, 1)], [*(flag for *_, flag in found), True]


def _split(f: Array, bits: int, quadratics: bool) -> list[tuple[Array, bool, int]]:
    if len(f) == 2:
        return [(f, True, 1)]
    found = []
    for ball, count in enclose_roots(f, bits):
        z = to_exact(ball)
        if is_real(f) and ball.imag < 0:
            continue
        if not (is_real(f) and ball.imag > 0):
            found.append((objects([-z, ONE]), False, count))
        elif quadratics:
            pair = objects([squared_modulus(z), -2 * z.real, ONE])
            found.append((f if len(f) == 3 else pair, len(f) == 3, count))
        else:
            found += [(objects([-each, ONE]), False, count) for each in (z, z.conjugate())]
    return found


def with_roots(
    problem: Problem, solution: Solution, settings: Settings, quadratics: bool
) -> Solution:
    """The same polynomial, with its factors split."""
    powers, flags = split_powers(problem, powers_of(solution), settings, quadratics)
    return flagged(as_product(solution, powers), flags, settings)


def flagged(solution: Solution, is_exact: Sequence[bool], settings: Settings) -> Solution:
    """An exact solution stops being one when it has irrational roots."""
    accuracy = max(solution.accuracy, settings.bits + 2 * GUARD_BITS if solution.is_exact else 0)
    if not solution.is_exact or (all(is_exact) and settings.is_exact):
        return solution
    exact = frozenset(j for j, flag in enumerate(is_exact) if flag and settings.is_exact)
    return replace(
        solution, status="converged", method="roots", exact_factors=exact, accuracy=accuracy
    )


def conjugates_paired(first: Sequence[Array]) -> gauges.Gauge:
    """The monic gauge, which also keeps the factors that start as conjugates exactly so."""
    places = {tuple(f.tolist()): j for j, f in enumerate(first)}
    partners = {j: places.get(tuple(conj(f).tolist()), j) for j, f in enumerate(first)}

    def gauge(model: Model, factors: Sequence[Array], settings: Settings) -> list[Array]:
        normal = gauges.monic(model, factors, settings)
        return [conj(normal[partners[j]]) if partners[j] < j else f for j, f in enumerate(normal)]

    return gauge


def keeps_roots_apart(answer: Answer) -> bool:
    """Whether rounding has left distinct factors distinct, and real quadratics irreducible."""
    assert isinstance(answer.model, Product)
    factors = [answer.factors[j].vector for j, _ in answer.model.terms[-1][:-1]]
    factors = factors[len(answer.model.terms) - 1 :]  # a fraction's common factor comes first
    is_split = any(len(f) == 3 and f[1] * f[1] >= 4 * f[0] for f in factors if is_real(f))
    return len({tuple(f.tolist()) for f in factors}) == len(factors) and not is_split


def _with_real_pairs(workspace: Workspace, settings: Settings, needed: int) -> Within:
    """Bring conjugate pairs together on the real axis, where each becomes two factors."""

    def within(tol: Scalar, top: int | None) -> Found:
        points = roots(workspace, workspace.feasible_data).astype(complex)
        upper, lower = np.flatnonzero(points.imag > 0), np.flatnonzero(points.imag < 0)
        order = upper[np.argsort(single_costs(workspace, [(z.real,) for z in points[upper]], [0]))]
        starts, count = [], min(needed, len(upper))
        for chosen in islice(combinations(order[: count + 4].tolist(), count), 24):
            rest = np.delete(points, [*chosen, *lower])
            rest = np.append(rest, rest[rest.imag > 0].conj())
            counts = np.repeat([2, 1], [count, len(rest)])
            every = workspace.arithmetic.array(np.append(points[list(chosen)].real, rest))
            starts.append(product_start(workspace, parts_from_roots(workspace, every, counts))[1])
        multistart = Multistart(workspace, Product.single(workspace.problem.basis, [2]), settings)
        found = multistart.finish(multistart.rough(starts, 12))
        return (needed, found) if found else None

    return within


def linear_and_quadratic(problem: Problem, settings: Settings) -> Solution | None:
    """The factorization in one variable, with at least `settings.level` factors."""
    unasked = settings.undoing_rounding(problem) if settings.level else settings
    found = with_roots(
        problem, repeated_factors(problem, unasked), settings, not problem.is_complex
    )
    missing = (settings.level or 0) - sum(m for _, m in powers_of(found)[:-1])
    if missing <= 0:
        return found
    moved = highest_within(
        Balanced.of(problem),
        settings,
        lambda workspace: _with_real_pairs(workspace, settings, missing),
    )
    return moved and with_roots(problem, moved, replace(settings, is_exact=False), True)
