"""What the results about one matrix share, and the last step of their public functions."""

from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from ..._arithmetic.exact import DOUBLE_BITS, ONE, round_to_bits
from ..._base.errors import AmbiguousStructureWarning, ConvergenceWarning, ToleranceError, warn
from ..._matrices.answers import MatrixOutcome, binding_tol
from ..._matrices.dense import each_exact
from ..._reading.matrix_requests import MatrixRequest
from ..forms.notation import Notation
from ..shared import display
from ..shared.display import Line
from ..shared.result import BaseResult, Details
from .certificates import MatrixStatement, NeighbourCertificate
from .numbers import Speller


@dataclass(frozen=True, eq=False, repr=False)
class NeighbourResult(BaseResult):
    """The attributes that the results of `approx_rank` and `approx_jordan` share."""

    certificate: NeighbourCertificate
    """What is proved about the answer."""
    _datum: ClassVar[str] = "entry"
    _certificate_kind: ClassVar[type[NeighbourCertificate]]

    @property
    def _speller(self) -> Speller:
        bits, details = self.certificate._bits, self._details
        data_bits = min(bits, details.data_bits or bits)
        return Speller(Notation(details.constants, bits, data_bits, details.has_floats))

    def _structure(self) -> tuple[Any, ...]:
        raise NotImplementedError

    def _key(self) -> tuple[Any, ...]:
        answer = self.certificate._statement.answer
        nearby = answer.nearby.shape, answer.is_rational, *each_exact(answer.nearby)
        return type(self), nearby, self._structure(), self.certificate.upper

    def _heading(self) -> list[Line]:
        raise NotImplementedError

    def _lines(self, in_full: bool) -> list[Line]:
        size = self.certificate._statement.problem.size
        return [*self._heading(), self._distance_line(size), self._proved(in_full)]


Kind = TypeVar("Kind", bound=NeighbourResult)


def conclude_matrix(
    kind: type[Kind], request: MatrixRequest, outcome: MatrixOutcome, asked_rank: int | None = None
) -> Kind:
    """Check `tol`, warn, and make the result."""
    settings, bounds = request.settings, outcome.answer.bounds
    tol, distance = settings.tol, display.number(bounds.distance).text
    is_exact_algebra = tol == 0 and outcome.status == "exact"
    if settings.level and tol is not None and bounds.distance > tol and not is_exact_algebra:
        raise ToleranceError(
            f"The nearest such matrix found is {distance} away, farther than "
            f"tol={display.number(tol).text}. Raise tol, or leave it out to allow any distance."
        )
    if outcome.status not in ("exact", "converged"):
        warn(
            f"The search ended as {outcome.status!r} at distance {distance}. The certificate "
            "holds, but a nearer answer may exist. Try a higher dps.",
            ConvergenceWarning,
        )
    if outcome.withheld is not None and tol is not None:
        enough = display.number(tol * (1 - ONE / 2**40), 2, direction="up").text
        warn(
            "More structure lies within the default tolerance, "
            f"{display.number(outcome.withheld).text} away, but the data do not determine it: it "
            f"may be there by chance, so it is left out. To get it, pass tol={enough}. To decide, "
            "give the input with more digits.",
            AmbiguousStructureWarning,
        )
    if settings.infers_tol:
        tol = round_to_bits(max(2 * bounds.distance, bounds.upper), DOUBLE_BITS, "c")
    elif tol is not None and not binding_tol(settings):  # the structure is exact, but is rounded
        tol = max(tol, round_to_bits(bounds.upper, DOUBLE_BITS, "c"))
    statement = MatrixStatement(
        request.problem, outcome.answer, tol, is_exact_algebra, request.has_floats, asked_rank
    )
    details = Details(
        request.weights,
        outcome.method,
        outcome.status,
        outcome.history or (bounds.distance,),
        outcome.working_bits,
        constants=settings.constants if settings.snap else (),
        data_bits=settings.bits if settings.is_exact else min(settings.bits, request.float_bits),
        has_floats=request.has_floats,
    )
    return kind(kind._certificate_kind._of(statement), details)
