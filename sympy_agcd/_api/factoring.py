"""The structure of one polynomial: factors, multiplicities, roots and components."""

from dataclasses import replace
from typing import Any

import sympy

from .._base.errors import InputError, quietly
from .._polynomials.certificates.lower.claims import Decomposable
from .._polynomials.operations.decompose.decomposition import Decomposition
from .._reading.inputs import Inputs
from .._reading.kinds.table import fraction_or_itself, one_sided, read_polynomial_or_fraction
from .._reading.numbers import matrix_refusal
from .._reading.options import Options, read_accuracy
from .._reading.requests import in_one_variable, read_inputs
from .._reading.rounding import beyond_bars, error_bars
from .._reading.signatures import named_generators, options_among, public, split_number
from .._reading.systems import Grid, Ratio
from .._reading.variables import variable_of
from .._results.polynomials.conclusion import conclude
from .._results.polynomials.factorizations import DecompositionResult, FactorResult, RootsResult
from .._results.polynomials.root_bars import RootBars, without_kept
from .factor_steps import (
    DECOMPOSE,
    FACTOR,
    ROOTS,
    each_part,
    parts_request,
    read_multiplicities,
    solve_factors,
    solve_roots,
    solve_square_free,
)
from .searching import answered


@public
def approx_factor(
    f: Any,
    *generators: Any,
    parts: int | None = None,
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
    deep: bool | None = False,
) -> FactorResult:
    """The nearest polynomial that factors, and its factors, with a proved distance.

    With `tol`, the answer has the most factors found within that distance. With `parts`, it is
    the nearest with at least that many. Factors are real unless the input is complex or
    `field="complex"`; in one variable they are linear and quadratic. A fraction is cancelled
    first, and a matrix, an `Eq` or a `Piecewise` is done part by part. `value` is the factored
    expression.

    >>> from sympy.abc import x, y
    >>> from sympy_agcd import approx_factor
    >>> r = approx_factor(0.3*x**2 + 0.1*x*y - 0.2*y**2)
    >>> r.constant, [p.as_expr() for p, _ in r.factors]
    (3/10, [x - 2*y/3, x + y])
    """
    generators, parts = split_number(generators, parts, "parts")
    gens = named_generators(generators, gens)
    options = options_among(locals())
    return each_part(
        lambda each: solve_factors(FactorResult, each, parts, options, FACTOR), f, options, deep
    )


@public
def approx_decompose(
    f: Any,
    *generators: Any,
    parts: int | None = None,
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
) -> DecompositionResult:
    """The nearest composition g(h(x)), or longer chain, with a proved distance.

    With `tol`, the answer has the most components found within that distance. With `parts`, it
    is the nearest with at least that many. The composition may have a lower degree, which is
    the only kind near an input of prime degree.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_decompose
    >>> [p.as_expr() for p in approx_decompose(x**4 + 0.2*x**3 + 0.31*x**2 + 0.03*x).components]
    [x**2 + 3*x/10, x**2 + x/10]
    """
    generators, parts = split_number(generators, parts, "parts")
    gens = named_generators(generators, gens)
    options = options_among(locals())
    inputs = read_inputs([f], options)
    request = parts_request(inputs, parts, options, DECOMPOSE, Decomposable())
    request = in_one_variable(request, "approx_decompose")
    operation = Decomposition()
    found = answered(request, operation)
    return conclude(DecompositionResult, found, operation.claim(found.answer, found.solution))


@public
def approx_sqf(
    f: Any,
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
) -> FactorResult:
    """The square-free parts of the polynomial within `tol` that has the most repetition.

    There is one monic part per multiplicity, in rising order. The distance is proved.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_sqf
    >>> [(p.as_expr(), m) for p, m in approx_sqf(x**3 - 9.6*x**2 + 23.04*x - 16.384).factors]
    [(x - 32/5, 1), (x - 8/5, 2)]
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    return each_part(lambda each: solve_square_free(each, options), f, options)


def _is_linear_in_floats(source: Any) -> bool:
    """Whether it is a sum whose only floats are its terms' coefficients."""
    if not (
        isinstance(source, Ratio) and isinstance(source.top, sympy.Expr) and source.bottom == 1
    ):
        return False
    rests = (term.as_coeff_Mul()[1] for term in sympy.Add.make_args(source.top))
    return not any(rest.has(sympy.Float) for rest in rests)


def _roots_with_bars(
    source: Any, inputs: Inputs, options: Options, known: tuple[int, ...]
) -> RootsResult:
    """The enclosures need bars that no `tol` has narrowed, and that hold to all orders."""
    is_narrowed = read_accuracy(options).is_exact or inputs.has_capped_bars
    enclosed: Inputs | None = inputs
    has_higher_orders = inputs.radii[0] or (inputs.bars[0] and not _is_linear_in_floats(source))
    if inputs.has_floats and (is_narrowed or has_higher_orders):
        try:
            with quietly():
                enclosed = read_polynomial_or_fraction(source, {**options, "encloses": True})
        except InputError:  # within these bars, it divides by zero
            enclosed = None
    if enclosed and is_narrowed:
        inputs = replace(inputs, bars=enclosed.bars)
    result = solve_roots(inputs, options, known)
    problem = result._answer.problem
    (bars,) = error_bars(problem, enclosed or inputs)
    errors = RootBars(
        problem.measure([bars]),
        without_kept(problem, bars, result.weights),
        beyond_bars(problem, enclosed) if enclosed else None,
        is_bounded=enclosed is not None,
    )
    return replace(result, certificate=result.certificate._with(root_bars=errors))


@public
def approx_roots(
    f: Any,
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
    multiplicities: Any = None,
) -> RootsResult:
    """The roots, with multiplicities, of the polynomial within `tol` that has the fewest.

    The roots are refined with their multiplicities held, so multiple roots keep their digits.
    The distance from the input to the polynomial with exactly the returned roots is proved.

    If you know the `multiplicities`, list one per root, in any order. The answer is then the
    nearest polynomial that has them, however far, which needs far fewer digits.

    `f` may be an `Eq`, or a fraction in any form that `approx_cancel` takes, whose zeros are then
    found. With several symbols, name the variable after it: the roots are then
    formulas in the others, and a factor that has no closed form is an error.

    >>> from sympy.abc import y
    >>> from sympy_agcd import approx_roots
    >>> approx_roots(y**3 - 6*y**2 + 11.25*y - 6.25).roots
    {1: 1, 5/2: 2}
    >>> r = approx_roots([1, -3.97, 5.23, -2.29], multiplicities=[3])
    >>> [(root.n(3), m) for root, m in r.roots.items()]
    [(1.32, 3)]
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    if isinstance(f, sympy.MatrixBase):
        raise matrix_refusal(f)
    source = fraction_or_itself(one_sided(f), gens)
    if isinstance(source, Grid):
        if len(source.entries) > 1:
            raise InputError(
                "A system with several inputs or outputs has no one numerator. Pass an entry "
                "or, for its transmission zeros and its poles, call approx_minreal."
            )
        (source,) = source.entries
    inputs = read_polynomial_or_fraction(source, options)
    if not inputs.terms[0]:
        raise InputError("Every number is a root of the zero polynomial. Pass a non-zero one.")
    variable_of(inputs, "approx_roots", may_be_tied=False)
    known = () if multiplicities is None else read_multiplicities(multiplicities, inputs)
    if len(inputs.gens) == len(inputs.polynomials) == 1:
        return _roots_with_bars(source, inputs, options, known)
    result = solve_factors(RootsResult, inputs, None, options, ROOTS)
    result.roots  # noqa: B018 - a factor without a closed form is reported now
    return result
