"""The inputs as they were written: what an answer is checked against, and what reading changed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import ZERO, Rational, norm_bound, reciprocal, zeros
from .._polynomials.structures.problem import Problem
from .._polynomials.structures.support import Sparse, Terms
from .._polynomials.structures.weights.named import outer_weights
from .inputs import Inputs
from .terms import modulus_above, summed


@dataclass(frozen=True, eq=False)
class Reading:
    """What reading changed.

    An input as it was written is the problem's plus its `dust`, give or take its `radii`.
    """

    dust: tuple[Terms, ...] = ()  # per input, in the power basis; each is within its error bar
    dust_weights: tuple[Terms, ...] = ()  # per input, for each term of `changes`
    cancelled: tuple[Terms, ...] = ()  # the monic factors that went inside a nested fraction
    is_cancelled_exactly: bool = True  # otherwise the problem is about a fraction beside it
    radii: tuple[Terms, ...] = ()  # per input, the errors in evaluating constants such as pi

    @cached_property
    def changes(self) -> tuple[Terms, ...]:
        """Per input, a bound on the change to each power coefficient. Empty if there is none."""
        changes = tuple(map(_changes, self.dust, self.radii))
        return changes if any(changes) else ()

    @cached_property
    def distance(self) -> Rational:
        """A bound, in any norm, on the distance from the inputs as written to those read."""
        pairs = zip(self.changes, self.dust_weights, strict=False)
        return sum((z * w[m] for changes, w in pairs for m, z in changes.items()), ZERO)


def _changes(dust: Terms, radii: Terms) -> Terms:
    return summed([*((m, modulus_above(z)) for m, z in dust.items()), *radii.items()])


@dataclass(frozen=True, eq=False)
class Written:
    """What decides how far each coefficient may move. The search has no say in it."""

    problem: Problem  # its weights are not widened, so they give each coefficient's own scale
    bars: list[Exacts]  # in its coordinates; none if no coefficient is off by more than a rounding
    tol: Rational  # the default tolerance, before the bars add to it
    reading: Reading
    in_scaled_weights: Callable[[], Problem]

    def bars_on(self, problem: Problem) -> list[Exacts]:
        """The bars in the coordinates of the same problem, with more monomials listed."""
        if not self.bars:
            return [zeros(len(f)) for f in problem.data]
        if self.problem.supports is None:
            return self.bars
        triples = zip(self.bars, self.problem.supports, problem.all_supports, strict=True)
        return [Sparse(bars, own).on(wide) for bars, own, wide in triples]


def _dust_weights(problem: Problem, dust: Terms, i: int, weights: str) -> Terms:
    """The distance by which a change of 1 in each of these terms moves input i.

    Where the input has no coordinate for the term, or holds it at zero, the weights are continued:
    by their plane if they are graded, and by the largest if not.
    """
    w, support = problem.weights[i], problem.all_supports[i]
    is_free = ~problem.held[i] | problem.data[i].astype(bool) | (problem.basis.name != "power")
    places = {tuple(m): j for j, m in enumerate(support.exponents.tolist()) if is_free[j]}
    outside = [m for m in dust if m not in places]
    found = dict.fromkeys(outside, max(w))
    if outside and weights not in ("absolute", "relative", "explicit"):
        rows = [np.array(outside)] * len(problem.data)
        found = dict(zip(outside, outer_weights(problem.polynomials, rows)[i], strict=True))
    for m in dust.keys() & places.keys():
        if problem.basis.name == "power":
            found[m] = w[places[m]]
        else:
            term = problem.basis.from_power(Sparse.monomial(np.array(m)).on(support))
            found[m] = norm_bound(term * w, problem.norm)
    return found


def reading_of(problem: Problem, inputs: Inputs, weights: str, tol: Rational | None) -> Reading:
    """`tol` is the distance of one error bar, if the weights count changes in bars."""
    dust_weights = []
    for i, changes in enumerate(map(_changes, inputs.dust, inputs.radii)):
        found = _dust_weights(problem, changes, i, weights) if changes else {}
        basis, bars = inputs.bars[i] or (None, {})
        if tol is not None and basis == problem.basis.power:
            found = dict(found) | {
                m: min(found[m], tol / bars[m]) for m in inputs.dust[i] if m in bars
            }
        dust_weights.append(found)
    monic = {}
    for factor, _ in inputs.cancelled:
        scale = reciprocal(factor[max(factor)])
        terms = {m: z * scale for m, z in factor.items()}
        monic[frozenset(terms.items())] = terms
    is_exact = all(each.is_exact for each in inputs.cancelled)
    return Reading(inputs.dust, tuple(dust_weights), tuple(monic.values()), is_exact, inputs.radii)
