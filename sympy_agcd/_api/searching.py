"""Solving a request, with warnings of structure that was withheld, or that dust hides."""

from collections.abc import Callable, Sequence

from .._arithmetic.exact import ONE, Rational, log2, log2_vector
from .._base.errors import AmbiguousStructureWarning, warn
from .._base.stopwatch import charged_to
from .._core.question import Solution
from .._polynomials.finishing.answer import Answer, present
from .._polynomials.finishing.gauges import Gauge, monic
from .._polynomials.operations.operation import Operation, solve
from .._reading.numbers import rounding_tol
from .._reading.requests import Request, with_other_coefficients
from .._results.polynomials.advice import is_float, shows_more, without_dust
from .._results.polynomials.promise import Checked, checked
from .._results.shared import display


def _may_hold_dust(request: Request) -> bool:
    """A quick test, which most inputs fail."""
    if not (request.settings.is_default_tol and request.has_floats) or request.digits:
        return False
    if request.problem.fixed or request.problem.constraints or not isinstance(request.weights, str):
        return False
    negligible = log2(rounding_tol(request.float_bits))
    for f in (f[f.astype(bool)] for f in request.problem.data if any(f)):
        logs = log2_vector(f)
        if any(is_float(z, request.float_bits) for z in f[logs < logs.max() + negligible]):
            return True
    return False


def _warn_if_dust_hides(request: Request, operation: Operation, solution: Solution) -> None:
    if not _may_hold_dust(request):
        return
    settings = request.settings
    trimmed = without_dust(request.problem, request.gens, request.float_bits, settings.is_fraction)
    if trimmed is None:
        return
    problem = with_other_coefficients(request, trimmed)
    if shows_more(operation, problem, settings, solution.model, solution.factors):
        warn(
            "The input has tiny terms that look like rounding errors, and without them it has more "
            "structure. If they are, pass approx_trim(input).value instead.",
            AmbiguousStructureWarning,
        )


def _warn_if_withheld(request: Request, withheld: Sequence[Rational]) -> None:
    settings = request.settings
    if not withheld or settings.tol is None:
        return
    # Measured in bars, the inputs differ in size, and a stage may have searched only the smaller.
    sizes = request.problem.sizes
    size = min(filter(None, sizes), default=ONE) if request.digits else max(sizes)
    distance = min(withheld) * size
    if distance > settings.tol:
        return
    weights = "" if request.chose_weights else f", weights={request.weights!r}"
    tol = display.number(settings.tol * (1 - ONE / 2**40), 2, direction="up").text
    warn(
        f"More structure lies within the default tolerance, {display.number(distance).text} "
        "away, but the data do not determine it: it may be there by chance, so it is left out. "
        f"To get it, pass tol={tol}{weights}. To decide, give the input with more digits.",
        AmbiguousStructureWarning,
    )


@charged_to("search")
def searched(request: Request, operation: Operation) -> Solution:
    outcome = solve(operation, request.problem, request.settings)
    _warn_if_dust_hides(request, operation, outcome.solution)
    _warn_if_withheld(request, outcome.withheld)
    return outcome.solution


def answered(
    request: Request,
    operation: Operation,
    gauge: Gauge = monic,
    accepts: Callable[[Answer], bool] = bool,
) -> Checked:
    """Search, round the answer, and check it against the input as written."""

    def find(asked: Request) -> tuple[Answer, Solution]:
        return present(asked.problem, searched(asked, operation), asked.settings, gauge, accepts)

    return checked(request, find)
