"""From an unrounded solution to the polynomials that are returned, with their proved bounds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from mpmath.libmp import dps_to_prec, prec_to_dps

from .._arithmetic.arrays import Array
from .._arithmetic.exact import ONE, TWO, ZERO, Rational, equal, log2_vector, round_vector
from .._arithmetic.multiprecision import rising_precisions
from .._base.errors import ConstraintError
from .._base.progress import report_stage
from .._certificates.upper import Bounds, fitted, prove_bounds, violation
from .._search import exact_algebra
from .._search.precision import polish
from .._search.question import Settings, Solution
from .._structures.balancing import Balanced
from .._structures.models import Model, Product
from .._structures.problem import Problem
from .gauges import Gauge, monic
from .proposals import Tidied
from .repair import exact_changes, repairs
from .simple_numbers import is_simple
from .simplest_answer import Snapper


@dataclass(frozen=True, eq=False)
class Shown:
    """Exact power coefficients, and their precision if they are shown as floats."""

    vector: Array
    bits: int | None = None
    may_be_integers: bool = False  # an input that is returned as it came, so over ZZ if it fits


@dataclass(frozen=True, eq=False)
class Answer:
    problem: Problem
    model: Model  # in the power basis
    factors: tuple[Shown, ...]
    nearby: tuple[Shown, ...]
    bounds: Bounds
    bits: int


def _shown(vector: Array, bits: int, is_rational: bool) -> Shown:
    is_float = not is_rational and equal(round_vector(vector, bits), vector)
    return Shown(vector, bits if is_float else None)


def rounded_value(vector: Array, bits: int, may_vanish: Array | None = None) -> Shown:
    """A product of rounded factors, rounded, without the debris of terms that should cancel."""
    rounded = round_vector(vector, bits)
    if (may_vanish is None or may_vanish.any()) and any(rounded):
        logs = log2_vector(rounded)
        before, after = np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1]
        beside = (
            np.minimum(before, after)
            if may_vanish is None
            else np.where(may_vanish, logs.max(), -np.inf)
        )
        rounded = np.where(logs < beside + 4 - bits, ZERO, rounded)
    return Shown(rounded, bits)


def _rounded_factors(
    problem: Problem, solution: Solution, tidied: Tidied, settings: Settings
) -> list[Shown]:
    bits, exact = settings.bits, tidied.rational | solution.exact_factors
    factors = [
        Shown(f) if j in exact else Shown(round_vector(f, bits), bits)
        for j, f in enumerate(tidied.factors)
    ]
    if problem.fixed and solution.divides_fixed and isinstance(solution.model, Product):
        space, h = problem.basis.power.space, tidied.factors[0]
        divisor = space.power(h, solution.model.terms[0][0][1])
        cofactors = {
            i + 1: exact_algebra.divided(space, problem.inputs[i], divisor) for i in problem.fixed
        }
        for j, f in {0: h, **cofactors}.items():
            factors[j] = _shown(f, bits, settings.snap and is_simple(f, settings.rounding))
    return factors


def _meeting_constraints(
    problem: Problem, model: Model, factors: list[Shown], bits: int
) -> list[Shown]:
    vectors = [f.vector for f in factors]
    changes = exact_changes(problem, model, vectors)
    if not violation(problem, changes):
        return factors
    allowed = problem.measure(changes) * (1 + TWO**-24) + max(problem.sizes) * TWO ** (12 - bits)
    for repaired in repairs(problem, model, vectors):
        if problem.measure(exact_changes(problem, model, repaired)) <= allowed:
            pairs = zip(factors, repaired, strict=True)
            return [
                old if equal(old.vector, new) else _shown(new, bits, old.bits is None)
                for old, new in pairs
            ]
    return factors


def _neighbours(
    problem: Problem,
    model: Model,
    factors: Sequence[Shown],
    values: Sequence[Array],
    bits: int,
    is_rounding: bool,
) -> list[Shown]:
    """The values, rounded like their factors. A change that is only rounding is not shown."""
    nearby = []
    for i, (value, f) in enumerate(zip(values, problem.inputs, strict=True)):
        used = [factors[j] for j, _ in model.terms[i]] if isinstance(model, Product) else factors
        is_rational = all(each.bits is None for each in used)
        exact = f if i in problem.fixed else fitted(value, len(f))
        assert exact is not None
        if i in problem.fixed:
            is_rational = i in problem.rational_inputs
            nearby.append(replace(_shown(f, bits, is_rational), may_be_integers=is_rational))
            continue
        if is_rational:
            nearby.append(Shown(exact))
            continue
        nearby.append(rounded_value(f if is_rounding else exact, bits, ~f.astype(bool)))
    if problem.is_restricted:
        changes = [
            problem.basis.from_power(p.vector - f)
            for p, f in zip(nearby, problem.inputs, strict=True)
        ]
        if violation(problem, changes) and not violation(
            problem, exact_changes(problem, model, [f.vector for f in factors])
        ):
            return [
                p if i in problem.fixed or not any(p.vector) else _shown(value, bits, False)
                for i, (p, value) in enumerate(zip(nearby, values, strict=True))
            ]
    return nearby


def _certified(problem: Problem, solution: Solution, factors: list[Shown], bits: int) -> Answer:
    """The answer with these factors: constraints met, neighbours rounded, bounds proved."""
    model = replace(solution.model, basis=problem.basis.power)
    if problem.is_restricted:
        factors = _meeting_constraints(problem, model, factors, bits)
    is_rounding = problem.input_is_feasible and solution.distance <= min(problem.sizes) * TWO ** (
        4 - bits
    )
    return _proved(problem, model, factors, bits, is_rounding)


def exact_answer(answer: Answer) -> Answer:
    """The same numbers as rationals, with the neighbours no longer rounded."""
    factors = [Shown(f.vector) for f in answer.factors]
    proved = _proved(answer.problem, answer.model, factors, answer.bits, False)
    return replace(proved, nearby=tuple(Shown(p.vector) for p in proved.nearby))


def _proved(
    problem: Problem, model: Model, factors: list[Shown], bits: int, is_rounding: bool
) -> Answer:
    vectors = [f.vector for f in factors]
    values = model.values(vectors)
    nearby = _neighbours(problem, model, factors, values, bits, is_rounding)
    bounds = prove_bounds(problem, model, vectors, [p.vector for p in nearby], bits, values)
    if bounds is None:
        raise ConstraintError(
            "No divisor of the fixed inputs could be enclosed next to the factor found. Raise dps, "
            "or leave the input free and give it a large weight."
        )
    return Answer(problem, model, tuple(factors), tuple(nearby), bounds, bits)


def _exact_form(problem: Problem, solution: Solution, settings: Settings, gauge: Gauge) -> Tidied:
    model = replace(solution.model, basis=problem.basis.power)
    factors = gauge(model, solution.in_power(), settings)
    is_one = [settings.snap and equal(f, np.array([ONE])) for f in factors]
    return Tidied(
        tuple(factors),
        tuple(
            np.full((2, len(f)), settings.is_exact or one)
            for f, one in zip(factors, is_one, strict=True)
        ),
    )


def _is_faithful(answer: Answer, settings: Settings, distance: Rational) -> bool:
    """Whether rounding has left the answer as near as it was, and within `tol`."""
    moving = [
        size
        for i, size in enumerate(answer.problem.sizes)
        if size and i not in answer.problem.fixed
    ]
    rounding = min(moving, default=ONE) * TWO ** (6 - settings.bits)
    slack = rounding * min(ONE, rounding / (distance or rounding))  # it adds in quadrature
    allowed = distance * (1 + TWO**-26) + slack
    misses_tol = settings.tol and distance <= settings.tol < answer.bounds.upper
    return bool(
        answer.bounds.distance <= allowed
        and answer.bounds.upper <= 2 * allowed + rounding
        and not misses_tol
    )


def _output_precisions(bits: int) -> Iterator[int]:
    """Whole numbers of decimal digits, since that is all that SymPy's float domains keep."""
    return (dps_to_prec(prec_to_dps(each)) for each in rising_precisions(bits))


def present(
    problem: Problem,
    solution: Solution,
    settings: Settings,
    gauge: Gauge = monic,
    accepts: Callable[[Answer], bool] = bool,
) -> tuple[Answer, Solution]:
    """Round to the asked precision, or to more digits if fewer would spoil the answer."""
    report_stage("certifying")
    balanced = Balanced.of(problem)
    for bits in _output_precisions(settings.bits):
        is_plain = solution.is_exact and (settings.is_exact or len(solution.factors[0]) == 1)
        if is_plain:
            tidied = _exact_form(problem, solution, settings, gauge)
        else:
            solution = polish(balanced, solution, bits)
            tidied = Snapper(balanced, solution, replace(settings, bits=bits), gauge).tidy()
        if not settings.snap and not is_plain:
            tidied = replace(tidied, simple=tuple(mask & False for mask in tidied.simple))
        answer = _certified(
            problem,
            solution,
            _rounded_factors(problem, solution, tidied, replace(settings, bits=bits)),
            bits,
        )
        if _is_faithful(answer, settings, max(tidied.distance, solution.distance)) and accepts(
            answer
        ):
            break
    return answer, solution
