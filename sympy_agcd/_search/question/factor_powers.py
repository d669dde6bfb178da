"""Solutions for one input that is a constant times powers of factors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import ONE, log2_vector, nonzero, reciprocal
from ..._structures.models import Product, Terms
from ..._structures.problem import Problem
from ..._structures.sparse_product import SparseProduct
from ..._structures.support import Sparse
from .monomial_factors import monomial
from .question import Solution

Powers = Sequence[tuple[Array, int]]  # factors with their multiplicities


def powers_of(solution: Solution, index: int = 0) -> list[tuple[Array, int]]:
    """All the factors of one input, constants included."""
    assert isinstance(solution.model, Product)
    return [(solution.factors[j], e) for j, e in solution.model.terms[index]]


def as_product(like: Solution, powers: Powers) -> Solution:
    """The solution with these factors in place of its own, and their constants gathered last."""
    constant = objects([ONE])
    for f, e in powers:
        if len(f) == 1:
            constant = constant * like.model.basis.space.power(f, e)
    kept = [(f, e) for f, e in powers if len(f) > 1]
    model = Product.single(like.model.basis, [e for _, e in kept])
    return replace(like, model=model, factors=(*(f for f, _ in kept), constant))


def exact_solution(problem: Problem, terms: Terms, factors: Sequence[Sparse]) -> Solution:
    """Power-basis factors that give the inputs exactly, in the problem's own coordinates."""
    if problem.supports:
        model = SparseProduct.on(terms, [f.support for f in factors], problem.supports)
        return Solution(model, tuple(f.vector for f in factors))
    vectors = map(problem.basis.power.space.dense, factors)
    return Solution(Product(problem.basis, terms), tuple(map(problem.basis.from_power, vectors)))


def swapped(solution: Solution) -> Solution:
    """A product of two factors, in the other order."""
    model = solution.model
    if isinstance(model, SparseProduct):
        model = replace(model, supports=model.supports[::-1])
    return replace(solution, model=model, factors=solution.factors[::-1])


def exact_product(problem: Problem, powers: Powers) -> Solution:
    """The exact solution for power-basis factors that give the input up to a constant."""
    (f,), basis = problem.data, problem.basis
    found = as_product(
        Solution(Product.single(basis, []), ()), [(basis.from_power(p), e) for p, e in powers]
    )
    (value,) = found.model.values(found.factors)
    place = nonzero(value)[0]
    return replace(
        found,
        factors=(*found.factors[:-1], found.factors[-1] * (f[place] * reciprocal(value[place]))),
    )


def variable_powers(problem: Problem, exponents: Array) -> list[tuple[Array, int]]:
    """A monomial, given by its homogeneous exponents, as powers of single variables."""
    axes = np.eye(len(exponents), dtype=int)
    return [
        (monomial(problem.space, axes[i]), int(exponents[i])) for i in np.flatnonzero(exponents)
    ]


def in_rising_degree(solution: Solution) -> Solution:
    """The factors in an order that does not depend on the search's chances."""

    def key(power: tuple[Array, int]) -> tuple[int, int, list[float]]:
        f, multiplicity = power
        top = f[np.argmax(np.round(log2_vector(f), 6))]
        return len(f), multiplicity, [round(complex(z * reciprocal(top)).real, 6) for z in f]

    *powers, constant = powers_of(solution)
    return as_product(solution, [*sorted(powers, key=key), constant])
