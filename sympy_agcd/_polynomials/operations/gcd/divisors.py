"""The divisors of exact inputs in one variable, and which of them are worth trying.

A *choice* lists the roots that a divisor has. An *orbit* is a root or, over the reals, a conjugate
pair.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, islice
from math import comb, lcm

import numpy as np
from flint import acb

from ...._arithmetic import univariate
from ...._arithmetic.arrays import Array, Exacts, imag, objects, real
from ...._arithmetic.exact import ONE, TWO, exact_vector, log2, map_parts, to_exact
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.roots.products import expand_roots
from ...._core.data.workspace import Workspace
from ...._core.descent.polish import GUARD_BITS
from ...._core.question import Settings
from ...certificates.distance.divisor import fixed_roots, is_self_conjugate, nearest_roots
from ...search.question import exact_algebra
from ...search.starts.root_starts import cheapest_sets, single_costs
from ...structures.balancing import Balanced

_APART = 1e-5  # repeated roots this far apart, relatively, give independent conditions in doubles
_NEAR_ZERO = 1e-4  # times that: the gap between repeated roots at zero
_COST_ERROR = 1e-13  # the rounding in a root's cost
_HUGE_LOG = 900  # log2 of a root that stands for all larger ones in doubles
_ENUMERATED = 64  # up to so many choices are all tried; beyond, a beam search picks some
_BEAM, _BEAM_WORK = 24, 2000  # its greatest width, and its width times the coefficients
_MOST_SUBSETS = 4096  # where no costs can guide a beam, this bounds the enumeration


class RootDivisors:
    """The divisors in one variable, as choices among the exact inputs' common roots."""

    def __init__(self, workspace: Workspace, settings: Settings, multiplicity: int) -> None:
        self.workspace, self.problem, self.multiplicity = workspace, workspace.problem, multiplicity
        fixed = [self.problem.inputs[i] for i in self.problem.fixed]
        self.common = exact_algebra.gcd(self.problem.space, fixed)
        parts = *real(self.common), *imag(self.common)
        self.denominator = lcm(*(int(q.denominator) for q in parts))
        height = self.denominator.bit_length() + max(0, round(max(map(log2, self.common))))
        self.bits = 2 * (settings.bits + GUARD_BITS + len(self.common)) + min(height, 4000)
        self.roots = fixed_roots(self.problem, multiplicity, self.bits)
        self.moving = [i for i in range(len(self.problem.data)) if i not in self.problem.fixed]
        self.orbits = self._orbits()

    def _orbits(self) -> list[list[int]]:
        if self.problem.is_complex:
            return [[i] for i in range(len(self.roots))]
        upper = [i for i, z in enumerate(self.roots) if z.imag > 0]
        with ball_precision(self.bits):
            lower = nearest_roots(self.roots, [self.roots[i].conjugate() for i in upper])
        singles = [[i] for i, z in enumerate(self.roots) if z.imag == 0]
        return singles + [list(pair) for pair in zip(upper, lower, strict=True)]

    @cached_property
    def _points(self) -> list[tuple[complex, ...]]:
        """Each orbit's roots in the workspace's own variable, with repeated ones moved apart."""
        points, basis = [], self.problem.basis
        for i, root in enumerate(self.roots):
            low, high = basis.from_power(objects([-to_exact(root), ONE]))
            z = (
                -low
                / (high or ONE / 10**30)
                / TWO ** int(Balanced.of(self.workspace.problem).shifts[0])
            )
            gap = _APART * sum(other is root for other in self.roots[:i])
            points.append(
                (complex(z) if log2(z) < _HUGE_LOG else 2.0**_HUGE_LOG) * (1 + gap)
                + gap * _NEAR_ZERO
            )
        return [tuple(points[i] for i in orbit) for orbit in self.orbits]

    @cached_property
    def costs(self) -> Array:
        """Per orbit, about a lower bound on the 2-norm distance of any divisor that has it."""
        if not self.orbits or not self.workspace.balanced.fits_doubles:
            return np.zeros(len(self.orbits))
        return single_costs(self.workspace, self._points, self.moving)

    def sizes(self, tol: float) -> range:
        reach = 2 * tol * float(self.problem.euclidean_reach) + _COST_ERROR
        pairs = zip(self.orbits, self.costs, strict=True)
        return range(sum(len(orbit) for orbit, cost in pairs if not cost > reach), 0, -1)

    def choices(self, k: int) -> Iterator[list[int]]:
        count = len(self.orbits)
        is_few = comb(count, min(k, count // 2)) <= _ENUMERATED
        if is_few or self.multiplicity > 1 or not self.costs.any():
            subsets = (
                s for size in range((k + 1) // 2, k + 1) for s in combinations(range(count), size)
            )
            chosen = [list(s) for s in islice(subsets, _MOST_SUBSETS)]
        else:
            width = max(2, min(_BEAM, _BEAM_WORK // len(self.workspace.data)))
            chosen = cheapest_sets(self.workspace, self._points, k, width, inputs=self.moving)
        sets = ([i for orbit in each for i in self.orbits[orbit]] for each in chosen)
        return (each for each in sets if len(each) == k)

    def next_to(self, h: Exacts) -> list[int] | None:
        """The choice whose roots are nearest to those of exact power coefficients."""
        with ball_precision(self.bits):
            wanted = [z for z, count in univariate.enclose_roots(h, 64) for _ in range(count)]
            chosen = nearest_roots(self.roots, wanted)
            is_valid = self.problem.is_complex or is_self_conjugate(self.roots, chosen)
        return chosen if is_valid and len(chosen) == len(h) - 1 else None

    def divisor(self, choice: Sequence[int]) -> Exacts:
        with ball_precision(self.bits):
            h = expand_roots(objects(acb(self.roots[i]) for i in choice))
            return exact_vector(h if self.problem.is_complex else real(h))

    def exact(self, h: Exacts) -> Exacts | None:
        """The rational divisor that h stands for, if any. Gauss's lemma gives its denominator."""
        guess = map_parts(lambda q: ONE * round(q * self.denominator) / self.denominator, h)
        is_close = max(map(log2, guess - h)) < max(map(log2, h)) - self.bits // 2
        return guess if is_close and not any(univariate.divide(self.common, guess)[1]) else None
