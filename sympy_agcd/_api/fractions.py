"""Rational functions: cancellation and partial fractions."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy

from .._arithmetic.exact import log2
from .._base.errors import ScalingWarning, ToleranceError, warn
from .._core.question import Solution
from .._polynomials.finishing import gauges
from .._polynomials.finishing.answer import Answer, present
from .._polynomials.operations.fractions.given_roots import keeping_roots
from .._polynomials.operations.fractions.partial_fractions import present_terms
from .._polynomials.operations.fractions.poles import Poles
from .._polynomials.operations.fractions.response import distortion
from .._polynomials.operations.fractions.shared_poles import may_share_poles, with_shared_poles
from .._polynomials.operations.gcd.common_factor import Gcd
from .._polynomials.search.defaults.fraction_values import keeps_values
from .._reading.expressions import is_single_fraction
from .._reading.generators import is_unknown
from .._reading.inputs import Inputs
from .._reading.kinds.table import take_apart
from .._reading.options import Options
from .._reading.requests import Defaults, Request, build_request, in_one_variable
from .._reading.signatures import named_generators, options_among, public
from .._reading.systems import Form, Grid, Ratio, is_sympy_system
from .._reading.variables import variable_of
from .._results.polynomials.conclusion import conclude
from .._results.polynomials.fractions import ApartResult, CancelResult
from .._results.polynomials.matrices import MatrixResult
from .._results.polynomials.promise import Checked, checked
from .._results.shared import display
from .gcd import solve_common_factor
from .parts import entrywise, partwise
from .searching import searched

_CANCEL = Defaults("approx_cancel", "scaled")
_APART = Defaults("approx_apart", "scaled", exact_up_to_variables=1, allows_fixed=False)
_SHARES_OF_DIGITS = 0.5, 0.75, 1.0  # of the tolerance's, in which poles must agree to be one


class _Poles(NamedTuple):
    """One fraction's partial fractions, before they become a result."""

    found: Checked
    ratio: Ratio
    like: Any
    has_variable: bool


def fraction_request(inputs: Inputs, options: Options, defaults: Defaults) -> Request:
    request = build_request(inputs, options, defaults)
    is_reduced = inputs.is_reduced and request.settings.is_default_tol
    settings = replace(request.settings, is_fraction=True, is_reduced=is_reduced)
    return replace(request, settings=settings)


def _like(ratio: Ratio, inputs: Inputs) -> Any:
    """An expression can stand for an unchanged answer only if it is a single fraction."""
    is_several = isinstance(ratio.like, sympy.Expr) and not is_single_fraction(ratio.like)
    return None if is_several else ratio.like_for(inputs)


def _is_sampled(ratio: Ratio, variable: sympy.Expr) -> bool | None:
    """As the input says, or else as its variable's name does. None if neither does."""
    if isinstance(ratio.like, Form) and variable == ratio.variable:
        return ratio.like.is_discrete
    if is_sympy_system(ratio.like):
        return False
    return {"s": False, "z": True}.get(str(variable))


def _warn_if_distorted(ratio: Ratio, request: Request, answer: Answer) -> None:
    if request.settings.is_default_tol or len(request.gens) > 1 or not answer.bounds.distance:
        return
    nearby, kept = ([f.vector for f in each] for each in (answer.nearby, answer.cofactors))
    is_sampled = _is_sampled(ratio, request.gens[0])
    if found := distortion(answer.problem.inputs, nearby, kept, is_sampled, answer.bits):
        frequency, given, new = (display.number(each, 3).text for each in found[1:])
        point = f"exp({frequency}*I)" if found.is_sampled else f"{frequency}*I"
        warn(
            f"This answer is within tol, but its frequency response is not the input's: at "
            f"{request.gens[0]} = {point} its size is {new}, and the input's is {given}. If the "
            "response matters, lower tol.",
            ScalingWarning,
        )


def _cancel(ratio: Ratio, options: Options) -> CancelResult:
    inputs = ratio.read(options)
    request, like = fraction_request(inputs, options, _CANCEL), _like(ratio, inputs)
    found = solve_common_factor(
        CancelResult, request, Gcd(may_vanish=[0]), gauges.monic_denominator, like, 0
    )
    _warn_if_distorted(ratio, request, found._answer)
    h, space = found._answer.shared, request.problem.basis.power.space
    return replace(
        found, _leading=gauges.leading_place(space, h.vector, request.settings, h.support)
    )


def _poles(ratio: Ratio, options: Options) -> _Poles:
    inputs = ratio.read(options)
    variable = variable_of(inputs, "approx_apart", may_be_tied=True)
    if not inputs.named and variable != inputs.gens[0]:
        inputs = ratio.read({**options, "gens": variable})
    request = fraction_request(inputs, options, _APART)
    if len(inputs.gens) == 1:
        request = in_one_variable(request, "approx_apart")

    def find(asked: Request) -> tuple[Answer, Solution]:
        if len(inputs.gens) > 1:
            return present(asked.problem, searched(asked, Poles()), asked.settings)
        operation = keeping_roots(Poles(), asked.problem, asked.roots, None, "irreducible")
        return present_terms(asked.problem, searched(asked, operation), asked.settings)

    has_variable = bool(inputs.named) or is_unknown(variable)
    return _Poles(checked(request, find), ratio, _like(ratio, inputs), has_variable)


def _moved_onto(found: Checked, solution: Solution) -> Checked | None:
    """An entry with other factors, if these pass all the tests that its own have passed."""
    problem, settings = found.request.problem, found.request.settings
    tol = settings.covering(found.solution.distance).tol or 2 * found.answer.bounds.upper
    if solution.distance > tol or not keeps_values(problem, solution, settings):
        return None
    presented = present_terms(problem, solution, settings)
    with suppress(ToleranceError):
        return checked(replace(found.request, progress=False), lambda _: presented)
    return None


def _sharing_poles(entries: list[_Poles]) -> list[_Poles]:
    """Poles of different entries become one, from the widest radius at which the data allow it."""
    places = [i for i, each in enumerate(entries) if may_share_poles(each.found.answer)]
    found = [entries[i].found for i in places]
    if len(found) < 2 or len({each.request.gens for each in found}) > 1:
        return entries
    settings = max((each.request.settings for each in found), key=lambda each: each.tol or 0)
    reaches = (
        (each.request.settings.tol or each.answer.bounds.upper) / max(each.answer.problem.sizes)
        for each in found
    )
    if settings.tol == 0 or not (reach := max(reaches)):
        return entries
    for share in _SHARES_OF_DIGITS:
        solutions = with_shared_poles(
            [each.answer for each in found], share * log2(reach), settings
        )
        if solutions is None:
            break
        moved = dict(zip(places, map(_moved_onto, found, solutions), strict=True))
        if all(moved.values()):
            return [
                each._replace(found=moved.get(i) or each.found) for i, each in enumerate(entries)
            ]
    return entries


def _concluded(entry: _Poles) -> ApartResult:
    found, request, answer = entry.found, entry.found.request, entry.found.answer
    _warn_if_distorted(entry.ratio, request, answer)
    claim = Poles().claim(answer, found.solution)
    h, space = answer.shared, answer.model.basis.space
    leading = gauges.leading_place(space, h.vector, request.settings, h.support)
    return conclude(ApartResult, found, claim, entry.like, leading, entry.has_variable)


def _apart(source: Ratio | Grid, options: Options) -> Any:
    if isinstance(source, Ratio):
        return _concluded(_poles(source, options))
    entries = _sharing_poles([_poles(each, options) for each in source.entries])
    return MatrixResult(tuple(map(_concluded, entries)), source.shape, source.like)


@public
def approx_cancel(
    expr: Any,
    *generators: Any,
    tol: Any = None,
    weights: Any = None,
    dps: int | None = None,
    method: str | None = "auto",
    field: str | None = None,
    gens: Any = None,
    order: Any = None,
    snap: bool | None = True,
    seed: int | None = 0,
    fixed: Any = None,
    keep: Any = None,
    constraints: Any = None,
    norm: Any = 2,
    basis: str | None = None,
    progress: bool | None = False,
    digits: int | None = None,
    constants: Any = None,
    deep: bool | None = False,
) -> Any:
    """Cancel the factor that a numerator and a denominator share within `tol`.

    `expr` is a SymPy expression or matrix, a pair (numerator, denominator), or a system of SymPy,
    python-control or SciPy, and `value` is of the same kind. By default only rounding is undone,
    and small coefficients count as much as large ones. The distance to the fraction in which the
    factor cancels exactly is proved.

    It returns a `CancelResult`, or for a matrix a `MatrixResult`. An `Eq` is done side by side and
    a `Piecewise` piece by piece; these, and `deep=True`, give an `ExpressionResult`.

    >>> from sympy.abc import s
    >>> from sympy_agcd import approx_cancel
    >>> r = approx_cancel((s**2 + 0.3*s + 0.02) / (s**2 + 0.4*s + 0.03))
    >>> r.value, r.cancelled.as_expr()
    ((s + 1/5)/(s + 3/10), s + 1/10)
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    solve = partial(_cancel, options=options)
    return partwise(lambda part: entrywise(solve, take_apart(part, gens)), expr, deep)


@public
def approx_apart(
    expr: Any,
    *generators: Any,
    tol: Any = None,
    weights: Any = None,
    dps: int | None = None,
    method: str | None = "auto",
    field: str | None = None,
    gens: Any = None,
    order: Any = None,
    snap: bool | None = True,
    seed: int | None = 0,
    keep: Any = None,
    constraints: Any = None,
    norm: Any = 2,
    basis: str | None = None,
    progress: bool | None = False,
    digits: int | None = None,
    constants: Any = None,
) -> Any:
    """Partial fractions in one variable, with common factors and multiple poles recognized.

    `expr` is as for `approx_cancel`. If it has several symbols, name the variable after it; the
    others, and functions such as exp(-2*s), are parameters.

    Real input gives real linear and quadratic denominators, and `field="complex"` linear ones.
    The distance to `nearby[0] / nearby[1]` is proved, and `value` is the exact expansion of that
    fraction with each coefficient correctly rounded.

    It returns an `ApartResult`, or for a matrix a `MatrixResult`. Their `inverse_laplace(t)` and
    `inverse_z(n)` give the impulse response of a continuous and of a sampled system.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_apart
    >>> approx_apart((x + 1) / (x**2 - 1.8*x + 0.81)).value
    1/(x - 9/10) + 19/(10*(x - 9/10)**2)
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    return partwise(lambda part: _apart(take_apart(part, gens), options), expr)
