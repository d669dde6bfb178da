"""Small changes to the multiplicities of a polynomial in one variable.

Under noise, the first guess at the multiplicities is often wrong in one place: two neighbouring
roots should be one, or should share their multiplicity differently. These are the moves of a local
search that mends it. Over the reals every move is made on the conjugates too.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import hankel

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...._core.data.workspace import Workspace
from ...._core.solvers.fit import FitPoint
from ..starts.root_tools import roots
from ..starts.surface_points import whole_numbers

_NEIGHBOURS = 2  # a real root has one on each side
_WIDEST_CLUSTER = 5  # distinct roots; the higher moments of more are lost in the noise
_SPLIT = 0.2  # a root is split by this share of the way to its nearest neighbour


def _are_close(y: complex, z: complex) -> bool:
    return abs(y - z) < max(abs(y), abs(z)) / 2


def _condensed(
    points: Rounded, counts: Array, size: int, is_real: bool
) -> tuple[Rounded, Array] | None:
    """So many roots with nearly the same power sums: a Gauss rule (Prony) with whole weights."""
    mean = counts @ points / counts.sum()
    radius = np.abs(points - mean).max() or 1.0
    sums = counts @ np.vander((points - mean) / radius, 2 * size, increasing=True)
    sums, mean = (sums.real, mean.real) if is_real else (sums, mean)
    if is_real and size == 2 and counts.sum() % 2:  # these two cannot be conjugate
        sums[2] = abs(sums[2])
    lower = np.linalg.lstsq(hankel(sums[:size], sums[size - 1 : -1]), -sums[size:])[0]
    nodes = roots_in_doubles(np.append(lower, 1))
    weights = np.linalg.lstsq(np.vander(nodes, increasing=True).T, sums[:size])[0]
    extra, total = (weights.real - 1).clip(Doubles.eps), int(counts.sum())  # no root may vanish
    whole = whole_numbers(1 + extra * (total - size) / extra.sum(), total)
    mates = np.abs(nodes[:, None] - nodes.conj()).argmin(axis=1)
    if whole is None or (is_real and (whole != whole[mates]).any()):
        return None
    nodes -= whole @ nodes / whole.sum()  # rounding the weights has changed the mean and spread
    spread = whole @ nodes**2
    nodes *= np.sqrt(abs(sums[2] / spread)) if spread else 1
    nodes = (nodes + nodes[mates].conj()) / 2 if is_real else nodes
    return mean + radius * nodes, whole


@dataclass(frozen=True, eq=False)
class Grouping:
    """Distinct roots in complex doubles, and their multiplicities."""

    points: Rounded
    counts: Array
    is_real: bool  # the roots pair up exactly

    @classmethod
    def of(cls, point: FitPoint) -> "Grouping":
        workspace, model = point.fit.workspace, point.fit.model
        powers = [(point.factors[j], m) for j, m in model.terms[0] if len(point.factors[j]) > 1]
        return cls(
            np.concatenate([roots(workspace, f).astype(complex) for f, _ in powers]),
            np.concatenate([np.full(len(f) - 1, m) for f, m in powers]),
            not workspace.problem.is_complex,
        )

    @property
    def level(self) -> int:
        return int(self.counts.sum()) - len(self.counts)

    @property
    def pattern(self) -> tuple[tuple[int, bool], ...]:
        """The multiplicities from left to right. Descents with one pattern tend to end alike."""
        return tuple((int(self.counts[a]), self._is_paired(a)) for a in np.argsort(self.points))

    def _conjugate(self, a: int) -> int:
        return int(np.abs(self.points - self.points[a].conjugate()).argmin())

    def _is_paired(self, a: int) -> bool:
        return self.is_real and self.points[a].imag != 0

    def _moved(self, a: int, b: int, count: int, place: complex) -> Iterator["Grouping"]:
        """Root a gives `count` of its multiplicity to root b, which goes to `place`."""
        points, counts = self.points.copy(), self.counts.copy()
        is_collapse = self._is_paired(a) and b == self._conjugate(a)
        points[b] = place.real if self.is_real and (is_collapse or not points[b].imag) else place
        counts[[a, b]] += -count, count
        if not is_collapse and (self._is_paired(a) or self._is_paired(b)):
            c, d = (self._conjugate(i) if self._is_paired(i) else i for i in (a, b))
            points[d] = points[b].conjugate()
            counts[[c, d]] += -count, count
        if counts.min() >= 0 and not (is_collapse and counts[a]):
            yield Grouping(points[counts > 0], counts[counts > 0], self.is_real)

    def merges(self, a: int, b: int) -> Iterator["Grouping"]:
        shared = 2 if self._is_paired(b) and not self._is_paired(a) else 1
        if self.counts[a] % shared == 0:
            mean = np.average(self.points[[a, b]], weights=self.counts[[a, b]])
            yield from self._moved(a, b, self.counts[a] // shared, complex(mean))

    def transfers(self, a: int, b: int) -> Iterator["Grouping"]:
        """The multiplicity 1 moves from a to b, or as much as makes them swap.

        The data show the mean and spread of close roots best, so those are kept.
        """
        (p, q), (y, z) = self.counts[[a, b]], self.points[[a, b]]
        is_alike = self._is_paired(a) == self._is_paired(b) and b != self._conjugate(a)
        if p == 1 or not is_alike or not _are_close(y, z):
            yield from self._moved(a, b, 1, z)
        for count in sorted({1, max(p - q, 1)}) if p > 1 and is_alike else ():
            points, mean = self.points.copy(), (p * y + q * z) / (p + q)
            step = (z - y) * np.sqrt(p * q / ((p - count) * (q + count))) / (p + q)
            for i, place in ((a, mean - (q + count) * step), (b, mean + (p - count) * step)):
                points[self._conjugate(i) if self._is_paired(i) else i] = place.conjugate()
                points[i] = place
            yield from Grouping(points, self.counts, self.is_real)._moved(a, b, count, points[b])

    def condensations(self, a: int, b: int, level: int) -> Iterator["Grouping"]:
        """The few roots around a pair give way to fewer, with the same first moments.

        This mends a cluster in which no merge of two roots alone comes near.
        """
        order = np.argsort(np.abs(self.points - self.points[[a, b]].mean()), kind="stable")
        for size in range(3, min(_WIDEST_CLUSTER, len(order)) + 1):
            own = set(order[:size].tolist())
            mirror = set(map(self._conjugate, own)) if self.is_real else own
            own, mirror = (own | mirror, set()) if own & mirror else (own, mirror)
            left = len(own) - (level - self.level) / (2 if mirror else 1)
            if left not in range(2, min(len(own), _WIDEST_CLUSTER)):
                continue
            chosen, is_real = sorted(own), self.is_real and not mirror
            if found := _condensed(self.points[chosen], self.counts[chosen], int(left), is_real):
                parts = [found, (found[0].conj(), found[1])] if mirror else [found]
                rest = [np.delete(each, [*own, *mirror]) for each in (self.points, self.counts)]
                points, counts = map(np.concatenate, zip(rest, *parts, strict=True))
                yield Grouping(points, counts, self.is_real)

    def splits(self, a: int, b: int) -> Iterator["Grouping"]:
        """One copy of root a, or half of them, leaves towards b, away from it, or sideways."""
        for direction in (1, -1, 1j) if self.counts[a] > 1 else ():
            gap = self.points[b] - self.points[a]
            gap = gap if self.points[a].imag or not self.is_real else abs(gap)
            z = self.points[a] + _SPLIT * direction * gap
            new = [z, z.conjugate()] if self.is_real and z.imag else [z]
            counts = np.append(self.counts, [0] * len(new))
            wider = Grouping(np.append(self.points, new), counts, self.is_real)
            for count in {1, self.counts[a] // 2}:
                yield from wider._moved(a, len(self.points), count, z)

    def halved(self, level: int) -> Iterator["Grouping"]:
        """Those of a level in which the highest multiplicity is shared by two, and one left over.

        Both halves stay in place, since their quadratic can part them along either axis.
        """
        a = int(self.counts.argmax())
        half, odd = divmod(int(self.counts[a]), 2)
        if half > 1 and self.level - 1 - odd == level and not self._is_paired(a):
            counts = np.append(self.counts, [half] + [1] * odd)
            counts[a] = half
            yield Grouping(
                np.append(self.points, [self.points[a]] * (1 + odd)), counts, self.is_real
            )

    def _neighbours(self, workspace: Workspace) -> list[tuple[int, int]]:
        """Pairs of adjacent roots. First come those between which the input is smallest."""
        space, degree = workspace.problem.space, workspace.problem.degrees[0]
        weights, f = workspace.weights.astype(float), workspace.feasible_data.astype(complex)

        def evaluations(points: Rounded) -> Rounded:
            rows = space.vandermonde(points, degree) / weights
            return rows / np.linalg.norm(rows, axis=1, keepdims=True)

        # Two roots are adjacent if the same changes move both, which suits any weights.
        rows = evaluations(self.points)
        likeness = np.abs(rows @ rows.conj().T) - 2 * np.eye(len(rows))
        nearest = np.argsort(-likeness, axis=1)[:, : min(_NEIGHBOURS, len(rows) - 1)].tolist()
        pairs = sorted({(min(a, b), max(a, b)) for a, row in enumerate(nearest) for b in row})
        pairs = [p for p in pairs if not self.is_real or self.points[list(p)].imag.sum() >= 0]
        places = np.array(pairs, dtype=int).reshape(-1, 2)
        sizes = np.abs(evaluations(self.points[places].mean(axis=1)) @ (f * weights))
        return [pairs[i] for i in np.argsort(sizes ** (1 / self.counts[places].sum(axis=1)))]

    def moves(self, workspace: Workspace, level: int, pairs: int) -> Iterator["Grouping"]:
        """The groupings of the given level that are one move away, within so many pairs."""
        seen = set()
        for pair in self._neighbours(workspace)[:pairs]:
            for a, b in (pair, pair[::-1]):
                simple = (*self.merges(a, b), *self.transfers(a, b), *self.splits(a, b))
                for moved in (*simple, *(self.condensations(a, b, level) if a < b else ())):
                    order = np.argsort(moved.points)
                    key = moved.points[order].tobytes(), moved.counts[order].tobytes()
                    if moved.level == level and key not in seen:
                        seen.add(key)
                        yield moved
