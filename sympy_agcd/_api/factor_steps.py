"""From one polynomial or fraction to its factors or roots: the steps that those calls share."""

from collections.abc import Callable, ValuesView
from dataclasses import replace
from typing import Any

import sympy

from .._base.errors import AgcdWarning, OptionError, warn
from .._core.question import Solution
from .._polynomials.certificates.lower.claims import Claim, Reducible
from .._polynomials.finishing.answer import Answer, present
from .._polynomials.finishing.distinct_roots import conjugates_paired, keeps_roots_apart
from .._polynomials.operations.factor.factorization import Factorization
from .._polynomials.operations.fractions.factored_parts import (
    FactoredFraction,
    FractionRoots,
)
from .._polynomials.operations.fractions.given_roots import Split, keeping_roots
from .._polynomials.operations.operation import Operation
from .._polynomials.operations.roots.given_multiplicities import GivenMultiplicities
from .._polynomials.operations.roots.multiplicities import Multiplicities, SquareFree
from .._polynomials.operations.roots.root_factors import Roots
from .._reading.inputs import Inputs
from .._reading.kinds.table import fraction_or_itself, read_polynomial_or_fraction
from .._reading.numbers import brief
from .._reading.options import Options, whole_number
from .._reading.requests import Defaults, Request, build_request, in_one_variable
from .._results.polynomials.conclusion import conclude
from .._results.polynomials.factorizations import FactorResult, RootsResult, claim_on_roots
from .._results.polynomials.promise import checked
from .fractions import fraction_request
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


def _present_roots(
    request: Request, solution: Solution, are_real: bool, sides: int = 1
) -> tuple[Answer, Solution]:
    """Round linear and quadratic factors of the first `sides` inputs, keeping them distinct."""

    def are_distinct(answer: Answer) -> bool:
        return all(keeps_roots_apart(answer, side) for side in range(sides))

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
    kind: type[FactorResult], inputs: Inputs, options: Options, defaults: Defaults, split: Operation
) -> Any:
    """Cancel, then split the numerator and, unless only roots are wanted, the denominator."""
    request = fraction_request(inputs, options, replace(defaults, weights_if_stated="scaled"))
    both = kind is FactorResult
    finds_roots = len(inputs.gens) == 1 and isinstance(split, Factorization)
    operation = FactoredFraction(split, split if both else None)
    if finds_roots:
        request = in_one_variable(request, defaults.name)
        operation = FractionRoots(Multiplicities(), Multiplicities() if both else None)
    into: Split = "irreducible" if finds_roots else "parts"
    splits: list[Split] = [into, into] if both else ["linear", "whole"]

    def find(asked: Request) -> tuple[Answer, Solution]:
        solution = searched(asked, keeping_roots(operation, asked.problem, asked.roots, *splits))
        if not finds_roots:
            return present(asked.problem, solution, asked.settings)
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
        return _of_fraction(kind, inputs, options, defaults, Factorization())
    request = parts_request(inputs, parts, options, defaults, Reducible())
    request = in_one_variable(request, defaults.name) if len(request.gens) == 1 else request
    seeks_repetition = len(request.gens) == 1 and not request.settings.level
    accepts = keeps_roots_apart if seeks_repetition else bool
    operation = Factorization(seeks_repetition)
    kept = keeping_roots(operation, request.problem, request.roots, "irreducible")
    found = answered(request, kept, accepts=accepts)
    claim: Claim = operation.claim(found.answer, found.solution)
    claim = claim_on_roots(found.answer) if kind is RootsResult else claim
    return conclude(kind, found, claim, not inputs.has_floats)


def solve_square_free(inputs: Inputs, options: Options) -> FactorResult:
    if len(inputs.polynomials) > 1:
        return _of_fraction(FactorResult, inputs, options, SQF, SquareFree())
    request = build_request(inputs, options, SQF)
    found = answered(request, keeping_roots(SquareFree(), request.problem, request.roots, "parts"))
    claim = SquareFree().claim(found.answer, found.solution)
    return conclude(FactorResult, found, claim, not inputs.has_floats)


def read_multiplicities(value: Any, inputs: Inputs) -> tuple[int, ...]:
    """In falling order."""
    if len(inputs.polynomials) > 1 or len(inputs.gens) > 1:
        raise OptionError(
            "multiplicities= is for one polynomial in one variable, without parameters. Pass a "
            "fraction's numerator, substitute numbers for other symbols, or use tol=."
        )
    is_listed = isinstance(value, (list, tuple, range, ValuesView, sympy.Tuple))
    if not (is_listed or getattr(value, "ndim", 0) == 1):
        raise OptionError(
            f"multiplicities must be a list with one entry per root, such as [3, 1, 1], not "
            f"{brief(value)}."
        )
    counts = [whole_number("Each multiplicity", each, 1) or 0 for each in value]
    degree = max(map(sum, inputs.terms[0]))
    if 0 in counts or sum(counts) != degree:
        raise OptionError(
            f"The multiplicities {brief(counts)} add up to {sum(counts)}, but the degree is "
            f"{degree}. List every root, with a 1 for each simple one and both of a complex pair."
        )
    return tuple(sorted(counts, reverse=True))


def solve_roots(
    inputs: Inputs, options: Options, multiplicities: tuple[int, ...] = ()
) -> RootsResult:
    operation: Operation = Roots()
    level = None
    if multiplicities:
        operation, level = GivenMultiplicities(multiplicities), sum(m - 1 for m in multiplicities)
    request = in_one_variable(build_request(inputs, options, ROOTS, level), "approx_roots")

    def find(asked: Request) -> tuple[Answer, Solution]:
        solution = searched(asked, keeping_roots(operation, asked.problem, asked.roots, "linear"))
        return _present_roots(asked, solution, are_real=False)

    found = checked(request, find)
    claim = operation.claim(found.answer, found.solution)
    if level is not None and claim.level > level:
        warn(
            "In the nearest polynomial with these multiplicities, some of the roots coincide. They "
            "are returned as one root, with their multiplicities added.",
            AgcdWarning,
        )
    return conclude(RootsResult, found, claim, not inputs.has_floats)
