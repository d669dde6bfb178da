"""Problems posed on computed factors, for searches that go in stages."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import Rational, log2_vector
from ...._core.question import Outcome, Settings
from ...structures.problem import Problem
from ...structures.support import Support

Search: TypeAlias = Callable[[Problem, Settings], Outcome]


def subproblem(
    problem: Problem,
    vectors: list[Exacts],
    settings: Settings,
    slack: Rational,
    supports: tuple[Support, ...] | None = None,
) -> tuple[Problem, Settings]:
    """A problem on computed factors, with weights of the same kind and a relative `tol`.

    One that is a whole input keeps its own weights, which may differ from term to term.
    """
    is_given = [len(vectors) == 1 and np.array_equal(vectors[0], f) for f in problem.data]
    if sum(is_given) == 1 and not (problem.constraints or problem.supports or problem.fixed):
        return problem.with_inputs(is_given), settings.with_tol(
            settings.tol and settings.tol * slack
        )
    is_graded = any(
        np.ptp(log2_vector(w if problem.supports else w / problem.basis.units(n))) > 1
        for w, n in zip(problem.weights, problem.degrees, strict=True)
    )
    weights = "scaled" if is_graded or problem.is_restricted else "relative"
    inner = replace(
        Problem.named(weights, problem.basis, vectors, settings.bits, 2, supports),
        is_complex=problem.is_complex,
    )
    if settings.tol is None:
        return inner, settings
    return inner, settings.with_tol(settings.tol * slack * max(inner.sizes) / max(problem.sizes))
