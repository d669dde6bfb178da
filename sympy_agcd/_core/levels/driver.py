"""The one search over levels, for every subject and for the three ways to ask.

Effort is spent in the order of its cost. Lower bounds rule out what levels they can. Quick attempts
then go down from the highest that is left, until one succeeds. Thorough attempts go up from there
for as long as they succeed, and a last one finds the minimum at the level reached. If that is a new
one, they start again from it.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from itertools import chain, takewhile
from typing import TypeAlias

import numpy as np

from ..._arithmetic.arrays import Scalar
from ..defaults.determinacy import Determinacy
from ..defaults.judge import Judge
from ..descent.multistart import Candidate
from ..question import AtGap, AtLeast, Settings
from .noise_gap import inferred_level, widest_gap
from .subject import Found, Subject, Undecided

_TOP_LEVELS = 4  # of many open levels, these are always tried: at low noise the bounds are sharp
_FLAT = 3  # bounds within this ratio have no gap between them
_FEW_BOUNDS = 32  # levels up to which every bound is computed, and none interpolated
_EXACT = 64  # roundoffs: a bound below this leaves room for structure that the inputs have exactly
_EXACT_LEVELS = 3  # the highest such levels are tried, since the bounds may overshoot
_NEARER = 0.9  # a ratio of distances that shows another minimum, not the same one refined
_TIE = 1 + 1e-12  # a higher level wins if it is only this much farther,
_TIE_FLOORS = 4  # or by so many rounding errors
_LEAST_DISTANCE = 8  # roundoffs: smaller distances and bounds cannot be told apart

Attempt: TypeAlias = Callable[[int, Scalar], Candidate | None]


class LevelSearch:
    """The search that `settings` asks for. Several may share a subject, and what it has found."""

    def __init__(self, subject: Subject, settings: Settings, judge: Judge) -> None:
        self.subject, self.settings, self.judge = subject, settings, judge
        self._roundoff = subject.workspace.arithmetic.eps

    def __call__(self, tol: Scalar, top: int | None) -> Found:
        """`top` is the highest level left, once a higher one has been refused."""
        if self.subject.shortcut and top is None:
            with suppress(Undecided):
                return self.subject.shortcut(tol)
        match self.settings.question:
            case AtLeast(level):
                return self.at_least(level)
            case AtGap():
                noise = self.subject.noise
                return self.before_widest_gap() if noise is None else self.within(noise, top)
        return self.within(tol, top)

    def _concluded(self, found: Found) -> Found:
        return found and (found[0], self.subject.concluded(*found))

    def within(self, tol: Scalar, top: int | None = None) -> Found:
        """The highest level, up to `top`, at which a candidate is found within `tol`."""
        subject = self.subject
        highest = subject.highest_possible(
            tol, subject.top if top is None else min(top, subject.top)
        )
        tried = self._tried_quickly(tol, highest)
        found = self._first(subject.quick, tol, tried)
        while not (found and self._will_be_refused(found, tol, highest)):
            level = found[0] if found else subject.lowest - 1
            if higher := self._higher(level, tol, highest, tried):
                found = higher
                continue
            # A quick attempt measures in the 2-norm, so in another its level may not hold.
            best = self._first(subject.thorough, tol, range(level, subject.lowest - 1, -1))
            if not (best and found and best[0] == level):
                return self._concluded(best)
            if not best[1].distance < _NEARER * found[1].distance:
                return self._concluded(best)
            found = best  # a nearer minimum gives new starts to the levels above
        return found

    def _first(self, attempt: Attempt, tol: Scalar, levels: Iterable[int]) -> Found:
        """The first of these levels at which the attempt succeeds."""
        for level in levels:
            if (candidate := attempt(level, tol)) and self.subject.accepts(candidate, tol):
                return level, candidate
        return None

    def _tried_quickly(self, tol: Scalar, highest: int) -> list[int]:
        """Make quick attempts from the top until one succeeds, and list their levels, falling.

        Among many levels, true structure shows as a gap in the bounds, so only those before a gap
        are tried. The cost of chance structure rises steadily, so bisection finds its end.
        """
        subject, bound, tried = self.subject, self._sketched_bound, set()

        def succeeds(level: int) -> bool:
            tried.add(level)
            return self._first(subject.quick, tol, [level]) is not None

        def is_likely(level: int) -> bool:
            is_tried_anyway = not subject.has_many_levels or level > highest - _TOP_LEVELS
            return is_tried_anyway or bool(bound(level + 1) > _FLAT * max(bound(level), 0))

        likely = filter(is_likely, range(highest, subject.lowest - 1, -1))
        low = next(filter(succeeds, likely), subject.lowest - 1)
        if subject.has_many_levels:
            bisect_left(range(low + 1, highest + 1), True, key=lambda level: not succeeds(level))
        return sorted(tried, reverse=True)

    def _higher(self, level: int, tol: Scalar, highest: int, tried: list[int]) -> Found:
        """A success above `level`, by a thorough attempt at the next level or at its rivals.

        A thorough attempt may turn up candidates at other levels too. The quick attempts that
        have been `tried` report those at no cost, so they are asked again.
        """
        subject = self.subject
        steps = takewhile(lambda k: k <= highest, chain([level + 1], subject.rivals(level + 1)))
        found = self._first(subject.thorough, tol, steps)
        reached = found[0] if found else level
        return self._first(subject.quick, tol, (k for k in tried if k > reached)) or found

    def _will_be_refused(self, found: tuple[int, Candidate], tol: Scalar, highest: int) -> bool:
        """By default, no more starts are spent around structure that the data do not determine."""
        level, candidate = found
        if not self.settings.is_default_tol:
            return False
        if not candidate.is_within(tol):
            return True
        is_done = level == highest and self.subject.is_decided(level, candidate)
        return not is_done and Determinacy(self.judge, candidate, self.settings).is_hopeless()

    def at_least(self, level: int) -> Found:
        """The nearest candidate of this level or a higher one. Of two as near, the higher."""
        level = self._exact_level_above(level) or level
        return self._concluded(self._nearest(self.subject.thorough, level))

    def _exact_level_above(self, level: int) -> int:
        """A higher level that the inputs have but for rounding, or 0.

        Any part of that structure would do for `level`, so a search there would be ill posed.
        """
        subject, reach = self.subject, _EXACT * self._roundoff
        if level >= subject.top or subject.bound(level + 1) > reach:
            return 0
        for higher in range(subject.highest_possible(reach, subject.top), level, -1)[
            :_EXACT_LEVELS
        ]:
            if (exact := subject.quick(higher, reach)) and exact.distance <= exact.point.floor:
                return higher
        return 0

    def _nearest(self, attempt: Attempt, level: int) -> Found:
        """The nearest that the attempt finds at a level, or at a rival that the bounds allow."""
        best, reach = None, np.inf
        for k in chain([level], self.subject.rivals(level)):
            if best and self.subject.bound(k) > best[1].distance:
                break
            if (candidate := attempt(k, reach)) and candidate.distance <= reach:
                best = k, candidate
                reach = candidate.distance * _TIE + _TIE_FLOORS * candidate.point.floor
        return best

    def before_widest_gap(self) -> Found:
        """`tol="auto"`: the level after which the distances jump."""
        subject, least = self.subject, _LEAST_DISTANCE * self._roundoff
        workspace, levels = subject.workspace, range(subject.lowest, subject.top + 1)
        # Any structure is within the distance at which the smallest input vanishes.
        smallest = min(size for size in workspace.problem.sizes if size)
        farthest = min(1.0, float(workspace.distance_inward(smallest)))
        attempt = subject.quick if subject.has_bounds else subject.thorough

        def estimate(level: int) -> float:
            return float(max(self._sketched_bound(level), least)) if level in levels else farthest

        @cache
        def distance(level: int) -> float:
            found = level in levels and self._nearest(lambda k, _: attempt(k, np.inf), level)
            return float(max(found[1].distance, found[1].point.floor, least)) if found else farthest

        if subject.has_bounds:
            level = inferred_level(levels, estimate, distance)
        else:
            level = widest_gap([k for k in levels if attempt(k, np.inf)], distance)
        return self._concluded(self._first(subject.thorough, np.inf, [level])) if level else None

    def _sketched_bound(self, level: int) -> Scalar:
        """The bound. Among many levels it is interpolated, wherever the bounds have no gap."""
        low, high, bound = self.subject.lowest, self.subject.top, self.subject.bound
        while self.subject.top >= _FEW_BOUNDS and low < level < high:
            first, last = (max(bound(k), self._roundoff) for k in (low, high))
            if last < _FLAT * first:
                return first * (last / first) ** ((level - low) / (high - low))
            middle = (low + high) // 2
            low, high = (low, middle) if level < middle else (middle, high)
        return bound(level)
