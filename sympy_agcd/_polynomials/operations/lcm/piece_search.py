"""Attempts at pieces that three or more inputs share within a tolerance.

The approximate GCD of two pieces only proposes a shared factor, since a computed piece is less
accurate than the inputs. All the pieces are then fitted to the inputs together, and that distance
decides. One sweep over all pairs passes many levels, and is the quick attempt at each of them. If
the tolerance only just turns a proposal down, what was shared earlier may have used it up. The
thorough attempt then starts again and shares the cheapest factors first, in several orders.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...._arithmetic.arrays import Rounded, Scalar
from ...._arithmetic.exact import exact_vector, parts
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, Multistart, Route, nearest
from ...._core.levels.subject import Subject
from ...._core.question import Settings
from ...structures.balancing import Balanced
from ...structures.multiples import multiple_equations
from ...structures.problem import Problem
from ..gcd.degree_search import DegreeLevels
from .pieces import Owners, Pieces, model_of, saved_degree, swept, unshared, with_shared

_SLACK = 1000  # a computed piece's error may exceed the inputs' by this factor
_LEARNT_SLACK = 10  # by which that factor may differ between two proposals for the same pieces
_GAP = 2  # a degree that needs much of that slack must stand out by this ratio of bounds
_WIDEST = 0.25  # of a relative change to two pieces; beyond it they share anything
_SCREEN_ACCURACY, _SCREEN_STEPS = 0.3, 8  # enough to tell a proposal's distance within a tenth
_PROMISING = 2  # times the tolerance: a screened proposal this near is fitted in full
_CLOSE = 3  # times the tolerance: one this near might have fitted, had others not come first
_NOISES = 10.0 ** np.arange(-14, 0)  # the relative tolerances that `tol="auto"` passes
_BUDGETS = (1 / 16, 1 / 2, 1)  # the shares of the tolerance that successive sweeps may use
_ORDERS = 3  # each costs a whole search


def _canonical_order(problem: Problem) -> list[int]:
    """An order of the inputs that does not depend on the caller's."""
    keys = [(-len(f), list(map(parts, f))) for f in problem.data]
    return sorted(range(len(keys)), key=keys.__getitem__)


class PieceLevels(Subject):
    """Level k is the sum of the inputs' degrees less the degree of their common multiple."""

    has_bounds = False

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self.problem, self.space = workspace.problem, workspace.problem.space
        super().__init__(workspace, settings, sum(self.problem.degrees) - max(self.problem.degrees))
        self._order = _canonical_order(self.problem)
        self._nearest: dict[int, Candidate | None] = {}  # by level
        self._swept: Scalar = -1.0  # the widest reach that has had its first sweep,
        self._reordered: Scalar = -1.0  # and its further ones
        self._was_close = False  # whether the tolerance only just turned a proposal down
        unit = self.problem.euclidean_reach * workspace.balanced.unit
        self._relative = float(unit / min(self.problem.sizes))  # the change per unit of distance

    def _pair_search(self, pair: Sequence[Rounded]) -> DegreeLevels:
        workspace = self.workspace
        # In several variables, scaled weights would protect terms that are only rounding errors.
        is_graded = workspace.balanced.is_graded and self.space.variables == 1
        weights, vectors = "scaled" if is_graded else "relative", list(map(exact_vector, pair))
        inner = Problem.named(weights, self.problem.basis, vectors, workspace.arithmetic.bits)
        free = tuple(held & False for held in inner.held)
        inner = replace(inner, is_complex=self.problem.is_complex, held=free)
        settings = replace(self.settings, method="auto")
        return DegreeLevels(Workspace(Balanced(inner), workspace.arithmetic), settings)

    def _fitted(self, pieces: Pieces, tol: Scalar) -> Candidate | None:
        """The pieces fitted to the inputs; only roughly, if that cannot bring them within `tol`."""
        count, one = len(self.problem.data), self.workspace.arithmetic.array(np.ones(1))
        multistart = Multistart(
            self.workspace, model_of(self.problem.basis, pieces, count), self.settings
        )
        start = multistart.settled(
            [*(f / np.abs(f).max() for f in pieces.values()), *[one] * count]
        )
        found = multistart.run(start, _SCREEN_ACCURACY, _SCREEN_STEPS) if start else None
        if found and found.is_within(_PROMISING * tol * float(self.problem.euclidean_reach)):
            end = multistart.finish(multistart.rough([found.point.factors], 1))
            return end and replace(end, history=found.history + end.history[1:], origin=start)
        return found

    def _shared(self, tol: Scalar, pieces: Pieces, first: Owners, second: Owners) -> Pieces | None:
        """The refitted pieces after the greatest sharing between two that stays within `tol`."""
        workspace, search = self.workspace, self._pair_search([pieces[first], pieces[second]])
        noise = float(tol) * self._relative + workspace.arithmetic.eps
        reach, top, bound = min(_SLACK * noise, _WIDEST), search.top, search.spectrum.bound
        while top and (degree := search.spectrum.highest_possible(reach, top)):
            top, least = degree - 1, bound(degree)
            stands_out = degree == search.top or bound(degree + 1) > _GAP * least
            own = (
                search.quick(degree, reach) if stands_out or least < _LEARNT_SLACK * noise else None
            )
            if own is None or not own.is_within(reach):
                continue
            exact = search.model.levelled([*own.solution().factors])
            factors = [workspace.in_field(workspace.arithmetic.array(f)) for f in exact]
            proposed = with_shared(self.space, pieces, first, second, factors)
            if (found := self._fitted(proposed, tol)) is None:
                continue
            if found.is_within(tol):
                level = saved_degree(self.space, proposed)
                self._nearest[level] = nearest(self._nearest.get(level), found)
                return dict(zip(proposed, found.point.factors, strict=False))
            self._was_close |= found.is_within(_CLOSE * tol)
            # The two distances show how much slack these pieces really need.
            reach = min(reach, float(_LEARNT_SLACK * own.distance * tol / found.distance))
        return None

    def _sweep(self, order: Sequence[int], budgets: Iterable[Scalar]) -> None:
        pieces = unshared(self.problem.split(self.workspace.feasible_data))
        for budget in budgets:
            pieces = swept(pieces, order, partial(self._shared, budget))

    def quick(self, level: int, reach: Scalar) -> Candidate | None:
        """With no limit on the distance, the tolerance rises by decades from sweep to sweep."""
        if reach > self._swept:
            self._swept = reach
            self._sweep(self._order, [reach] if reach < np.inf else _NOISES / self._relative)
        return self._nearest.get(level)

    def thorough(self, level: int, reach: Scalar) -> Candidate | None:
        self.quick(level, reach)
        if self._was_close and self._reordered < reach < np.inf:
            self._reordered, order = reach, self._order
            for turn in range(min(_ORDERS, len(order))):
                self._sweep(order[turn:] + order[:turn], [share * reach for share in _BUDGETS])
        return self._nearest.get(level)

    def rivals(self, level: int) -> range:
        """One shared factor may save many degrees at once."""
        return range(level + 1, self.top + 1)

    def concluded(self, level: int, found: Candidate) -> Candidate:
        """A named method's own end. Its neighbours are factored from the unfitted pieces."""
        degrees, origin = self.problem.degrees, found.origin
        route = Route(
            lambda: multiple_equations(self.space, degrees, sum(degrees) - level),
            lambda nearby, v: origin.factors if origin else None,
        )
        multistart = Multistart(self.workspace, found.point.fit.model, self.settings, route)
        return (multistart.finish([found]) if multistart.route else None) or found
