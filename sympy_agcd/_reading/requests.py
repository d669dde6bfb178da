"""Inputs and options together, as the exact problem and the settings of its search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import sympy

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import DOUBLE_BITS, ONE, TWO, ZERO, Rational
from .._base.errors import InputError, OptionError
from .._core.data.allowances import widened_weights
from .._core.question import AtGap, AtLeast, Default, Question, Settings, Within
from .._core.solvers.methods import STRUCTURED_METHODS
from .._polynomials.structures.bases import NATURAL_INTERVALS, Basis
from .._polynomials.structures.problem import Problem
from .._polynomials.structures.support import Sparse, Terms
from .._polynomials.structures.weights.named import NAMES
from .constraints import constrained
from .inputs import Inputs, read_polynomials
from .numbers import brief, rounding_tol
from .options import (
    check_names,
    choice,
    flag,
    read_accuracy,
    read_constants,
    read_dps,
    read_order,
    read_tol,
    whole_number,
)
from .rounding import error_bars, in_bars, relative_error
from .weights import with_explicit_weights
from .written import Written, reading_of

_FEW_MONOMIALS = 130  # up to here the dense matrices are as quick, and see through more noise
# A circuit has a high degree in s and a low one in each component. Once the separate degrees rule
# out this share of the monomials, the dense matrices are ill conditioned, even for so few.
# Under noise they are still the better choice.
_LOPSIDED, _FEWEST_MONOMIALS = Fraction(1, 2), 50
_FULL = Fraction(3, 5)  # with this share of the monomials, listing them saves nothing


@dataclass(frozen=True)
class Defaults:
    """How one public function reads the shared options."""

    name: str
    weights_if_stated: str = "relative"  # once the caller gives tol, degree or parts
    weights: str = "scaled"
    # In more variables than this, exact input gets a tolerance too, for irrational factors.
    exact_up_to_variables: float = math.inf
    allows_fixed: bool = True


@dataclass(frozen=True, eq=False)
class Request:
    problem: Problem
    settings: Settings
    gens: tuple[sympy.Expr, ...]
    weights: Any  # a name, or the caller's own as tuples
    chose_weights: bool
    progress: bool
    written: Written
    given: Sequence[tuple[sympy.Poly, Terms]] = ()  # Polys that an answer may return as they are
    has_floats: bool = True
    float_bits: int = DOUBLE_BITS  # the precision of the floats, whatever `digits` says
    digits: int | None = None  # to which the caller said that the floats are good
    roots: tuple[Any, ...] = ()


def _read_norm(value: Any) -> float:
    for norm, spellings in ((2, (None, 2)), (1, (1,)), (np.inf, (np.inf, sympy.oo, "inf", "oo"))):
        if np.ndim(value) == 0 and not isinstance(value, bool) and value in spellings:
            return norm
    raise OptionError(f"norm must be 1, 2 or oo, not {brief(value)}.")


def _read_basis(name: Any, inputs: Inputs) -> Basis:
    chosen = None if name is None else choice("basis", name, list(NATURAL_INTERVALS))
    own = {basis for basis in inputs.bases if chosen in (None, basis.name)}
    if len(own) > 1:
        raise InputError(
            "The inputs have different bases or intervals, so it is unclear in which to measure. "
            "Convert them to one, or pass basis='power'."
        )
    return own.pop() if own else Basis(len(inputs.gens), chosen or "power")


def _with_fixed(problem: Problem, inputs: Inputs, value: Any, defaults: Defaults) -> Problem:
    count = len(problem.data)
    is_listed = isinstance(value, (list, tuple, set, frozenset, range))
    places = value if is_listed else [] if value is None else [value]
    if not all(
        isinstance(i, Integral) and not isinstance(i, bool) and 0 <= int(i) < count for i in places
    ):
        raise OptionError(
            f"fixed must list positions of inputs, from 0 to {count - 1}, not {brief(value)}."
        )
    fixed = problem.fixed | frozenset(map(int, places))
    if not fixed:
        return problem
    if not defaults.allows_fixed:
        raise OptionError(
            f"fixed= makes no sense in {defaults.name}: its answer is the structure of an input "
            "that may move. Use tol=0 for the exact structure, or keep= and constraints= to hold "
            "coefficients."
        )
    held = tuple(h | (i in fixed) for i, h in enumerate(problem.held))
    return replace(
        problem,
        held=held,
        unlisted=tuple(u.held_if(i in fixed) for i, u in enumerate(problem.unlisted)),
        rational_inputs=inputs.rational,
        fixed=frozenset(i for i in fixed if any(problem.data[i])),
    )


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return tuple(value.items())
    return tuple(map(_frozen, value)) if isinstance(value, (list, tuple, np.ndarray)) else value


def _is_worth_supports(basis: Basis, inputs: Inputs, may_be_noisy: bool) -> bool:
    """Whether to give coordinates to the inputs' own terms only, or to all up to their degrees."""
    if basis.variables == 1 or basis.name != "power":
        return False
    sizes = [basis.space.size(max(map(sum, terms), default=0)) for terms in inputs.terms]
    degrees = (np.max([(0,) * basis.variables, *terms], axis=0) for terms in inputs.terms)
    is_lopsided = (not may_be_noisy and _FEWEST_MONOMIALS < max(sizes) <= _FEW_MONOMIALS) and (
        sum(math.prod((each + 1).tolist()) for each in degrees) < _LOPSIDED * sum(sizes)
    )
    return (max(sizes) > _FEW_MONOMIALS or is_lopsided) and sum(
        map(len, inputs.terms)
    ) < _FULL * sum(sizes)


def _weighted(inputs: Inputs, options: Mapping[str, Any], weights: Any, is_stated: bool) -> Problem:
    basis, norm = _read_basis(options.get("basis"), inputs), _read_norm(options.get("norm"))
    name = (
        choice("weights", weights, (*NAMES, "bars", "widened"))
        if isinstance(weights, str)
        else "absolute"
    )
    if _is_worth_supports(basis, inputs, is_stated or bool(inputs.digits)):
        polys = [Sparse.from_terms(terms, basis.variables) for terms in inputs.terms]
        data, supports = [f.vector for f in polys], tuple(f.support for f in polys)
    else:
        data, supports = list(map(basis.from_power, inputs.vectors)), None
    named = {"bars": "absolute", "widened": "scaled"}.get(name, name)
    problem = Problem.named(named, basis, data, inputs.bits, norm, supports)
    if name == "bars":
        problem = in_bars(problem, error_bars(problem, inputs), inputs.data_bits, inputs.bits)
    elif not isinstance(weights, str):
        problem = with_explicit_weights(problem, inputs.gens, weights, inputs.bits)
    if options.get("field") is None:
        return problem
    is_complex = choice("field", options["field"], ("real", "complex")) == "complex"
    if problem.is_complex and not is_complex:
        raise OptionError(
            "field='real' needs real input, but a coefficient is complex. Leave field out."
        )
    return replace(problem, is_complex=is_complex)


def _default_tol(problem: Problem, inputs: Inputs, weights: Any, bars: list[Exacts]) -> Rational:
    """Printed digits are off by one rounding, and computed floats by many."""
    if inputs.digits:
        return problem.measure(bars)
    is_relative = isinstance(weights, str) and weights not in ("absolute", "bars")
    size = ONE if is_relative else min((size for size in problem.sizes if size), default=ONE)
    return rounding_tol(inputs.data_bits) * size


def _widened(problem: Problem, bars: list[Exacts], tol: Rational) -> Problem:
    """A coefficient whose bar is beyond the default tolerance is measured against that bar."""
    pairs = list(zip(problem.weights, bars, strict=True))
    if all(max(w * each) <= tol for w, each in pairs):
        return problem
    return replace(problem, weights=tuple(widened_weights(w, each, tol) for w, each in pairs))


def build_request(
    inputs: Inputs, options: Mapping[str, Any], defaults: Defaults, level: int | None = None
) -> Request:
    tol, is_stated = (
        read_tol(options.get("tol")),
        options.get("tol") is not None or level is not None,
    )
    infers_tol = tol is None and options.get("tol") is not None
    if infers_tol and level is not None:
        raise OptionError(
            "tol='auto' chooses the degree or the parts, so it contradicts giving them. Drop one."
        )
    is_exact = inputs.is_exact and len(inputs.gens) <= defaults.exact_up_to_variables
    settings = Settings(
        bits=inputs.bits,
        data_bits=inputs.bits if inputs.is_exact else inputs.data_bits,
        method=choice("method", options.get("method"), ("auto", *STRUCTURED_METHODS, "companion")),
        snap=flag("snap", options.get("snap"), True),
        seed=whole_number("seed", options.get("seed"), 0) or 0,
        is_exact=inputs.is_exact or tol == 0,
        order=read_order(inputs.order if options.get("order") is None else options["order"]),
        constants=tuple(dict.fromkeys(inputs.constants + read_constants(options.get("constants")))),
    )

    def posed(weights: Any) -> Problem:
        problem = _weighted(inputs, options, weights, is_stated)
        if isinstance(weights, str) and weights == "bars" and defaults.allows_fixed:
            exact = (i for i, held in enumerate(problem.held) if held.all() and problem.degrees[i])
            problem = replace(problem, fixed=frozenset(exact))
        problem = _with_fixed(problem, inputs, options.get("fixed"), defaults)
        if settings.method == "companion" and not (problem.fixed and problem.basis == Basis(1)):
            raise OptionError(
                "method='companion' works modulo one exact polynomial, so it needs fixed=[i], one "
                "variable and the power basis. Add fixed=, or use another method."
            )
        keep, constraints = options.get("keep"), options.get("constraints")
        return constrained(problem, inputs.gens, keep, constraints, settings)

    weights = options.get("weights")
    if weights is None and inputs.digits:
        weights = "bars"
    elif weights is None:
        weights = defaults.weights_if_stated if is_stated else defaults.weights
    problem = plain = posed(weights)
    name = weights if isinstance(weights, str) else "explicit"
    has_bars = inputs.digits or (any(inputs.bars) and not inputs.is_exact)
    bars = error_bars(plain, inputs) if has_bars else []
    default_tol = _default_tol(plain, inputs, weights, bars)
    is_widened = name == "widened" or (
        options.get("weights") is None and not is_stated and name == "scaled"
    )
    if is_widened and bars:
        problem = _widened(plain, bars, default_tol)
        weights = weights if problem is plain else "widened"

    question: Question
    if infers_tol:
        question = AtGap()
    elif level is not None:
        question = AtLeast(level, tol)
    elif tol is not None:
        question = Within(tol)
    else:
        question = Default(
            ZERO if is_exact else max(default_tol, problem.measure(bars) if bars else ZERO)
        )
    error = relative_error(problem, bars) if bars else ZERO
    is_one_rounding = not inputs.digits and error <= 2 * TWO**-inputs.data_bits
    one_bar = ONE if name == "bars" else default_tol if is_widened else None
    reading = reading_of(problem, inputs, name, one_bar)
    return Request(
        problem,
        replace(settings, question=question, bars=ZERO if is_one_rounding else error),
        inputs.gens,
        _frozen(weights),
        options.get("weights") is not None,
        flag("progress", options.get("progress"), False),
        Written(plain, bars, default_tol, reading, cache(lambda: posed("scaled"))),
        inputs.given,
        inputs.has_floats,
        inputs.float_bits,
        inputs.digits,
        inputs.roots,
    )


def read_inputs(polys: Sequence[Any], options: Mapping[str, Any]) -> Inputs:
    dps = read_dps(options.get("dps"))
    return read_polynomials(polys, options.get("gens"), dps, True, read_accuracy(options))


def read_request(
    polys: Sequence[Any], options: Mapping[str, Any], defaults: Defaults, level: int | None = None
) -> Request:
    check_names(defaults.name, options)
    inputs = read_inputs(polys, options)
    return build_request(inputs, options, defaults, level)


def with_other_coefficients(request: Request, vectors: Sequence[Exacts]) -> Problem:
    """The same question, under named weights, about other polynomials with no further monomials."""
    problem, settings = request.problem, request.settings
    pairs = zip(vectors, problem.all_supports, strict=True)
    inputs = Inputs(
        request.gens,
        tuple(Sparse(f, support).terms for f, support in pairs),
        settings.bits,
        settings.data_bits,
        bars=(None,) * len(vectors),
    )
    options = {"norm": problem.norm, "field": "complex" if problem.is_complex else None}
    return _weighted(inputs, options, request.weights, not settings.is_default_tol)


def in_one_variable(request: Request, name: str) -> Request:
    """For answers made of roots or components, where the highest power always leads."""
    if len(request.gens) > 1:
        raise InputError(
            f"{name} needs one variable, but the input has {request.gens}. Substitute for the "
            "others."
        )
    return replace(request, settings=replace(request.settings, order=tuple))
