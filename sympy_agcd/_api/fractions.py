"""Rational functions: cancellation and partial fractions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy

from .._base.errors import InputError
from .._base.progress import showing_progress
from .._certificates.claims import FewPoles
from .._finishing import gauges
from .._operations.fractions.partial_fractions import present_terms
from .._operations.fractions.poles import factored_fraction
from .._reading.inputs import read_fraction
from .._reading.numbers import brief
from .._reading.options import read_dps
from .._reading.requests import Defaults, Request, build_request, in_one_variable
from .._reading.signatures import options_among, public
from .._results.conclusion import conclude
from .._results.fractions import ApartResult, CancelResult, FractionResult, MatrixResult, is_control
from .gcd import solve_common_factor


def _request(expr: Any, options: Mapping[str, Any], defaults: Defaults) -> tuple[Request, Any]:
    """The request, and the input if `value` may need it."""
    top, bottom, gens, like = expr, sympy.S.One, options.get("gens"), None
    if is_control(expr, "TransferFunction"):
        top, bottom, gens, like = expr.num, expr.den, gens or expr.var, expr
    elif isinstance(expr, sympy.polys.fields.FracElement):
        top, bottom = expr.numer, expr.denom
    elif isinstance(expr, (list, tuple, str)) or (
        isinstance(expr, sympy.Basic) and not isinstance(expr, (sympy.Expr, sympy.Poly))
    ):
        raise InputError(
            f"{brief(expr)} is not a rational function. Pass a SymPy expression, a "
            "TransferFunction or a matrix of either; reduce a system with .doit() first."
        )
    inputs = read_fraction(top, bottom, gens, read_dps(options.get("dps")))
    if isinstance(expr, sympy.Expr) and all(
        part.is_polynomial(*inputs.gens) for part in sympy.fraction(expr)
    ):
        like = expr
    return build_request(inputs, options, defaults), like


def _entrywise(function: Callable[[Any], FractionResult], expr: Any) -> Any:
    if isinstance(expr, sympy.MatrixBase):
        return MatrixResult(tuple(map(function, expr.flat())), expr.shape, type(expr))
    if is_control(expr, "TransferFunctionMatrix"):
        return MatrixResult(
            tuple(function(each.doit()) for row in expr.args[0] for each in row),
            expr.shape,
            type(expr),
        )
    return function(expr)


@public
def approx_cancel(
    expr: Any,
    *,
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
) -> Any:
    """Cancel the factor that a numerator and a denominator share within `tol`.

    `expr` is a rational expression, a `TransferFunction`, or a matrix of either. By default only
    rounding is undone, and small coefficients count as much as large ones. The distance to the
    fraction in which the factor cancels exactly is proved.

    >>> from sympy.abc import s
    >>> from sympy_agcd import approx_cancel
    >>> r = approx_cancel((s**2 + 0.3*s + 0.02) / (s**2 + 0.4*s + 0.03))
    >>> r.value, r.cancelled.as_expr()
    ((s + 1/5)/(s + 3/10), s + 1/10)
    """
    options = options_among(locals())

    def cancel(entry: Any) -> FractionResult:
        request, like = _request(entry, options, Defaults("approx_cancel", "scaled"))
        found = solve_common_factor(CancelResult, request, 1, gauges.monic_denominator, like, 0)
        h = found._answer.factors[0]
        return replace(
            found,
            _leading=gauges.leading_place(
                request.problem.basis.power.space, h.vector, request.settings, h.support
            ),
        )

    return _entrywise(cancel, expr)


@public
def approx_apart(
    expr: Any,
    *,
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
) -> Any:
    """Partial fractions in one variable, with common factors and multiple poles recognized.

    Real input gives real linear and quadratic denominators, and `field="complex"` linear ones.
    The distance to `nearby[0] / nearby[1]` is proved, and `value` is the exact expansion of that
    fraction with each coefficient correctly rounded.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_apart
    >>> approx_apart((x + 1) / (x**2 - 1.8*x + 0.81)).value
    1/(x - 9/10) + 19/(10*(x - 9/10)**2)
    """
    options = options_among(locals())

    def apart(entry: Any) -> FractionResult:
        request, like = _request(
            entry, options, Defaults("approx_apart", "scaled", allows_fixed=False)
        )
        request = in_one_variable(request, "approx_apart")
        with showing_progress(request.progress):
            solution = factored_fraction(request.problem, request.settings)
            presented = present_terms(request.problem, solution, request.settings)
        factors = [f.vector for f in presented[0].factors]
        claim = FewPoles.of(request.problem, factors)
        return conclude(ApartResult, request, presented, claim, like, len(factors[0]) - 1)

    return _entrywise(apart, expr)
