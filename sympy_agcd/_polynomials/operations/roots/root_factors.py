"""Linear and quadratic factors of a polynomial in one variable.

Once the multiplicities are known, each square-free part is split at its roots, which moves the
polynomial by rounding only. More real factors than that need a real change: pairs of conjugate
roots are brought together on the real axis, the cheapest first.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, islice
from typing import Any

import numpy as np

from ...._arithmetic.arrays import Array, objects
from ...._arithmetic.exact import (
    ONE,
    TWO,
    Rational,
    is_real,
    log2,
    norm_bound,
    parts,
    squared_modulus,
    to_exact,
)
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.roots.gaps import proved_gaps
from ...._arithmetic.roots.isolation import root_bits
from ...._arithmetic.univariate import enclose_roots, has_easy_roots, monic
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import Judge
from ...._core.descent.multistart import Candidate, Multistart, nearest
from ...._core.descent.polish import polish
from ...._core.levels.highest import highest_within
from ...._core.levels.subject import OneLevel, Subject
from ...._core.question import NOTHING, Outcome, Settings, Solution
from ...search.question import exact_algebra
from ...search.question.factor_powers import Powers, as_product, powers_of
from ...search.repetition.multiplicity_search import parts_from_roots, product_start
from ...search.starts.root_starts import single_costs
from ...search.starts.root_tools import roots
from ...structures.balancing import Balanced
from ...structures.bases import Basis
from ...structures.models import Product
from ...structures.problem import Problem
from ..operation import solve
from .multiplicities import Multiplicities

_MOST_GAUSSIAN_TERMS = 12  # exact factoring over Q(i) is slow beyond this
_SPARE_PAIRS = 4  # pairs tried beyond the cheapest, since their costs do not simply add
_MOST_STARTS, _MOST_DESCENTS = 24, 12  # keep the choices of pairs from growing exponentially
_MANY_ROOTS = 24  # from here on, factors get their digits more cheaply before they are split
_BITS_PER_DEGREE = 4  # twice what the powers of x lose by cancelling in another basis
_Listed = list[tuple[complex, int]]  # with their multiplicities


def _accuracy(basis: Basis, settings: Settings, degree: int, are_easy: bool) -> int:
    """The bits to which roots are found, so that an answer that needs more digits has them."""
    cancelled = 0 if basis.name == "power" else _BITS_PER_DEGREE * degree
    return root_bits(settings.bits, are_easy) + cancelled


def split_powers(
    problem: Problem, powers: Powers, settings: Settings, quadratics: bool, are_final: bool = False
) -> tuple[list[tuple[Array, int]], list[bool]]:
    """Monic factors of degree 1 or, with `quadratics`, real ones of degree 1 or 2, by rising root.

    The constant comes last. The flags tell the factors that are exact if the input is. If the
    roots `are_final`, no residues are computed from them, so easy ones need fewer digits.
    """
    basis, constant, found = problem.basis, objects([ONE]), []
    for vector, multiplicity in powers:
        f = basis.to_power(vector)
        if not f[-1]:  # a root at infinity, which a Bernstein form may have
            f = np.append(f[:-1], TWO ** (-2 * settings.bits) * norm_bound(f))
        constant = constant * basis.space.power(f[-1:], multiplicity)
        pieces = [(f, 1)]
        if settings.is_exact and len(f) > 2 and (is_real(f) or len(f) <= _MOST_GAUSSIAN_TERMS):
            pieces = exact_algebra.rational_factors(basis.power.space, f)
        for piece, count in pieces if len(f) > 1 else ():
            are_easy = are_final and has_easy_roots(piece)
            bits = _accuracy(basis, settings, problem.degrees[-1], are_easy)
            for factor, is_exact, more in _split(piece, bits, quadratics):
                found.append((factor, multiplicity * count * more, is_exact))
    found.sort(key=lambda entry: _negated_root(entry[0]), reverse=True)
    factors = [(basis.from_power(f), m) for f, m, _ in found]
    return [*factors, (constant, 1)], [*(flag for *_, flag in found), True]


def _negated_root(f: Array) -> tuple[Rational, Rational]:
    """Its parts, for a monic linear factor. Quadratics with one real part go by their modulus."""
    return parts(f[0]) if len(f) == 2 else (f[1] / 2, -f[0])


def _roots_in_full(f: Array, bits: int) -> list[tuple[Any, int]]:
    """An answer gets the digits that tell its roots apart, so very close ones need more."""
    found = enclose_roots(f, bits)
    roots = objects(z for z, _ in found)
    if len(set(map(complex, roots))) == len(roots):
        return found
    with ball_precision(bits):
        ratios = (np.abs(roots) / proved_gaps(roots)).tolist()
        sizes = [log2(ratio.upper().fmpq()) for ratio in ratios if ratio.is_finite()]
    needed = root_bits(math.ceil(max([0, *sizes])))
    return enclose_roots(f, needed) if needed > bits else found


def _split(f: Array, bits: int, quadratics: bool) -> list[tuple[Array, bool, int]]:
    if len(f) == 2:
        return [(monic(f), True, 1)]
    f = f if is_real(f) else monic(f)  # which may be real
    found, is_symmetric = [], is_real(f)
    # In this order, the exact sorting has little left to do.
    for ball, count in sorted(_roots_in_full(f, bits), key=lambda root: float(root[0].real)):
        if is_symmetric and ball.imag < 0:
            continue
        c = -to_exact(ball)
        if not (is_symmetric and ball.imag > 0):
            found.append((objects([c, ONE]), False, count))
        elif quadratics:
            pair = objects([squared_modulus(c), 2 * c.real, ONE])
            found.append((monic(f) if len(f) == 3 else pair, len(f) == 3, count))
        else:
            found += [(objects([each, ONE]), False, count) for each in (c.conjugate(), c)]
    return found


def with_roots(
    problem: Problem, solution: Solution, settings: Settings, quadratics: bool
) -> Solution:
    """The same polynomial, with its factors split."""
    if problem.degrees[0] >= _MANY_ROOTS:
        solution = polish(Balanced.of(problem), solution, root_bits(settings.bits, are_easy=True))
    powers, flags = split_powers(problem, powers_of(solution), settings, quadratics, True)
    return flagged(as_product(solution, powers), flags, settings, True)


class Roots(Multiplicities):
    """Powers of linear factors, over the complex numbers."""

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        found = super().stages(problem, settings)
        return found.changed(lambda each: with_roots(problem, each, settings, quadratics=False))


def flagged(
    solution: Solution, is_exact: Sequence[bool], settings: Settings, are_final: bool = False
) -> Solution:
    """An exact solution stops being one when it has irrational roots."""
    if not solution.is_exact or (all(is_exact) and settings.is_exact):
        return solution
    degree = sum((len(f) - 1) * m for f, m in powers_of(solution, -1))
    accuracy = max(solution.accuracy, _accuracy(solution.model.basis, settings, degree, are_final))
    exact = frozenset(j for j, flag in enumerate(is_exact) if flag and settings.is_exact)
    return replace(
        solution, status="converged", method="roots", exact_factors=exact, accuracy=accuracy
    )


def _real_and_upper_roots(workspace: Workspace, found: Solution) -> tuple[_Listed, _Listed]:
    """Those of linear and quadratic factors. Rounding cannot make one kind look like the other."""
    *factors, _ = workspace.inward(found.model, found.factors)
    kinds: tuple[_Listed, _Listed] = [], []
    for f, (_, multiplicity) in zip(factors, powers_of(found), strict=False):
        points = roots(workspace, f).astype(complex)
        kinds[len(f) == 3].append((complex(points.real.mean(), points.imag.max()), multiplicity))
    return kinds


def _one_by_one(listed: _Listed) -> _Listed:
    return [(z, 1) for z, multiplicity in listed for _ in range(multiplicity)]


def _merging_starts(
    workspace: Workspace, real: _Listed, upper: _Listed, count: int
) -> dict[tuple[int, ...], list[Factors]]:
    """By their multiplicities, the starts in which `count` cheap pairs lie on the real axis."""
    order = np.argsort(single_costs(workspace, [(z.real,) for z, _ in upper], [0])).tolist()
    starts: dict[tuple[int, ...], list[Factors]] = {}
    for chosen in islice(combinations(order[: count + _SPARE_PAIRS], count), _MOST_STARTS):
        listed = list(real)
        for j, (z, m) in enumerate(upper):
            listed += [(z.real, 2 * m)] if j in chosen else [(z, m), (z.conjugate(), m)]
        points, counts = map(np.array, zip(*listed, strict=True))
        by_count = parts_from_roots(workspace, workspace.arithmetic.array(points + 0j), counts)
        repeated, factors = product_start(workspace, by_count)
        starts.setdefault(repeated, []).append(factors)
    return starts


def _with_real_pairs(
    workspace: Workspace, settings: Settings, found: Solution, needed: int, is_first: bool
) -> Subject:
    """Bring conjugate pairs of `found` together on the real axis, where each is two factors.

    The first move takes all that are needed, and leaves the other roots free to part. A later one
    takes a single pair and keeps every multiplicity, so that the distinct roots become fewer.
    """

    def attempt() -> Candidate | None:
        real, upper = _real_and_upper_roots(workspace, found)
        if is_first:
            real, upper = _one_by_one(real), _one_by_one(upper)
        best, count = None, needed if is_first else 1
        for repeated, starts in _merging_starts(workspace, real, upper, count).items():
            model = Product.single(workspace.problem.basis, repeated)
            multistart = Multistart(workspace, model, settings)
            best = nearest(best, multistart.finish(multistart.rough(starts, _MOST_DESCENTS)))
        return best

    return OneLevel(workspace, settings, attempt)


def linear_and_quadratic(problem: Problem, settings: Settings) -> Outcome:
    """The factorization in one variable, with at least `settings.level` factors.

    A move that makes some pairs real can push other roots off the axis, so more moves may follow.
    """
    unasked = settings.undoing_rounding(problem) if settings.level else settings
    repeated = solve(Multiplicities(), problem, unasked)
    found = with_roots(problem, repeated.solution, settings, not problem.is_complex)
    for moves in range(problem.degrees[0] + 2):
        counts = [(len(f) - 1, m) for f, m in powers_of(found)[:-1]]
        missing = (settings.level or 0) - sum(m for _, m in counts)
        if missing <= 0:
            return Outcome(found).after(repeated)
        if missing > sum(m for degree, m in counts if degree == 2):
            break
        subject = partial(
            _with_real_pairs, settings=settings, found=found, needed=missing, is_first=not moves
        )
        moved = highest_within(Balanced.of(problem), settings.at_least(1), subject, Judge())
        if not moved:
            break
        found = with_roots(problem, moved.solution, replace(settings, is_exact=False), True)
    return NOTHING
