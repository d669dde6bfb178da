"""Run a local method from many starts and keep the nearest end."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from .._arithmetic.arrays import Array, Scalar
from .._arithmetic.exact import DOUBLE_BITS
from .._solvers.driver import MAX_STEPS
from .._solvers.fit import Fit, FitPoint
from .._solvers.gauss_newton import descend, settle
from .._solvers.methods import STRUCTURED_METHODS, pose, solve_structured
from .._solvers.structured import StructuredProblem
from .._structures.affine import AffineStructure
from .._structures.models import Factors, Model
from .._structures.workspace import Workspace
from .question import Settings, Solution

_ROUGH_ACCURACY, _ROUGH_STEPS = 2e-3, 25
_NEAR = 1e-5  # from a start this near, a plain Gauss-Newton step is best
_HOPELESS = 4  # times `tol`: a structured method is not spent on a minimum this far
_BASINS_FOR_OTHER_NORMS = 5
_WELL_CONDITIONED_UNKNOWNS = 24  # below this, the final refinement is too cheap to skip


@dataclass(frozen=True, eq=False)
class Candidate:
    point: FitPoint
    history: tuple[Scalar, ...]
    status: str = "converged"
    is_stationary: bool = False
    method: str = "gauss-newton"
    is_alone: bool = False  # the bounds leave no room for a rival, however fine

    @property
    def distance(self) -> Scalar:
        return self.point.distance

    @property
    def is_at_rounding_level(self) -> bool:
        return bool(self.distance <= 3 * self.point.floor)

    def is_within(self, tol: Scalar) -> bool:
        """Whether it is, or may prove to be once it is refined."""
        return bool(self.distance <= tol + 4 * self.point.floor)

    def solution(self) -> Solution:
        point, workspace = self.point, self.point.fit.workspace
        is_final = self.is_stationary and point.distance > 1e4 * point.floor and point.fit.norm == 2
        is_final = is_final and len(point.x) > _WELL_CONDITIONED_UNKNOWNS
        return Solution(
            point.fit.model,
            tuple(workspace.outward(point.fit.model, point.factors)),
            workspace.distance_outward(point.distance),
            tuple(map(workspace.distance_outward, self.history)),
            self.status,
            self.method,
            workspace.distance_outward(point.floor),
            DOUBLE_BITS if is_final and point.fit.constraints is None else 0,
            workspace.arithmetic.bits,
        )


Ranked = TypeVar("Ranked", FitPoint, Candidate)


def nearest(*candidates: Candidate | None) -> Candidate | None:
    """The nearest. A later one must win by more than rounding."""
    best = None
    for each in candidates:
        if each and (not best or each.distance < best.distance * (1 - 1e-9) - best.point.floor):
            best = each
    return best


@dataclass(frozen=True, eq=False)
class Route:
    """How STLN, RiSVD and CTLS see an operation.

    `read` turns neighbours and a null vector of their matrix into factors. The matrix is built
    only if it is used.
    """

    structure: Callable[[], AffineStructure]
    read: Callable[[Array, Array], Factors | None]
    is_flexible: bool = False


class Multistart:
    """A search over the factors of one model, always in the 2-norm first."""

    def __init__(
        self, workspace: Workspace, model: Model, settings: Settings, route: Route | None = None
    ) -> None:
        self.workspace, self.model, self.method = workspace, model, settings.method
        self.route = route if settings.method in STRUCTURED_METHODS else None
        is_bounded = settings.tol is not None and not settings.level
        reach = workspace.problem.euclidean_reach * _HOPELESS
        self._hopeless = workspace.distance_inward(settings.tol * reach) if is_bounded else None
        self._fits: dict[tuple[int, ...], Fit] = {}

    def settled(self, factors: Factors | None, trusted_below: float = 0.0) -> FitPoint | None:
        if factors is None:
            return None
        shape = tuple(map(len, factors))
        if shape not in self._fits:
            self._fits[shape] = Fit(self.workspace, self.model, factors, norm=2)
        fit = self._fits[shape]
        x = fit.pack([self.workspace.in_field(f) for f in factors])
        if trusted_below and fit.constraints is None:
            point = fit.at(x)
            if 1e4 * point.floor < point.distance < trusted_below:
                return point
        return settle(fit, x, fresh=True)

    @cached_property
    def _structured(self) -> StructuredProblem:
        assert self.route is not None
        return pose(self.workspace, self.route.structure(), self.route.is_flexible)

    def run(self, start: FitPoint | None, accuracy: float, steps: int) -> Candidate | None:
        """Descend from a point. Without one, a structured method takes its own Lagrangian start.

        If a structured method cannot start or loses the point, Gauss-Newton takes over, and the
        candidate says so.
        """
        found = self._by_structure(start, accuracy, steps) if self.route else None
        if start is None or (found and found.distance <= 1.001 * start.distance + 8 * start.floor):
            return found
        return _descended(start, accuracy, steps)

    def _by_structure(
        self, start: FitPoint | None, accuracy: float, steps: int
    ) -> Candidate | None:
        assert self.route is not None
        near = None if start is None else np.concatenate(self.model.values(start.factors))
        first = self._structured.start(near)
        if first is None:
            return None
        solved = solve_structured(self.method, first, accuracy, steps)
        point = self.settled(self.route.read(solved.point.parameters, solved.point.v))
        if point is None:
            return None
        if solved.point.floor > solved.point.distance / 1000:  # the matrix cannot resolve it
            point = descend(point, max_steps=_ROUGH_STEPS).point
        is_same_answer = (
            point.distance <= 2 * solved.point.distance + 1e3 * point.floor + solved.point.floor
        )
        if not is_same_answer and not self.workspace.problem.is_restricted:
            return None  # the matrix is singular for another reason than this model
        return Candidate(point, solved.history, solved.status, False, self.method)

    def rough(self, starts: Iterable[Factors | None], keep: int) -> list[Candidate]:
        """Short descents from the `keep` nearest distinct starts, sorted by where they end.

        A structured method costs more, so it runs only from the start that proves best.
        """
        scouted = []
        for start in _distinct(filter(None, map(self.settled, starts)))[:keep]:
            scouted.append((start, _descended(start, _ROUGH_ACCURACY, _ROUGH_STEPS)))
            if scouted[-1][1].is_at_rounding_level:
                break
        scouted.sort(key=lambda pair: pair[1].distance)
        if not scouted or not self._is_worth_structure(scouted[0][1]):
            return [end for _, end in scouted]
        (start, end), others = scouted[0], [end for _, end in scouted[1:]]
        own = self._by_structure(start, _ROUGH_ACCURACY, _ROUGH_STEPS)
        if own is None or own.distance > end.distance * 1.001 + 4 * end.point.floor:
            own = self.run(end.point, _ROUGH_ACCURACY, _ROUGH_STEPS) or end
        return [own, *(each for each in others if each.distance > own.distance * 1.001)]

    def _is_worth_structure(self, scout: Candidate) -> bool:
        return bool(self.route) and (self._hopeless is None or scout.is_within(self._hopeless))

    def first(self, start: Factors | None) -> Candidate | None:
        """A full descent from the null-vector start, which a structured method makes itself."""
        own = self.run(None, 0.0, 4 * _ROUGH_STEPS)
        return own or self.run(self.settled(start, _NEAR), 0.0, _ROUGH_STEPS)

    def finish(self, candidates: Sequence[Candidate | None]) -> Candidate | None:
        """Take the most promising candidates to their minima, in the problem's own norm."""
        ranked = sorted(filter(None, candidates), key=lambda candidate: candidate.distance)
        if not ranked:
            return None
        if self._needs_own_descent:
            basins = _distinct(ranked, 1e-4)[:_BASINS_FOR_OTHER_NORMS]
            return nearest(*(self._in_own_norm(self._completed(each)) for each in basins))
        unfinished = [each for each in ranked[1:4] if each.status == "max_iterations"]
        close = [each for each in unfinished if each.distance < 2 * ranked[0].distance]
        return nearest(*map(self._completed, [ranked[0], *close]))

    @property
    def _needs_own_descent(self) -> bool:
        constraints = self.workspace.constraints
        ignores_inequalities = self.route and constraints and not constraints.is_equation.all()
        return bool(self.workspace.problem.norm != 2 or ignores_inequalities)

    def _completed(self, candidate: Candidate) -> Candidate:
        is_own = not self._is_worth_structure(candidate) or candidate.method == self.method
        if is_own and (candidate.is_stationary or candidate.is_at_rounding_level):
            return candidate
        if self.route and not self._is_worth_structure(candidate):
            return candidate
        if self.route and is_own and candidate.status == "converged" and _has_levelled(candidate):
            return candidate
        more = self.run(candidate.point, 0.0, MAX_STEPS)
        if (
            more is None
            or more.distance > candidate.distance * (1 + 1e-6) + 4 * candidate.point.floor
        ):
            return candidate
        history = candidate.history + more.history[1:]
        return replace(more, history=history) if more.method == candidate.method else more

    def _in_own_norm(self, candidate: Candidate) -> Candidate | None:
        fit = Fit(self.workspace, self.model, candidate.point.factors)
        start = settle(fit, candidate.point.x)
        if start is None:
            return None
        run = descend(start, max_steps=4 * _ROUGH_STEPS)
        return Candidate(run.point, run.history, run.status, False, candidate.method)


def _descended(start: FitPoint, accuracy: float, steps: int) -> Candidate:
    run = descend(start, accuracy, steps)
    return Candidate(run.point, run.history, run.status, run.is_stationary)


def _has_levelled(candidate: Candidate) -> bool:
    *_, before, last = (float("inf"), *candidate.history)
    return bool(before - last <= 1e-11 * last + candidate.point.floor)


def _distinct(items: Iterable[Ranked], gap: float = 1e-7) -> list[Ranked]:
    """Sorted by distance, without those that are as far as the one before."""
    kept: list[Ranked] = []
    for item in sorted(items, key=lambda each: each.distance):
        if not kept or item.distance > kept[-1].distance * (1 + gap):
            kept.append(item)
    return kept
