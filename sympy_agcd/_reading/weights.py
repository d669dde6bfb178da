"""Explicit weights, as the caller writes them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from .._arithmetic.arrays import objects
from .._arithmetic.exact import ONE, Rational, is_real
from .._base.errors import InputError, OptionError
from .._polynomials.structures.problem import Problem
from .constraints import monomial_place, with_monomials
from .numbers import NumberReader, brief


def read_weight(value: Any, bits: int) -> Rational | None:
    """A positive weight, or None for an infinite one."""
    if value is sympy.oo or (isinstance(value, (float, np.floating)) and value == np.inf):
        return None
    try:
        weight = NumberReader(bits).read(value)
        if is_real(objects([weight])) and weight > 0:
            return weight
    except InputError:
        pass
    raise OptionError(f"A weight must be a positive number or infinity, not {brief(value)}.")


def _per_coefficient(problem: Problem, gens: Sequence[sympy.Expr], i: int, entry: Any) -> list[Any]:
    size = len(problem.data[i])
    if isinstance(entry, Mapping):
        values = [1] * size
        for monomial, value in entry.items():
            values[monomial_place(problem, gens, i, monomial)] = value
        return values
    if not isinstance(entry, (list, tuple, np.ndarray)):
        return [entry] * size
    if len(gens) > 1 or np.ndim(entry) != 1 or len(entry) != size:
        raise OptionError(
            f"The weights of input {i} must be one number, a dict from monomials to numbers or, in "
            f"one variable, a list of {size} numbers with the highest power first."
        )
    return list(entry)[::-1]


def with_explicit_weights(
    problem: Problem, gens: Sequence[sympy.Expr], given: Any, bits: int
) -> Problem:
    """`problem` has absolute weights, which the given ones multiply."""
    count = len(problem.data)
    if count == 1 and (
        isinstance(given, Mapping)
        or (isinstance(given, (list, tuple, np.ndarray)) and len(given) > 1)
    ):
        given = [given]
    if not isinstance(given, (list, tuple, np.ndarray)) or len(given) != count:
        raise OptionError(
            f"weights must be a name, or a list with one entry for each of the {count} inputs."
        )
    named = ((i, m) for i, entry in enumerate(given) if isinstance(entry, Mapping) for m in entry)
    problem = with_monomials(problem, gens, named)
    read = [
        [read_weight(v, bits) for v in _per_coefficient(problem, gens, i, entry)]
        for i, entry in enumerate(given)
    ]
    weights, held = [], []
    for values, units, zero in zip(read, problem.weights, problem.held, strict=True):
        largest = max(filter(None, values), default=ONE)
        weights.append(objects(value or largest for value in values) * units)
        held.append(np.array([value is None for value in values]) | zero)
    unlisted = []
    for rule, entry, own in zip(problem.unlisted, given, weights, strict=False):
        weight = ONE if isinstance(entry, Mapping) else read_weight(entry, bits)
        unlisted.append(replace(rule, weight=weight or own[0]).held_if(weight is None))
    may_gain_terms = [not rule.is_held for rule in unlisted] or [False] * count
    fixed = frozenset(i for i in range(count) if not any(read[i]) and not may_gain_terms[i])
    return replace(
        problem, weights=tuple(weights), held=tuple(held), fixed=fixed, unlisted=tuple(unlisted)
    )
