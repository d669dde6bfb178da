"""The square-free parts of a sparse polynomial: those of its image on a curve, lifted."""

from collections.abc import Iterator

from ...._arithmetic.arrays import Array
from ...._base.errors import LimitError
from ...._core.defaults.judge import Judge
from ...._core.levels.subject import Undecided
from ...._core.question import NOTHING, Outcome, Settings
from ...structures.problem import Problem
from ...structures.sparse_matrices import repetition_matrix
from ...structures.support import Sparse
from ..question.factor_powers import Factored, one_per_multiplicity
from ..question.monomial_factors import variable_powers
from ..question.subproblems import Search
from ..sparse.on_terms import as_powers, monomial_in_doubles, on_a_curve, refined, without_content
from ..sparse.torus import Attempt, Torus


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
        parts = {m: f for f, m in one_per_multiplicity(powers, Sparse.__mul__) if f.support.degree}
        if max(parts, default=1) > 1:
            torus.sightings += 1
            yield {m: problem.space.dense(torus.balanced_factor(f)) for m, f in parts.items()}


def lifted_parts(judge: Judge, search: Search, torus: Torus, attempt: Attempt) -> Outcome:
    """One factor per multiplicity, if any is repeated. `search` does this in one variable."""
    parts = one_per_multiplicity(repeated_powers(torus, attempt, search), Sparse.__mul__)
    is_repeated = any(m > 1 and f.support.degree for f, m in parts)
    return refined(torus, as_powers(parts), judge, repetition_matrix) if is_repeated else NOTHING
