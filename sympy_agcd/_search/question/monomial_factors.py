"""Factors x**k that the weights keep exact are set aside, so that no search has to find them."""

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import ONE, nonzero, zeros
from ..._structures.problem import Problem
from ..._structures.space import Space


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


def held_powers(problem: Problem) -> Array:
    """Per input, the homogeneous exponents of the largest monomial that must divide it."""
    powers = np.zeros((len(problem.data), problem.space.variables + 1), dtype=int)
    if problem.is_restricted and not problem.space.is_chebyshev:
        for i, (f, held) in enumerate(zip(problem.data, problem.held, strict=True)):
            possible = ~held
            possible[nonzero(f)] = True
            powers[i] = homogeneous_exponents(problem.space, problem.degrees[i])[possible].min(
                axis=0
            )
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
