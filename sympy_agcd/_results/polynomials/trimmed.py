"""The result of trimming."""

from dataclasses import dataclass, replace
from typing import Any, Self

import sympy

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE
from ..._polynomials.certificates.lower.lower_degree import degree_in_first
from ..._polynomials.finishing.answer import Shown
from ..._polynomials.structures.support import Support
from ..._reading.systems import Form
from ..forms.polys import to_expr
from ..forms.values import written
from ..shared import display
from ..shared.display import Line
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class TrimResult(Result):
    """`nearby` holds the trimmed polynomial, or the trimmed numerator and denominator."""

    _like: Any

    @property
    def _halves(self) -> tuple[Shown, Shown, Shown]:
        """The numerator, the denominator, and 1."""
        one = Shown(objects([ONE]), support=Support.constant(len(self._gens)))
        top, bottom, *_ = *map(self._named, self._answer.cofactors), one
        return top, bottom, one

    @property
    def _is_shortened(self) -> bool:
        """Whether a pair of equal lengths lost a leading term, and its halves now differ."""
        if not (isinstance(self._like, Form) and self._like.has_equal_lengths):
            return False
        given = list(map(degree_in_first, self._answer.problem.polynomials))
        kept = [degree_in_first(f.polynomial(len(self._gens))) for f in self._halves[:2]]
        return kept != given and kept[0] != kept[1]

    @property
    def value(self) -> Any:
        """The input without its negligible terms, as the same kind of object."""
        like = replace(self._like, lengths=(0, 0)) if self._is_shortened else self._like
        return written(like, *self._halves, self._gens, not self.dropped)

    def _notes(self) -> list[Line]:
        text = (
            "a leading term went, so the lists now differ in length; for lfilter, pad the shorter "
            "with zeros on the left"
        )
        return [Line.words("note", text)] * self._is_shortened + super()._notes()

    def exact(self) -> Self:
        like = None if isinstance(self._like, sympy.Expr) else self._like
        return replace(super().exact(), _like=like)

    @property
    def dropped(self) -> int:
        """How many terms were dropped. Real and imaginary parts count separately."""
        return self.certificate._statement.level

    @property
    def _printed(self) -> sympy.Expr:
        top, bottom, _ = (to_expr(f, self._gens) for f in self._halves)
        return top / bottom

    def _identities(self) -> list[Line]:
        dropped = {0: "nothing", 1: "1 term"}.get(self.dropped, f"{self.dropped} terms")
        value = (
            display.formula("", self._printed)
            if len(self._answer.factors) > 2
            else self._factor_line(1)
        )
        return [replace(value, label="value"), Line.words("dropped", dropped)]
