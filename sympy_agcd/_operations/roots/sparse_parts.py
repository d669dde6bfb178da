"""The square-free parts of a sparse polynomial: those of its image on a curve, lifted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..._arithmetic.arrays import Array
from ..._base.errors import ConstraintError, LimitError
from ..._search.levels.unstructured import trivial
from ..._search.question import exact_algebra
from ..._search.question.factor_powers import exact_solution
from ..._search.question.question import Settings, Solution
from ..._search.sparse.on_terms import (
    Torus,
    Undecided,
    as_powers,
    by_curves,
    on_terms,
    refined,
    variable_powers,
    without_content,
)
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..._structures.sparse_matrices import repetition_matrix
from ..._structures.sparse_product import SparseProduct
from ..._structures.support import Sparse, Support, sparse_product

Search = Callable[[Problem, Settings], Solution]
Powers = Sequence[tuple[Sparse, int]]


def repeated_powers(torus: Torus, noise: float, search: Search) -> Powers:
    """Square-free factors in doubles, with multiplicities. Each variable stands alone."""
    found = by_curves(torus, noise, search, anchors=1)
    *powers, (carrier, _) = ((found.factors[j], m) for j, m in found.terms[0])
    content, rest = without_content(carrier)
    return [*variable_powers(content), *powers, (rest, 1)]


def dense_parts(problem: Problem, settings: Settings, search: Search) -> Iterator[dict[int, Array]]:
    """The same as starts for a dense problem, under ever less noise, in the balanced variables."""
    torus = Torus(problem, settings)
    for noise in torus.noises():
        try:
            powers = repeated_powers(torus, noise, search)
        except (Undecided, LimitError):
            torus.has_seen_structure = True
            continue
        counts = {m for f, m in powers if f.support.degree}
        if max(counts, default=1) > 1:
            torus.has_seen_structure = True
            parts = {m: sparse_product([f for f, k in powers if k == m]) for m in counts}
            yield {m: problem.space.dense(torus.balanced_factor(f)) for m, f in parts.items()}


def exact_powers(problem: Problem, powers: Powers) -> Solution:
    """The exact solution for factors that give the input up to a constant."""
    (f,), whole = problem.polynomials, sparse_product([p for p, m in powers for _ in range(m)])
    monomial, z = next(iter(whole.terms.items()))
    constant = Sparse.monomial(0 * f.exponents[0]) * (f.terms[monomial] / z)
    terms = Product.single(problem.basis, [m for _, m in powers]).terms
    return exact_solution(problem, terms, [*(p for p, _ in powers), constant])


def whole(problem: Problem, settings: Settings) -> Solution:
    """The input as its own only factor, moved onto the constraints if it breaks them."""
    found = trivial(problem, settings)
    if found is None:
        raise ConstraintError("No polynomial was found that meets the constraints. Relax them.")
    assert isinstance(found.model, SparseProduct)
    supports = found.model.supports[1], Support.constant(problem.basis.variables)
    return replace(
        found, model=replace(found.model, supports=supports), factors=found.factors[::-1]
    )


def sparse_square_free(problem: Problem, settings: Settings, search: Search) -> Solution:
    """One factor per multiplicity, in rising order. `search` does the same for dense problems."""
    if settings.tol == 0 and problem.input_is_feasible:
        return exact_powers(
            problem, exact_algebra.square_free_parts(problem.space, *problem.polynomials)
        )

    def solution(torus: Torus, noise: float) -> Solution | None:
        powers = repeated_powers(torus, noise, search)
        constants = [(f, m) for f, m in powers if not f.support.degree]
        counts = sorted({m for f, m in powers if f.support.degree})
        parts = [
            (sparse_product([f for f, k in powers if k == m and f.support.degree]), m)
            for m in counts
        ]
        is_repeated = max(counts, default=1) > 1
        return (
            refined(torus, as_powers(parts + constants), repetition_matrix) if is_repeated else None
        )

    found = on_terms(problem, settings, solution, lambda _: search(problem.on(None), settings))
    return found or whole(problem, settings)
