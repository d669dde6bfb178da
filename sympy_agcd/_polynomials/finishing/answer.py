"""From a minimizer to the polynomials that are returned, with their proved bounds.

The factors are polished, simplified, rounded and made to meet the constraints. The bounds are then
proved for exactly those numbers. If rounding has spoilt the answer, it gets more digits.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from mpmath.libmp import dps_to_prec, prec_to_dps

from ..._arithmetic.arrays import Array, Exacts, objects, spans
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Rational,
    equal,
    log2,
    log2_vector,
    nonzero,
    round_vector,
)
from ..._arithmetic.precision import rising_precisions
from ..._base.errors import ConstraintError
from ..._base.progress import report_stage
from ..._core.descent.polish import polish
from ..._core.question import Settings, Solution
from ..._numbers.named_numbers import Names
from ..._numbers.simple_numbers import is_simple
from ..certificates.distance.long_products import close_values, exact_values
from ..certificates.distance.upper import Bounds, fitted, prove_bounds, violation
from ..search.question import exact_algebra
from ..search.question.factor_powers import in_power, is_unstructured
from ..search.question.lower_degrees import LowerSolution
from ..search.question.vanishing import live_part, with_zeros
from ..structures.balancing import Balanced
from ..structures.models import PolynomialModel
from ..structures.problem import Problem
from ..structures.space import Space
from ..structures.support import Sparse, Support, sparse_product
from ..structures.weights.named import newton_polygon
from .gauges import Gauge, monic
from .proposals import Tidied
from .repair import exact_changes, repairs
from .simplest_answer import Snapper

# Each of these is the log2 of a number of roundoffs, relative to the inputs' weighted size.
_PRODUCT_BITS = 4  # a change this small is no more than the rounding of a product
_REPAIR_BITS = 12  # meeting the constraints exactly may add this much to the distance
_ROUNDING_BITS = 6  # and rounding all the factors this much
_REPAIR_SHARE, _ROUNDING_SHARE = TWO**-24, TWO**-26  # or these shares of it, if it is large
_OWN_SCALE_BITS = 12  # a neighbour may be off by 2**this roundoffs of each coefficient's own scale


@dataclass(frozen=True, eq=False)
class Shown:
    """Exact power coefficients, and their precision if they are shown as floats."""

    vector: Array
    bits: int | None = None
    may_be_integers: bool = False  # an input that is returned as it came, so over ZZ if it fits
    support: Support | None = None  # unless the vector lists all monomials up to its degree

    def polynomial(self, variables: int) -> Sparse:
        return Sparse(self.vector, self.support or Space(variables).support_of(self.vector))

    @property
    def is_constant(self) -> bool:
        return len(self.vector) == 1 and not (self.support and self.support.degree)


@dataclass(frozen=True, eq=False)
class Answer:
    """The factors and the neighbours exactly as they are returned, and their proved bounds."""

    problem: Problem
    model: PolynomialModel  # in the power basis
    factors: tuple[Shown, ...]
    nearby: tuple[Shown, ...]
    bounds: Bounds
    bits: int
    # The factors again, if some of their floats could move onto combinations of the constants.
    named: tuple[Shown, ...] = ()

    @property
    def shared(self) -> Shown:
        return self.model.shared(self.factors)

    @property
    def cofactors(self) -> tuple[Shown, ...]:
        return self.model.cofactors(self.factors)


@dataclass(frozen=True, eq=False, kw_only=True)
class FromRoots(Solution):
    """Factors that were multiplied out from given roots. They are only rounded, never moved."""

    extra_bits: int  # beyond the roots' own, which the factors need to keep them


def _shown(vector: Array, bits: int, is_rational: bool) -> Shown:
    is_float = not is_rational and equal(round_vector(vector, bits), vector)
    return Shown(vector, bits if is_float else None)


def _stands_for(problem: Problem, shown: Exacts, product: Exacts, bits: int) -> bool:
    """Whether a neighbour is the product but for rounding, in each coefficient at its own scale.

    The weights may hardly count a small coefficient, but identities such as Bezout's do.
    """
    if problem.space.variables > 1:
        return True
    errors, logs = log2_vector(shown - product) + bits - _OWN_SCALE_BITS, log2_vector(product)
    if (errors <= logs).all():
        return True
    places = nonzero(product)
    if len(places):  # the scale is that of the Newton polygon, between the lowest and highest terms
        span = slice(places[0], places[-1] + 1)
        logs[span] = newton_polygon(logs[span])
    return bool((errors <= logs).all())


def _rounded_neighbour(problem: Problem, i: int, value: Exacts, bits: int) -> Shown:
    """Terms that input i lacks are left out, if the weights count them as no more than rounding."""
    rounded, basis = round_vector(value, bits), problem.basis
    added = np.where(problem.inputs[i].astype(bool), ZERO, rounded)
    if not any(added):
        return Shown(rounded, bits)
    sizes = log2_vector(basis.from_power(added) * problem.weights[i])
    sizes = sizes if basis.name == "power" else sizes.max()  # other weights judge them together
    is_rounding = sizes < log2(problem.sizes[i]) + _PRODUCT_BITS - bits
    return Shown(np.where(is_rounding, rounded - added, rounded), bits)


def _rounded_factors(
    problem: Problem, solution: Solution, tidied: Tidied, settings: Settings
) -> list[Shown]:
    """Factors that are exact stay rational, and the others become floats."""
    bits, exact = settings.bits, tidied.rational | solution.exact_factors
    rounded = round_vector(np.concatenate(tidied.factors), bits)
    factors = [
        Shown(tidied.factors[j]) if j in exact else Shown(rounded[span], bits)
        for j, span in enumerate(spans(tidied.factors))
    ]
    fixed = solution.model.fixed_factors(factors, problem.fixed)
    for j in fixed if solution.divides_fixed else ():
        f = tidied.factors[j]
        factors[j] = _shown(f, bits, settings.snap and is_simple(f, settings.rounding))
    return factors


def _dividing_exactly(problem: Problem, solution: Solution, unpolished: Solution) -> Solution:
    """With the exact divisor of the fixed inputs for its rounded multiple, and exact cofactors."""
    if not (problem.fixed and solution.divides_fixed) or solution.is_exact:
        return solution
    model, divisor = solution.model, solution.model.shared(unpolished.factors)
    place = int(np.argmax(log2_vector(divisor)))
    scale = divisor[place] / model.shared(solution.factors)[place]
    factors = model.with_shared(
        model.rescaled(solution.factors, model.shared_place, scale), divisor
    )
    h = Sparse(problem.basis.to_power(divisor), model.support(factors, model.shared_place))
    power = sparse_product([h] * model.multiplicity)
    for i in problem.fixed:
        cofactor = exact_algebra.divided(problem.basis.power.space, problem.polynomials[i], power)
        j = model.carriers[i]
        factors[j] = problem.basis.from_power(cofactor.on(model.support(factors, j)))
    return replace(solution, factors=tuple(factors))


def _meeting_constraints(
    problem: Problem, model: PolynomialModel, factors: list[Shown], bits: int
) -> list[Shown]:
    """The first exact repair that hardly adds to the distance; otherwise the factors as given."""
    vectors = [f.vector for f in factors]
    changes = exact_changes(problem, model, vectors)
    if not violation(problem, changes):
        return factors
    allowed = problem.measure(changes) * (1 + _REPAIR_SHARE) + max(problem.sizes) * TWO ** (
        _REPAIR_BITS - bits
    )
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
    model: PolynomialModel,
    factors: Sequence[Shown],
    values: Sequence[Array],
    bits: int,
    is_rounding: bool,
) -> list[Shown]:
    """The values, rounded like their factors. A change that is only rounding is not shown."""
    nearby = []
    for i, (value, f) in enumerate(zip(values, problem.inputs, strict=True)):
        used = model.used_by(i, factors)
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
        shown = _rounded_neighbour(problem, i, f if is_rounding else exact, bits)
        is_faithful = _stands_for(problem, shown.vector, exact, bits)
        nearby.append(shown if is_faithful else Shown(round_vector(exact, bits), bits))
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
        _PRODUCT_BITS - bits
    )
    return _proved(problem, model, factors, bits, is_rounding)


def remeasured(answer: Answer, problem: Problem) -> Answer:
    """The same factors, with bounds for a problem that differs only in its weights."""
    problem = problem.on(answer.problem.supports)
    proved = _proved(problem, answer.model, list(answer.factors), answer.bits, False)
    return replace(proved, named=answer.named)


def exact_answer(answer: Answer) -> Answer:
    """The same numbers as rationals, with the neighbours no longer rounded."""
    factors = [Shown(f.vector) for f in answer.factors]
    proved = _proved(answer.problem, answer.model, factors, answer.bits, False)
    return replace(proved, nearby=tuple(Shown(p.vector, support=p.support) for p in proved.nearby))


def _proved(
    problem: Problem, model: PolynomialModel, factors: list[Shown], bits: int, is_rounding: bool
) -> Answer:
    vectors = [f.vector for f in factors]
    values = close_values(problem, model, vectors)
    is_exact_due = values.weighted_error and all(f.bits is None for f in factors)
    shown = exact_values(problem, model, vectors) if is_exact_due else values
    nearby = _neighbours(problem, model, factors, shown.vectors, bits, is_rounding)
    bounds = prove_bounds(problem, model, vectors, [p.vector for p in nearby], bits, values)
    if bounds is None:
        raise ConstraintError(
            "No divisor of the fixed inputs could be enclosed next to the factor found. Raise dps, "
            "or leave the input free and give it a large weight."
        )
    if problem.supports:
        factors = [replace(f, support=model.sparse_support(j)) for j, f in enumerate(factors)]
        nearby = [replace(f, support=s) for f, s in zip(nearby, problem.supports, strict=True)]
    return Answer(problem, model, tuple(factors), tuple(nearby), bounds, bits)


def _exact_form(problem: Problem, solution: Solution, settings: Settings, gauge: Gauge) -> Tidied:
    """The normal form of a solution that exact algebra gave, or that is the inputs themselves."""
    model = replace(solution.model, basis=problem.basis.power)
    factors = gauge(model, in_power(solution), settings)
    are_exact = [
        settings.is_exact or (settings.snap and equal(f, np.array([ONE]))) for f in factors
    ]
    return Tidied(tuple(factors), np.repeat([are_exact], list(map(len, factors)), axis=1))


def _is_faithful(answer: Answer, settings: Settings, distance: Rational) -> bool:
    """Whether rounding has left the answer as near as it was, and within `tol`."""
    moving = [
        size
        for i, size in enumerate(answer.problem.sizes)
        if size and i not in answer.problem.fixed
    ]
    rounding = min(moving, default=ONE) * TWO ** (_ROUNDING_BITS - settings.bits)
    slack = rounding * min(ONE, rounding / (distance or rounding))  # it adds in quadrature
    allowed = distance * (1 + _ROUNDING_SHARE) + slack
    misses_tol = settings.tol and distance <= settings.tol < answer.bounds.upper
    return bool(
        answer.bounds.distance <= allowed
        and answer.bounds.upper <= 2 * allowed + rounding
        and not misses_tol
    )


def _output_precisions(bits: int) -> Iterator[int]:
    """Whole numbers of decimal digits, since that is all that SymPy's float domains keep."""
    return (dps_to_prec(prec_to_dps(each)) for each in rising_precisions(bits))


def _rounded_answer(
    problem: Problem, solution: Solution, settings: Settings, gauge: Gauge
) -> tuple[Answer, Solution, Rational]:
    """The answer at `settings.bits`, the polished solution, and the distance before rounding."""
    is_final = solution.is_exact and (settings.is_exact or is_unstructured(solution))
    if is_final or isinstance(solution, FromRoots):
        tidied = _exact_form(problem, solution, settings, gauge)
    else:
        balanced = Balanced.of(problem)
        polished = polish(balanced, solution, settings.bits)
        solution = _dividing_exactly(problem, polished, solution)
        tidied = Snapper(balanced, solution, settings, gauge).tidy()
        if not settings.snap:
            tidied = replace(tidied, simple=tidied.simple & False)
    factors = _rounded_factors(problem, solution, tidied, settings)
    answer = _certified(problem, solution, factors, settings.bits)
    return answer, solution, max(tidied.distance, solution.distance)


def _named_factors(
    answer: Answer, solution: Solution, settings: Settings, gauge: Gauge
) -> tuple[Shown, ...]:
    """The simplest factors if names count as simple too; none if that changes nothing."""
    bits = answer.bits
    names = Names(settings.constants, bits, sum(len(f.vector) for f in answer.factors))
    is_fitted = not (solution.is_exact and is_unstructured(solution))
    if not (names and settings.snap and is_fitted and any(f.bits for f in answer.factors)):
        return ()
    snapper = Snapper(
        Balanced.of(answer.problem), solution, replace(settings, bits=bits), gauge, names
    )
    named = tuple(
        old if equal(old.vector, f) else replace(old, vector=round_vector(f, bits), bits=bits)
        for old, f in zip(answer.factors, snapper.tidy().factors, strict=True)
    )
    pairs = zip(answer.factors, named, strict=True)
    return () if all(equal(old.vector, new.vector) for old, new in pairs) else named


def _with_vanishing_inputs(
    problem: Problem, solution: Solution, settings: Settings, gauge: Gauge, is_live: list[bool]
) -> Answer:
    """A common factor of some inputs, rounded without those whose neighbour is zero."""
    model, zero = replace(solution.model, basis=problem.basis.power), objects([ZERO])

    def live_gauge(
        _: PolynomialModel, factors: Sequence[Exacts], settings: Settings
    ) -> list[Exacts]:
        normal = gauge(model, with_zeros(factors, is_live, zero), settings)
        return list(compress(normal, [True, *is_live]))

    own, _ = present(*live_part(problem, solution, settings, is_live), live_gauge)
    return _proved(problem, model, with_zeros(own.factors, is_live, Shown(zero)), own.bits, False)


def present(
    problem: Problem,
    solution: Solution,
    settings: Settings,
    gauge: Gauge = monic,
    accepts: Callable[[Answer], bool] = bool,
) -> tuple[Answer, Solution]:
    """Round to the asked precision, or to more digits if fewer would spoil the answer."""
    problem = problem.on(solution.model.input_supports)
    settings = settings.covering(solution.distance)
    if isinstance(solution, LowerSolution):  # rounded at its own degrees, proved for the caller's
        own, _ = present(solution.problem, solution.own, solution.settings, gauge, accepts)
        answer = _proved(problem, own.model, list(own.factors), own.bits, False)
        return replace(answer, named=own.named), solution
    is_live = [any(solution.factors[j]) for j in solution.model.carriers]
    if any(is_live) and not all(is_live) and solution.model.is_common_factor:
        return _with_vanishing_inputs(problem, solution, settings, gauge, is_live), solution
    if isinstance(solution, FromRoots):
        dps = prec_to_dps(settings.bits) + math.ceil(solution.extra_bits / math.log2(10))
        settings = replace(settings, bits=dps_to_prec(dps), constants=())
    report_stage("certifying")
    for bits in _output_precisions(settings.bits):
        answer, solution, distance = _rounded_answer(
            problem, solution, replace(settings, bits=bits), gauge
        )
        if _is_faithful(answer, settings, distance) and accepts(answer):
            break
    named = _named_factors(answer, solution, settings, gauge) if settings.constants else ()
    is_named = named and accepts(replace(answer, factors=named))
    return replace(answer, named=named) if is_named else answer, solution
