"""What every result has."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy
from mpmath.libmp import prec_to_dps

from ..._arithmetic.exact import DOUBLE_BITS, TWO, Rational, parts, round_to_bits
from ..._base.errors import AgcdError
from ..._core.numbers.simple_numbers import is_simple
from ..._core.question import Settings
from ..._polynomials.finishing.answer import Answer, Shown, exact_answer
from ..._polynomials.finishing.conditioning import condition_number
from ..._polynomials.finishing.monic_products import MonicProduct
from ..._polynomials.structures.models import Product
from ..shared import display
from ..shared.display import Displayed, Line
from ..shared.notation import Notation
from ..shared.outputs import to_expr, to_number
from ..shared.storage import Stored, storable
from .advice import digits_note
from .certificate import Certificate
from .hints import NearMiss, could_be_noise

_ROUNDING_BITS = 6  # a distance of up to 2**this roundoffs is printed as mere rounding


@storable
@dataclass(frozen=True)
class Details:
    weights: Any
    method: str
    status: str
    history: tuple[Rational, ...]
    working_bits: int
    constants: tuple[sympy.Expr, ...] = ()  # those that may be named
    data_bits: int | None = None  # the precision of Floats in closed forms, if not the answer's
    has_floats: bool = False  # as for exact(), which older formats cannot tell from the rest


@dataclass(frozen=True, eq=False, repr=False)
class Result(Stored, Displayed):
    """The attributes that all results share. Results are immutable and can be pickled."""

    certificate: Certificate
    """What is proved about the answer."""
    _details: Details = field(repr=False)
    _is_fraction: ClassVar[bool] = False  # the inputs are a numerator and a denominator

    @property
    def _answer(self) -> Answer:
        return self.certificate._statement.answer

    @property
    def _gens(self) -> tuple[sympy.Expr, ...]:
        return self.certificate._statement.gens

    @property
    def _notation(self) -> Notation:
        details, bits = self._details, self._answer.bits
        return Notation(details.constants, bits, details.data_bits or bits, details.has_floats)

    def _in_floats_if_long(self, shown: Shown) -> Shown:
        """A fixed input or a constraint makes a rounded factor a long rational, to hold exactly."""
        answer = self._answer
        is_rounded = self._details.has_floats or any(f.bits for f in answer.factors)
        if shown.bits or not (
            is_rounded and answer.problem.is_restricted and answer.bounds.distance
        ):
            return shown
        is_long = any(q.height_bits() > answer.bits for z in shown.vector for q in parts(z))
        return (
            replace(shown, bits=answer.bits, may_be_integers=False)
            if is_long and not is_simple(shown.vector, self._notation.rounding)
            else shown
        )

    def _named(self, shown: Shown) -> Shown:
        return self._notation.named(self._in_floats_if_long(shown))[0]

    @cached_property
    def _named_answer(self) -> Answer:
        """The answer as expressions show it, with names for the constants in its factors."""
        answer = self._answer
        factors = map(self._in_floats_if_long, answer.named or answer.factors)
        return replace(answer, factors=self._notation.named(*factors))

    def _hand_out(self, product: MonicProduct) -> None:
        """Put a product of the factors under the certificate, while the result is being made."""
        object.__setattr__(self, "certificate", self.certificate._with(product=product))

    @cached_property
    def _product(self) -> Shown:
        product = self.certificate._statement.product
        assert product
        return self._named(
            product.of(self._named_answer if self._details.constants else self._answer)
        )

    def _factor_expr(self, index: int) -> sympy.Expr:
        return to_expr(self._named_answer.factors[index], self._gens)

    @property
    def nearby(self) -> tuple[sympy.Poly, ...]:
        """One neighbour per input; the answer is exact for these, up to their rounding."""
        return self.certificate.nearby

    @property
    def distance(self) -> sympy.Expr:
        """The weighted norm of all the changes together."""
        bits = max(self._answer.bits, DOUBLE_BITS)
        return to_number(round_to_bits(self._answer.bounds.distance, bits, "f"), bits)

    @property
    def residuals(self) -> tuple[sympy.Rational, ...]:
        """Per input, a proved bound on the unweighted 2-norm of its change."""
        return self.certificate.residuals

    @property
    def weights(self) -> Any:
        """The name of the weights that were used, or the caller's own as tuples."""
        return self._details.weights

    @property
    def tol(self) -> sympy.Expr | None:
        """The tolerance in force: the one stated, inferred or implied. None if there was none."""
        tol = self.certificate._statement.tol
        return None if tol is None else to_number(tol, DOUBLE_BITS)

    @property
    def dps(self) -> int:
        """The digits of the returned floats: more than asked if fewer would spoil the answer."""
        return int(prec_to_dps(self._answer.bits))

    @property
    def working_dps(self) -> int:
        """The most digits at which a matrix was factored."""
        return int(prec_to_dps(self._details.working_bits))

    @property
    def method(self) -> str:
        """The method that found the answer: a named one, or what "auto" chose.

        That is "exact", "gauss-newton", "gko", "divisors" or "roots". It is "gauss-newton" also
        when a named method did not get as near.
        """
        return self._details.method

    @property
    def status(self) -> str:
        """One of "exact" and "converged", or with a warning "stalled" and "max_iterations"."""
        return self._details.status

    @property
    def history(self) -> tuple[sympy.Expr, ...]:
        """The distances of the method's iterates, from the start that won, before the polish."""
        return tuple(to_number(each, DOUBLE_BITS) for each in self._details.history)

    @cached_property
    def condition_number(self) -> float:
        """A relative change e in the inputs changes the monic factors by about e times this.

        It is an estimate, and is not proved.
        """
        answer = self._answer
        return condition_number(answer.problem, answer.model, [f.vector for f in answer.factors])

    def exact(self) -> Self:
        """The same result over QQ or QQ_I, where the operation's identity holds exactly."""
        statement = replace(self.certificate._statement, answer=exact_answer(self._answer))
        details = replace(self._details, constants=(), has_floats=False)
        return replace(self, certificate=Certificate._of(statement), _details=details)

    def _key(self) -> tuple[Any, ...]:
        shown = *self._answer.factors, *self._answer.nearby
        return (
            type(self),
            self._gens,
            tuple(
                (f.bits, *f.vector, f.polynomial(len(self._gens)).exponents.tobytes())
                for f in shown
            ),
            self.certificate.upper,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _near_misses(self, settings: Settings) -> Iterator[NearMiss]:
        yield from ()

    def _notes(self) -> list[Line]:
        """Advice on the input, printed last."""
        return []

    def _heading(self) -> list[Line]:
        return []

    def _factor_line(self, index: int) -> Line:
        return display.polynomial(self._named_answer.factors[index], self._gens)

    def _identities(self) -> list[Line]:
        model, lines = self._answer.model, []
        assert isinstance(model, Product)
        for i, term in enumerate(model.terms):
            ordered = sorted(term, key=lambda pair: not self._answer.factors[pair[0]].is_constant)
            label = f"nearby[{i}]" if len(model.terms) > 1 else "nearby"
            lines.append(display.product(label, [(self._factor_line(j), e) for j, e in ordered]))
        return lines

    @cached_property
    def _hint(self) -> list[Line]:
        """The `digits` or the `tol` that would find structure, if noise could be what hides it."""
        if not self._details.has_floats:
            return []
        statement = self.certificate._statement
        if self.weights != "bars" and (note := digits_note(statement, self._is_fraction)):
            return note
        misses = self._near_misses(Settings(self._answer.bits, self._answer.bits))
        with suppress(AgcdError):
            for structure, problem, found in misses:
                if found and could_be_noise(problem, found):
                    tol = display.number(found.distance * 101 / 100, 2, direction="up").text
                    weights = f" with weights='{self.weights}'" * isinstance(self.weights, str)
                    text = (
                        f"{structure} lies {{}} away; if that is noise, tol={tol}{weights} finds it"
                    )
                    return [display.sentence("hint", text, display.number(found.distance))]
        return []

    def _proved(self, in_full: bool) -> Line:
        bounds = self._answer.bounds
        facts = [
            "distance at most {}" + ("" if bounds.upper else ", so no coefficient had to change")
        ]
        if bounds.violation:
            facts.append("constraints hold to within {}")
        with self.certificate._briefly() as certificate:
            if in_full and bounds.distance and certificate.is_global_minimum:
                facts.append("no answer is nearer")
            if in_full and self.tol is not None and certificate.degree_is_maximal:
                facts.append("no further structure within tol")
        values = (display.number(each, direction="up") for each in (bounds.upper, bounds.violation))
        return display.sentence("proved", "; ".join(facts), *values)

    def _lines(self, in_full: bool) -> list[Line]:
        is_cheap = display.is_cheap(self._answer.problem)
        weights = self.weights if isinstance(self.weights, str) else "explicit"
        measure = "in error bars" if weights == "bars" else f"{weights} weights"
        ending = (
            "" if self.status in ("exact", "converged") else f", {self.status.replace('_', ' ')}"
        )
        distance, size = self._answer.bounds.distance, max(self._answer.problem.sizes)
        is_rounding = 0 < distance <= size * TWO ** (_ROUNDING_BITS - self._notation.data_bits)
        remark = ", which is only rounding" if is_rounding else ""
        return [
            *self._heading(),
            *self._identities(),
            display.sentence(
                "distance",
                f"{{}}{remark} ({measure}, {self.method}{ending})",
                display.number(distance, 3 if is_rounding else 6),
            ),
            self._proved(in_full and is_cheap),
            *(self._hint if is_cheap else []),
            *self._notes(),
        ]
