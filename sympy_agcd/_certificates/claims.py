"""The sets of polynomials that answers belong to, and proved lower bounds on the distance to each.

Each set has a matrix that is linear in the coefficients and loses rank on all its members:
Sylvester's for common factors, and Ruppert's for factors and components. The smallest singular
value at the inputs then bounds the distance. docs/certificates.md gives the arguments.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpz

from .._arithmetic.arrays import Exacts
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import ONE, ZERO, Rational, nonzero, powers_of_two
from .._structures import ruppert
from .._structures.affine import AffineStructure
from .._structures.balancing import Balanced
from .._structures.linear_polynomial import derivative
from .._structures.models import Product
from .._structures.problem import Problem
from .._structures.sylvester import Sylvester
from .common_root import no_common_root_within
from .singular_value import gain_bound, smallest_singular_bound
from .uniqueness import lagrangian_bound

GAP = ONE / 10**6  # "global minimum" means to this relative gap


def _radius(balanced: Balanced, structure: AffineStructure, bits: int) -> Rational:
    """Within this 2-norm distance the structured matrix keeps its full column rank."""
    sigma = smallest_singular_bound(structure, balanced.data, bits + balanced.spread)
    gain = gain_bound(structure, balanced.scales)
    return sigma / gain * balanced.unit if gain else ZERO


def _sylvester_radius(balanced: Balanced, sylvester: Sylvester, bits: int) -> Rational:
    return max(_radius(balanced, each, bits) for each, _ in sylvester.scalings(balanced))


@dataclass(frozen=True)
class Claim:
    """A set of polynomials, with `level` counting how special they are. This one proves nothing."""

    level: int = 0

    def is_possible(self, problem: Problem) -> bool:
        return True

    def at(self, level: int) -> "Claim":
        return replace(self, level=level)

    def _radius(self, problem: Problem, bits: int) -> Rational:
        return ZERO

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        """No member of the set is nearer than this.

        The dearer proofs run only while the bound is below `wanted`. They may start from the
        power-basis `factors` of a member.
        """
        return self._radius(problem, bits) / problem.euclidean_reach


@dataclass(frozen=True)
class CommonFactor(Claim):
    """h**multiplicity divides every input, for some h of degree at least `level`."""

    multiplicity: int = 1

    def is_possible(self, problem: Problem) -> bool:
        degrees = [n for n, f in zip(problem.degrees, problem.data, strict=True) if any(f)]
        return self.level * self.multiplicity <= min(degrees, default=0)

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        present = [i for i, f in enumerate(problem.data) if any(f)]
        if self.level < 1 or len(present) * self.multiplicity < 2 or not self.is_possible(problem):
            return ZERO
        factors = [factors[j] for j in (0, *(i + 1 for i in present))] if factors else ()
        problem = problem.restricted([np.arange(len(f) * any(f)) for f in problem.data])
        balanced = Balanced.of(problem)
        sylvester = Sylvester(problem.space, problem.degrees, self.level, self.multiplicity)
        bound = _sylvester_radius(balanced, sylvester, bits) / problem.euclidean_reach
        if bound < wanted and factors and problem.space.degree(factors[0]) == self.level:
            bound = max(bound, self._near_member(balanced, sylvester, factors, bits))
        is_one_root = self.level * self.multiplicity * problem.space.variables == 1
        may_search = bound < wanted and is_one_root and problem.norm == 2
        return wanted if may_search and no_common_root_within(balanced, wanted, bits) else bound

    def _near_member(
        self, balanced: Balanced, sylvester: Sylvester, factors: Sequence[Exacts], bits: int
    ) -> Rational:
        nearby, v = self._null_vector(balanced, sylvester, factors)
        bounds = (
            lagrangian_bound(each, balanced, nearby, v * powers_of_two(-logs), bits)
            for each, logs in sylvester.scalings(balanced)
        )
        return max(bounds) * balanced.unit / balanced.problem.euclidean_reach

    def _null_vector(
        self, balanced: Balanced, sylvester: Sylvester, factors: Sequence[Exacts]
    ) -> tuple[Exacts, Exacts]:
        """The exact neighbours, and the exact null vector that their cofactors form."""
        basis, space = balanced.problem.basis, balanced.space
        model = Product.common_factor(basis, len(factors) - 1, self.multiplicity)
        h, *rests = scaled = balanced.inward(model, [basis.from_power(f) for f in factors])

        cofactors = []
        for power in range(self.multiplicity, 1, -1):  # this member is h**power * rest
            cofactors += [space.multiply(space.power(h, power - 1), rest) for rest in rests]
            rests = [
                space.multiply(derivative(space, h), rest) * power
                + (space.multiply(h, derivative(space, rest)) if len(rest) > 1 else 0)
                for rest in rests
            ]
        return np.concatenate(model.values(scaled)), sylvester.null_vector(cofactors + rests)


@dataclass(frozen=True)
class Repeated(Claim):
    """The input's degree exceeds that of its square-free part by at least `level`."""

    def is_possible(self, problem: Problem) -> bool:
        return self.level < problem.degrees[0]

    def _radius(self, problem: Problem, bits: int) -> Rational:
        if self.level < 1 or not self.is_possible(problem):
            return ZERO
        sylvester = Sylvester(problem.space, problem.degrees, self.level, 2)
        return _sylvester_radius(Balanced.of(problem), sylvester, bits)


def _ruppert_radius(
    problem: Problem, structure: AffineStructure, parts: int, bits: int
) -> Rational:
    """With `parts` factors the nullity is at least `parts`, so some columns may be left out."""
    balanced = Balanced.of(problem)
    if not balanced.fits_doubles or not len(nonzero(balanced.data)):
        return ZERO
    if not balanced.is_flat:
        plain = np.zeros(structure.shape[1], dtype=int)
        structure = structure.equilibrated(-np.concatenate(balanced.weight_logs), plain)
    with Doubles() as doubles:
        kept = ruppert.telling_columns(
            structure.rounded(doubles).matrix(doubles.array(balanced.data)), parts
        )
    return _radius(balanced, structure.with_columns(kept), bits)


@dataclass(frozen=True)
class Reducible(Claim):
    """The input has at least `level` factors, counted with multiplicity."""

    def is_possible(self, problem: Problem) -> bool:
        return self.level <= problem.degrees[0]

    def _radius(self, problem: Problem, bits: int) -> Rational:
        if self.level < 2 or not self.is_possible(problem) or problem.space.variables == 1:
            return ZERO
        structure = ruppert.reducibility(problem.space, problem.degrees[0])
        return _ruppert_radius(problem, structure, self.level, bits)


@dataclass(frozen=True)
class Decomposable(Claim):
    """The input is a composition of at least `level` polynomials of degree 2 or more."""

    def is_possible(self, problem: Problem) -> bool:
        primes = fmpz(max(problem.degrees[0], 1)).factor()
        return self.level <= max(1, sum(count for _, count in primes))

    def _radius(self, problem: Problem, bits: int) -> Rational:
        if self.level < 2 or not self.is_possible(problem):
            return ZERO
        structure = ruppert.decomposability(problem.basis, problem.degrees[0])
        return _ruppert_radius(problem, structure, self.level, bits)
