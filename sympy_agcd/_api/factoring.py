"""The structure of one polynomial: factors, multiplicities, roots and components."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy

from .._base.errors import ConstraintError, InputError, OptionError
from .._base.progress import showing_progress
from .._certificates.lower.claims import Claim, Decomposable, Reducible, Repeated
from .._finishing.answer import Answer, present
from .._finishing.distinct_roots import conjugates_paired, keeps_roots_apart
from .._operations.decompose.decomposition import decomposition
from .._operations.factor.factorization import count_factors
from .._operations.factor.irreducible_factors import irreducible_factors
from .._operations.fractions.factored_parts import Splitter, with_split_roots
from .._operations.roots.multiplicities import repeated_factors, square_free
from .._operations.roots.root_factors import with_roots
from .._reading.inputs import Inputs
from .._reading.kinds.table import fraction_or_itself, one_sided, read_polynomial_or_fraction
from .._reading.numbers import matrix_refusal
from .._reading.options import Options, read_accuracy, whole_number
from .._reading.requests import Defaults, Request, build_request, in_one_variable, read_inputs
from .._reading.rounding import error_bars
from .._reading.signatures import named_generators, options_among, public, split_number
from .._reading.systems import Grid
from .._reading.variables import variable_of
from .._results.core.advice import Search
from .._results.core.conclusion import conclude
from .._results.kinds.factorizations import (
    DecompositionResult,
    FactorResult,
    RootsResult,
    claim_on_roots,
)
from .._search.question.question import Settings, Solution
from .._structures.models import Product
from .._structures.problem import Problem
from .fractions import fraction_request, split_fraction
from .parts import entrywise, partwise
from .searching import searched

_FACTOR = Defaults("approx_factor", exact_up_to_variables=1, allows_fixed=False)
_DECOMPOSE = replace(_FACTOR, name="approx_decompose", exact_up_to_variables=0)
_SQF = Defaults("approx_sqf", "scaled", allows_fixed=False)
_ROOTS = replace(_SQF, name="approx_roots")


def _each_part(
    function: Callable[[Inputs], FactorResult], f: Any, options: Options, deep: Any = False
) -> Any:
    def solve(part: Any) -> Any:
        """The factors of a system's entries come in a SymPy matrix."""
        return entrywise(
            lambda entry: function(read_polynomial_or_fraction(entry, options)),
            fraction_or_itself(part, options["gens"]),
            None if isinstance(part, sympy.MatrixBase) else sympy.ImmutableMatrix,
        )

    return partwise(solve, f, deep)


def _parts_request(
    inputs: Inputs, parts: Any, options: Options, defaults: Defaults, claim: Claim
) -> Request:
    level = whole_number("parts", parts, 1)
    request = build_request(inputs, options, defaults, level)
    if level and level > 1 and not claim.at(level).is_possible(request.problem):
        raise OptionError(
            f"No polynomial of degree {request.problem.degrees[0]} has {level} such parts. Ask "
            "for fewer."
        )
    return request


def _required(search: Callable[[Problem, Settings], Solution | None]) -> Search:
    def found(problem: Problem, settings: Settings) -> Solution:
        if (solution := search(problem, settings)) is None:
            raise ConstraintError(
                f"No polynomial with {settings.level or 1} parts was found that keeps the held "
                "coefficients and meets the constraints. Ask for fewer parts, or free more "
                "coefficients."
            )
        return solution

    return found


def _repetition(solution: Solution) -> Repeated:
    assert isinstance(solution.model, Product)
    return Repeated(sum((m - 1) * solution.degree(j) for j, m in solution.model.terms[0]))


def _present_roots(
    request: Request, solution: Solution, are_real: bool, sides: int = 1
) -> tuple[Answer, Solution]:
    """Round linear and quadratic factors of the first `sides` inputs, keeping them distinct."""

    def are_distinct(answer: Answer) -> bool:
        assert isinstance(model := answer.model, Product)
        each_last = (replace(model, terms=(t,) * len(model.terms)) for t in model.terms[:sides])
        return all(keeps_roots_apart(replace(answer, model=each)) for each in each_last)

    problem = request.problem
    answer, solution = present(
        problem if are_real else replace(problem, is_complex=True),
        solution,
        request.settings,
        conjugates_paired(solution.factors),
        are_distinct,
    )
    return replace(answer, problem=problem), solution


def _of_fraction(
    kind: type[FactorResult], inputs: Inputs, options: Options, defaults: Defaults, split: Splitter
) -> Any:
    """Cancel, then split the numerator and, unless only roots are wanted, the denominator."""
    request = fraction_request(inputs, options, replace(defaults, weights_if_stated="scaled"))
    both, finds_roots = kind is FactorResult, len(inputs.gens) == 1 and split is irreducible_factors
    if finds_roots:
        request, split = in_one_variable(request, defaults.name), repeated_factors
    problem, settings = request.problem, request.settings
    with showing_progress(request.progress):
        solution = split_fraction(request, split, split if both else None)
        if finds_roots:
            quadratics = both and not problem.is_complex
            solution = with_split_roots(problem, solution, settings, quadratics, range(1 + both))
            presented = _present_roots(request, solution, both, 1 + both)
        else:
            presented = present(problem, solution, settings)
    return conclude(kind, request, presented, Claim(), not inputs.has_floats)


def _factor(
    kind: type[FactorResult], inputs: Inputs, parts: Any, options: Options, defaults: Defaults
) -> Any:
    if len(inputs.polynomials) > 1:
        if parts is not None:
            raise OptionError(
                "parts= counts the factors of a polynomial, not of a fraction. Use tol=."
            )
        return _of_fraction(kind, inputs, options, defaults, irreducible_factors)
    request = _parts_request(inputs, parts, options, defaults, Reducible())
    request = in_one_variable(request, defaults.name) if len(request.gens) == 1 else request
    problem, settings = request.problem, request.settings
    seeks_repetition = len(request.gens) == 1 and not settings.level
    with showing_progress(request.progress):
        solution = searched(request, _required(irreducible_factors))
        accepts = keeps_roots_apart if seeks_repetition else bool
        presented = present(problem, solution, settings, accepts=accepts)
    repetition = _repetition(solution).level if seeks_repetition else None
    claim: Claim = Reducible(count_factors(solution), repetition)
    claim = claim_on_roots(presented[0]) if kind is RootsResult else claim
    return conclude(kind, request, presented, claim, not inputs.has_floats)


def _sqf(inputs: Inputs, options: Options) -> FactorResult:
    if len(inputs.polynomials) > 1:
        return _of_fraction(FactorResult, inputs, options, _SQF, square_free)
    request = build_request(inputs, options, _SQF)
    with showing_progress(request.progress):
        solution = searched(request, square_free)
        presented = present(request.problem, solution, request.settings)
    return conclude(FactorResult, request, presented, _repetition(solution), not inputs.has_floats)


def _numerical_roots(inputs: Inputs, options: Options) -> RootsResult:
    request = in_one_variable(build_request(inputs, options, _ROOTS), "approx_roots")
    problem, settings = request.problem, request.settings
    with showing_progress(request.progress):
        solution = with_roots(
            problem, searched(request, repeated_factors), settings, quadratics=False
        )
        presented = _present_roots(request, solution, are_real=False)
    bars = error_bars(problem, inputs)
    extras = not inputs.has_floats, problem.measure(bars), bars[0]
    return conclude(RootsResult, request, presented, _repetition(solution), *extras)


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
    return _each_part(
        lambda each: _factor(FactorResult, each, parts, options, _FACTOR), f, options, deep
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
    request = _parts_request(inputs, parts, options, _DECOMPOSE, Decomposable())
    request = in_one_variable(request, "approx_decompose")
    problem, settings = request.problem, request.settings
    with showing_progress(request.progress):
        solution = searched(request, _required(decomposition))
        presented = present(problem, solution, settings)
    return conclude(DecompositionResult, request, presented, Decomposable(len(solution.factors)))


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
    return _each_part(lambda each: _sqf(each, options), f, options)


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
) -> RootsResult:
    """The roots, with multiplicities, of the polynomial within `tol` that has the fewest.

    The roots are refined with their multiplicities held, so multiple roots keep their digits.
    The distance from the input to the polynomial with exactly the returned roots is proved.

    `f` may be an `Eq`, or a fraction in any form that `approx_cancel` takes, whose zeros are then
    found. With several symbols, name the variable after it: the roots are then
    formulas in the others, and a factor that has no closed form is an error.

    >>> from sympy.abc import y
    >>> from sympy_agcd import approx_roots
    >>> approx_roots(y**3 - 6*y**2 + 11.25*y - 6.25).roots
    {1: 1, 5/2: 2}
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    if isinstance(f, sympy.MatrixBase):
        raise matrix_refusal(f)
    if isinstance(source := fraction_or_itself(one_sided(f), gens), Grid):
        if len(source.entries) > 1:
            raise InputError(
                "A system with several inputs or outputs has no one numerator. Pass an entry."
            )
        (source,) = source.entries
    inputs = read_polynomial_or_fraction(source, options)
    if not inputs.terms[0]:
        raise InputError("Every number is a root of the zero polynomial. Pass a non-zero one.")
    variable_of(inputs, "approx_roots", may_be_tied=False)
    if len(inputs.gens) == len(inputs.polynomials) == 1:
        if read_accuracy(options).is_exact:  # the enclosures still allow for the floats' rounding
            rounded = read_polynomial_or_fraction(source, {**options, "tol": None})
            inputs = replace(inputs, bars=rounded.bars)
        return _numerical_roots(inputs, options)
    result = _factor(RootsResult, inputs, None, options, _ROOTS)
    result.roots  # noqa: B018 - a factor without a closed form is reported now
    return result
