"""The structure of one polynomial: factors, multiplicities, roots and components."""

from dataclasses import replace
from typing import Any

from .._base.errors import ConstraintError, InputError, OptionError
from .._base.progress import showing_progress
from .._certificates.claims import Claim, Decomposable, Reducible, Repeated
from .._finishing.answer import present
from .._finishing.distinct_roots import conjugates_paired, keeps_roots_apart
from .._operations.decompose.decomposition import decomposition
from .._operations.factor.factorization import count_factors
from .._operations.factor.irreducible_factors import irreducible_factors
from .._operations.roots.multiplicities import repeated_factors, square_free
from .._operations.roots.root_factors import with_roots
from .._reading.options import Options, whole_number
from .._reading.requests import Defaults, Request, in_one_variable, read_request
from .._reading.signatures import options_among, public
from .._results.conclusion import conclude
from .._results.factorizations import DecompositionResult, FactorResult, RootsResult
from .._search.question import Settings, Solution
from .._structures.models import Product

_FACTOR = Defaults("approx_factor", exact_up_to_variables=1, allows_fixed=False)
_DECOMPOSE = replace(_FACTOR, name="approx_decompose", exact_up_to_variables=0)


def _parts_request(
    f: Any, parts: Any, options: Options, defaults: Defaults, claim: Claim
) -> Request:
    level = whole_number("parts", parts, 1)
    request = read_request([f], options, defaults, level)
    if level and level > 1 and not claim.at(level).is_possible(request.problem):
        raise OptionError(
            f"No polynomial of degree {request.problem.degrees[0]} has {level} such parts. Ask "
            "for fewer."
        )
    return request


def _found(solution: Solution | None, settings: Settings) -> Solution:
    if solution is None:
        raise ConstraintError(
            f"No polynomial with {settings.level or 1} parts was found that keeps the held "
            "coefficients and meets the constraints. Ask for fewer parts, or free more "
            "coefficients."
        )
    return solution


def _repetition(solution: Solution) -> Repeated:
    assert isinstance(solution.model, Product)
    return Repeated(sum((m - 1) * solution.degree(j) for j, m in solution.model.terms[0]))


@public
def approx_factor(
    f: Any,
    parts: int | None = None,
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
) -> FactorResult:
    """The nearest polynomial that factors, and its factors, with a proved distance.

    With `tol`, the answer has the most factors found within that distance. With `parts`, it is
    the nearest with at least that many. Factors are real unless the input is complex or
    `field="complex"`; in one variable they are linear and quadratic.

    >>> from sympy.abc import x, y
    >>> from sympy_agcd import approx_factor
    >>> r = approx_factor(0.3*x**2 + 0.1*x*y - 0.2*y**2)
    >>> r.constant, [p.as_expr() for p, _ in r.factors]
    (3/10, [x - 2*y/3, x + y])
    """
    options = options_among(locals())
    request = _parts_request(f, parts, options, _FACTOR, Reducible())
    request = in_one_variable(request, "approx_factor") if len(request.gens) == 1 else request
    problem, settings = request.problem, request.settings
    with showing_progress(request.progress):
        solution = _found(irreducible_factors(problem, settings), settings)
        presented = present(
            problem,
            solution,
            settings,
            accepts=keeps_roots_apart if len(request.gens) == 1 and not settings.level else bool,
        )
    seeks_repetition = len(request.gens) == 1 and not settings.level
    repetition = _repetition(solution).level if seeks_repetition else None
    claim = Reducible(count_factors(solution), repetition)
    return conclude(FactorResult, request, presented, claim)


@public
def approx_decompose(
    f: Any,
    parts: int | None = None,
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
) -> DecompositionResult:
    """The nearest composition g(h(x)), or longer chain, with a proved distance.

    With `tol`, the answer has the most components found within that distance. With `parts`, it
    is the nearest with at least that many. A prime degree has only the trivial answer.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_decompose
    >>> [p.as_expr() for p in approx_decompose(x**4 + 0.2*x**3 + 0.31*x**2 + 0.03*x).components]
    [x**2 + 3*x/10, x**2 + x/10]
    """
    options = options_among(locals())
    request = _parts_request(f, parts, options, _DECOMPOSE, Decomposable())
    request = in_one_variable(request, "approx_decompose")
    problem, settings = request.problem, request.settings
    with showing_progress(request.progress):
        solution = _found(decomposition(problem, settings), settings)
        presented = present(problem, solution, settings)
    return conclude(DecompositionResult, request, presented, Decomposable(len(solution.factors)))


@public
def approx_sqf(
    f: Any,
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
) -> FactorResult:
    """The square-free parts of the polynomial within `tol` that has the most repetition.

    There is one monic part per multiplicity, in rising order. The distance is proved.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_sqf
    >>> [(p.as_expr(), m) for p, m in approx_sqf(x**3 - 9.6*x**2 + 23.04*x - 16.384).factors]
    [(x - 32/5, 1), (x - 8/5, 2)]
    """
    options = options_among(locals())
    request = read_request([f], options, Defaults("approx_sqf", "scaled", allows_fixed=False))
    with showing_progress(request.progress):
        solution = square_free(request.problem, request.settings)
        presented = present(request.problem, solution, request.settings)
    return conclude(FactorResult, request, presented, _repetition(solution))


@public
def approx_roots(
    f: Any,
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
) -> RootsResult:
    """The roots, with multiplicities, of the polynomial within `tol` that has the fewest.

    The roots are refined with their multiplicities held, so multiple roots keep their digits.
    The distance from the input to the polynomial with exactly the returned roots is proved.

    >>> from sympy.abc import y
    >>> from sympy_agcd import approx_roots
    >>> approx_roots(y**3 - 6*y**2 + 11.25*y - 6.25).roots
    {1: 1, 5/2: 2}
    """
    options = options_among(locals())
    request = read_request([f], options, Defaults("approx_roots", "scaled", allows_fixed=False))
    request = in_one_variable(request, "approx_roots")
    problem, settings = request.problem, request.settings
    if not any(problem.data[0]):
        raise InputError("Every number is a root of the zero polynomial. Pass a non-zero one.")
    with showing_progress(request.progress):
        solution = with_roots(
            problem, repeated_factors(problem, settings), settings, quadratics=False
        )
        gauge = conjugates_paired(solution.factors)
        presented = present(
            replace(problem, is_complex=True), solution, settings, gauge, keeps_roots_apart
        )
    presented = replace(presented[0], problem=problem), presented[1]
    return conclude(RootsResult, request, presented, _repetition(solution))
