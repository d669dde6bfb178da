"""What every result has, whatever its subject."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import sympy
from mpmath.libmp import prec_to_dps

from ..._arithmetic.exact import DOUBLE_BITS, TWO, Rational, round_to_bits
from ..._core.descent.long_histories import full_history
from ..._reading.numbers import NumberReader
from . import display
from .certificate import BaseCertificate
from .display import Displayed, Line
from .outputs import to_number
from .storage import Stored, storable

_ROUNDING_BITS = 6  # a distance of up to 2**this roundoffs is printed as mere rounding


@storable
@dataclass(frozen=True)
class Details:
    """How an answer was found, and how its numbers are written. No proof rests on these."""

    weights: Any
    method: str
    status: str
    history: tuple[Rational, ...]
    working_bits: int
    constants: tuple[sympy.Expr, ...] = ()  # those that may be named
    data_bits: int | None = None  # the precision of Floats in closed forms, if not the answer's
    has_floats: bool = False  # as for exact(), which older formats cannot tell from the rest


@dataclass(frozen=True, eq=False, repr=False)
class BaseResult(Stored, Displayed):
    """The attributes that all results share. Results are immutable and can be pickled.

    A subclass gives `_key` and `_lines`, in which it can use `_distance_line` and `_proved`.
    """

    certificate: BaseCertificate
    """What is proved about the answer."""
    _details: Details = field(repr=False)
    _datum: ClassVar[str] = "coefficient"  # what one number of the input is called

    @property
    def nearby(self) -> tuple[Any, ...]:
        """One neighbour per input; the answer is exact for these, up to their rounding."""
        return self.certificate.nearby

    @property
    def distance(self) -> sympy.Expr:
        """The weighted norm of all the changes together."""
        bits = max(self.certificate._bits, DOUBLE_BITS)
        return to_number(round_to_bits(self.certificate._distance, bits, "f"), bits)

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
        tol = self.certificate._tol
        return None if tol is None else to_number(tol, DOUBLE_BITS)

    @property
    def dps(self) -> int:
        """The digits of the returned floats: more than asked if fewer would spoil the answer."""
        return int(prec_to_dps(self.certificate._bits))

    @property
    def working_dps(self) -> int:
        """The most digits at which a matrix was factored."""
        return int(prec_to_dps(self._details.working_bits))

    @property
    def method(self) -> str:
        """The method that found the answer: a named one, or what "auto" chose.

        For polynomials that is "exact", "gauss-newton", "gko", "divisors" or "roots". It is
        "gauss-newton" also when a named method did not get as near.
        """
        return self._details.method

    @property
    def status(self) -> str:
        """One of "exact" and "converged", or with a warning "stalled" and "max_iterations"."""
        return self._details.status

    @property
    def history(self) -> tuple[sympy.Expr, ...]:
        """The distances of the method's iterates, from the start that won, before the polish.

        A named method is followed to all `dps` digits, unless the problem is too large for that.
        That run is made when the history is first read, or the result is stored.
        """
        bits = max(self.certificate._bits, DOUBLE_BITS)
        return tuple(to_number(each, bits) for each in full_history(self._details.history))

    def _state(self) -> tuple[Any, ...]:
        details = replace(self._details, history=full_history(self._details.history))
        return tuple(details if each is self._details else each for each in super()._state())

    def _key(self) -> tuple[Any, ...]:
        """Hashable, and the same for equal answers."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseResult) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _distance_line(self, size: Rational) -> Line:
        """`size` is the weighted norm of the inputs."""
        weights = self.weights if isinstance(self.weights, str) else "explicit"
        measure = "in error bars" if weights == "bars" else f"{weights} weights"
        has_ended = self.status in ("exact", "converged")
        ending = "" if has_ended else f", {self.status.replace('_', ' ')}"
        distance = self.certificate._distance
        data_bits = self._details.data_bits or self.certificate._bits
        is_rounding = 0 < distance <= size * TWO ** (_ROUNDING_BITS - data_bits)
        remark = ", which is only rounding" if is_rounding else ""
        return display.sentence(
            "distance",
            f"{{}}{remark} ({measure}, {self.method}{ending})",
            display.number(distance, 3 if is_rounding else 6),
        )

    def _proved(self, in_full: bool) -> Line:
        certificate = self.certificate
        facts = ["distance at most {}"]
        if not certificate.upper:
            facts[0] += f", so no {self._datum} had to change"
        if certificate.violation:
            facts.append("constraints hold to within {}")
        if in_full and certificate._is_cheap:
            with certificate._briefly() as brief:
                if certificate._distance and brief.is_global_minimum:
                    facts.append("no answer is nearer")
                if self.tol is not None and brief.degree_is_maximal:
                    facts.append("no further structure within tol")
        bounds = map(NumberReader(64).read, (certificate.upper, certificate.violation))
        values = (display.number(each, direction="up") for each in bounds)
        return display.sentence("proved", "; ".join(facts), *values)
