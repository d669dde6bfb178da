"""The poles of a matrix of fractions: each denominator's own, and those that entries share."""

from collections.abc import Sequence
from operator import sub

import numpy as np

from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import (
    Exact,
    Keyed,
    Rational,
    equal,
    from_parts,
    log2,
    log2_vector,
    parts,
    round_vector,
)
from ...._core.descent.polish import polish
from ...._core.question import Settings, Solution
from ...finishing import gauges
from ...finishing.answer import Answer, FromRoots
from ...search.question.factor_powers import Powers, powers_of
from ...structures.balancing import Balanced
from ...structures.bases import Basis
from ...structures.models import Product
from ...structures.problem import Problem
from ..operation import solve
from ..roots.multiplicities import Multiplicities
from ..roots.root_factors import split_powers

_APART_BITS = 5  # a root that tol moves by 2**-this of its gap may be part of a multiple one
_MOST_COEFFICIENTS = 1500  # that are fitted together; the work grows as their cube


def _may_meet(problem: Problem, roots: Sequence[Exact], tol: Rational) -> bool:
    """To first order, a change moves a simple root z by the change of f(z) over f'(z)."""
    (f,), scales = problem.data, -log2_vector(problem.weights[0])
    for z in filter(None, roots):
        gaps = [log2(z - w) for w in roots if w is not z]
        change = (scales + log2(z) * np.arange(len(f)))[~problem.held[0]].max() + log2(tol)
        if change - log2(f[-1]) - sum(gaps) > min(gaps, default=np.inf) - _APART_BITS:
            return True
    return False


def roots_with_multiplicities(f: Exacts, settings: Settings) -> tuple[tuple[Exact, int], ...]:
    """Those of the polynomial with the fewest roots within `tol`, in scaled weights."""
    if len(f) == 1:
        return ()
    problem = Problem.named("scaled", Basis(1), [f], settings.bits)

    def roots(powers: Powers) -> list[tuple[Exact, int]]:
        return [(-g[0], m) for g, m in split_powers(problem, powers, settings, False)[0][:-1]]

    own = roots([(f, 1)])
    listed = [z for z, m in own for _ in range(m)]
    if settings.tol and (
        any(z and m > 1 for z, m in own) or _may_meet(problem, listed, settings.tol)
    ):
        own = roots(powers_of(solve(Multiplicities(), problem, settings).solution))
    return tuple(own)


def _poles(answer: Answer) -> list[tuple[int, int]]:
    """The places and powers of the denominator's factors, between what cancels and a constant."""
    return list(answer.model.terms[1][1:-1])


def may_share_poles(answer: Answer) -> bool:
    problem = answer.problem
    is_plain = problem.basis == Basis(1) and problem.norm == 2 and problem.constraints is None
    return is_plain and any(problem.data[0]) and bool(_poles(answer))


def _log_gap(f: Exacts, g: Exacts) -> float:
    """log2 of the distance between two monic factors of degree 1 or 2, relative to their roots."""
    if equal(f, g) or len(f) != len(g) or not f[0]:
        return -np.inf if equal(f, g) else np.inf
    sizes = log2(f[0]) * np.linspace(1, 0, len(f))
    return float((log2_vector(f - g) - sizes).max())


def _matched(
    answers: Sequence[Answer], log_radius: float
) -> tuple[list[Exacts], list[dict[int, int]]]:
    """The distinct factors, and per entry the place of each of its own among them."""
    shared: list[Exacts] = []
    places = []
    for answer in answers:
        own: dict[int, int] = {}
        for j, _ in _poles(answer):
            f = answer.factors[j].vector
            gaps = [(_log_gap(f, g), k) for k, g in enumerate(shared) if k not in own.values()]
            gap, place = min(gaps, default=(np.inf, 0))
            if gap > log_radius:
                place = len(shared)
                shared.append(f)
            own[j] = place
        places.append(own)
    return shared, places


def _with_zeros_of(f: Exacts, like: Exacts) -> Exacts:
    pairs = zip(f, like, strict=True)
    return objects(
        from_parts(*(q * int(r != 0) for q, r in zip(parts(a), parts(b), strict=True)))
        for a, b in pairs
    )


def with_shared_poles(
    answers: Sequence[Answer], log_radius: float, settings: Settings
) -> list[Solution] | None:
    """The entries' partial fractions, fitted together, with one factor for poles that are near.

    The radius is relative. None if they share all that they could already. Factors that
    were rational stay so. The caller decides whether the solutions are near enough.
    """
    shared, places = _matched(answers, log_radius)
    members = [
        (a.factors[j], k) for a, own in zip(answers, places, strict=True) for j, k in own.items()
    ]
    if all(equal(f.vector, shared[k]) for f, k in members):
        return None

    # A numerator takes part only if it shares a cancelled factor with its denominator.
    factors, terms, inputs = list(shared), [], []
    known: dict[object, dict[int, int]] = {}  # per distinct input, the places of its own factors
    for answer, own in zip(answers, places, strict=True):
        is_cancelled = not answer.factors[0].is_constant
        key = answer if is_cancelled else (Keyed(answer.problem.data[1]), tuple(own.values()))
        if key in known:
            own |= known[key]
            continue
        uses = answer.model.terms if is_cancelled else [answer.model.terms[1][1:]]
        known[key] = {}
        for j in dict.fromkeys(j for term in uses for j, _ in term if j not in own):
            known[key][j] = len(factors)
            factors.append(answer.factors[j].vector)
        own |= known[key]
        terms += [tuple((own[j], m) for j, m in term) for term in uses]
        inputs += [(answer.problem, i) for i in (0, 1)[-len(uses) :]]
    data, weights, held = (
        tuple(getattr(p, name)[i] for p, i in inputs) for name in ("data", "weights", "held")
    )
    if sum(map(len, data)) > _MOST_COEFFICIENTS:
        return None
    joint = Problem(data, weights, held, any(p.is_complex for p, _ in inputs), basis=Basis(1))
    model, bits = Product(joint.basis, tuple(terms)), max(each.bits for each in answers)
    start = Solution(model, tuple(factors), status="converged")
    fitted = gauges.monic(model, polish(Balanced.of(joint), start, bits).factors, settings)

    rational = {k: f.vector for f, k in members if f.bits is None}
    found: list[Solution] = []
    for answer, own in zip(answers, places, strict=True):
        vectors, exact = [], set()
        for j, f in enumerate(answer.factors):
            if own.get(j) in rational or f.bits is None:
                exact.add(j)
                vectors.append(rational.get(own.get(j, -1), f.vector))
            elif j in own:
                vectors.append(round_vector(_with_zeros_of(fitted[own[j]], factors[own[j]]), bits))
            else:
                vectors.append(f.vector)
        distance = answer.problem.measure(
            list(map(sub, answer.model.values(vectors), answer.problem.data))
        )
        found.append(
            FromRoots(
                answer.model,
                tuple(vectors),
                distance,
                history=(distance,),
                status="converged",
                method="gauss-newton",
                exact_factors=frozenset(exact),
                extra_bits=max(bits - settings.bits - 3, 0),
            )
        )
    return found
