"""Run a local method from many starts and keep the nearest end.

The distance has many local minima as a function of the factors. Short Gauss-Newton descents rank
the starts, and the best are taken to their minima. A named method (STLN, RiSVD or CTLS) then runs
from its own start, or from where those descents began, and never from where they ended. The
answer bears its name only if it got as near by itself.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from ..._arithmetic.arrays import Scalar
from ..._arithmetic.exact import DOUBLE_BITS
from ..data.model import Factors, Model
from ..data.workspace import Workspace
from ..question import Settings, Solution
from ..solvers.driver import MAX_STEPS, Run
from ..solvers.fit import Fit, FitPoint
from ..solvers.gauss_newton import descend, settle
from ..solvers.linear.linear_steps import MAX_PROGRAMS
from ..solvers.methods import METHODS_FOR_ANY_NORM, STRUCTURED_METHODS
from .long_histories import ExtensibleHistory
from .named_methods import AGREEMENT, Effort, NamedMethod, Route

_ROUGH_ACCURACY, _ROUGH_STEPS = 2e-3, 25  # a descent that only ranks its start
_NEAR = 1e-5  # from a start this near, a plain Gauss-Newton step is best
_NEAR_ENOUGH = 1e-2  # the same, where the best linear factors cost a sparse factorization more
_FAR_ABOVE_ROUNDING = 1e4  # times the rounding error: such a distance has four digits
_HOPELESS = 4  # times `tol`: a named method is not spent on a minimum this far
_WIN = 1e-9  # relative: by this much a later candidate must be nearer to count
_SAME_START, _SAME_BASIN = 1e-7, 1e-4  # relative: distances this close are one start, or one end
_BASINS_FOR_OTHER_NORMS = 5  # the order of the minima may differ from that in the 2-norm
_NAMED_STARTS = 12  # starts that a named method gets before it is said to have missed
_WELL_CONDITIONED_UNKNOWNS = 24  # below this, the final refinement is too cheap to skip


@dataclass(frozen=True, eq=False)
class Candidate:
    point: FitPoint
    history: tuple[Scalar, ...]
    status: str = "converged"
    is_stationary: bool = False
    method: str = "gauss-newton"
    is_alone: bool = False  # the bounds leave no room for a rival, however fine
    origin: FitPoint | None = None  # where the descent began
    long_history: ExtensibleHistory | None = None  # in the caller's units

    @property
    def distance(self) -> Scalar:
        return self.point.distance

    @property
    def is_at_rounding_level(self) -> bool:
        return bool(self.distance <= 3 * self.point.floor)

    @property
    def ends_its_history(self) -> bool:
        """Whether the last iterate was at this distance, so that nothing else brought it here."""
        slack = AGREEMENT * self.distance + _FAR_ABOVE_ROUNDING * self.point.floor
        return bool(abs(self.history[-1] - self.distance) <= slack)

    def is_within(self, tol: Scalar) -> bool:
        """Whether it is, or may prove to be once it is refined."""
        return bool(self.distance <= tol + 4 * self.point.floor)

    def solution(self) -> Solution:
        point, workspace = self.point, self.point.fit.workspace
        is_final = self.is_stationary and point.distance > _FAR_ABOVE_ROUNDING * point.floor
        is_final = is_final and point.fit.norm == 2 and len(point.x) > _WELL_CONDITIONED_UNKNOWNS
        return Solution(
            point.fit.model,
            tuple(workspace.outward(point.fit.model, point.factors)),
            workspace.distance_outward(point.distance),
            self.long_history or tuple(map(workspace.distance_outward, self.history)),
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
        if each and (not best or each.distance < best.distance * (1 - _WIN) - best.point.floor):
            best = each
    return best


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
        self._settings = settings

    def settled(self, factors: Factors | None, trusted_below: float = 0.0) -> FitPoint | None:
        if factors is None:
            return None
        if not all((f != 0).any() for j, f in enumerate(factors) if j not in self.model.carriers):
            return None  # a zero factor has no scale to fix, and no step leads away from it
        shape = tuple(map(len, factors))
        if shape not in self._fits:
            self._fits[shape] = Fit(self.workspace, self.model, factors, norm=2)
        fit = self._fits[shape]
        x = fit.pack([self.workspace.in_field(f) for f in factors])
        if trusted_below and fit.constraints is None:
            point = fit.at(x)
            if _FAR_ABOVE_ROUNDING * point.floor < point.distance < trusted_below:
                return point
            if point.distance < _NEAR_ENOUGH and fit.is_sparse(x):
                return point
        return settle(fit, x, fresh=True)

    def _in_own_norm(self, point: FitPoint | None) -> FitPoint | None:
        if point is None or self.workspace.problem.norm == 2:
            return point
        return settle(Fit(self.workspace, self.model, point.factors), point.x)

    @cached_property
    def _named(self) -> NamedMethod:
        assert self.route is not None
        return NamedMethod(
            self.workspace, self._settings, self.route, lambda f: self._in_own_norm(self.settled(f))
        )

    def _by_name(self, start: FitPoint | None, may_repeat: bool = True) -> Candidate | None:
        """The named method's end from a start; None stands for the last singular vector."""
        run = self._named.run(start, may_repeat)
        return _candidate(run, start, self.method) if run else None

    def run(self, start: FitPoint | None, accuracy: float, steps: int) -> Candidate | None:
        """A Gauss-Newton descent."""
        return _candidate(descend(start, accuracy, steps), start) if start else None

    def rough(self, starts: Iterable[Factors | None], keep: int) -> list[Candidate]:
        """Short descents from the `keep` nearest distinct starts, sorted by where they end."""
        ends = []
        for start in distinct(filter(None, map(self.settled, starts)))[:keep]:
            ends.append(_candidate(descend(start, _ROUGH_ACCURACY, _ROUGH_STEPS), start))
            if ends[-1].is_at_rounding_level:
                break
        return sorted(ends, key=lambda end: end.distance)

    def first(self, start: Factors | None) -> Candidate | None:
        """A full descent from the null-vector start; without one, the named method's own."""
        if start is None:
            return self._by_name(None) if self.route else None
        return self.run(self.settled(start, _NEAR), 0.0, _ROUGH_STEPS)

    def finish(self, candidates: Sequence[Candidate | None]) -> Candidate | None:
        """Take the most promising candidates to their minima, in the problem's own norm."""
        ranked = sorted(filter(None, candidates), key=lambda candidate: candidate.distance)
        if self.workspace.problem.norm == 2:
            best = self._completed(ranked[0]) if ranked else None
        else:
            best = None
            for basin in distinct(ranked, _SAME_BASIN)[:_BASINS_FOR_OTHER_NORMS]:
                start = self._in_own_norm(self._completed(basin).point)
                if start is not None:
                    run = descend(start, 0.0, MAX_PROGRAMS)
                    best = nearest(best, _candidate(run, basin.origin))
        if best is None or (self._hopeless is not None and not best.is_within(self._hopeless)):
            return best
        if self.route is not None:
            best = self._reached_by_name(best, ranked) or best
        wants_digits = self._settings.bits > self.workspace.arithmetic.bits
        return (
            self._with_long_history(best) if best.method == self.method and wants_digits else best
        )

    def _with_long_history(self, end: Candidate) -> Candidate:
        def descent(finer: Workspace, effort: Effort) -> Run[Any] | None:
            if self.route is not None:
                return self._named.solved(finer, end.origin, effort)
            assert end.origin is not None
            factors = [finer.arithmetic.array(f) for f in end.origin.factors]
            fit = Fit(finer, self.model, factors)
            start = settle(fit, fit.pack(factors))
            return descend(start, *effort) if start else None

        distances = map(self.workspace.distance_outward, end.history)
        history = ExtensibleHistory(distances, descent, end.point, self._settings.bits)
        return replace(end, long_history=history)

    def _completed(self, candidate: Candidate) -> Candidate:
        if candidate.is_stationary or candidate.is_at_rounding_level:
            return candidate
        more = _candidate(descend(candidate.point, 0.0, MAX_STEPS), candidate.origin)
        if not _is_as_near(more, candidate):
            return candidate
        return replace(more, history=candidate.history + more.history[1:])

    def _named_ends(
        self, best: Candidate, ranked: Sequence[Candidate]
    ) -> Iterator[Candidate | None]:
        """From the method's own start, then from the best descents' origins that leave it work.

        Where rounding swamps the distance, the singular vector is a poor start, and comes last.
        """
        own = self._by_name(None, may_repeat=False)
        yield own
        origins = dict.fromkeys(each.origin for each in (best, *ranked))
        for origin in list(filter(None, origins))[:_NAMED_STARTS]:
            is_answer = abs(origin.distance - best.distance) <= _SAME_BASIN * best.distance
            if not is_answer or best.is_at_rounding_level:
                yield self._by_name(origin)
        if own is None:
            yield self._by_name(None)

    def _reached_by_name(self, best: Candidate, ranked: Sequence[Candidate]) -> Candidate | None:
        """The named method's first run that ends as near as `best`."""
        if self.workspace.problem.norm != 2 and self.method not in METHODS_FOR_ANY_NORM:
            return None
        for own in filter(None, self._named_ends(best, ranked)):
            # At a cusp the slope never vanishes, but there two methods agree on the distance.
            has_arrived = len(own.history) > 1 and _is_as_near(best, own)
            if _is_as_near(own, best) and (own.status == "converged" or has_arrived):
                return replace(own, status="converged")
        return None


def _candidate(
    run: Run[FitPoint], origin: FitPoint | None, method: str = "gauss-newton"
) -> Candidate:
    return Candidate(run.point, run.history, run.status, run.is_stationary, method, origin=origin)


def _is_as_near(candidate: Candidate, other: Candidate) -> bool:
    return bool(candidate.distance <= other.distance * (1 + AGREEMENT) + 4 * other.point.floor)


def distinct(items: Iterable[Ranked], gap: float = _SAME_START) -> list[Ranked]:
    """Sorted by distance, without those that are as far as the one before."""
    kept: list[Ranked] = []
    for item in sorted(items, key=lambda each: each.distance):
        if not kept or item.distance > kept[-1].distance * (1 + gap):
            kept.append(item)
    return kept
