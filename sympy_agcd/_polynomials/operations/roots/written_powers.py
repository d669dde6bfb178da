"""The factors of a polynomial that is exactly a product of powers, found one part at a time."""

from functools import partial

from ...._core.question import Outcome, Settings, Solution
from ...search.exact_parts import PartSearch, by_parts
from ...search.question.factor_powers import (
    Factored,
    exact_powers,
    exact_solution,
    factors_of,
    with_constant_last,
)
from ...search.question.subproblems import Search
from ...structures.models import Product
from ...structures.problem import Problem
from ..gcd.common_factor import Gcd
from ..operation import solve


def _with_part(parts: PartSearch, known: Factored, new: Factored) -> Factored:
    """All the factors, after a new part's have given up what they share with earlier ones."""
    earlier, added = list(known), []
    for f, m in new:
        for place, (g, n) in enumerate(earlier):
            if f.support.degree and g.support.degree:
                products = parts.searched([f, g], partial(solve, Gcd()))
                if products and (shared := products[0][0][0]).support.degree:
                    f, earlier[place] = products[0][1][0], (products[1][1][0], n)
                    added.append((shared, m + n))
        added.append((f, m))
    return [*earlier, *added]


def _joined(exact: Solution, search: Search, parts: PartSearch) -> Solution:
    *own, (constant, _) = factors_of(exact)
    found: Factored = []
    for f, m in own:
        (powers,) = (f.support.degree > 1 and parts.searched([f], search)) or [[(f, 1)]]
        found = _with_part(parts, found, [(g, n * m) for g, n in powers])
    polys, counts = zip(*with_constant_last(found, constant), strict=True)
    uses = Product.single(parts.problem.basis, counts[:-1]).terms
    return exact_solution(parts.problem, uses, polys)


def from_exact_powers(
    problem: Problem, settings: Settings, powers: Factored, search: Search
) -> Outcome:
    """`powers` give the input exactly, up to a constant, and `search` splits each further."""
    exact = exact_powers(problem, powers)
    return by_parts(problem, settings, exact, partial(_joined, exact, search))
