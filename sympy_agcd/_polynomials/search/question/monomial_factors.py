"""Factors x**k that the weights keep exact are set aside, so that no search has to find them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...._arithmetic.arrays import Array, objects
from ...._arithmetic.exact import ONE, nonzero, zeros
from ...._core.question import Solution
from ...structures.problem import Problem
from ...structures.space import Space
from .factor_powers import as_product, powers_of


def homogeneous_exponents(space: Space, degree: int) -> Array:
    """The exponents, followed by that of a variable which stands for roots at infinity."""
    exponents = space.exponents(degree)
    return np.column_stack([exponents, degree - exponents.sum(axis=1)])


def times_monomial(space: Space, vector: Array, powers: Array) -> Array:
    if not powers.any():
        return vector
    degree = space.degree(vector)
    product = zeros(space.size(degree + int(powers.sum())))
    product[space.index(space.exponents(degree) + powers[:-1])] = vector
    return product


def monomial(space: Space, powers: Array) -> Array:
    return times_monomial(space, objects([ONE]), powers)


def variable_powers(exponents: Array) -> list[tuple[Array, int]]:
    """A monomial as powers of single variables, each given by its exponents."""
    axes = np.eye(len(exponents), dtype=int)
    return [(axes[j], int(exponents[j])) for j in np.flatnonzero(exponents)]


def shared_monomials(exponents: Array) -> Iterator[tuple[Array, set[int]]]:
    """Powers of single variables, each with the rows that it divides, for one monomial per row.

    Their product is the monomials' least common multiple.
    """
    for axis, column in zip(np.eye(exponents.shape[1], dtype=int), exponents.T, strict=True):
        for low, high in pairwise(sorted({0, *column.tolist()})):
            yield axis * (high - low), set(np.flatnonzero(column >= high).tolist())


def held_powers(problem: Problem) -> Array:
    """Per input, the homogeneous exponents of the largest monomial that must divide it."""
    powers = np.zeros((len(problem.data), problem.space.variables + 1), dtype=int)
    if problem.is_restricted and not problem.space.is_chebyshev:
        for i, (f, held) in enumerate(zip(problem.data, problem.held, strict=True)):
            possible = ~held
            possible[nonzero(f)] = True
            if possible.any():  # else it is zero, and must stay so
                exponents = homogeneous_exponents(problem.space, problem.degrees[i])
                powers[i] = exponents[possible].min(axis=0)
    return powers


def strip(problem: Problem, powers: Array) -> Problem:
    """The problem whose input i, times monomial(powers[i]), is the given one."""
    if not powers.any():
        return problem
    space = problem.space
    places = [
        space.index(space.exponents(n - int(each.sum())) + each[:-1])
        for n, each in zip(problem.degrees, powers, strict=True)
    ]
    return problem.restricted(places)


def with_monomial(solution: Solution, exponents: Array) -> Solution:
    """Undo `strip` for a solution that is a product of powers."""
    space = solution.model.basis.space
    variables = [(monomial(space, axis), n) for axis, n in variable_powers(exponents)]
    return as_product(solution, [*variables, *powers_of(solution)])
