"""What every result has."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import sympy
from mpmath.libmp import prec_to_dps

from ..._arithmetic.exact import DOUBLE_BITS, Rational, round_to_bits
from ..._base.errors import AgcdError
from ..._finishing.answer import Answer, exact_answer
from ..._finishing.conditioning import condition_number
from ..._search.question.question import Settings, Solution
from ..._structures.models import Product
from . import display
from .certificate import Certificate
from .display import Displayed, Line
from .outputs import to_number
from .storage import Stored, storable


@storable
@dataclass(frozen=True)
class Details:
    weights: Any
    method: str
    status: str
    history: tuple[Rational, ...]
    working_bits: int


@dataclass(frozen=True, eq=False, repr=False)
class Result(Stored, Displayed):
    """The attributes that all results share. Results are immutable and can be pickled."""

    certificate: Certificate
    _details: Details = field(repr=False)

    @property
    def _answer(self) -> Answer:
        return self.certificate._statement.answer

    @property
    def _gens(self) -> tuple[sympy.Expr, ...]:
        return self.certificate._statement.gens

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
        return self._details.method

    @property
    def status(self) -> str:
        """One of "exact", "converged", "stalled" and "max_iterations"."""
        return self._details.status

    @property
    def history(self) -> tuple[sympy.Expr, ...]:
        """The distances of the method's iterates, from the start that won, before the polish."""
        return tuple(to_number(each, DOUBLE_BITS) for each in self._details.history)

    @cached_property
    def condition_number(self) -> float:
        """A relative change e in the inputs changes the monic factors by about e times this."""
        answer = self._answer
        return condition_number(answer.problem, answer.model, [f.vector for f in answer.factors])

    def exact(self) -> Self:
        """The same result over QQ or QQ_I, where the operation's identity holds exactly."""
        statement = replace(self.certificate._statement, answer=exact_answer(self._answer))
        return replace(self, certificate=Certificate._of(statement))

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

    def _nontrivial(self, settings: Settings) -> Solution | None:
        """For a trivial answer, the nearest one that is not."""
        return None

    def _notes(self) -> list[Line]:
        """Advice on the input, printed last."""
        return []

    def _heading(self) -> list[Line]:
        return []

    def _factor_line(self, index: int) -> Line:
        return display.polynomial(self._answer.factors[index], self._gens)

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
        try:
            found = self._nontrivial(Settings(self._answer.bits, self._answer.bits))
        except AgcdError:
            found = None
        if found is None:
            return []
        values = (
            display.number(found.distance),
            display.number(found.distance * 101 / 100, 2, direction="up"),
        )
        weights = f" with weights='{self.weights}'" if isinstance(self.weights, str) else ""
        return [
            display.sentence(
                "trivial",
                f"the nearest other answer found is {{}} away; tol={{}}{weights} finds it",
                *values,
            )
        ]

    def _proved(self, in_full: bool) -> Line:
        bounds = self._answer.bounds
        facts = ["distance at most {}"]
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
        ending = (
            "" if self.status in ("exact", "converged") else f", {self.status.replace('_', ' ')}"
        )
        distance = display.number(self._answer.bounds.distance, 6)
        return [
            *self._heading(),
            *self._identities(),
            display.sentence(
                "distance", f"{{}} ({weights} weights, {self.method}{ending})", distance
            ),
            self._proved(in_full and is_cheap),
            *(self._hint if is_cheap else []),
            *self._notes(),
        ]
