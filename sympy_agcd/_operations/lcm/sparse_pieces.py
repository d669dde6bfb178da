"""The shared pieces of sparse polynomials: those of their images on a curve, lifted."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._search.question import exact_algebra
from ..._search.question.factor_powers import exact_solution
from ..._search.question.question import Settings, Solution
from ..._search.sparse.on_terms import (
    Structure,
    Torus,
    by_curves,
    on_terms,
    refined,
    unit,
    without_content,
)
from ..._structures.problem import Problem
from ..._structures.support import Sparse

Search = Callable[[Problem, Settings], Solution]
Pieces = list[tuple[Sparse, set[int]]]  # each with the inputs that it divides


def _structure(pieces: Pieces, count: int, one: Sparse) -> Structure:
    """The pieces of positive degree, then for each input the product of its constant ones."""
    kept, carriers = [piece for piece in pieces if piece[0].support.degree], [one] * count
    for f, owners in pieces:
        for i in () if f.support.degree else owners:
            carriers[i] = carriers[i] * f
    terms = tuple(
        (*((j, 1) for j, (_, owners) in enumerate(kept) if i in owners), (len(kept) + i, 1))
        for i in range(count)
    )
    return Structure(terms, [*(f for f, _ in kept), *carriers])


def _monomial_pieces(contents: Sequence[np.ndarray]) -> Pieces:
    """Each power of a variable belongs to the inputs that have at least that power."""
    table, axes = np.array(contents), np.eye(len(contents[0]), dtype=int)
    pieces: Pieces = []
    for powers, axis in zip(table.T, axes, strict=True):
        levels = np.unique(np.append(0, powers))
        for level, step in zip(levels[1:], np.diff(levels), strict=True):
            pieces.append((unit(axis * step), set(np.flatnonzero(powers >= level).tolist())))
    return pieces


def _exactly(problem: Problem, share: bool) -> Solution:
    """Each input in turn shares what it can with the pieces so far; its rest is a new piece."""
    pieces: Pieces = []
    for i, rest in enumerate(problem.polynomials):
        for place, (piece, owners) in enumerate(pieces.copy() if share else ()):
            shared = exact_algebra.gcd(problem.space, [piece, rest])
            own, rest = (exact_algebra.divided(problem.space, f, shared) for f in (piece, rest))
            pieces[place] = own, owners
            pieces.append((shared, owners | {i}))
        pieces.append((rest, {i}))
    found = _structure(pieces, len(problem.data), Sparse.monomial(0 * rest.exponents[0]))
    return exact_solution(problem, found.terms, found.factors)


def sparse_pieces(problem: Problem, settings: Settings, search: Search) -> Solution:
    """Pieces whose product is the LCM, then one constant per input. `search` is for dense ones."""
    count = len(problem.data)

    def solution(torus: Torus, noise: float) -> Solution | None:
        found = by_curves(torus, noise, search, anchors=count)
        contents, rests = zip(
            *(without_content(found.factors[t[-1][0]]) for t in found.terms), strict=True
        )
        owners = [
            {i for i, t in enumerate(found.terms) if j in dict(t[:-1])}
            for j in range(len(found.factors))
        ]
        pieces = [(f, each) for f, each in zip(found.factors, owners, strict=True) if each]
        pieces += [*_monomial_pieces(contents), *((f, {i}) for i, f in enumerate(rests))]
        is_shared = any(len(each) > 1 and f.support.degree for f, each in pieces)
        if not is_shared and problem.input_is_feasible:
            return None
        return refined(torus, _structure(pieces, count, unit(0 * contents[0])))

    if settings.tol == 0 and problem.input_is_feasible:
        return _exactly(problem, share=True)
    found = on_terms(problem, settings, solution, lambda _: search(problem.on(None), settings))
    return found or _exactly(problem, share=False)
