"""The results in which one polynomial divides others: GCD, multiple factor, quotient and LCM."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from .._arithmetic.arrays import objects
from .._arithmetic.exact import ONE, nonzero, zeros
from .._certificates.claims import CommonFactor, CommonMultiple, Divides
from .._finishing.answer import Answer, Shown, rounded_value
from .._finishing.gauges import leading_place
from .._operations.gcd.common_factor import common_factor
from .._search.question import Settings, Solution
from . import display
from .certificate import Certificate
from .display import Line
from .outputs import to_poly
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class CommonFactorResult(Result):
    """A result whose first factor divides every neighbour."""

    def _nontrivial(self, settings: Settings) -> Solution | None:
        claim, problem = self.certificate._statement.claim, self._answer.problem
        if (
            claim.level
            or not isinstance(claim, CommonFactor)
            or not claim.at(1).is_possible(problem)
        ):
            return None
        return common_factor(problem, replace(settings, level=1), claim.multiplicity)


@dataclass(frozen=True, eq=False, repr=False)
class GcdResult(CommonFactorResult):
    """`nearby[i] == gcd * cofactors[i]`. See :class:`Result` for the other attributes."""

    @property
    def gcd(self) -> sympy.Poly:
        return self.certificate.factors[0]

    @property
    def cofactors(self) -> tuple[sympy.Poly, ...]:
        return self.certificate.factors[1:]

    @property
    def degree(self) -> int:
        """The GCD's total degree."""
        return self.certificate._statement.level

    def _heading(self) -> list[Line]:
        return [replace(self._factor_line(0), label="gcd")]


@dataclass(frozen=True, eq=False, repr=False)
class SingularResult(CommonFactorResult):
    """`nearby[i] == factor**multiplicity * cofactors[i]`."""

    @property
    def factor(self) -> sympy.Poly:
        return self.certificate.factors[0]

    @property
    def cofactors(self) -> tuple[sympy.Poly, ...]:
        return self.certificate.factors[1:]

    @property
    def multiplicity(self) -> int:
        claim = self.certificate._statement.claim
        assert isinstance(claim, CommonFactor)
        return claim.multiplicity

    def _heading(self) -> list[Line]:
        return [replace(self._factor_line(0), label="factor")]


@dataclass(frozen=True, eq=False, repr=False)
class DivisionResult(CommonFactorResult):
    """`nearby[0] == quotient * nearby[1]`."""

    @classmethod
    def _from_state(cls, certificate: Certificate, *rest: Any) -> Self:
        return cls(certificate._reclaimed(Divides), *rest)

    @property
    def quotient(self) -> sympy.Poly:
        return self.certificate.factors[1]

    def _heading(self) -> list[Line]:
        return [replace(self._factor_line(1), label="quotient")]


def multiple_degree(answer: Answer) -> int:
    """The true degree of the product of all the factors, or -1 if it is zero."""
    space, factors = answer.model.basis.space, [f.vector for f in answer.factors]
    if not all(map(any, factors)):
        return -1
    return sum(int(space.exponents(space.degree(f))[nonzero(f)[-1]].sum()) for f in factors)


def leading_term(answer: Answer, settings: Settings) -> int:
    """The place of the leading term, in the caller's order, in the product of all the factors."""
    space, factors = answer.model.basis.space, [f.vector for f in answer.factors if any(f.vector)]
    leads = (space.exponents(space.degree(f))[leading_place(space, f, settings)] for f in factors)
    return int(space.index(sum(leads, space.exponents(0)[0])))


@dataclass(frozen=True, eq=False, repr=False)
class LcmResult(CommonFactorResult):
    """Every `nearby[i]` divides the monic `lcm`."""

    _leading: int  # the place of the LCM's leading term

    @classmethod
    def _from_state(cls, certificate: Certificate, *rest: Any) -> Self:
        return cls(certificate._reclaimed(CommonMultiple), *rest)

    def _nontrivial(self, settings: Settings) -> Solution | None:
        problem = self._answer.problem
        if self.certificate._statement.level or len(problem.data) != 2 or not min(problem.degrees):
            return None
        return common_factor(problem, replace(settings, level=1))

    @cached_property
    def _lcm(self) -> Shown:
        answer, space = self._answer, self._answer.model.basis.space
        if not all(any(f.vector) for f in answer.factors):
            return Shown(zeros(1))
        pieces = [f for f in answer.factors if len(f.vector) > 1]
        product = space.product([objects([ONE]), *(f.vector for f in pieces)])
        product = product / product[self._leading]
        return (
            rounded_value(product, answer.bits) if any(f.bits for f in pieces) else Shown(product)
        )

    @cached_property
    def lcm(self) -> sympy.Poly:
        return to_poly(self._lcm, self._gens)

    def _heading(self) -> list[Line]:
        return [replace(display.polynomial(self._lcm, self._gens), label="lcm")]
