"""Dropping as many terms as `tol` allows. Taking the smallest first is optimal in every norm."""

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import ZERO, Rational, from_parts, parts
from ...certificates.lower.few_terms import WeightedTerm, terms_by_size
from ...structures.problem import Problem


def negligible_terms(problem: Problem, tol: Rational) -> list[WeightedTerm]:
    """The most terms whose norm is within `tol`. A denominator, the second input, keeps one."""
    terms = terms_by_size(problem)
    below = [term for term in terms if term.polynomial == 1]
    if below and not any(problem.data[1][problem.held[1]]):
        terms.remove(below[-1])
    power, total = 2 if problem.norm == 2 else 1, ZERO
    for count, term in enumerate(terms):
        total = total + term.size**power if problem.norm <= 2 else term.size
        if total > tol**power:
            return terms[:count]
    return terms


def without(problem: Problem, terms: list[WeightedTerm]) -> list[Exacts]:
    vectors = [f.copy() for f in problem.data]
    for _, i, place, part in terms:
        re, im = parts(vectors[i][place])
        vectors[i][place] = re if part else from_parts(ZERO, im)
    return vectors
