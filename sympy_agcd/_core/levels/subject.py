"""What a subject gives the search over levels, and how much effort one attempt may take.

A *level* is an amount of structure, such as the degree of a common factor. A subject knows how to
reach one level. Which levels are tried, how hard and in what order is left to the driver.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np

from ..._arithmetic.arrays import Scalar
from ..data.workspace import Workspace
from ..descent.multistart import Candidate
from ..question import Settings

_SLOWER = 4  # above doubles, an attempt makes this many times fewer descents


Found: TypeAlias = tuple[int, Candidate] | None  # a level, and its nearest candidate


class Undecided(Exception):  # noqa: N818
    """A quick way to the answer cannot decide this problem."""


def affordable(count: int, workspace: Workspace, full_size: int, least: int = 2) -> int:
    """`count` descents for up to `full_size` coefficients in doubles, and else fewer."""
    share = min(1.0, full_size / len(workspace.data))
    share /= _SLOWER if workspace.arithmetic.dtype is object else 1
    return max(least, round(count * share))


class Subject(ABC):
    """A lower bound, a quick attempt and a thorough one, for each level from `lowest` to `top`.

    An attempt returns the nearest candidate of its level that is known by then, and may overlook
    any that is farther than `reach`. The driver repeats attempts freely, so a subject keeps what
    it has found. Everything after the attempts has a default.
    """

    lowest = 1  # the first level that has any structure
    has_bounds = True  # false if `bound` is always zero
    has_many_levels = False  # too many for a quick attempt at each that the bounds leave open
    isolation = 100  # a distance this many times below the next level's bound has no rival
    noise: Scalar | None = None  # a tolerance for `AtGap`, if the subject can see one
    # A way round the levels, which answers the whole question from `tol` or raises `Undecided`.
    shortcut: Callable[[Scalar], Found] | None = None

    def __init__(self, workspace: Workspace, settings: Settings, top: int) -> None:
        self.workspace, self.settings, self.top = workspace, settings, top

    @cached_property
    def random(self) -> np.random.Generator:
        return self.settings.random()

    def bound(self, level: int) -> Scalar:
        """About a lower bound on the distance to this level or a higher one. It is not proved."""
        return 0.0

    @abstractmethod
    def quick(self, level: int, reach: Scalar) -> Candidate | None:
        """From the one or two starts that succeed when the noise is small."""

    @abstractmethod
    def thorough(self, level: int, reach: Scalar) -> Candidate | None:
        """From many starts, unless the level `is_decided`, and taken to the minimum."""

    def highest_possible(self, tol: Scalar, top: int) -> int:
        """The highest level up to `top` that the bounds leave open."""
        return next((k for k in range(top, self.lowest - 1, -1) if not self.bound(k) > tol), 0)

    def rivals(self, level: int) -> Iterable[int]:
        """The higher levels, in rising order, that may be as near as this one.

        Over the reals, for example, two inputs may share a conjugate pair but no single root.
        """
        return ()

    def accepts(self, candidate: Candidate, tol: Scalar) -> bool:
        return candidate.is_within(tol)

    def is_decided(self, level: int, candidate: Candidate | None) -> bool:
        """Whether more starts are pointless, because no other minimum can be nearer.

        Two different structures of one level, both near, would combine into a near one of the
        next. So a candidate far below the next level's bound is the only one.
        """
        if candidate is None or candidate.is_at_rounding_level:
            return candidate is not None
        bar = self.isolation * candidate.distance
        return level < self.top and bool(self.bound(level + 1) > bar)

    def concluded(self, level: int, candidate: Candidate) -> Candidate:
        """The winner, after any work that is too costly to spend on the other levels."""
        return candidate


class OneLevel(Subject):
    """A structure that is known beforehand, as level 1. One `attempt` finds its minimum."""

    def __init__(
        self, workspace: Workspace, settings: Settings, attempt: Callable[[], Candidate | None]
    ) -> None:
        super().__init__(workspace, settings, 1)
        self._attempt = cache(attempt)

    def quick(self, level: int, reach: Scalar) -> Candidate | None:
        return self._attempt()

    def thorough(self, level: int, reach: Scalar) -> Candidate | None:
        return self._attempt()

    def is_decided(self, level: int, candidate: Candidate | None) -> bool:
        return True
