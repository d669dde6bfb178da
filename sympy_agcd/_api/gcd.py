"""Common factors, common multiples, division and multiple factors."""

from dataclasses import replace
from typing import Any

from .._base.errors import InputError, OptionError
from .._polynomials.certificates.lower.claims import CommonFactor
from .._polynomials.finishing import gauges
from .._polynomials.operations.divide.division import Division
from .._polynomials.operations.fractions.given_roots import keeping_roots
from .._polynomials.operations.gcd.common_factor import Gcd
from .._polynomials.operations.lcm.common_multiple import Lcm
from .._reading.options import Options, whole_number
from .._reading.requests import Defaults, Request, read_request
from .._reading.signatures import options_among, public
from .._results.polynomials.common_factors import (
    DivisionResult,
    GcdResult,
    LcmResult,
    SingularResult,
    leading_term,
)
from .._results.polynomials.conclusion import Kind, conclude
from .searching import answered


def solve_common_factor(
    kind: type[Kind],
    request: Request,
    gcd: Gcd | None = None,
    gauge: gauges.Gauge = gauges.monic,
    *extras: Any,
) -> Kind:
    problem, settings = request.problem, request.settings
    gcd = gcd or Gcd(may_vanish=range(len(problem.data)))
    multiplicity = gcd.multiplicity
    if not CommonFactor(settings.level or 0, multiplicity).is_possible(problem):
        power = f" to the power {multiplicity}" if multiplicity > 1 else ""
        raise OptionError(
            f"A factor of degree {settings.level}{power} cannot divide inputs of degrees "
            f"{', '.join(map(str, problem.degrees))}. Ask for less."
        )
    if settings.level == 0:  # any factor will do, so the nearest is the exact one
        settings = settings.undoing_rounding(problem)
    operation = keeping_roots(gcd, problem, request.roots, None, None)
    found = answered(replace(request, settings=settings), operation, gauge)
    if request.settings.level == 0:
        found = replace(found, request=request)
    return conclude(kind, found, gcd.claim(found.answer, found.solution), *extras)


@public
def approx_gcd(
    *polys: Any,
    degree: int | None = None,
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
) -> GcdResult:
    """The nearest polynomials that have a common factor, and that factor.

    With `tol`, the answer has the highest degree found within that distance. With `degree`, it
    is the nearest with at least that degree. With neither, only rounding is undone. The distance
    is always proved; `certificate` tells whether the degree and the minimum are too.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_gcd
    >>> r = approx_gcd(x**3 - 0.7*x**2 + 0.1*x, x**2 + 0.1*x - 0.06)
    >>> r.gcd, r.cofactors[1]
    (Poly(x - 1/5, x, domain='QQ'), Poly(x + 3/10, x, domain='QQ'))
    >>> r.certificate.verify()
    True
    """
    options = options_among(locals())
    level = whole_number("degree", degree, 0)
    request = read_request(polys, options, Defaults("approx_gcd"), level)
    return solve_common_factor(GcdResult, request)


@public
def nearest_singular(
    *polys: Any,
    multiplicity: int = 2,
    degree: int | None = None,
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
) -> SingularResult:
    """The nearest polynomials that a power h**multiplicity divides, with a proved distance.

    h has at least the given `degree`, by default 1. With `tol` alone, it has the highest degree
    found within that distance, which may be 0.

    >>> from sympy.abc import x
    >>> from sympy_agcd import nearest_singular
    >>> r = nearest_singular(x**3 - 3*x + 2.01)
    >>> r.factor.nroots(5), round(r.distance, 5)
    ([1.0025], 0.00133)
    """
    options = options_among(locals())
    power = whole_number("multiplicity", multiplicity, 1) or 2
    level = whole_number("degree", degree, 0)
    level = 1 if level is None and options.get("tol") is None else level
    request = read_request(polys, options, Defaults("nearest_singular"), level)
    gcd = Gcd(power, may_vanish=range(len(request.problem.data)))
    return solve_common_factor(SingularResult, request, gcd)


def read_division(p: Any, q: Any, options: Options, name: str) -> Request:
    request = read_request([p, q], options, Defaults(name), 0)
    (top, bottom), (dividend, divisor) = request.problem.degrees, request.problem.data
    if not any(divisor):
        raise InputError("The divisor is zero. Pass a non-zero polynomial as the second argument.")
    if bottom > top and any(dividend):
        raise InputError(
            f"A divisor of degree {bottom} cannot divide a polynomial of degree {top}. "
            "The dividend comes first; swap the arguments."
        )
    return replace(request, settings=request.settings.at_least(bottom))


def solve_division(request: Request) -> DivisionResult:
    found = answered(request, Division(), gauges.divisor_first)
    return conclude(DivisionResult, found, Division().claim(found.answer, found.solution))


@public
def approx_div(
    p: Any,
    q: Any,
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
    digits: int | None = None,
    constants: Any = None,
) -> DivisionResult:
    """The nearest pair in which q divides p, and their quotient, with a proved distance.

    The divisor loses its top terms if that is nearer; `keep="leading"` forbids it, and `fixed=[1]`
    keeps the divisor exact. With `tol`, a pair farther than that is an error.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_div
    >>> approx_div(0.3*x**2 + 0.7*x + 0.2, 0.3*x + 0.1).quotient
    Poly(x + 2, x, domain='QQ')
    """
    options = options_among(locals())
    return solve_division(read_division(p, q, options, "approx_div"))


@public
def approx_lcm(
    *polys: Any,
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
) -> LcmResult:
    """The monic common multiple of lowest degree found for polynomials within `tol`.

    The distance to those polynomials is proved. They may have lower degrees than the inputs, but
    are never zero, and the inputs' order does not matter.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_lcm
    >>> approx_lcm(x**2 - 0.3*x + 0.02, x**2 - 0.01).lcm
    Poly(x**3 - 1/5*x**2 - 1/100*x + 1/500, x, domain='QQ')
    """
    options = options_among(locals())
    request = read_request(polys, options, Defaults("approx_lcm", allows_fixed=len(polys) < 3))
    found = answered(request, Lcm())
    claim = Lcm().claim(found.answer, found.solution)
    return conclude(LcmResult, found, claim, leading_term(found.answer, request.settings))
