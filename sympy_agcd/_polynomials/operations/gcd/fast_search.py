"""The common factor of long polynomials, without a dense Sylvester matrix.

Pivoted elimination on displacement generators gives the degree and the cofactors, and the
refinement uses the Toeplitz blocks of its Jacobian. The pivots show a degree only where the
distances jump. Any other degree is reached by choosing among the nearly common roots. Whenever a
check fails, `Undecided` sends the caller to the dense search. A named method then runs at the
degree found, from its own start.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from ...._arithmetic.arrays import Rounded
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import DOUBLE_BITS
from ...._arithmetic.sampling import mixture
from ...._base.progress import report_stage
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, nearest
from ...._core.levels.subject import Found, Undecided
from ...._core.question import AtGap, AtLeast, Settings
from ...._core.solvers.fit import Fit, FitPoint
from ...._core.solvers.gauss_newton import descend, settle
from ...._core.solvers.linear.displacement import ToeplitzLike
from ...._core.solvers.linear.toeplitz import TOEPLITZ_EQUATIONS, convolution_quotient
from ...._core.solvers.methods import STRUCTURED_METHODS
from ...._core.solvers.newton import refine
from ...search.starts.root_selection import FIRST_ORDER_ERROR, RootSelection
from ...search.starts.root_tools import from_roots
from ...structures.models import Product
from .block_route import by_named_method

MIN_DEGREE = 256  # below this, LAPACK on the dense matrices is as quick
_MANY_ROOTS = 128  # with fewer, the dense search can afford its better choice of roots
_MAX_ATTEMPTS = 6  # degrees that are solved for before the dense search is cheaper
_SHARED = 1e-6  # a pivot this small shows a factor that two computed cofactors share
_PIVOT_GROWTH = 100  # how much larger than the distance a negligible pivot may be
_JUMP = 10  # neighbouring pivots seldom differ this much by chance
_LATE = 4  # elimination may take so many steps beyond the rank to show it
_SHORT_COFACTOR = 8  # with one of lower degree, it often does
_START_EXCESS = 1e4  # a null vector's factors are at most this many times too far
_ROUNDING = 1e-13  # a pivot that rounding alone explains
_NO_GUIDE = 0.1  # a distance from which a null vector is no guide


def applies(workspace: Workspace, settings: Settings) -> bool:
    problem = workspace.problem
    if min(problem.degrees) < MIN_DEGREE or settings.method not in ("auto", *STRUCTURED_METHODS):
        return False
    is_named, balanced = settings.method != "auto", workspace.balanced
    most_held = 0 if is_named else TOEPLITZ_EQUATIONS
    suits_weights = balanced.is_flat if is_named else balanced.suits_normal_equations
    return (
        problem.norm == 2
        and problem.constraints is None
        and not problem.fixed
        and workspace.held.sum() <= most_held
        and suits_weights
        and isinstance(workspace.arithmetic, Doubles)
        and workspace.problem.space.is_convolution
    )


def _real_multiple(v: Rounded) -> Rounded:
    """The real vector of which v is, up to noise, a complex multiple."""
    return (v / np.sqrt(v @ v)).real


def _pivots(pair: list[Rounded], stop_below: float) -> tuple[Rounded, int]:
    """The pivots of the Sylvester matrix, and its size."""
    report_stage("finding the degree")
    size = sum(map(len, pair)) - 2
    return ToeplitzLike.from_convolutions(pair, size).pivot_sizes(stop_below), size


def _missed_degree(cofactors: list[Rounded], cutoff: float = _SHARED) -> int:
    """Elimination may overlook part of a large null space. The cofactors then share the rest."""
    if min(map(len, cofactors)) < 2:
        return 0
    pivots, size = _pivots([u / np.linalg.norm(u) for u in cofactors], cutoff)
    return min(size - int(np.sum(pivots > cutoff)), *(len(u) - 1 for u in cofactors))


def _is_jump(pivots: Rounded, rank: int) -> bool:
    return 0 < rank < len(pivots) and pivots[:rank].min() > _JUMP * pivots[rank:].max()


def _steepest_falls(pivots: Rounded, least: int) -> list[int]:
    """The ranks from `least` on, by how far the next few pivots lie below the last few."""
    logs = np.log(np.fmax(pivots, Doubles.eps))
    return sorted(
        range(least, len(logs)),
        key=lambda r: logs[r : r + _LATE].mean() - logs[max(r - _LATE, 0) : r].mean(),
    )


def _degree(candidate: Candidate) -> int:
    return len(candidate.point.factors[0]) - 1


def _refined(start: FitPoint, method: str) -> Candidate | None:
    is_done = start.distance <= start.floor and start.is_feasible
    point = start if is_done else refine(start, start.fit, DOUBLE_BITS, True)
    if point is None:
        return None
    history = start.distance, point.distance
    return Candidate(point, history, is_stationary=True, method=method, is_alone=True, origin=start)


class FastSearch:
    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self.workspace, self.settings = workspace, settings
        self.top = min(workspace.problem.degrees)
        self.weights = workspace.problem.split(workspace.weights)
        # Elimination knows no weights, so its factors are judged by each input's lightest one.
        self.to_lightest = np.concatenate([w.min() / w for w in self.weights])
        self.sizes = [np.linalg.norm(f) for f in workspace.inputs]
        # A weighted distance d changes a normalized input by at most d * reach.
        self.reach = max(
            1 / (w.min() * size) for w, size in zip(self.weights, self.sizes, strict=True)
        )

    @cached_property
    def pair(self) -> list[Rounded]:
        """The first input and a mixture of the others, which have the same GCD as all."""
        first, *others = self.workspace.inputs
        mixed = mixture([f / np.linalg.norm(f) for f in others], self.settings.random())
        return [first / np.linalg.norm(first), mixed / np.linalg.norm(mixed)]

    def _quotient(self, dividends: list[Rounded], divisors: list[Rounded]) -> Rounded:
        if (quotient := convolution_quotient(dividends, divisors)) is None:
            raise Undecided
        return quotient

    def _solve(self, k: int, hopeless: float, enough: float = 0.0) -> Candidate | None:
        """From the null vector. A start near rounding and within `enough` needs only the polish."""
        report_stage(f"degree {k}")
        workspace, (f, g) = self.workspace, self.pair
        v = ToeplitzLike.from_convolutions(self.pair, len(f) + len(g) - 1 - k).null_vector()
        v = v if workspace.problem.is_complex else _real_multiple(v)
        if not np.isfinite(v).all():
            return None
        cofactors = [-v[len(g) - k :], v[: len(g) - k]]
        h = self._quotient(self.pair, cofactors)
        if len(workspace.inputs) == 2:
            factors = [h, *(u * size for u, size in zip(cofactors, self.sizes, strict=True))]
        else:
            factors = [h, *(self._quotient([each], [h]) for each in workspace.inputs)]
        start = self._point(factors)
        if not np.linalg.norm(start.fit.from_real(start.residual) * self.to_lightest) < hopeless:
            missed = _missed_degree(cofactors)
            return self._solve(k + missed, hopeless, enough) if missed else None
        if start.distance < min(_START_EXCESS * start.floor, enough) and start.is_feasible:
            return Candidate(start, (start.distance,), method="gko", is_alone=True, origin=start)
        return _refined(start, "gko")

    def _point(self, factors: list[Rounded]) -> FitPoint:
        model = Product.common_factor(self.workspace.problem.basis, len(factors) - 1)
        fit = Fit(self.workspace, model, factors)
        return fit.at(fit.pack(factors))

    def _with_roots(self, points: Rounded) -> Candidate:
        """The minimum next to some roots.

        Their product may be too uneven for normal equations. Plain descent then spares the dense
        search.
        """
        report_stage(f"degree {len(points)}")
        h = from_roots(self.workspace, points)
        with suppress(Undecided):
            start = self._point([h, *(self._quotient([f], [h]) for f in self.workspace.inputs)])
            if found := _refined(start, "gauss-newton"):
                return found
        start = self._point([h, *(f[len(points) :] for f in self.workspace.inputs)])
        settled = settle(start.fit, start.x, fresh=True)
        if settled is None:
            raise Undecided
        run = descend(settled)
        return Candidate(run.point, run.history, run.status, run.is_stationary, origin=settled)

    def _selection(self, higher: Candidate | None) -> RootSelection:
        if self.top < _MANY_ROOTS:
            raise Undecided
        report_stage("matching roots")
        return RootSelection(self.workspace, higher.point.factors[0] if higher else None)

    def _roots_within(
        self, tol: float, higher: Candidate | None, known: int = 0
    ) -> Candidate | None:
        """More than `known` of the nearly common roots, or of those of a `higher` factor."""
        selection, reach = self._selection(higher), tol * FIRST_ORDER_ERROR
        if selection.is_clustered(reach):
            raise Undecided
        for attempt, points in enumerate(selection.within(reach)):
            if len(points) <= known:
                break
            if attempt == _MAX_ATTEMPTS:
                raise Undecided
            if (candidate := self._with_roots(points)).is_within(tol):
                return candidate
        return None

    def _by_null_vector(self, k: int, tol: float) -> Candidate | None:
        hopeless = min(_START_EXCESS * (tol + 10 * _ROUNDING), _NO_GUIDE)
        return self._solve(k, hopeless, tol) if 0 < k <= self.top else None

    def _raised(self, found: Candidate, tol: float) -> Candidate:
        """A null vector of too low a degree may still give a divisor of the factor."""
        higher = self._by_null_vector(_degree(found) + 1, tol)
        return self._raised(higher, tol) if higher and higher.is_within(tol) else found

    def _at_steepest_fall(self, tol: float) -> Candidate | None:
        """A factor within `tol` where the pivots fall most, or else one at a clear jump.

        Under heavy noise, the first small pivot may be small by chance.
        """
        (pivots, size), beyond = _pivots(self.pair, _ROUNDING), None
        for rank in _steepest_falls(pivots, size - self.top)[:_MAX_ATTEMPTS]:
            candidate = self._by_null_vector(size - rank, tol)
            if candidate and candidate.is_within(tol):
                return self._raised(candidate, tol)
            if _is_jump(pivots, rank):
                beyond = beyond or candidate
        return beyond

    def within(self, tol: float) -> Candidate | None:
        """The factor of the highest degree found within `tol`."""
        cutoff = tol * self.reach + 4 * Doubles.eps * len(self.workspace.data)
        pivots, size = _pivots(self.pair, cutoff)
        doubtful = np.flatnonzero(~(pivots > _PIVOT_GROWTH * cutoff))
        if not len(doubtful):
            return None
        highest = min(size - int(doubtful[0]), self.top)
        if (found := self._by_null_vector(highest, tol)) and found.is_within(tol):
            return self._raised(found, tol) if self.top - highest < _SHORT_COFACTOR else found
        if not (found and found.is_within(_JUMP * tol)):  # else a few of its roots must go
            found = self._at_steepest_fall(tol)
        if not (found and found.is_within(tol)):
            return self._roots_within(tol, found)
        if _degree(found) >= highest - 1:  # one pivot may be small by chance
            return found
        return self._roots_within(tol, None, _degree(found)) or found

    def _noisy_degree(self, pivots: Rounded, size: int) -> int:
        """The degree at the widest jump in the pivots; 0 if that is not clear."""
        falls = np.minimum.accumulate(pivots)[:-1] / np.maximum.accumulate(pivots[::-1])[-2::-1]
        rank = int(np.nan_to_num(falls).argmax()) + 1 if len(falls) else size
        return size - rank if _is_jump(pivots, rank) and size - rank <= self.top else 0

    def _alone(self, k: int, pivots: Rounded, size: int) -> Candidate | None:
        """The factor of degree k, if the pivots before it leave no room for a rival."""
        before, after = pivots[: size - k].min(), pivots[size - k :][:_LATE].min()
        candidate = self._solve(k, _NO_GUIDE) if before > _JUMP * after else None
        room = before / (_PIVOT_GROWTH * self.reach)
        return candidate if candidate and candidate.distance < room else None

    def at_least(self, k: int) -> Candidate:
        """The nearest factor of degree k or more."""
        pivots, size = _pivots(self.pair, _ROUNDING)
        exact = size + 1 - len(pivots)
        if k < exact <= self.top:  # a higher degree that costs nothing is the better answer
            free = self._solve(exact, _NO_GUIDE)
            if free and free.is_at_rounding_level:
                return free
        if exact <= k and (candidate := self._alone(k, pivots, size)):
            return candidate
        selection = self._selection(None)
        sizes = (k, k + 1) if k % 2 and not self.workspace.problem.is_complex else (k,)
        best = nearest(*(self._with_roots(each) for j in sizes for each in selection.of_size(j)))
        if best is None:
            raise Undecided
        return best

    def at_jump(self) -> Candidate:
        """The factor at the degree where the distances jump, if no other jump comes near it."""
        pivots, size = _pivots(self.pair, _ROUNDING)
        k = self._noisy_degree(pivots, size)
        if not k or self._noisy_degree(pivots[size - k + _LATE :], k - _LATE):
            raise Undecided
        # The jump may come a few pivots late, if a cofactor is short.
        found = (self._alone(j, pivots, size) for j in range(k, min(k + _LATE, self.top + 1)))
        if (candidate := next(filter(None, found), None)) is None:
            raise Undecided
        while True:  # a late jump leaves a factor in the cofactors
            _, *cofactors = candidate.point.factors
            cofactors = [cofactors[0], mixture(cofactors[1:], self.settings.random())]
            missed = _missed_degree(
                cofactors, max(_SHARED, _PIVOT_GROWTH * self.reach * candidate.distance)
            )
            higher = self._solve(_degree(candidate) + missed, _NO_GUIDE) if missed else None
            if higher is None or higher.distance > _JUMP * candidate.distance + higher.point.floor:
                return candidate
            candidate = higher


def by_elimination(workspace: Workspace, settings: Settings, tol: float) -> Found:
    search = FastSearch(workspace, settings)
    found: Candidate | None
    match settings.question:
        case AtGap():
            found = search.at_jump()
        case AtLeast(degree):
            found = search.at_least(degree)
        case _:
            found = search.within(tol)
    return (_degree(found), by_named_method(found, settings)) if found else None
