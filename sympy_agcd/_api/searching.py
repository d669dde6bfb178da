"""Running an operation's search, with a warning if dust in the input hides structure from it."""

from collections.abc import Callable

from .._arithmetic.exact import log2, log2_vector
from .._base.errors import AmbiguousStructureWarning, warn
from .._base.stopwatch import charged_to
from .._core.question import Solution
from .._polynomials.finishing.answer import Answer, present
from .._polynomials.finishing.gauges import Gauge, monic
from .._reading.numbers import rounding_tol
from .._reading.requests import Request, with_other_coefficients
from .._results.polynomials.advice import Search, is_float, shows_more, without_dust
from .._results.polynomials.promise import Checked, checked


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


def _warn_if_dust_hides(request: Request, search: Search, solution: Solution) -> None:
    if not _may_hold_dust(request):
        return
    settings = request.settings
    trimmed = without_dust(request.problem, request.gens, request.float_bits, settings.is_fraction)
    if trimmed is None:
        return
    problem = with_other_coefficients(request, trimmed)
    if shows_more(search, problem, settings, solution.model, solution.factors):
        warn(
            "The input has tiny terms that look like rounding errors, and without them it has more "
            "structure. If they are, pass approx_trim(input).value instead.",
            AmbiguousStructureWarning,
        )


@charged_to("search")
def searched(request: Request, search: Search) -> Solution:
    solution = search(request.problem, request.settings)
    _warn_if_dust_hides(request, search, solution)
    return solution


def answered(
    request: Request, search: Search, gauge: Gauge = monic, accepts: Callable[[Answer], bool] = bool
) -> Checked:
    """Search, round the answer, and check it against the input as written."""

    def find(asked: Request) -> tuple[Answer, Solution]:
        return present(asked.problem, searched(asked, search), asked.settings, gauge, accepts)

    return checked(request, find)
