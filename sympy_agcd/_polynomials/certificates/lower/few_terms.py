"""The distance to polynomials with fewer terms, which is known exactly.

A neighbour that lacks k of the inputs' terms differs from them by at least those terms, so it is
no nearer than the norm of the k smallest weighted terms. The real and the imaginary part of a
coefficient count as a term each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import ZERO, Rational, parts, sqrt_bound
from ...structures.problem import Problem
from .claims import Claim


class WeightedTerm(NamedTuple):
    size: Rational
    polynomial: int
    place: int
    part: int  # 0 for the real one, 1 for the imaginary one


def terms_by_size(problem: Problem) -> list[WeightedTerm]:
    """The non-zero terms that may change, the smallest first."""
    return sorted(
        WeightedTerm(abs(q) * problem.weights[i][place], i, int(place), part)
        for i, f in enumerate(problem.data)
        for place in np.flatnonzero(f.astype(bool) & ~problem.held[i])
        for part, q in enumerate(parts(f[place]))
        if q
    )


@dataclass(frozen=True)
class FewTerms(Claim):
    """At least `level` of the inputs' terms are zero in their neighbours."""

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        sizes = [term.size for term in terms_by_size(problem)[: self.level]]
        if len(sizes) < self.level:
            return 2 * wanted + 1  # the set is empty, so every bound holds
        if problem.norm == 2:
            return sqrt_bound(sum((q * q for q in sizes), ZERO), False)
        return sum(sizes, ZERO) if problem.norm == 1 else max(sizes, default=ZERO)
