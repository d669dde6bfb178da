"""The result for a whole expression, whose parts were solved one by one."""

from dataclasses import dataclass
from typing import Any

import sympy

from ..._base.errors import InputError
from ..._reading.kinds.whole_expressions import rewritten
from ..shared import display
from ..shared.display import Line
from .factorizations import FactorResult
from .fractions import ApartResult, CancelResult
from .matrices import MatrixResult
from .trimmed import TrimResult


def _has_found(result: Any) -> bool:
    if isinstance(result, CancelResult):
        return bool(result.degree)
    if isinstance(result, TrimResult):
        return bool(result.dropped)
    answer = result._answer
    if isinstance(result, ApartResult):
        return not all(f.is_constant for f in (answer.shared, answer.nearby[1]))
    assert isinstance(result, FactorResult)
    terms = answer.model.terms
    counts = (sum(m for j, m in term if not answer.factors[j].is_constant) for term in terms)
    return max(counts) > 1 or (len(terms) > 1 and not answer.shared.is_constant)


def value_of_part(part: sympy.Expr, result: Any) -> sympy.Expr:
    """A part in which nothing was found stays as it was written."""
    return result.value if _has_found(result) else part


@dataclass(frozen=True, eq=False, repr=False)
class ExpressionResult(MatrixResult):
    """For an equation or a Piecewise, or for `deep=True`.

    `entries` holds the result for each distinct part, innermost first, and `certificate` covers
    them all. Each distance is about its own part's coefficients.

    >>> from sympy import Eq
    >>> from sympy.abc import x, y
    >>> from sympy_agcd import approx_cancel
    >>> r = approx_cancel(Eq(y, (x**2 - 0.01) / (x - 0.1)))
    >>> r.value, r.degree, r.certificate.verify()
    (Eq(y, x + 1/10), 1, True)
    """

    _is_deep: bool = False  # `_kind` is the input itself

    @property
    def value(self) -> Any:
        """The input, with each part replaced by its answer."""
        results = iter(self.entries)
        return rewritten(self._kind, lambda part: value_of_part(part, next(results)), self._is_deep)

    @property
    def degree(self) -> int:
        """For `approx_cancel`, the total degree of all that cancelled."""
        return sum(each.degree for each in self.entries)

    @property
    def dropped(self) -> int:
        """For `approx_trim`, how many terms were dropped in all."""
        return sum(each.dropped for each in self.entries)

    def _each(self, method: str, *arguments: Any) -> list[Any]:
        raise InputError(f"{method}() is for one fraction. Call it on one of the `entries`.")

    def _lines(self, in_full: bool) -> list[Line]:
        upper = display.number(self.certificate._total([self.certificate.upper]), direction="up")
        changed = sum(map(_has_found, self.entries))
        value = self.value
        return [
            display.formula("value", value.as_immutable() if value.is_Matrix else value),
            Line.words("parts", f"{changed} of {len(self.entries)} rewritten"),
            *self._reading_lines(),
            display.sentence("proved", "distance at most {}", upper),
            *[line for each in self.entries for line in each._notes()][:1],
        ]
