"""From one polynomial or fraction to its factors or roots: the steps that those calls share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy

from .._base.errors import ConstraintError, OptionError
from .._core.question import Settings, Solution
from .._polynomials.certificates.lower.claims import Claim, Reducible, Repeated
from .._polynomials.finishing.answer import Answer, present
from .._polynomials.finishing.distinct_roots import conjugates_paired, keeps_roots_apart
from .._polynomials.operations.factor.factorization import count_factors
from .._polynomials.operations.factor.irreducible_factors import irreducible_factors
from .._polynomials.operations.fractions.factored_parts import Splitter, with_split_roots
from .._polynomials.operations.fractions.given_roots import Split, keeping_roots
from .._polynomials.operations.roots.multiplicities import repeated_factors, square_free
from .._polynomials.operations.roots.root_factors import with_roots
from .._polynomials.structures.models import Product
from .._polynomials.structures.problem import Problem
from .._reading.inputs import Inputs
from .._reading.kinds.table import fraction_or_itself, read_polynomial_or_fraction
from .._reading.options import Options, whole_number
from .._reading.requests import Defaults, Request, build_request, in_one_variable
from .._reading.rounding import error_bars
from .._results.polynomials.advice import Search
from .._results.polynomials.conclusion import conclude
from .._results.polynomials.factorizations import FactorResult, RootsResult, claim_on_roots
from .._results.polynomials.promise import checked
from .fractions import fraction_request, split_fraction
from .parts import entrywise, partwise
from .searching import answered, searched

FACTOR = Defaults("approx_factor", exact_up_to_variables=1, allows_fixed=False)
DECOMPOSE = replace(FACTOR, name="approx_decompose", exact_up_to_variables=0)
SQF = Defaults("approx_sqf", "scaled", allows_fixed=False)
ROOTS = replace(SQF, name="approx_roots")


def each_part(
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


def parts_request(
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


def required(search: Callable[[Problem, Settings], Solution | None]) -> Search:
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
    return Repeated(sum((m - 1) * solution.degree(j) for j, m in solution.model.terms[0] if m > 1))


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

    into: Split = "irreducible" if finds_roots else "parts"
    splits: list[Split] = [into, into] if both else ["linear", "whole"]

    def find(asked: Request) -> tuple[Answer, Solution]:
        def search(problem: Problem, settings: Settings) -> Solution:
            solution = split_fraction(asked, split, split if both else None)
            if not finds_roots:
                return solution
            quadratics = both and not problem.is_complex
            return with_split_roots(problem, solution, settings, quadratics, range(1 + both))

        problem, settings = asked.problem, asked.settings
        solution = keeping_roots(search, problem, asked.roots, *splits)(problem, settings)
        if not finds_roots:
            return present(problem, solution, settings)
        return _present_roots(asked, solution, both, 1 + both)

    return conclude(kind, checked(request, find), Claim(), not inputs.has_floats)


def solve_factors(
    kind: type[FactorResult], inputs: Inputs, parts: Any, options: Options, defaults: Defaults
) -> Any:
    if len(inputs.polynomials) > 1:
        if parts is not None:
            raise OptionError(
                "parts= counts the factors of a polynomial, not of a fraction. Use tol=."
            )
        return _of_fraction(kind, inputs, options, defaults, irreducible_factors)
    request = parts_request(inputs, parts, options, defaults, Reducible())
    request = in_one_variable(request, defaults.name) if len(request.gens) == 1 else request
    seeks_repetition = len(request.gens) == 1 and not request.settings.level
    accepts = keeps_roots_apart if seeks_repetition else bool
    search = keeping_roots(
        required(irreducible_factors), request.problem, request.roots, "irreducible"
    )
    found = answered(request, search, accepts=accepts)
    repetition = _repetition(found.solution).level if seeks_repetition else None
    claim: Claim = Reducible(count_factors(found.solution), repetition)
    claim = claim_on_roots(found.answer) if kind is RootsResult else claim
    return conclude(kind, found, claim, not inputs.has_floats)


def solve_square_free(inputs: Inputs, options: Options) -> FactorResult:
    if len(inputs.polynomials) > 1:
        return _of_fraction(FactorResult, inputs, options, SQF, square_free)
    request = build_request(inputs, options, SQF)
    found = answered(request, keeping_roots(square_free, request.problem, request.roots, "parts"))
    return conclude(FactorResult, found, _repetition(found.solution), not inputs.has_floats)


def solve_roots(inputs: Inputs, options: Options) -> RootsResult:
    request = in_one_variable(build_request(inputs, options, ROOTS), "approx_roots")

    def find(asked: Request) -> tuple[Answer, Solution]:
        def search(problem: Problem, settings: Settings) -> Solution:
            repeated = searched(asked, repeated_factors)
            return with_roots(problem, repeated, settings, quadratics=False)

        kept = keeping_roots(search, asked.problem, asked.roots, "linear")
        return _present_roots(asked, kept(asked.problem, asked.settings), are_real=False)

    found = checked(request, find)
    bars = error_bars(request.problem, inputs)
    extras = not inputs.has_floats, request.problem.measure(bars), bars[0]
    return conclude(RootsResult, found, _repetition(found.solution), *extras)
