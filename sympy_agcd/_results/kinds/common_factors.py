"""The results in which one polynomial divides others: GCD, multiple factor, quotient and LCM."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE, zeros
from ..._certificates.lower.claims import CommonFactor, CommonMultiple, Divides
from ..._finishing.answer import Answer, Shown, rounded_value
from ..._finishing.gauges import leading_place
from ..._operations.gcd.common_factor import common_factor
from ..._search.question.question import Settings, Solution
from ..._structures.support import Sparse, sparse_product
from ..core import display
from ..core.certificate import Certificate
from ..core.display import Line
from ..core.outputs import to_poly
from ..core.result import Result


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


def _polynomials(answer: Answer) -> list[Sparse]:
    return [f.polynomial(answer.model.basis.variables) for f in answer.factors]


def multiple_degree(answer: Answer) -> int:
    """The true degree of the product of all the factors, or -1 if it is zero."""
    terms = [f.terms for f in _polynomials(answer)]
    return sum(max(map(sum, each)) for each in terms) if all(terms) else -1


def _product(answer: Answer) -> Shown:
    """Of the factors that are not constant."""
    space, pieces = answer.model.basis.space, [f for f in answer.factors if not f.is_constant]
    if not (answer.problem.supports and pieces):
        return Shown(space.product([objects([ONE]), *(f.vector for f in pieces)]))
    product = sparse_product([f.polynomial(space.variables) for f in pieces])
    return Shown(product.vector, support=product.support)


def leading_term(answer: Answer, settings: Settings) -> int:
    """The place of the leading term, in the caller's order, in the product of all the factors."""
    product = _product(answer)
    space, vector = answer.model.basis.space, product.vector
    return leading_place(space, vector, settings, product.support) if any(vector) else 0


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
        answer = self._answer
        if not all(any(f.vector) for f in answer.factors):
            return Shown(zeros(1))
        product = _product(answer)
        monic = product.vector / product.vector[self._leading]
        is_rounded = any(f.bits for f in answer.factors if not f.is_constant)
        shown = rounded_value(monic, answer.bits) if is_rounded else Shown(monic)
        return replace(shown, support=product.support)

    @cached_property
    def lcm(self) -> sympy.Poly:
        return to_poly(self._lcm, self._gens)

    def _heading(self) -> list[Line]:
        return [replace(display.polynomial(self._lcm, self._gens), label="lcm")]
