"""The result of trimming, and the hint that an input could use it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import sympy

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE, parts
from ..._finishing.answer import Answer, Shown
from ..._operations.trim.fewest_terms import negligible_terms
from ..._operations.trim.scales import with_trim_weights
from ..._structures.support import Support
from ..core import display
from ..core.display import Line
from ..core.outputs import to_expr
from ..core.result import Result
from ..forms.values import written

_DOUBLE_TOL = ONE / 10**12  # the default tolerance for doubles


def debris_hint(answer: Answer) -> list[Line]:
    """Whether the inputs have floats that look like the rounding of zeros."""
    problem = answer.problem
    if problem.basis.name != "power" or not any(problem.data[0]):
        return []
    free = replace(problem, held=tuple(np.zeros(len(f), dtype=bool) for f in problem.data))
    terms = negligible_terms(with_trim_weights(free, _DOUBLE_TOL, 0), _DOUBLE_TOL)
    denominators = [parts(problem.data[i][place])[part].q for _, i, place, part in terms]
    count = sum(1 for q in denominators if q > 1 and not q & (q - 1))
    what = "1 tiny term" if count == 1 else f"{count} tiny terms"
    note = f"the input has {what}, perhaps left by rounding; see approx_trim"
    return [Line("note", note, r"\text{" + note.replace("_", r"}\_\text{") + "}")] if count else []


@dataclass(frozen=True, eq=False, repr=False)
class TrimResult(Result):
    """`nearby` holds the trimmed polynomial, or the trimmed numerator and denominator."""

    _like: Any

    @property
    def _halves(self) -> tuple[Shown, Shown, Shown]:
        """The numerator, the denominator, and 1."""
        one = Shown(objects([ONE]), support=Support.constant(len(self._gens)))
        top, bottom, *_ = *self._answer.factors[1:], one
        return top, bottom, one

    @property
    def value(self) -> Any:
        """The input without its negligible terms, as the same kind of object."""
        return written(self._like, *self._halves, self._gens, not self.dropped)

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
