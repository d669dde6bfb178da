"""The results in which one polynomial divides others: GCD, multiple factor, quotient and LCM."""

from dataclasses import dataclass, replace
from typing import Any, Self

import sympy

from ..._arithmetic.exact import log2
from ..._base.errors import InputError
from ..._core.question import Settings
from ..._polynomials.certificates.lower.claims import CommonFactor, CommonMultiple, Divides
from ..._polynomials.finishing.answer import Answer
from ..._polynomials.finishing.gauges import leading_place
from ..._polynomials.finishing.monic_products import MonicProduct, product_of_factors
from ..._polynomials.operations.gcd.common_factor import Gcd
from ..._polynomials.operations.lcm.common_multiple import Lcm
from ..._polynomials.operations.operation import Operation
from ..._reading.numbers import rounding_tol
from ..forms.polys import polynomial_line, to_expr
from ..shared.display import Line
from .certificate import Certificate
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class CommonFactorResult(Result):
    """A result whose first factor divides every neighbour."""

    @property
    def _operation(self) -> Operation | None:
        claim = self.certificate._statement.claim
        return Gcd(claim.multiplicity) if isinstance(claim, CommonFactor) else None

    def _notes(self) -> list[Line]:
        answer = self._answer
        if len(self._gens) > 1 or len(answer.shared.vector) < 2:
            return []
        pairs = zip(answer.nearby, answer.problem.inputs, strict=True)
        if not all(
            log2(near.vector[-1]) < log2(f[-1]) - answer.bits for near, f in pairs if any(f)
        ):
            return []
        text = "the huge root stands for infinity: the leading terms vanish, unless keep='leading'"
        return [Line.words("note", text)]


@dataclass(frozen=True, eq=False, repr=False)
class GcdResult(CommonFactorResult):
    """The result of `approx_gcd`, with `nearby[i] == gcd * cofactors[i]`."""

    @property
    def gcd(self) -> sympy.Poly:
        """The monic common factor of the neighbours."""
        return self._answer.model.shared(self.certificate.factors)

    @property
    def cofactors(self) -> tuple[sympy.Poly, ...]:
        """Each neighbour divided by the GCD."""
        return self._answer.model.cofactors(self.certificate.factors)

    @property
    def degree(self) -> int:
        """The GCD's total degree."""
        return self.certificate._statement.level

    @property
    def value(self) -> sympy.Expr:
        """The GCD as an expression."""
        return self._factor_expr(self._answer.model.shared_place)

    def bezout(self) -> tuple[sympy.Poly, ...]:
        """One Poly u[i] per input, with sum(u[i] * nearby[i]) == gcd, in one variable.

        For two inputs, each has a lower degree than the other's cofactor. For more, the highest of
        their degrees is as low as it can be. They are exact for exact cofactors, as on `exact()`,
        and are otherwise the exact ones rounded.

        >>> from sympy.abc import x
        >>> from sympy_agcd import approx_gcd
        >>> r = approx_gcd(x**3 - 0.7*x**2 + 0.1*x, x**2 + 0.1*x - 0.06)
        >>> [u.as_expr() for u in r.bezout()]
        [25/6, 10/3 - 25*x/6]
        """
        if len(self._gens) > 1:
            raise InputError(
                f"bezout() needs one variable, but the inputs have {self._gens}, and then the GCD "
                "is seldom a combination of them. Substitute numbers for all but one."
            )
        return self.certificate._multipliers

    def _heading(self) -> list[Line]:
        return [replace(self._factor_line(self._answer.model.shared_place), label="gcd")]


@dataclass(frozen=True, eq=False, repr=False)
class SingularResult(CommonFactorResult):
    """The result of `nearest_singular`, with `nearby[i] == factor**multiplicity * cofactors[i]`."""

    @property
    def factor(self) -> sympy.Poly:
        """The monic factor whose power divides every neighbour."""
        return self._answer.model.shared(self.certificate.factors)

    @property
    def cofactors(self) -> tuple[sympy.Poly, ...]:
        """Each neighbour divided by that power."""
        return self._answer.model.cofactors(self.certificate.factors)

    @property
    def multiplicity(self) -> int:
        """The exponent that was asked for."""
        claim = self.certificate._statement.claim
        assert isinstance(claim, CommonFactor)
        return claim.multiplicity

    @property
    def value(self) -> sympy.Expr:
        """The multiple factor as an expression, to the first power."""
        return self._factor_expr(self._answer.model.shared_place)

    def _heading(self) -> list[Line]:
        return [replace(self._factor_line(self._answer.model.shared_place), label="factor")]


@dataclass(frozen=True, eq=False, repr=False)
class DivisionResult(CommonFactorResult):
    """The result of `approx_div`, with `nearby[0] == quotient * nearby[1]`."""

    @classmethod
    def _from_state(cls, certificate: Certificate, *rest: Any) -> Self:
        return cls(certificate._reclaimed(Divides), *rest)

    @property
    def _quotient_place(self) -> int:
        dividend, _ = self._answer.model.carriers
        return dividend

    @property
    def quotient(self) -> sympy.Poly:
        """The dividend's neighbour divided by the divisor's."""
        return self.certificate.factors[self._quotient_place]

    @property
    def value(self) -> sympy.Expr:
        """The quotient as an expression."""
        return self._factor_expr(self._quotient_place)

    def _heading(self) -> list[Line]:
        return [replace(self._factor_line(self._quotient_place), label="quotient")]

    def _notes(self) -> list[Line]:
        """Unless only rounding was undone, division with remainder has another quotient."""
        rounding = rounding_tol(self._details.data_bits or self._answer.bits)
        if self.certificate._distance <= rounding * max(self._answer.problem.sizes):
            return super()._notes()
        text = "unlike div, this leaves no remainder: it is the quotient of the nearby pair"
        return [*super()._notes(), Line.words("note", text)]


def leading_term(answer: Answer, settings: Settings) -> int:
    """The place of the leading term, in the caller's order, in the product of all the factors."""
    product = product_of_factors(answer)
    space, vector = answer.model.basis.space, product.vector
    return leading_place(space, vector, settings, product.support) if any(vector) else 0


@dataclass(frozen=True, eq=False, repr=False)
class LcmResult(CommonFactorResult):
    """The result of `approx_lcm`, in which every `nearby[i]` divides `lcm`."""

    _leading: int  # the place of the LCM's leading term

    def __post_init__(self) -> None:
        self._hand_out(MonicProduct(len(self._answer.factors), self._leading))

    @classmethod
    def _from_state(cls, certificate: Certificate, *rest: Any) -> Self:
        return cls(certificate._reclaimed(CommonMultiple), *rest)

    @property
    def _operation(self) -> Operation:
        return Lcm()

    @property
    def lcm(self) -> sympy.Poly:
        """The monic least common multiple of the neighbours."""
        return self.certificate._product

    @property
    def value(self) -> sympy.Expr:
        """The LCM as an expression."""
        return to_expr(self._product, self._gens)

    def _heading(self) -> list[Line]:
        return [replace(polynomial_line(self._product, self._gens), label="lcm")]
