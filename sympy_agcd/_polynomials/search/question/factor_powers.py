"""Solutions as products of powers of factors, whichever monomials the factors list.

A factor of a dense problem is a polynomial whose support is every monomial up to its degree, so
one set of functions serves dense and sparse problems alike.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from math import prod

import numpy as np

from ...._arithmetic.arrays import Array, Exacts, objects
from ...._arithmetic.exact import ONE, log2_vector, nonzero, reciprocal
from ...._core.question import Solution
from ...structures.models import FactorUses, Product
from ...structures.problem import Problem
from ...structures.space import Space
from ...structures.sparse_product import SparseProduct
from ...structures.support import Sparse, Support, sparse_product

Powers = Sequence[tuple[Array, int]]  # dense factors with their multiplicities
Factored = Sequence[tuple[Sparse, int]]  # the same, each with its support

_ORDERING_DIGITS = 6  # coefficients that agree this far are equal when factors are sorted


def polynomial(solution: Solution, index: int) -> Sparse:
    return Sparse(solution.factors[index], solution.model.support(solution.factors, index))


def degree_of(solution: Solution, index: int) -> int:
    return int(solution.model.support(solution.factors, index).degree)


def is_unstructured(solution: Solution) -> bool:
    """Whether a product is only the inputs, times a constant that they share."""
    model = solution.model
    if model.terms and all(model.shared_place in dict(term) for term in model.terms):
        return not degree_of(solution, model.shared_place)
    return not any(degree_of(solution, j) for j in range(len(solution.factors)))


def in_power(solution: Solution) -> list[Exacts]:
    """The factors in the power basis."""
    return list(solution.model.converted(solution.factors, solution.model.basis.to_power))


def factors_of(solution: Solution, index: int = 0) -> list[tuple[Sparse, int]]:
    """All the factors of one input, constants included."""
    return [(polynomial(solution, j), e) for j, e in solution.model.terms[index]]


def powers_of(solution: Solution, index: int = 0) -> list[tuple[Array, int]]:
    """The coefficient vectors of `factors_of`."""
    return [(solution.factors[j], e) for j, e in solution.model.terms[index]]


def with_supports(space: Space, powers: Powers) -> list[tuple[Sparse, int]]:
    return [(Sparse(f, space.support_of(f)), e) for f, e in powers]


def with_constant_last(powers: Factored, one: Sparse) -> list[tuple[Sparse, int]]:
    """The factors of positive degree, then the product of the others, in any arithmetic."""
    constants = (f**e for f, e in powers if not f.support.degree)
    return [
        *((f, e) for f, e in powers if f.support.degree),
        (sparse_product([one, *constants]), 1),
    ]


def one_per_multiplicity(
    powers: Factored, multiply: Callable[[Sparse, Sparse], Sparse]
) -> Factored:
    """One factor of positive degree per multiplicity, in rising order, then the constants."""
    merged: dict[int, Sparse] = {}
    for f, m in powers:
        if f.support.degree:
            merged[m] = multiply(merged[m], f) if m in merged else f
    constants = [(f, m) for f, m in powers if not f.support.degree]
    return [*((merged[m], m) for m in sorted(merged)), *constants]


def with_factors(like: Solution, powers: Factored) -> Solution:
    """A solution for one input, with these factors of the same product in place of its own."""
    one = Sparse(objects([ONE]), Support.constant(like.model.basis.variables))
    polys, counts = zip(*with_constant_last(powers, one), strict=True)
    model = Product.single(like.model.basis, counts[:-1])
    if like.model.input_supports:
        model = replace(like.model, terms=model.terms, supports=tuple(f.support for f in polys))
    return replace(like, model=model, factors=tuple(f.vector for f in polys))


def as_product(like: Solution, powers: Powers) -> Solution:
    """`with_factors` for dense coefficient vectors."""
    basis, kept = like.model.basis, [(f, e) for f, e in powers if len(f) > 1]
    constant = prod((f[0] for f, e in powers if len(f) == 1 for _ in range(e)), start=ONE)
    model = Product.single(basis, [e for _, e in kept])
    return replace(like, model=model, factors=(*(f for f, _ in kept), objects([constant])))


def exact_solution(problem: Problem, terms: FactorUses, factors: Sequence[Sparse]) -> Solution:
    """Power-basis factors that give the inputs exactly, in the problem's own coordinates."""
    if problem.supports:
        model = SparseProduct.on(terms, [f.support for f in factors], problem.supports)
        return Solution(model, tuple(f.vector for f in factors))
    vectors = map(problem.basis.power.space.dense, factors)
    return Solution(Product(problem.basis, terms), tuple(map(problem.basis.from_power, vectors)))


def product_model(problem: Problem, uses: FactorUses, factors: Sequence[Sparse]) -> Product:
    """The model for computed factors, which is dense only if they and the problem are."""
    is_full = all(len(f.vector) == problem.space.size(f.support.degree) for f in factors)
    if is_full and not problem.supports:
        return Product(problem.basis, uses)
    return SparseProduct.on(uses, [f.support for f in factors], problem.all_supports)


def exact_powers(problem: Problem, powers: Factored) -> Solution:
    """The exact solution for power-basis factors that give the input up to a constant."""
    (f,), kept = problem.polynomials, [(p, e) for p, e in powers if p.support.degree]
    constant = f.vector[nonzero(f.vector)[-1]]
    for p, e in kept:  # supports are in a monomial order, so leading terms multiply
        for _ in range(e):
            constant = constant * reciprocal(p.vector[nonzero(p.vector)[-1]])
    carrier = Sparse(objects([constant]), Support.constant(problem.basis.variables))
    terms = Product.single(problem.basis, [e for _, e in kept]).terms
    return exact_solution(problem, terms, [*(p for p, _ in kept), carrier])


def in_rising_degree(solution: Solution) -> Solution:
    """The factors in an order that does not depend on the search's chances."""
    *powers, constant = factors_of(solution)
    every = reduce(Support.__or__, (f.support for f, _ in powers), constant[0].support)

    def key(power: tuple[Sparse, int]) -> tuple[int, int, list[float]]:
        f, multiplicity = power
        top = f.vector[np.argmax(np.round(log2_vector(f.vector), _ORDERING_DIGITS))]
        ratios = (complex(z).real for z in f.on(every) * reciprocal(top))
        return f.support.degree, multiplicity, [round(z, _ORDERING_DIGITS) for z in ratios]

    return with_factors(solution, [*sorted(powers, key=key), constant])
