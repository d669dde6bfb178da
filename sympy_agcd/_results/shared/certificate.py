"""What every certificate has, whatever its subject.

The upper bounds come with the answer. The lower bounds are proved on first use.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import sympy

from ..._arithmetic.exact import ONE, Gaussian, Rational
from ..._base.errors import AgcdError
from ..._reading.numbers import NumberReader
from ..proofs.text import Proof, to_text
from . import display
from .display import Displayed, Line
from .outputs import to_rational
from .storage import Stored

GAP = ONE / 10**6  # "global minimum" means to this relative gap
_DIGITS = 8  # enough to show that gap between the bounds


def are_bounds(stated: Iterable[Any], proved: Sequence[Rational]) -> bool:
    """Whether the stated numbers are finite and real, and each at least the one proved."""
    try:
        numbers = list(map(NumberReader(64).read, stated))
    except AgcdError:
        return False
    if len(numbers) != len(proved) or any(isinstance(each, Gaussian) for each in numbers):
        return False
    return all(a <= b for a, b in zip(proved, numbers, strict=True))


def _bound(label: str, value: Any, direction: str = "up") -> Line:
    """Rounded in the direction that keeps it a bound."""
    return replace(display.number(NumberReader(64).read(value), _DIGITS, direction), label=label)


class BaseCertificate(Stored, Displayed):
    """Proved facts about a result. A subclass is a frozen dataclass, and proves what it can."""

    if TYPE_CHECKING:  # a subclass gives each of these, as a field or as a property

        @property
        def nearby(self) -> tuple[Any, ...]:
            """One neighbour per input."""

        @property
        def upper(self) -> sympy.Rational:
            """A proved bound on the weighted distance to `nearby`, and to the exact answer."""

        @property
        def residuals(self) -> tuple[sympy.Rational, ...]:
            """Per input, a proved bound on the unweighted 2-norm of its change."""

        @property
        def violation(self) -> sympy.Rational:
            """A proved bound on the error in any constraint; 0 if all hold exactly."""

        @property
        def _distance(self) -> Rational:
            """To the neighbours that have the structure exactly, before they are rounded."""

        @property
        def _bits(self) -> int:
            """The precision of the returned floats."""

        @property
        def _tol(self) -> Rational | None:
            """The tolerance in force, if there was one."""

    def verify(self) -> bool:
        """Prove the upper bounds again, from the inputs and what was returned alone."""
        raise NotImplementedError

    @property
    def _stated(self) -> tuple[Rational, Rational]:
        """`upper` and `violation` as exact numbers."""
        return NumberReader(64).read(self.upper), NumberReader(64).read(self.violation)

    def _proof(self) -> Proof:
        raise NotImplementedError

    def to_json(self) -> str:
        """The proof as text, for a file that `check.py` verifies without this package.

        It holds the inputs as they were written, the weights, `upper`, and such lower bounds and
        discs as have a witness that the checker can follow. Those may be weaker than `lower`.

        >>> from sympy.abc import x
        >>> from sympy_agcd import approx_gcd
        >>> from sympy_agcd.check import check
        >>> r = approx_gcd(x**2 - 6*x + 5, x**2 - 6.3*x + 5.72, degree=1, weights="absolute")
        >>> print(check(r.certificate.to_json())[4])
        Proved: within the distance 0.021594132 lies this neighbour.
        """
        return to_text(self._proof())

    @property
    def lower(self) -> sympy.Rational:
        """Nothing nearer than this has the structure asked for, or else the one found."""
        return sympy.S.Zero

    @property
    def gap(self) -> sympy.Rational:
        """The relative gap to which `is_global_minimum` is meant."""
        return to_rational(GAP)

    @property
    def is_global_minimum(self) -> bool | None:
        """True if proved that nothing is nearer by more than the relative `gap`; else None."""
        enough = to_rational(self._distance * (1 - GAP))
        return bool(not self.violation and self.lower >= enough) or None

    @property
    def degree_is_maximal(self) -> bool | None:
        """True if proved that nothing within `tol` has more structure; else None."""
        return None

    @property
    def _is_cheap(self) -> bool:
        """Whether the problem is so small that printing may prove lower bounds."""
        return False

    @contextmanager
    def _briefly(self) -> Iterator[Self]:
        """The certificate for printing, whose proofs give up early."""
        yield self

    def _lines(self, in_full: bool) -> list[Line]:
        places = ", ".join(["{}"] * len(self.residuals))
        lines = [
            _bound("upper", self.upper),
            display.sentence("residuals", places, *(_bound("", r) for r in self.residuals)),
        ]
        if self.violation:
            lines.append(_bound("violation", self.violation))
        if not self._is_cheap:
            return lines
        with self._briefly() as brief:
            lines.insert(0, _bound("lower", brief.lower, "down"))
            claims = {
                "no answer is nearer": brief.is_global_minimum,
                "no further structure": brief.degree_is_maximal,
            }
        for text, is_proved in claims.items():
            lines.append(Line.words("proved" if is_proved else "not proved", text))
        return lines
