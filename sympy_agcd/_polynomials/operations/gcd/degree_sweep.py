"""Good common factors of every degree at once, for plain problems in one variable.

A near factor of one degree is mostly a near factor of the next, less or plus a root. So the best
few at each degree give the starts for its neighbours, in sweeps up and down the degrees. All the
starts of a degree descend together in a `race`, on the factor with the cofactors projected out
(Kaufman). An *orbit* is a root or, over the reals, a conjugate pair.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...._base.progress import report_stage
from ...._core.data.workspace import Workspace
from ...._core.solvers.race import SAME_DISTANCE, leaders, race
from ...search.starts.quotients import Algebra

_PARENTS = 2  # factors per degree that give starts to the neighbouring degrees
_MOVES = 5  # orbits of each size that are tried for each of them
_SWEEPS = 3  # in alternating directions; later ones only follow up what has changed


@lru_cache(maxsize=16)
def _bands(length: int, width: int) -> Array:
    places = np.arange(length + width - 1)[:, None] - np.arange(width)
    return np.where((places >= 0) & (places < length), places, length)


def _convolutions(vectors: Rounded, width: int) -> Rounded:
    """For each row, the matrix that multiplies polynomials of `width` coefficients by it."""
    padded = np.concatenate([vectors, vectors[:, :1] * 0], axis=1)
    return padded.take(_bands(vectors.shape[1], width), axis=1)


def _stars(matrices: Rounded) -> Rounded:
    return matrices.conj().swapaxes(1, 2)


def _grouped(pairs: Iterable[tuple[Rounded, Rounded]]) -> list[tuple[Rounded, Rounded]]:
    """Weights, and as columns the weighted inputs that share them, and so a QR, up to a factor."""
    groups: dict[bytes, tuple[Rounded, list[Rounded]]] = {}
    for f, w in pairs:
        shape = w / w[0]
        groups.setdefault(shape.tobytes(), (shape, []))[1].append(f * w)
    return [(w, np.column_stack(targets)) for w, targets in groups.values()]


@dataclass(frozen=True, eq=False)
class _Minimum:
    factor: Rounded
    distance: float

    @cached_property
    def roots(self) -> Rounded:
        return roots_in_doubles(self.factor)


class DegreeSweep:
    def __init__(self, workspace: Workspace, top: int) -> None:
        self.workspace, self.top, self.is_complex = workspace, top, workspace.problem.is_complex
        self.pairs = list(
            zip(workspace.inputs, workspace.problem.split(workspace.weights), strict=True)
        )
        self.groups = _grouped(self.pairs)
        # Enough points to give a factor's coefficients, turned off the roots of unity.
        self.twist = np.exp(1j * np.arange(top + 1) / (top + 1))
        self.circle = np.exp((1j - 2j * np.pi * np.arange(top + 1)) / (top + 1))
        self.best: dict[int, list[_Minimum]] = {k: [] for k in range(top + 1)}
        self.best[0] = [_Minimum(np.ones(1), 0.0)]
        self._cofactors: dict[_Minimum, tuple[list[Rounded], Rounded]] = {}
        self._followed: set[tuple[_Minimum, int]] = set()

    def _grams(self, factors: Rounded) -> Rounded:
        """What `race` needs, for the distance from the inputs to the multiples of each factor."""
        (count, width), blocks = factors.shape, []
        for w, targets in self.groups:
            q, r = np.linalg.qr(_convolutions(factors, len(w) - width + 1) * w[:, None])
            for i, cofactors in enumerate(
                np.linalg.solve(r, _stars(q) @ targets).transpose(2, 0, 1)
            ):
                block = np.empty((count, len(w), width + 1), dtype=cofactors.dtype)
                np.multiply(_convolutions(cofactors, width), w[:, None], out=block[..., :-1])
                block[..., -1] = targets[:, i]
                block -= q @ (_stars(q) @ block)  # the Jacobian, and last the residual
                blocks.append(_stars(block) @ block)
        return sum(blocks[1:], blocks[0])

    def _orbits(self, points: Rounded, size: int) -> Rounded:
        """One root for each orbit of this size. A pair's real part may serve as a real root."""
        if self.is_complex:
            return points[: len(points) * (size == 1)]
        return points[points.imag >= 0].real + 0j if size == 1 else points[points.imag > 0]

    def _values(self, points: Rounded) -> Rounded:
        """Row j holds x - points[j], scaled, on the circle."""
        return (self.circle - points[:, None]) / (1 + np.abs(points[:, None]))

    def _coefficients(self, values: Rounded, k: int) -> Rounded:
        factors = (np.fft.ifft(values) / self.twist)[:, : k + 1]
        return factors if self.is_complex else factors.real

    def _with_orbit(self, parent: _Minimum, size: int) -> Rounded:
        """The parent times orbits at which its cofactors nearly vanish together."""
        h, space = parent.factor, self.workspace.problem.space
        if parent not in self._cofactors:
            cofactors = [Algebra.of(self.workspace).quotient([f], [h], [w]) for f, w in self.pairs]
            self._cofactors[parent] = (
                cofactors,
                np.concatenate(list(map(roots_in_doubles, cofactors))),
            )
        cofactors, points = self._cofactors[parent]
        points = self._orbits(points, size)
        costs = np.zeros(len(points))
        for u, (_, w) in zip(cofactors, self.pairs, strict=True):
            powers = space.vandermonde(points, len(w) - 1)
            costs += np.abs(powers @ np.convolve(h, u)) ** 2 / (np.abs(powers / w) ** 2).sum(axis=1)
        points = points[np.argsort(costs)[:_MOVES]]
        orbits = self._values(points) * (self._values(points.conj()) if size == 2 else 1)
        return self._coefficients(
            orbits * np.fft.fft(h * self.twist[: len(h)], self.top + 1), len(h) - 1 + size
        )

    def _without_orbit(self, parent: _Minimum, size: int) -> Rounded:
        """The parent less one orbit, or with a pair merged into a real root."""
        points, values = parent.roots, self._values(parent.roots)
        is_pair = (points.imag > 0) & (not self.is_complex)
        is_single = ((points.imag == 0) | self.is_complex) & (size == 1)
        pairs = points[is_pair]
        merged = self._values(pairs.real) if size == 1 else 1
        changes = 1 / values[is_single], merged / (values[is_pair] * self._values(pairs.conj()))
        return self._coefficients(
            np.concatenate(changes) * values.prod(axis=0), len(parent.factor) - 1 - size
        )

    def _improve(self, k: int, seeds: Iterable[Rounded]) -> None:
        """Race the seeds and the moves to degree k that have not been tried yet."""
        starts = [h[None] for h in seeds]
        for step in (1, -1) if self.is_complex else (1, -1, 2, -2):
            for parent in self.best.get(k - step, ()):
                if (parent, k) not in self._followed:
                    self._followed.add((parent, k))
                    move = self._with_orbit if step > 0 else self._without_orbit
                    starts.append(move(parent, abs(step)))
        if not sum(map(len, starts)):
            return
        factors, ends = race(self._grams, np.concatenate(starts))
        found = self.best[k] + [_Minimum(factors[i], ends[i]) for i in leaders(ends, _PARENTS)]
        distances = np.array([each.distance for each in found])
        distances[len(self.best[k]) :] *= 1 + SAME_DISTANCE / 2  # a known minimum keeps its place
        self.best[k] = [found[i] for i in leaders(distances, _PARENTS)]

    def run(self, seeds: Callable[[int], Iterable[Rounded]]) -> dict[int, Rounded]:
        """The best factor of each degree, from its seeds and from its neighbours."""
        for sweep in range(_SWEEPS):
            for k in range(1, self.top + 1)[:: 1 if sweep % 2 else -1]:
                report_stage(f"degree {k}")
                with suppress(np.linalg.LinAlgError):  # a wild start; the degree keeps what it has
                    self._improve(k, () if sweep else seeds(k))
        return {k: found[0].factor for k, found in self.best.items() if found}
