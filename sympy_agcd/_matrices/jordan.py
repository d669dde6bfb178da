"""The nearest matrix with the most Jordan structure. A level is its codimension.

The eigenvalues are clustered from the top of their single-linkage tree. A cluster that could be one
eigenvalue gets a few staircase reductions, from the most degenerate on, and the fit decides which
of them is within reach. One that has none falls into its children. All the clusters are then fitted
together.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arithmetic.arrays import Array, Exacts, Rounded, Scalar, adjoint, imag, midpoints, real
from .._arithmetic.exact import Rational
from .._core.levels.noise_gap import widest_gap
from .answers import Found, MatrixSubject
from .chains import Chains, codimension
from .clusters import Staircase, chains_of, spectrum_of, staircase
from .dense import orthogonalized, singular, sizes
from .eigenspaces import JordanAnswer
from .eigenvectors import eigenvalue_rates
from .exact_jordan import exact_jordan_answer
from .fit import Point, nearest_within, start_at
from .jordan_basis import rounded_jordan_answer
from .multiplicity import with_multiplicity
from .problem import MatrixSpace
from .rational import jordan_structure

_ROUNDINGS = 8  # of the norm: the backward error of computed eigenvalues
_AMPLIFIED = 1000  # by which a staircase's later steps may magnify the noise
_STAIRCASES, _STRICTER = 8, 2  # tried for a cluster, each dropping so many times less than the last
_WIDEST_NOISE, _NOISE_STEP = 0.03, 10  # of the matrix, and between the searches, for tol="auto"


class _Cluster(NamedTuple):
    members: Array
    point: Point[Chains]  # with this cluster's structure alone


class _Restriction(NamedTuple):
    """A matrix on a cluster's invariant subspace: A X = X (mean + N), with L X = I."""

    mean: Scalar
    n: Rounded
    x: Rounded
    left: Rounded


def _level(space: MatrixSpace, chains: Chains) -> int:
    is_pair = not (chains.is_real or space.problem.is_complex)
    return codimension(chains.sizes) * (1 + is_pair)


class _Search:
    """In one arithmetic. Its fits start from the change `base`, if there is one."""

    def __init__(self, space: MatrixSpace, base: Rounded | None = None) -> None:
        self.space, self.arithmetic, self.base = space, space.arithmetic, base
        self.matrix = space.matrix if base is None else midpoints(space.matrix + base)
        self.is_real = not space.problem.is_complex
        self.spectrum = spectrum_of(space.arithmetic, self.matrix)
        self.floor = _ROUNDINGS * space.arithmetic.eps * space.norm
        self.heights = imag(self.spectrum.values)
        self.withheld: Rational | None = None
        self.is_unsure = False
        left, right = self.spectrum.left, self.spectrum.right
        self.rates = eigenvalue_rates(space, left, right)
        norms = self.arithmetic.column_norms
        self.blurs = midpoints(self.floor * norms(left.T) * norms(right))  # moves by rounding

    def _may_meet(self, members: Array, tol: Scalar) -> bool:
        """On a ring of k eigenvalues, each is k times farther from the mean than its rate says."""
        reach = (2 * len(members) * (tol * self.rates + self.blurs))[members].astype(float)
        gaps = self.spectrum.gaps[np.ix_(members, members)]
        return not (gaps > reach[:, None] + reach).any()

    def _restricted(self, members: Array) -> _Restriction:
        """A cluster that is its own mirror image gets real bases."""
        arithmetic, matmul = self.arithmetic, self.arithmetic.matmul
        x, left = self.spectrum.restricted(members)
        if self.is_real and not self.heights[members].min() > 0:
            both = np.hstack([real(x), imag(x)])
            longest = singular(arithmetic, both)[1][:, : len(members)]
            basis = orthogonalized(arithmetic, matmul(both, longest))[0]
            x, left = basis, real(matmul(matmul(basis.T, x), left))
        m = matmul(adjoint(x), matmul(self.matrix, x))
        mean = midpoints(np.array([m.trace() / len(m)]))[0]
        return _Restriction(mean, midpoints(m - arithmetic.identity(len(m)) * mean), x, left)

    def _gain(self, cluster: _Restriction) -> Scalar:
        """A bound on how far the restricted matrix moves, per unit of distance."""
        arithmetic, scales = self.arithmetic, self.space.scales
        rows, columns = (np.abs(cluster.left) ** 2).sum(0), (np.abs(cluster.x) ** 2).sum(1)
        by_entries = np.sqrt(np.dot(rows, arithmetic.matmul(scales**2, columns)))
        return min(by_entries, scales.max() * arithmetic.norm(cluster.left))

    def _staircases(self, n: Rounded, noise: Scalar) -> Iterator[Staircase]:
        """Each drops less than the one before, down to one that drops only what it must."""
        bar, seen = _AMPLIFIED * noise, []
        for count in range(_STAIRCASES):
            bar = bar if count + 1 < _STAIRCASES else -1

            def nullity(step: int, values: Rounded, bar: Scalar = bar) -> int:
                return int(np.count_nonzero(values <= (bar if step else min(bar, 2 * noise))))

            stairs = staircase(self.arithmetic, n, len(n), nullity)
            if not stairs.dropped[0][-1] <= 2 * noise:
                return
            if stairs.counts not in seen:
                seen.append(stairs.counts)
                yield stairs
            chosen = [values[0] for values in stairs.dropped if len(values) > 1]
            if not chosen:
                return
            bar = max(chosen) / _STRICTER or -1

    def _least_effect(self, members: Array, cluster: _Restriction, depth: int) -> Scalar:
        """Of splitting the eigenvalue as far as the next one, into a ring of any size k.

        That changes the trace of N**k by about gap**k, and a change E changes it by the trace of
        L E X N**(k - 1). The gap of a sole eigenvalue is the matrix's own size.
        """
        matmul, others = self.arithmetic.matmul, np.delete(self.spectrum.values, members)
        gap = midpoints(np.abs(others - cluster.mean) if len(others) else np.abs(self.space.matrix))
        gap = gap.min() if len(others) else gap.max()
        effects, rows = [], cluster.left
        for _ in range(depth):
            effects.append(
                gap / self.arithmetic.norm(matmul(cluster.x, rows).T * self.space.scales)
            )
            rows = matmul(cluster.n, rows) / gap
        return min(effects)

    def _fitted(self, members: Array, tol: Scalar) -> Point[Chains] | None:
        """The most degenerate single eigenvalue that this cluster is within `tol` of."""
        space, arithmetic = self.space, self.arithmetic
        cluster = self._restricted(members)
        gain, blur = self._gain(cluster), self.floor * arithmetic.norm(cluster.left)
        noise, size = tol * gain + blur, arithmetic.norm(cluster.n)
        if not abs((cluster.n * cluster.n.T).sum()) <= (2 * size + noise) * noise:
            return None  # the trace of N**2 is too far from zero
        for stairs in self._staircases(cluster.n, noise):
            basis, blocks, weakest = chains_of(arithmetic, cluster.n, stairs)
            if _AMPLIFIED * weakest < tol * gain:
                break  # a link that could be cut for nothing is no answer
            effect = np.inf
            if space.settings.is_default_tol:
                effect = min(self._least_effect(members, cluster, blocks[0]), weakest / gain)
                is_hopeless = not space.shows(effect, 0 * tol)
                if is_hopeless and self.withheld is not None:
                    continue
            chains = Chains.of(cluster.mean, blocks, arithmetic.matmul(cluster.x, basis))
            point = nearest_within(start_at(space, [chains], self.base), tol)
            if point is None or not space.keeps_allowances(point.change):
                self.is_unsure |= bool(blur > tol * gain)
            elif space.shows(effect, point.distance) or not point.change.astype(bool).any():
                return point
            else:
                self.is_unsure |= bool(blur > tol * gain)
                self.withheld = min(filter(None, [self.withheld, space.outward(point.distance)]))
        return None

    def _clusters(self, members: Array, tol: Scalar) -> list[_Cluster]:
        found, open_clusters = [], [members]
        while open_clusters:
            members = open_clusters.pop()
            if len(members) < 2 or (self.is_real and self.heights[members].max() < 0):
                continue
            try:
                point = self._fitted(members, tol) if self._may_meet(members, tol) else None
            except ZeroDivisionError:  # the cluster cannot be told from the other eigenvalues
                point = None
            if point:
                found.append(_Cluster(members, point))
            else:
                open_clusters += self.spectrum.children(members)
        return found

    def _near_meeting(self, clusters: list[_Cluster], tol: Scalar) -> Rational | None:
        """The distance at which two eigenvalues outside the clusters meet, if it is within `tol`.

        This is to first order, for eigenvalues so sensitive that no fit converges.
        """
        is_alone = ~(self.heights < 0).astype(bool) | (not self.is_real)
        for each in clusters:
            is_alone[each.members] = False
        rates = np.fmin(sizes(self.rates[is_alone]), 1e300)
        distances = self.spectrum.gaps[np.ix_(is_alone, is_alone)] / np.add.outer(rates, rates) / 2
        np.fill_diagonal(distances, np.inf)
        least = distances.min(initial=np.inf)
        return self.space.outward(least) if least < tol / 4 else None

    def within(self, tol: Scalar) -> Found:
        """If the clusters are too far together, the one that costs most for its level gives way."""
        space = self.space
        clusters = self._clusters(np.arange(len(space.matrix)), tol)
        found = Found()
        while clusters:
            points = [each.point for each in clusters]
            base = space.matrix * 0 if self.base is None else self.base
            change = sum((p.change - base for p in points), base)
            start = start_at(space, [p.parts[0] for p in points], change)
            joint = points[0] if len(points) == 1 else nearest_within(start, tol)
            if joint and space.keeps_allowances(joint.change):
                level = sum(_level(space, chains) for chains in joint.parts)
                found = Found(level, joint.parts, joint.change)
                break
            costs = [p.distance**2 / _level(space, p.parts[0]) for p in points]
            members, point = clusters.pop(int(np.argmax(costs)))
            clusters += self._clusters(members, point.distance / 2) if point.distance > 0 else []
        if space.settings.is_default_tol and self.withheld is None:
            self.withheld = self._near_meeting(clusters, tol)
        return replace(found, is_unsure=self.is_unsure, withheld=self.withheld)


def _repeats(found: Found) -> int:
    return sum(sum(part.sizes) - 1 for part in found.parts)


def _most_within(space: MatrixSpace, tol: Scalar) -> Found:
    """If zeros keep the matrix block triangular, its eigenvalues are first joined blockwise.

    The couplings then only decide how their chains link up. Joining them in the whole matrix is a
    singular problem, which does no harm as long as the gaps are mere rounding.
    """
    settings = space.settings
    if space.problem.blocks.any() and (settings.bars or not settings.is_default_tol):
        uncoupled = MatrixSpace(space.problem.uncoupled(), settings, space.arithmetic)
        apart = _Search(uncoupled).within(tol) if uncoupled.size else Found()
        if apart.change is not None:
            found = _Search(space, space.inside_blocks(apart.change)).within(tol)
            if _repeats(found) >= _repeats(apart):
                return found
    return _Search(space).within(tol)


class Jordan(MatrixSubject[JordanAnswer]):
    def within(self, space: MatrixSpace) -> Found:
        return _most_within(space, space.inward(space.settings.tol))

    def at_least(self, space: MatrixSpace, level: int) -> Found:
        """Here `level` is a multiplicity."""
        return with_multiplicity(space, level)

    def reaches(self, found: Found, level: int) -> bool:
        return max((sum(part.sizes) for part in found.parts), default=1) >= level

    def before_widest_gap(self, space: MatrixSpace) -> Found:
        """Ever wider tolerances are tried, until no gap beyond could be wider than the last."""
        levels: dict[int, tuple[float, Found]] = {}
        least = max(space.error / space.size, _ROUNDINGS * space.arithmetic.eps)
        tol = distance = float(least) or np.finfo(float).tiny
        while tol < _WIDEST_NOISE and (not levels or tol / distance < _WIDEST_NOISE / tol):
            tol = min(tol * _NOISE_STEP, _WIDEST_NOISE)
            found = _most_within(space, space.size * tol)
            if found.level > max(levels, default=0):
                distance = float(
                    max(start_at(space, (), found.change).distance / space.size, least)
                )
                levels[found.level] = distance, found

        def distance_to(level: int) -> float:
            return min((d for k, (d, _) in levels.items() if k >= level), default=tol)

        level = widest_gap(sorted(levels), distance_to)
        return replace(levels[level][1], is_unsure=False) if level else Found()

    def finished(self, point: Point) -> JordanAnswer | None:
        return rounded_jordan_answer(self, point)

    def exact_structure(self, matrix: Exacts) -> tuple[Found, Callable[[], JordanAnswer]]:
        families = list(jordan_structure(matrix, self.problem.is_complex))
        level = sum(codimension(each.sizes) * each.distinct_values() for each in families)
        return Found(level, families), lambda: exact_jordan_answer(self, matrix, families)
