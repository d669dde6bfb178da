"""The minimal realization of a system with any number of inputs and outputs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from .._arithmetic.arrays import objects
from .._arithmetic.exact import DOUBLE_BITS, log2, log2_vector, round_to_bits, to_exact
from .._arithmetic.roots.products import expand_roots
from .._base.errors import AgcdError, AmbiguousStructureWarning, ScalingWarning, quietly, warn
from .._base.progress import report_stage, showing_progress
from .._matrices.systems.fractions import cascade
from .._matrices.systems.reduction import COMPUTED_BITS, Reduction, reduced
from .._matrices.systems.transfer import Realization
from .._polynomials.operations.fractions.given_roots import in_lowest_terms
from .._reading.numbers import rounding_tol
from .._reading.options import Options, flag
from .._reading.signatures import named_generators, options_among, public
from .._reading.system_requests import SystemRequest, read_system_request
from .._results.matrices.minreal import Blur, MinrealResult
from .._results.matrices.system_certificates import MinrealCertificate, SystemStatement
from .._results.shared import display
from .._results.shared.outputs import to_number
from .._results.shared.result import Details
from .trim import approx_trim

_DISTORTED = 0.1  # of the response: under a stated tol, a larger change is reported


def _from_given_roots(request: SystemRequest) -> Reduction | None:
    """Zeros and poles carry their own error bars, and keep their digits."""
    problem = request.problem
    if not (request.roots and problem.settings.is_default_tol):
        return None
    top, bottom = problem.measure.data
    zeros, poles, cancelled = in_lowest_terms(request.roots)
    gain, is_real = top[len(zeros) + len(cancelled)], not problem.measure.is_complex
    q = expand_roots(objects([*poles, *cancelled])) if len(bottom) > 1 else bottom
    found = Reduction(Realization(cascade(zeros, poles, gain, is_real), [q]))
    is_near = found.witness.neighbours and problem.distance(found) <= problem.settings.tol
    return found if is_near else None


def _order_without_dust(system: Any, request: SystemRequest, options: Options) -> int | None:
    """That of a transfer matrix once trimmed, if a denominator may hold dust."""
    problem, least = request.problem, log2(rounding_tol(request.problem.float_bits))
    if not (request.variable and request.has_floats and problem.settings.tol) or request.roots:
        return None
    logs = (log2_vector(q[q.astype(bool)]) for q in problem.measure.data[1::2])
    if not any(each[0] < each.max() + least for each in logs):
        return None
    with quietly(), suppress(AgcdError):
        trimmed = approx_trim(system, gens=options["gens"])
        if any(each.dropped for each in getattr(trimmed, "entries", [trimmed])):
            return reduced(read_system_request(trimmed.value, options).problem).order
    return None


def _warn(system: Any, request: SystemRequest, options: Options, found: Reduction) -> None:
    if request.problem.settings.is_default_tol:
        trimmed = _order_without_dust(system, request, options)
        if trimmed is not None and trimmed < found.order:
            warn(
                "The input has tiny terms that look like rounding errors, and without them its "
                f"order is {trimmed}. If they are, pass approx_trim(system).value instead.",
                AmbiguousStructureWarning,
            )
        elif found.withheld is not None:
            warn(
                "A lower order seems to lie within rounding, but no such system was found that "
                f"keeps the frequency response, so the order is left at {found.order}. To allow "
                "more change, pass a tol."
                + (" A model in state space is better conditioned." if request.variable else ""),
                AmbiguousStructureWarning,
            )
    if found.distortion and found.distortion.share > _DISTORTED:
        share, point = found.distortion
        place = display.formula("", to_number(to_exact(complex(point)), 12)).text
        warn(
            f"This answer is within tol, but its frequency response is not the input's: at {place} "
            f"it is off by {100 * share:.3g}%. If the response matters, lower tol.",
            ScalingWarning,
        )


@public
def approx_minreal(
    system: Any,
    *generators: Any,
    tol: Any = None,
    digits: int | None = None,
    weights: Any = None,
    dps: int | None = None,
    gens: Any = None,
    keep: str | None = None,
    snap: bool | None = True,
    constants: Any = None,
    progress: bool | None = False,
) -> MinrealResult:
    """The nearest system of least order within `tol`, with its poles and zeros.

    `system` is a state-space system or a transfer matrix of python-control, SciPy or SymPy, a
    matrix of fractions, or a tuple (A, B, C, D), in continuous or discrete time. `value` is a
    minimal state-space system of the same library. With no options only rounding is undone, in any
    units, and the frequency response is kept.

    The distance to data of exactly this order is proved: to entries of A, B, C and D, or to
    coefficients of the fractions. That no lower order lies within `tol` is not proved.

    >>> from sympy import Matrix
    >>> from sympy.abc import s
    >>> from sympy_agcd import approx_minreal
    >>> G = Matrix([[1/(s + 0.1), 2/(s + 0.1)], [0.5/(s + 0.1), (s + 0.7)/(s**2 + 0.4*s + 0.03)]])
    >>> result = approx_minreal(G)
    >>> result.order, result.poles, result.zeros
    (3, {-3/10: 1, -1/10: 2}, {})

    The options are:

    - `tol`: the largest distance allowed, or "auto". By default only rounding is undone.
    - `digits`: the significant digits to which the input's floats are good, as in a printout.
    - `weights`: "scaled", "relative", "absolute", "coefficientwise", "bars" or, in state space, a
      number or a matrix for each of A, B, C and D.
    - `dps`: the decimal digits of the answer; by default mpmath's, or the input's if it has more.
    - `gens`: the variable of a matrix of fractions.
    - `keep`: "support", to keep the zeros under weights that would move them.
    - `snap`: whether simple rationals may replace floats.
    - `constants`: constants such as pi that the answer may name, besides the input's own.
    - `progress`: whether to show a status line.
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    request = read_system_request(system, options)
    problem, settings = request.problem, request.problem.settings
    with showing_progress(flag("progress", progress, False)):
        found = _from_given_roots(request) or reduced(problem)
        report_stage("certifying")
        is_rational = found.is_rational and not (request.has_floats and tol == 0)
        bits = None if is_rational else max(settings.bits, problem.float_bits)
        statement = SystemStatement(
            problem.measure,
            request.radii,
            request.stays,
            found.witness,
            bits,
            settings.tol,
            request.variable,
        )
        certificate = MinrealCertificate._of(statement, settings.bits)
    if settings.infers_tol:
        inferred = round_to_bits(2 * certificate._distance, DOUBLE_BITS, "c")
        certificate = replace(certificate, _statement=replace(statement, tol=inferred))
    _warn(system, request, options, found)
    details = Details(
        request.weights,
        "gauss-newton" if found.is_fitted else "exact",
        "converged" if found.is_fitted else "exact",
        (certificate._distance,),
        DOUBLE_BITS,
        constants=settings.constants if settings.snap else (),
        data_bits=min(settings.bits, problem.float_bits),
        has_floats=request.has_floats,
    )
    blur = Blur(found.errors, found.modal, 0 if settings.bars else COMPUTED_BITS, settings.snap)
    return MinrealResult(certificate, details, request.form, problem.is_discrete, blur)
