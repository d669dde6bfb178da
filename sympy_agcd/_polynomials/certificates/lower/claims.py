"""The sets of polynomials that answers belong to, and proved lower bounds on the distance to each.

A set holds neighbours of every total degree up to their inputs', and zero has every structure.
Most sets have a matrix that is linear in the coefficients and loses rank on all members:
Sylvester's for common factors, and Ruppert's for factors and components. The smallest singular
value at the inputs then bounds the distance. docs/certificates.md gives the arguments.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from flint import fmpz

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import ZERO, Rational, nonzero
from ...structures import ruppert
from ...structures.models import PolynomialModel
from ...structures.problem import Problem
from ..rank.rank_loss import ruppert_radius
from ..rank.semidefinite import one_budget
from .common_factor import (
    common_factor_bound,
    fraction_start,
    products_by_power,
    repetition_bound,
)
from .common_multiple import common_multiple_bound, multiple_and_divisors
from .lower_degree import VANISHED, all_vanishing, at_degrees, losing_degree_in_first, over_degrees
from .root_counts import few_poles_bound, real_factors_bound

_BUDGET_PARTS = 8  # for multiple roots and poles a long proof seldom closes what a short one left


@dataclass(frozen=True)
class Claim:
    """A set of polynomials, with `level` counting how special they are. This one proves nothing."""

    level: int = 0
    has_exact_search: ClassVar[bool] = False  # whether tol=0 gives the highest level, exactly

    def is_possible(self, problem: Problem) -> bool:
        """Whether a caller may ask for this level. No proof rests on it."""
        return True

    def at(self, level: int) -> "Claim":
        return replace(self, level=level)

    def beyond(self, level: int) -> list["Claim"]:
        """Sets that hold everything with more structure than an answer of this level."""
        return [self.at(level + 1)]

    def start(self, model: PolynomialModel, factors: Sequence[Exacts]) -> Sequence[Exacts]:
        """An answer's power-basis factors, in the form that `lower_bound` takes."""
        return factors

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        """No member of the set is nearer than this.

        The dearer proofs run only while the bound is below `wanted`. They may start from the
        `factors` of a member.
        """
        return ZERO


@dataclass(frozen=True)
class CommonFactor(Claim):
    """h**multiplicity divides every neighbour, for some h of degree at least `level`."""

    multiplicity: int = 1
    has_exact_search = True

    def is_possible(self, problem: Problem) -> bool:
        degrees = [n for n, f in zip(problem.degrees, problem.data, strict=True) if any(f)]
        return self.level * self.multiplicity <= min(degrees, default=0)

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        return common_factor_bound(problem, self.level, self.multiplicity, bits, wanted, factors)


@dataclass(frozen=True)
class Divides(Claim):
    """The second neighbour, of any degree, divides the first. `level` is the answer's degree."""

    def beyond(self, level: int) -> list[Claim]:
        return [CommonFactor(level + 1)]

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        def rest(left: Problem, goal: Rational) -> Rational:
            return common_factor_bound(left, left.degrees[1], 1, bits, goal, factors)

        with one_budget():
            return over_degrees(problem, [problem.degrees[0], 0], wanted, rest)


@dataclass(frozen=True)
class CommonMultiple(Claim):
    """The neighbours' LCM is zero, or at least `level` below the sum of the inputs' degrees."""

    has_exact_search = True

    def start(self, model: PolynomialModel, factors: Sequence[Exacts]) -> Sequence[Exacts]:
        return multiple_and_divisors(model, factors)

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        total = sum(problem.degrees) - self.level
        with one_budget():
            return common_multiple_bound(problem, total, bits, wanted, factors)


@dataclass(frozen=True)
class Repeated(Claim):
    """The neighbour's degree exceeds that of its square-free part by at least `level`.

    So it does if the degree in one variable exceeds it by that much, as for roots with parameters.
    """

    has_exact_search = True

    def is_possible(self, problem: Problem) -> bool:
        return self.level < problem.degrees[0]

    def start(self, model: PolynomialModel, factors: Sequence[Exacts]) -> Sequence[Exacts]:
        return products_by_power(model, factors)

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        with one_budget(_BUDGET_PARTS):
            return repetition_bound(problem, self.level, bits, wanted, factors)


@dataclass(frozen=True)
class WithMultiplicities(Repeated):
    """The neighbour's roots, in one variable, have these multiplicities, or some of them coincide.

    Such a polynomial is `Repeated`. For each m, it is also divisible by h**m, where h has a root
    for every m copies of one of its roots. Each of these larger sets gives a lower bound.
    """

    multiplicities: tuple[int, ...] = ()
    has_exact_search = False

    def beyond(self, level: int) -> list[Claim]:
        return [Repeated(level + 1)]

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        bound = super().lower_bound(problem, bits, wanted, factors)
        for m in sorted(set(self.multiplicities) - {1}, reverse=True):
            if bound < wanted:
                power = CommonFactor(sum(each // m for each in self.multiplicities), m)
                with one_budget(_BUDGET_PARTS):
                    bound = max(bound, power.lower_bound(problem, bits, wanted))
        return bound


@dataclass(frozen=True)
class FewPoles(Claim):
    """A fraction's distinct poles are at least `level` fewer than the input denominator's degree.

    The answer cancels the degree `cancelled`, and cancelling more is more structure too.

    With parameters, degrees are those in the variable. A member whose denominator keeps that
    degree lacks at least `level` in total degree too, for which the bound holds.
    """

    cancelled: int = 0
    has_exact_search = True

    def beyond(self, level: int) -> list[Claim]:
        return [FewPoles(level + 1), CommonFactor(self.cancelled + 1)]

    def start(self, model: PolynomialModel, factors: Sequence[Exacts]) -> Sequence[Exacts]:
        return fraction_start(model, factors)

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        poles = problem.degrees[1] - self.level
        with one_budget(_BUDGET_PARTS):
            bound = few_poles_bound(problem, poles, bits, wanted, factors)
        has_parameters = problem.space.variables > 1
        return min(bound, losing_degree_in_first(problem, 1, wanted)) if has_parameters else bound


@dataclass(frozen=True)
class Reducible(Claim):
    """The neighbour has at least `level` factors, counted with multiplicity.

    In one variable an answer may be sought by its `repetition`, the level of `Repeated`. The
    neighbour then has at least that too.
    """

    repetition: int | None = None

    def is_possible(self, problem: Problem) -> bool:
        return self.level <= problem.degrees[0]

    def beyond(self, level: int) -> list[Claim]:
        repeated = [] if self.repetition is None else [Repeated(self.repetition + 1)]
        return [*repeated, Reducible(level + 1)]

    def start(self, model: PolynomialModel, factors: Sequence[Exacts]) -> Sequence[Exacts]:
        if model.basis.variables == 1:
            return products_by_power(model, factors)
        return ()

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        if not self.is_possible(problem):
            return all_vanishing(problem, wanted)
        if problem.space.variables == 1:
            repetition = self.repetition or 0
            with one_budget(_BUDGET_PARTS):
                return real_factors_bound(problem, self.level, repetition, bits, wanted, factors)
        if self.level < 2:
            return ZERO
        structure = ruppert.reducibility(problem.space, problem.degrees[0])
        return ruppert_radius(problem, structure, self.level, bits)


@dataclass(frozen=True)
class Decomposable(Claim):
    """The neighbour is a composition of at least `level` polynomials of degree 2 or more."""

    def _allows(self, degree: int) -> bool:
        primes = fmpz(max(degree, 1)).factor()
        return self.level <= max(1, sum(count for _, count in primes))

    def is_possible(self, problem: Problem) -> bool:
        return any(map(self._allows, [problem.degrees[0], *nonzero(problem.inputs[0]).tolist()]))

    def lower_bound(
        self, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Exacts] = ()
    ) -> Rational:
        def rest(left: Problem, goal: Rational) -> Rational:
            structure = ruppert.decomposability(left.basis, left.degrees[0])
            return ruppert_radius(left, structure, self.level, bits)

        if self.level < 2:
            return ZERO
        highest = next(filter(self._allows, range(problem.degrees[0], 0, -1)), VANISHED)
        return at_degrees(problem, [highest], wanted, rest)
