"""What every result about polynomials has."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy

from ..._arithmetic.exact import DOUBLE_BITS, parts
from ..._base.budget import OutOfWorkError, little_work
from ..._base.errors import AgcdError
from ..._base.limits import limit, limits
from ..._core.question import Settings
from ..._numbers.simple_numbers import is_simple
from ..._polynomials.finishing.answer import Answer, Shown, exact_answer
from ..._polynomials.finishing.conditioning import condition_number
from ..._polynomials.finishing.monic_products import MonicProduct
from ..._polynomials.operations.operation import Operation
from ..forms.notation import Notation
from ..forms.polys import polynomial_line, to_expr
from ..shared import display
from ..shared.display import Line
from ..shared.result import BaseResult
from .advice import digits_note
from .certificate import Certificate
from .hints import could_be_noise
from .reading_lines import reading_lines

_STEP_WORK = 400  # of an iteration on a tiny problem, in the units of `little_work`
_HINT_DPS = 100  # the most digits that the search for a hint adds


@dataclass(frozen=True, eq=False, repr=False)
class Result(BaseResult):
    """The attributes that all results about polynomials share. They are immutable, and pickle."""

    certificate: Certificate
    """What is proved about the answer."""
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

    @property
    def _operation(self) -> Operation | None:
        """The operation whose searches give advice on this result, if any does."""
        return None

    def _notes(self) -> list[Line]:
        """Advice on the input, printed last."""
        return []

    def _reading_lines(self) -> list[Line]:
        return reading_lines(self.certificate._statement.reading, self._gens)

    def _heading(self) -> list[Line]:
        return []

    def _factor_line(self, index: int) -> Line:
        return polynomial_line(self._named_answer.factors[index], self._gens)

    def _identities(self) -> list[Line]:
        model, lines = self._answer.model, []
        for i, term in enumerate(model.terms):
            ordered = sorted(term, key=lambda pair: not self._answer.factors[pair[0]].is_constant)
            label = f"nearby[{i}]" if len(model.terms) > 1 else "nearby"
            lines.append(display.product(label, [(self._factor_line(j), e) for j, e in ordered]))
        return lines

    def _search_for_hint(self) -> list[Line]:
        """The `digits` or the `tol` that would find structure, if noise could be what hides it."""
        operation, statement = self._operation, self.certificate._statement
        if operation is None:
            return []
        if self.weights != "bars" and (
            note := digits_note(operation, statement, self._is_fraction)
        ):
            return note
        settings, claim = Settings(self._answer.bits, self._answer.bits), statement.claim
        misses = operation.near_misses(self._answer.problem, settings, claim.at(statement.level))
        with suppress(AgcdError):
            for structure, problem, found in misses:
                if could_be_noise(problem, found):
                    tol = display.number(found.distance * 101 / 100, 2, direction="up").text
                    weights = f" with weights='{self.weights}'" * isinstance(self.weights, str)
                    text = (
                        f"{structure} lies {{}} away; if that is noise, tol={tol}{weights} finds it"
                    )
                    return [display.sentence("hint", text, display.number(found.distance))]
        return []

    @cached_property
    def _hint(self) -> list[Line]:
        """Nobody has asked for this search, so it is given up if it takes long."""
        if not self._details.has_floats:
            return []
        size, bits = sum(map(len, self._answer.problem.data)), self._answer.bits
        step = (_STEP_WORK + size**2 / 10) * (1 if bits <= DOUBLE_BITS else 2 + bits / 100)
        extra_dps = min(limit("max_extra_dps"), _HINT_DPS)
        with suppress(OutOfWorkError), limits(max_extra_dps=extra_dps), little_work(step):
            return self._search_for_hint()
        return []

    def _lines(self, in_full: bool) -> list[Line]:
        return [
            *self._heading(),
            *self._identities(),
            *self._reading_lines(),
            self._distance_line(max(self._answer.problem.sizes)),
            self._proved(in_full),
            *(self._hint if self.certificate._is_cheap else []),
            *self._notes(),
        ]
