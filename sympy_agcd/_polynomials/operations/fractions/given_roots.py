"""The factors of a fraction that was given by its zeros and poles.

Its coefficients are a poor stand-in for them: those of a narrow filter lie within rounding of
polynomials with quite other roots. So nothing is searched for. Two roots are the same if their own
error bars, or the default tolerance at their own size, say so, and every other root stays as it is.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import sub
from typing import Literal, TypeAlias

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Rational,
    from_parts,
    log2,
    log2_vector,
    parts,
    split_parts,
)
from ...._arithmetic.roots.products import expand_roots
from ...._core.question import NOTHING, Outcome, Settings, Solution
from ...._numbers.simple_numbers import simple_rational
from ...certificates.distance.upper import violation
from ...certificates.lower.claims import Claim
from ...finishing.answer import Answer, FromRoots
from ...structures.models import Product
from ...structures.problem import Problem
from ..operation import Operation, solve

# How a numerator or a denominator is split: into its monic part, into one part per multiplicity,
# into irreducible factors, or into linear ones. A constant follows. None leaves it as it is.
Split: TypeAlias = Literal["whole", "parts", "irreducible", "linear"]
_Powers: TypeAlias = list[tuple[list[Exact], int]]  # the roots of each factor, and its power

_ROUNDING = Settings().rounding  # that of doubles, which SciPy holds its roots in
_GUARD_BITS = 2  # with these, the roots of a quadratic round to the given ones
_HARMLESS_BITS = 8  # a longer factor may lose so many, rather than be shown with odd digits


@dataclass(frozen=True, eq=False)
class GivenRoots:
    """The zeros, or the poles."""

    values: Exacts
    reaches: Exacts  # how far each may move; a row for the real parts, and one for the imaginary


def _common_values(sides: Sequence[GivenRoots]) -> list[Exacts]:
    """Each root or, where several can meet within their reaches, the point at which they do."""
    values = np.concatenate([side.values for side in sides])
    if not len(values):
        return [values] * len(sides)
    points, reaches = split_parts(values), np.hstack([side.reaches for side in sides])
    low, high = points - reaches, points + reaches
    overlaps = (low[:, :, None] <= high[:, None, :]).all(axis=0)
    count, labels = connected_components(overlaps & overlaps.T)
    for members in (labels == label for label in range(count)):
        start, end = low[:, members].max(axis=1), high[:, members].min(axis=1)
        if all(start <= end):
            middle = (points[:, members].min(axis=1) + points[:, members].max(axis=1)) / 2
            values[members] = from_parts(*np.minimum(np.maximum(middle, start), end))
    return np.split(values, [len(sides[0].values)])[: len(sides)]


def in_lowest_terms(sides: Sequence[GivenRoots]) -> tuple[list[Exact], ...]:
    """The zeros and the poles that are left, and the roots that cancel."""
    zeros, poles = (Counter(each.tolist()) for each in _common_values(sides))
    return tuple(list(each.elements()) for each in (zeros - poles, poles - zeros, zeros & poles))


def _simple(z: Exact) -> Exact | None:
    """The simple rational that is the same double as z."""
    found: list[Rational] = [
        q and simple_rational(q, abs(q) * _ROUNDING, _ROUNDING) for q in parts(z)
    ]
    if None in found or list(map(float, found)) != list(map(float, parts(z))):
        return None
    return from_parts(*found)


def _grouped(roots: Counter[Exact], split: Split | None) -> _Powers:
    """By rising root, or by rising power."""
    if split is None or not roots:
        return []
    if split == "whole":
        return [(list(roots.elements()), 1)]
    if split == "parts":
        return [([z for z in roots if roots[z] == m], m) for m in sorted(set(roots.values()))]
    rising = sorted(roots, key=parts)
    if split == "linear":
        return [([z], roots[z]) for z in rising]
    upper = (z for z in rising if parts(z)[1] >= 0)
    return [([z, z.conjugate()] if parts(z)[1] else [z], roots[z]) for z in upper]


def _lost_bits(f: Exacts, roots: Sequence[Exact], everything: Sequence[Exact]) -> float:
    """How many more bits than its roots a factor needs, so that rounding it keeps them.

    Rounding always splits a multiple root. What is kept there is the value at the next root.
    """
    logs, lost = log2_vector(f) - log2(f[-1]), 0.0
    for z, m in Counter(filter(None, roots)).items():
        terms = np.logaddexp2.reduce(logs + log2(z) * np.arange(len(f)))
        others = sum(log2(z - w) for w in roots if w != z)
        gap = min(log2(z - w) for w in (ZERO, *everything) if w != z) if m > 1 else 0
        lost = max(lost, terms - others - log2(z) - (m - 1) * gap)
    return lost


def _solution(
    problem: Problem,
    settings: Settings,
    given: Sequence[Exacts],
    common: Sequence[Exacts],
    splits: Sequence[Split | None],
) -> FromRoots:
    """The factors are ordered as in `factored_parts`."""
    counts = [Counter(each.tolist()) for each in common]
    cancelled = counts[0] & counts[1] if len(counts) > 1 else Counter()
    # Each factor as its roots and its leading coefficient. A polynomial has nothing to cancel.
    factors = [(list(cancelled.elements()), ONE)] * (len(counts) - 1)
    terms = []
    for f, own, moved, split in zip(problem.data, given, common, splits, strict=True):
        left, to_cancel = Counter[Exact](), cancelled.copy()
        for z, point in zip(own, moved, strict=True):
            if to_cancel[point]:
                to_cancel[point] -= 1
            else:
                left[z if split in (None, "whole") else point] += 1
        powers = _grouped(
            left, "linear" if split == "irreducible" and problem.is_complex else split
        )
        term = [(0, 1)] * (len(counts) - 1)
        for roots, power in powers:
            term.append((len(factors), power))
            factors.append((roots, ONE))
        terms.append((*term, (len(factors), 1)))
        factors.append(([] if split else list(left.elements()), f[-1]))

    vectors, exact, extra_bits = [], set(), 0.0
    for j, (roots, lead) in enumerate(factors):
        simple = [_simple(z) for z in (lead, *roots)]
        if settings.snap and None not in simple:
            lead, *roots = simple
            exact.add(j)
        product = expand_roots(objects(roots)) * lead
        vectors.append(objects(from_parts(*parts(c)) for c in product))
        if j not in exact and len(roots) > 1 and "whole" not in splits:  # else only roots are read
            lost = _lost_bits(vectors[-1], roots, np.concatenate(common).tolist()) + _GUARD_BITS
            if lost > _HARMLESS_BITS or (len(roots) == 2 and "irreducible" in splits):
                extra_bits = max(extra_bits, lost)
    model = Product(problem.basis, tuple(terms))
    distance = problem.measure(list(map(sub, model.values(vectors), problem.data)))
    return FromRoots(
        model,
        tuple(vectors),
        distance,
        history=(distance,),
        status="converged" if distance else "exact",
        method="roots",
        exact_factors=frozenset(exact),
        extra_bits=math.ceil(extra_bits),
    )


def _structure(solution: Solution) -> list[list[tuple[int, int]]]:
    return [sorted((len(solution.factors[j]), m) for j, m in t) for t in solution.model.terms]


@dataclass(frozen=True, eq=False)
class _KeepingRoots(Operation):
    operation: Operation
    own: Problem
    sides: Sequence[GivenRoots]
    splits: tuple[Split | None, ...]

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        if problem is not self.own or problem.fixed:
            return solve(self.operation, problem, settings)
        found = NOTHING if settings.is_default_tol else solve(self.operation, problem, settings)
        given = [side.values for side in self.sides]
        for common, snap in (_common_values(self.sides), settings.snap), (given, False):
            kept = _solution(problem, replace(settings, snap=snap), given, common, self.splits)
            changes = list(map(sub, kept.model.values(kept.factors), problem.data))
            is_near = settings.tol is None or kept.distance <= settings.tol
            if is_near and not violation(problem, changes):
                has_more = found and _structure(found.solution) != _structure(kept)
                return found if has_more else Outcome(kept)
        return found or solve(self.operation, problem, settings)

    def claim(self, answer: Answer, solution: Solution) -> Claim:
        return self.operation.claim(answer, solution)


def keeping_roots(
    operation: Operation, own: Problem, roots: Sequence[GivenRoots], *splits: Split | None
) -> Operation:
    """The operation, unless its problem is `own`, which was multiplied out from `roots`.

    A stated `tol` is a distance between coefficients. So there the search runs, and its answer
    stands if it has found more than the roots show.
    """
    sides = roots[: len(own.data)]
    if [len(side.values) for side in sides] != list(own.degrees) or own.basis.name != "power":
        return operation
    return _KeepingRoots(operation, own, sides, splits)
