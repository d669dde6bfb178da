"""The last step of every public function: check `tol`, warn, and make the result."""

from typing import Any, TypeVar

from ..._arithmetic.exact import DOUBLE_BITS, Rational, round_to_bits
from ..._base.errors import (
    ConstraintError,
    ConvergenceWarning,
    ToleranceError,
    warn,
)
from ..._polynomials.certificates.lower.claims import Claim
from ..shared import display
from ..shared.result import Details
from .as_written import upper_bounds
from .certificate import Certificate, Statement
from .promise import Checked
from .result import Result

Kind = TypeVar("Kind", bound=Result)


def _text(value: Rational) -> str:
    return display.number(value).text


def conclude(kind: type[Kind], found: Checked, claim: Claim, *extras: Any) -> Kind:
    """`claim` is at the level found."""
    request, answer, solution = found.request, found.answer, found.solution
    settings = request.settings.covering(solution.distance)
    tol, distance = settings.tol, answer.bounds.distance
    reading = request.written.reading
    upper = upper_bounds(answer, answer.bounds, reading).upper
    if settings.infers_tol:
        tol = round_to_bits(max(2 * solution.distance, upper), DOUBLE_BITS, "c")
    if tol == 0 and not settings.level and answer.problem.input_is_feasible:
        # The structure is exact, but irrational roots are rounded.
        tol = round_to_bits(upper, DOUBLE_BITS, "c")
    if (
        tol is not None
        and distance > tol
        and (settings.level or not answer.problem.input_is_feasible)
    ):
        error, cause = (
            (ToleranceError, "such answer")
            if settings.level
            else (ConstraintError, "point that meets the constraints")
        )
        raise error(
            f"The nearest {cause} found is {_text(distance)} away, farther than tol={_text(tol)}. "
            "Raise tol or ask for less; with degree= or parts= alone, any distance is allowed."
        )
    if solution.status not in ("exact", "converged"):
        warn(
            f"{solution.method} ended as {solution.status!r} at distance {_text(distance)}. The "
            "certificate holds, but a nearer answer may exist. Try method='auto', another seed, "
            "or a higher dps.",
            ConvergenceWarning,
        )
    asked = claim.at(min(settings.level or claim.level, claim.level))
    is_exact_algebra = tol == 0 and not settings.infers_tol and not settings.level
    if settings.is_default_tol:  # it also covers the terms that reading dropped
        tol += reading.distance
    statement = Statement(
        answer, request.gens, asked, claim.level, tol, is_exact_algebra, reading=reading
    )
    is_wide = settings.bits > DOUBLE_BITS  # more digits than doubles have were asked for
    details = Details(
        request.weights,
        solution.method,
        solution.status,
        solution.history,
        solution.working_bits,
        constants=settings.constants if settings.snap else (),
        data_bits=settings.bits if is_wide else min(settings.bits, request.float_bits),
        has_floats=request.has_floats,
    )
    return kind(Certificate._of(statement, request.given), details, *extras)
