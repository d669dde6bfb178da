"""The square-free parts of a sparse polynomial: those of its image on a curve, lifted."""

from collections.abc import Callable, Iterator

from ...._arithmetic.arrays import Array
from ...._base.errors import LimitError
from ...._core.question import Settings, Solution
from ...search.question.factor_powers import Factored, by_multiplicity
from ...search.question.monomial_factors import variable_powers
from ...search.sparse.on_terms import (
    Undecided,
    as_powers,
    monomial_in_doubles,
    on_a_curve,
    on_terms,
    refined,
    without_content,
)
from ...search.sparse.torus import Attempt, Torus
from ...structures.problem import Problem
from ...structures.sparse_matrices import repetition_matrix
from ...structures.support import Sparse

Search = Callable[[Problem, Settings], Solution]


def repeated_powers(torus: Torus, attempt: Attempt, search: Search) -> Factored:
    """Square-free factors in doubles, with multiplicities. Each variable stands alone."""
    found = on_a_curve(torus, attempt, search, anchors=1)
    *powers, (carrier, _) = ((found.factors[j], m) for j, m in found.terms[0])
    content, rest = without_content(carrier)
    return [
        *((monomial_in_doubles(axis), n) for axis, n in variable_powers(content)),
        *powers,
        (rest, 1),
    ]


def dense_parts(problem: Problem, settings: Settings, search: Search) -> Iterator[dict[int, Array]]:
    """The same as starts for a dense problem, under ever less noise, in the balanced variables."""
    if (torus := Torus.of(problem, settings)) is None:
        return
    for attempt in torus.attempts():
        try:
            powers = repeated_powers(torus, attempt, search)
        except (Undecided, LimitError):
            torus.sightings += 1
            continue
        parts = {m: f for f, m in by_multiplicity(powers, Sparse.__mul__) if f.support.degree}
        if max(parts, default=1) > 1:
            torus.sightings += 1
            yield {m: problem.space.dense(torus.balanced_factor(f)) for m, f in parts.items()}


def sparse_square_free(problem: Problem, settings: Settings, search: Search) -> Solution | None:
    """One factor per multiplicity, if any is repeated. `search` does this for dense problems."""

    def solution(torus: Torus, attempt: Attempt) -> Solution | None:
        parts = by_multiplicity(repeated_powers(torus, attempt, search), Sparse.__mul__)
        is_repeated = any(m > 1 and f.support.degree for f, m in parts)
        return refined(torus, as_powers(parts), repetition_matrix) if is_repeated else None

    return on_terms(problem, settings, solution, lambda _: search(problem.on(None), settings))
