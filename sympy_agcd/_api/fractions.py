"""Rational functions: cancellation and partial fractions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy

from .._base.progress import showing_progress
from .._certificates.lower.claims import FewPoles
from .._finishing import gauges
from .._finishing.answer import present
from .._operations.factor.irreducible_factors import irreducible_factors
from .._operations.fractions.factored_parts import Splitter, factored_parts
from .._operations.fractions.partial_fractions import present_terms
from .._operations.fractions.poles import factored_fraction
from .._operations.gcd.common_factor import common_factor
from .._reading.expressions import is_single_fraction
from .._reading.inputs import Inputs
from .._reading.kinds.table import take_apart
from .._reading.options import Options
from .._reading.requests import Defaults, Request, build_request, in_one_variable
from .._reading.signatures import named_generators, options_among, public
from .._reading.systems import Grid, Ratio
from .._reading.terms import total_degree
from .._reading.variables import variable_of
from .._results.core.conclusion import conclude
from .._results.kinds.fractions import ApartResult, CancelResult
from .._results.kinds.matrices import MatrixResult
from .._search.question.question import Solution
from .gcd import solve_common_factor

_CANCEL = Defaults("approx_cancel", "scaled")
_APART = Defaults("approx_apart", "scaled", exact_up_to_variables=1, allows_fixed=False)


def entrywise(function: Callable[[Ratio], Any], source: Ratio | Grid) -> Any:
    if isinstance(source, Grid):
        return MatrixResult(tuple(map(function, source.entries)), source.shape, source.like)
    return function(source)


def fraction_request(inputs: Inputs, options: Options, defaults: Defaults) -> Request:
    request = build_request(inputs, options, defaults)
    return replace(request, settings=replace(request.settings, is_fraction=True))


def _like(ratio: Ratio) -> Any:
    """An expression can stand for an unchanged answer only if it is a single fraction."""
    is_several = isinstance(ratio.like, sympy.Expr) and not is_single_fraction(ratio.like)
    return None if is_several else ratio.like


def split_fraction(request: Request, top: Splitter, bottom: Splitter) -> Solution:
    """Cancel, and split what is left. That is tidied first, lest its debris be taken for terms."""
    problem, settings = request.problem, request.settings
    answer, cancelled = present(problem, common_factor(problem, settings), settings)
    tidy = [problem.basis.from_power(f.vector) for f in answer.factors]
    return factored_parts(problem, settings, replace(cancelled, factors=tuple(tidy)), (top, bottom))


def _cancel(ratio: Ratio, options: Options) -> CancelResult:
    inputs = ratio.read(options)
    request, like = fraction_request(inputs, options, _CANCEL), _like(ratio)
    found = solve_common_factor(
        CancelResult, request, 1, gauges.monic_denominator, like, 0, may_vanish=[0]
    )
    h, space = found._answer.factors[0], request.problem.basis.power.space
    return replace(
        found, _leading=gauges.leading_place(space, h.vector, request.settings, h.support)
    )


def _apart(ratio: Ratio, options: Options) -> ApartResult:
    inputs = ratio.read(options)
    variable = variable_of(inputs, "approx_apart", may_be_tied=True)
    if not inputs.named and variable != inputs.gens[0]:
        inputs = ratio.read({**options, "gens": variable})
    request = fraction_request(inputs, options, _APART)
    with showing_progress(request.progress):
        if len(inputs.gens) == 1:
            request = in_one_variable(request, "approx_apart")
            solution = factored_fraction(request.problem, request.settings)
            answer, solution = present_terms(request.problem, solution, request.settings)
        else:
            solution = split_fraction(request, None, irreducible_factors)
            answer, solution = present(request.problem, solution, request.settings)
    cancelled, _, *poles = (
        total_degree(f.polynomial(len(inputs.gens)).terms) for f in answer.factors
    )
    claim = FewPoles(answer.problem.degrees[1] - sum(poles), cancelled)
    h, space = answer.factors[0], answer.model.basis.space
    leading = gauges.leading_place(space, h.vector, request.settings, h.support)
    return conclude(ApartResult, request, (answer, solution), claim, _like(ratio), leading)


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
) -> Any:
    """Cancel the factor that a numerator and a denominator share within `tol`.

    `expr` is a SymPy expression or matrix, a pair (numerator, denominator), or a system of SymPy,
    python-control or SciPy, and `value` is of the same kind. By default only rounding is undone,
    and small coefficients count as much as large ones. The distance to the fraction in which the
    factor cancels exactly is proved.

    >>> from sympy.abc import s
    >>> from sympy_agcd import approx_cancel
    >>> r = approx_cancel((s**2 + 0.3*s + 0.02) / (s**2 + 0.4*s + 0.03))
    >>> r.value, r.cancelled.as_expr()
    ((s + 1/5)/(s + 3/10), s + 1/10)
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    return entrywise(lambda ratio: _cancel(ratio, options), take_apart(expr, gens))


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

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_apart
    >>> approx_apart((x + 1) / (x**2 - 1.8*x + 0.81)).value
    1/(x - 9/10) + 19/(10*(x - 9/10)**2)
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    return entrywise(lambda ratio: _apart(ratio, options), take_apart(expr, gens))
