"""Which roots of a sparse polynomial on a curve belong to the same factor.

A factor's lowest and highest terms on the curve x = w * t**e each stand alone, so the product of
its roots t is a monomial in w. The sum of their logarithmic derivatives by w is therefore a fixed
vector of integers. The roots are followed along a random walk of w, and the sets whose sum stays
constant are read from a null space. This is the trace test (Sasaki; Sommese, Verschelde and
Wampler) for products of roots. The polynomial is only ever evaluated term by term.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._arithmetic.arrays import Array, Rounded
from ..._arithmetic.doubles import right_singular
from ..._arithmetic.roots.in_doubles import roots_in_doubles
from ..._search.sparse.curves import Image

_LEG = 0.7  # between samples, the terms turn against each other by about this angle
_REACH = 0.3  # of the distance to the next root: how far a root may move, or be corrected, per step
_MAX_NEWTON_STEPS = 6
_CONVERGED = 1e-6  # after such a step, the one that each sample adds reaches rounding level
_MAX_STEPS_PER_LEG = 400
_FIRST_SAMPLES, _SAMPLES_PER_ROOT = 4, 2
_ERROR_MARGIN = 10  # over the first-order estimate of what noise does to a sample
_WHOLE = 0.02  # a factor's sum is this near to integers
_GAPS_TRIED = 3
_TWINS = (
    1e-4  # roots whose derivatives agree this well, relative to their size, are one another's turns
)


class _Walk:
    """The logarithms of the roots, while w moves on the unit torus."""

    def __init__(self, image: Image, random: np.random.Generator) -> None:
        self.random, self.coefficients = random, image.coefficients
        self.heights, self.exponents = image.heights * 1.0, image.coordinates[:, 1:] * 1.0
        self.logs = self._corrected(np.log(roots_in_doubles(image.vector)), 0.0)
        self.start = self.logs

    def _terms(self, logs: Rounded, angles: Rounded | float) -> Rounded:
        """Per root, the terms' values there, up to a common factor."""
        powers = logs[:, None] * self.heights + 1j * angles
        return np.exp(powers - powers.real.max(axis=1)[:, None]) * self.coefficients

    def _corrected(self, logs: Rounded, angles: Rounded | float) -> Rounded:
        """The roots that Newton's method reaches, or NaN if it is slow for one of them."""
        for _ in range(_MAX_NEWTON_STEPS):
            terms = self._terms(logs, angles)
            steps = terms.sum(axis=1) / (terms @ self.heights)
            logs = logs - steps
            if np.abs(steps).max() < _CONVERGED:
                return logs
        return logs * np.nan

    def sample(self) -> tuple[Rounded, float]:
        """The roots' logarithmic derivatives, and about their error per unit of noise."""
        terms = self._terms(self._corrected(self.logs, 0.0), 0.0)
        slopes = terms @ self.heights
        derivatives = -(terms @ self.exponents) / slopes[:, None]
        sizes = np.linalg.norm(terms / self.coefficients, axis=1) / np.sqrt(len(self.heights))
        spreads = np.abs(self.exponents[None] + derivatives[:, None] * self.heights[:, None]).max(
            axis=2
        )
        bends = (
            np.abs(terms)
            * spreads
            * np.abs(
                self.heights - (np.abs(terms) @ self.heights / np.abs(terms).sum(axis=1))[:, None]
            )
        )
        errors = sizes / np.abs(slopes) * (spreads.max(axis=1) + bends.sum(axis=1) / np.abs(slopes))
        return derivatives, float(np.linalg.norm(errors))

    def advance(self) -> bool:
        """One leg in a new direction. False if the roots could not be followed."""
        speeds = self.exponents @ self.random.standard_normal(self.exponents.shape[1])
        trend = np.polyfit(self.heights, speeds, 1)[0]  # this part only turns all roots together
        speeds = speeds - trend * self.heights
        speeds, done, caution = speeds * _LEG / speeds.std(), 0.0, 1.0
        for _ in range(_MAX_STEPS_PER_LEG):
            terms = self._terms(self.logs, done * speeds)
            velocities = -1j * (terms @ speeds) / (terms @ self.heights)
            gaps = np.abs(np.expm1(self.logs[:, None] - self.logs)) + np.eye(len(self.logs))
            room = _REACH * gaps.min(axis=1)
            step = min(1 - done, caution * (room / np.abs(velocities)).min())
            guess = self.logs + step * velocities
            logs = self._corrected(guess, (done + step) * speeds)
            if not (np.abs(logs - guess) < room / 2).all():
                caution /= 2
                continue
            self.logs, done, caution = logs, done + step, min(2 * caution, 1.0)
            if done >= 1:
                self.coefficients = self.coefficients * np.exp(1j * speeds)
                return True
        return False


def _classes(is_linked: Array) -> Array:
    """One column per connected set, marking its members."""
    count, labels = connected_components(is_linked, directed=False)
    return labels[:, None] == np.arange(count)


def _partitions(values: Array, vectors: Array) -> Iterator[Array]:
    """A null space spanned by sets' indicators has a projector that is constant on each set."""
    floor = values[0] * 1e-15 + 1e-300
    ratios = np.append(values[-2::-1], np.inf if values[0] < 1 else 0) / (values[::-1] + floor)
    for nullity in islice((1 + i for i in np.argsort(-ratios) if i), _GAPS_TRIED):
        projector = vectors[:, -nullity:] @ vectors[:, -nullity:].T
        yield _classes(projector > projector.diagonal() / 2)


class RootTraces:
    """`noise` bounds the 2-norm of the errors in the image's coefficients."""

    def __init__(self, image: Image, noise: float, random: np.random.Generator) -> None:
        self._walk, self._noise = _Walk(image, random), noise
        self.roots = np.exp(self._walk.start)
        self._samples = [self._walk.sample()]
        self.noise_seen = noise

    def _variations(self) -> tuple[Array, Array]:
        """The classes of roots that differ by a constant factor, and how each class's sum varies.

        The rows are in units of the error that the noise could cause.
        """
        derivatives, errors = map(np.array, zip(*self._samples, strict=True))
        best = (
            derivatives[np.argsort(errors)[:_FIRST_SAMPLES]]
            .transpose(1, 0, 2)
            .reshape(len(self.roots), -1)
        )
        differences = np.abs(best[:, None] - best).max(axis=2)
        twins = _classes(
            differences
            < min(_TWINS, _ERROR_MARGIN * self._noise * np.sort(errors)[:_FIRST_SAMPLES].max())
            * (1 + np.abs(best).max())
        )
        weights = 1 / (errors * self._noise * _ERROR_MARGIN)
        mean = np.average(derivatives, axis=0, weights=weights**2)
        rows = (
            ((derivatives - mean) * weights[:, None, None])
            .transpose(0, 2, 1)
            .reshape(-1, len(self.roots))
        )
        rows = np.vstack([rows.real, rows.imag]) @ twins / np.sqrt(len(rows))
        return twins, rows

    def _is_product(self, groups: Array) -> bool:
        """Whether the sums are the same integers in every sample that is accurate."""
        samples = sorted(self._samples, key=lambda pair: pair[1])[: 1 + len(self._samples) // 2]
        sums = np.array([groups.T @ derivatives for derivatives, _ in samples])
        return bool(np.abs(sums - np.round(sums[0].real)).max() < _WHOLE)

    def groups(self) -> Array | None:
        """One column of marked roots per factor found. None if the roots could not be followed."""
        wanted, most = _FIRST_SAMPLES, _FIRST_SAMPLES + _SAMPLES_PER_ROOT * len(self.roots)
        while True:
            while len(self._samples) < wanted:
                if not self._walk.advance():
                    return None
                self._samples.append(self._walk.sample())
            twins, rows = self._variations()
            if not np.isfinite(rows).all():
                return None
            values, vectors = right_singular(rows)
            if len(values) < 2 or values[-2] > 1:
                break
            for sets in _partitions(values, vectors):
                misfit = np.linalg.norm(rows @ sets / np.sqrt(sets.sum(axis=0)), axis=0).max()
                if sets.shape[1] > 1 and misfit <= 1 and self._is_product(twins @ sets):
                    self.noise_seen = misfit * self._noise * _ERROR_MARGIN
                    return twins @ sets
            if wanted >= most:
                break
            wanted = min(most, wanted * 3 // 2)
        return np.ones((len(self.roots), 1), dtype=bool)
