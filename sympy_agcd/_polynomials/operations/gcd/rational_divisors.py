"""The divisors of fixed inputs in several variables: products of their rational common factors.

A *choice* lists the places of the factors that a divisor has.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import log2_vector, reciprocal
from ...search.question import exact_algebra
from ...structures.problem import Problem
from ...structures.support import Sparse, sparse_product

_MOST_CHOICES = 4096  # per degree: all there are for twelve factors


class RationalDivisors:
    def __init__(self, problem: Problem, multiplicity: int) -> None:
        self.space = problem.basis.power.space
        common = exact_algebra.gcd(self.space, [problem.polynomials[i] for i in problem.fixed])
        factors = exact_algebra.rational_factors(self.space, common)
        self.factors = [f for f, count in factors for _ in range(count // multiplicity)]
        self.degrees = [f.support.degree for f in self.factors]

    def sizes(self, tol: float) -> range:
        """The degrees worth trying, highest first."""
        return range(sum(self.degrees), 0, -1)

    def choices(self, k: int) -> Iterator[list[int]]:
        """Those of degree k. Equal factors give a divisor once."""
        places = [self.factors.index(f) for f in self.factors]
        subsets = (s for size in range(1, k + 1) for s in combinations(places, size))
        distinct = dict.fromkeys(islice(subsets, _MOST_CHOICES))
        return (list(s) for s in distinct if sum(self.degrees[i] for i in s) == k)

    def polynomial(self, choice: Sequence[int]) -> Sparse:
        return sparse_product([self.factors[i] for i in choice])

    def nearest(self, h: Sparse) -> tuple[float, list[int] | None]:
        """How far the divisor most like h is from it, both 1 at h's largest term, and which."""
        top = int(np.argmax(log2_vector(h.vector)))
        wanted = h * reciprocal(h.vector[top])
        best: tuple[float, list[int] | None] = np.inf, None
        for choice in self.choices(h.support.degree):
            f = self.polynomial(choice)
            if pivot := f.on(h.support)[top]:
                both = f.support | h.support
                change = Doubles().array(f.on(both) * reciprocal(pivot) - wanted.on(both))
                best = min(best, (Doubles().norm(change), choice), key=lambda pair: pair[0])
        return best

    def next_to(self, h: Exacts) -> list[int] | None:
        return self.nearest(Sparse(h, self.space.support_of(h)))[1]

    def divisor(self, choice: Sequence[int]) -> Exacts:
        return self.space.dense(self.polynomial(choice))

    def exact(self, h: Exacts) -> Exacts:
        """Unlike a product of roots, such a divisor is exact already."""
        return h
