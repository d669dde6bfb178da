"""Which of many nearly common roots to keep, for polynomials too long for a beam search.

To first order, m inputs share a root near z if their values at z are proportional to their slopes
there. That is m - 1 linear conditions on the change, so the distance to a set of common roots is a
least-squares problem. Choosing the set is subset selection as in regression, here by backward
elimination. An *orbit* is a root or, over the reals, a conjugate pair.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs

from ...._arithmetic.arrays import Array, Rounded, adjoint
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.roots.aberth import nearest_distances
from ...._core.data.workspace import Workspace
from .root_costs import RootCosts
from .root_tools import roots

FIRST_ORDER_ERROR = 1.01  # the ratio by which a set's cost may exceed its true distance
_RIDGE = 1e-12  # keeps the Gram matrix of the conditions invertible when roots cluster
_CLUSTERED = 1e9  # an entry of its inverse from which the first-order costs mean little
_LAST_ORBITS = 4  # of each kind, among which the last few to go are chosen exactly
_MOST_MOVES, _AT_REST = 6, 0.03  # a step that changes the values by this share gains nothing
_SPARE_ROOTS = 20  # beyond twice the number wanted, costlier roots are not considered
_NONLINEAR = 4  # a root this many times too costly alone may still be cheap beside others


def _across_slopes(at: RootCosts, chosen: Array) -> tuple[Rounded, Rounded]:
    """The rows and values, m - 1 for each chosen point, that no move of the point changes."""
    mixes = np.linalg.qr(at.slopes[chosen, :, None], mode="complete")[0][:, :, 1:].conj()
    blocks = [mixes[:, i, :, None] * rows[chosen, None] for i, rows in enumerate(at.rows)]
    values = np.einsum("jit,ji->jt", mixes, at.values[chosen])
    # A point that has not come to rest would gain less by moving than first order promises.
    lengths = np.linalg.norm(values, axis=1) + np.finfo(float).tiny
    return np.concatenate(blocks, axis=2), values * (at.costs[chosen] / lengths)[:, None]


class _Subset:
    """Orbits that are kept, with the inverse Gram matrix of their conditions.

    Every orbit has the same number of conditions; a real root fills half of them with zeros.
    """

    def __init__(self, rows: Rounded, values: Rounded, lengths: Array) -> None:
        self.lengths, self.is_kept = lengths, np.ones(len(lengths), dtype=bool)
        self.places = np.arange(values.size).reshape(values.shape)
        flat = rows.reshape(values.size, -1)
        gram = flat @ adjoint(flat)
        gram[np.diag_indices(len(gram))] += np.where(flat.any(axis=1), _RIDGE, 1.0)
        self.inverse, self.values = np.asfortranarray(np.linalg.inv(gram)), values.flatten()
        self.is_clustered = not np.abs(self.inverse.diagonal()).max() < _CLUSTERED
        self.multipliers = self.inverse @ self.values

    @property
    def size(self) -> int:
        return int(self.lengths[self.is_kept].sum())

    @property
    def cost(self) -> float:
        return float(abs(np.vdot(self.values, self.multipliers)) ** 0.5)

    def gains(self, groups: Array) -> Rounded:
        """By how much the squared distance falls without each row's orbits."""
        places = self.places[groups].reshape(len(groups), -1)
        blocks, pulls = self.inverse[places[:, :, None], places[:, None]], self.multipliers[places]
        return (pulls.conj() * np.linalg.solve(blocks, pulls[..., None])[..., 0]).sum(axis=1).real

    def ranked(self) -> Array:
        """The kept orbits, the costliest per root first."""
        orbits = np.flatnonzero(self.is_kept)
        return orbits[np.argsort(-self.gains(orbits[:, None]) / self.lengths[orbits])]

    def drop(self, orbit: int) -> None:
        places = self.places[orbit]
        columns = self.inverse[:, places]
        shares = np.linalg.solve(columns[places], adjoint(columns))
        gemm = get_blas_funcs("gemm", (columns,))
        self.inverse = gemm(-1, columns, shares, 1, self.inverse, overwrite_c=True)
        self.is_kept[orbit], self.values[places] = False, 0
        self.multipliers = self.inverse @ self.values


class _Places(NamedTuple):
    """One point per orbit, what a common root costs there, and the radius that it may roam."""

    points: Rounded
    costs: Rounded
    radii: Rounded


def _cheapest_places(workspace: Workspace, f: Rounded) -> _Places:
    """Gauss-Newton steps move each root of f to where a common root is cheapest nearby."""
    origins = roots(workspace, f)
    is_used = workspace.problem.is_complex | (origins.imag >= 0)
    origins, radii = origins[is_used], nearest_distances(origins)[is_used] / 2
    found = RootCosts(workspace, origins)
    points, costs, steps, moving = origins.copy(), found.costs, found.steps, np.arange(len(origins))
    for _ in range(_MOST_MOVES):
        offsets = points[moving] + steps[moving] - origins[moving]
        trials = origins[moving] + offsets / np.fmax(np.abs(offsets) / radii[moving], 1)
        found = RootCosts(workspace, trials)
        is_better = found.costs < costs[moving]
        steps[moving] = np.where(is_better, found.steps, steps[moving] / 2)
        better = moving[is_better]
        points[better], costs[better] = trials[is_better], found.costs[is_better]
        promised = np.abs(steps[moving]) * np.linalg.norm(found.slopes, axis=1)
        moving = moving[promised > _AT_REST * costs[moving] + Doubles.eps * len(f)]
        if not len(moving):
            break
    return _Places(points, costs, radii)


def _merged(first: _Places, second: _Places) -> Rounded:
    """The points of both. Of two that stand for one root, only the cheaper is kept."""
    gaps = np.abs(first.points[:, None] - second.points)
    is_same = gaps < np.minimum(first.radii[:, None], second.radii) / 2
    wins = first.costs[:, None] <= second.costs
    kept = ~(is_same & ~wins).any(axis=1), ~(is_same & wins).any(axis=0)
    return np.append(first.points[kept[0]], second.points[kept[1]])


class RootSelection:
    """Sets of common roots near those of a common `factor`, or of the two shortest inputs."""

    def __init__(self, workspace: Workspace, factor: Rounded | None = None) -> None:
        self.is_complex, self.top = workspace.problem.is_complex, min(workspace.problem.degrees)
        if factor is None:
            inputs = sorted(workspace.problem.split(workspace.feasible_data), key=len)
            self.points = _merged(*(_cheapest_places(workspace, f) for f in inputs[:2]))
        else:
            self.points = _cheapest_places(workspace, factor).points
        self.lengths = np.where(self.is_complex | (self.points.imag == 0), 1, 2)
        self.conditions = RootCosts(workspace, self.points)

    def _subset(self, orbits: Array) -> _Subset:
        rows, values = _across_slopes(self.conditions, orbits)
        if not self.is_complex:
            rows, values = (np.concatenate([a.real, a.imag], axis=1) for a in (rows, values))
        return _Subset(rows, values, self.lengths[orbits])

    def _roots(self, orbits: Array) -> Rounded:
        return np.append(self.points[orbits], self.points[orbits[self.lengths[orbits] == 2]].conj())

    def _affordable(self, tol: float) -> Array:
        orbits = np.argsort(self.conditions.costs)
        is_cheap = self.conditions.costs[orbits] <= _NONLINEAR * tol
        return orbits[is_cheap & (self.lengths[orbits].cumsum() <= self.top)]

    def is_clustered(self, tol: float) -> bool:
        """Whether the roots within reach lie too close together for their costs to be trusted."""
        orbits = self._affordable(tol)
        return len(orbits) > 0 and self._subset(orbits).is_clustered

    def within(self, tol: float) -> Iterator[Rounded]:
        """Ever smaller sets whose first-order distance is within `tol`."""
        orbits = self._affordable(tol)
        if not len(orbits):
            return
        subset = self._subset(orbits)
        while subset.size:
            if subset.cost <= tol:
                yield self._roots(orbits[subset.is_kept])
            ranked = subset.ranked()
            singles = ranked[subset.lengths[ranked] == 1]
            is_enough = len(singles) and subset.cost > tol
            is_enough = is_enough and subset.cost**2 - subset.gains(singles[:1, None])[0] <= tol**2
            subset.drop(singles[0] if is_enough else ranked[0])

    def of_size(self, size: int) -> list[Rounded]:
        """The cheapest set found with exactly so many roots, in a list of one or none.

        Elimination by pairs can miss a set that is the next larger one less a real root.
        """
        found = [each for each in [self._thinned(size)] if each]
        if size % 2 and not self.is_complex and (larger := self._thinned(size + 1)):
            subset = larger[1]
            for single in [orbit for orbit in subset.ranked() if subset.lengths[orbit] == 1][:1]:
                subset.drop(single)
                found.append(larger)
        found.sort(key=lambda each: each[1].cost)
        return [self._roots(orbits[subset.is_kept]) for orbits, subset in found[:1]]

    def _thinned(self, size: int) -> tuple[Array, _Subset] | None:
        orbits = np.argsort(self.conditions.costs)
        is_single = self.lengths[orbits] == 1
        odd_one = is_single & (is_single.cumsum() == 1) & bool(size % 2 and not self.is_complex)
        costs, counts = self.conditions.costs[orbits], self.lengths[orbits].cumsum()
        costliest = _NONLINEAR * costs[counts - self.lengths[orbits] < size].max(initial=0)
        is_near = (counts <= max(min(2 * size + _SPARE_ROOTS, self.top), size + 1)) & (
            costs <= costliest
        )
        is_near = (is_near | odd_one) & np.isfinite(costs)
        orbits, odd_one = orbits[is_near], odd_one[is_near]
        if not len(orbits):
            return None
        subset = self._subset(orbits)
        while subset.size > size + _LAST_ORBITS:
            subset.drop(next(orbit for orbit in subset.ranked() if not odd_one[orbit]))
        ranked, surplus = subset.ranked(), subset.size - size
        last = [u for n in (1, 2) for u in ranked[subset.lengths[ranked] == n][:_LAST_ORBITS]]
        groups = (list(each) for count in range(surplus + 1) for each in combinations(last, count))
        fitting = [group for group in groups if subset.lengths[group].sum() == surplus]
        if not fitting:
            return None
        dropped = max(fitting, key=lambda g: subset.gains(np.array([g]))[0] if g else 0.0)
        for orbit in dropped:
            subset.drop(orbit)
        return orbits, subset
