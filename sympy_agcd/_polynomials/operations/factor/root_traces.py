"""Which roots of a sparse polynomial on a curve belong to the same factor.

A factor's lowest and highest terms on the curve x = w * t**e each stand alone, so the product of
its roots t is a monomial in w. The sum of their logarithmic derivatives by w is therefore a fixed
vector of integers. The roots are followed along a random walk of w, and the sets whose sum stays
constant are the short vectors of a lattice. This is the trace test (Sasaki; Sommese, Verschelde and
Wampler) for products of roots. The polynomial is only ever evaluated term by term.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from flint import fmpz_mat
from scipy.sparse.csgraph import connected_components

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...search.sparse.curves import Image

_LEG = 0.7  # between samples, the terms turn against each other by about this angle
_REACH = 0.3  # of the distance to the next root: how far a root may move, or be corrected, per step
_MAX_NEWTON_STEPS = 6
_CONVERGED = 1e-6  # after such a step, the one that each sample adds reaches rounding level
_MAX_STEPS_PER_LEG = 400
_FIRST_SAMPLES, _SAMPLES_PER_ROOT = 4, 2
_ERROR_MARGIN = 10  # over the first-order estimate of what noise does to a sample
_WHOLE = 0.02  # a factor's sum is this near to integers
_SHARPNESS = (1, 30, 1e3, 3e4, 1e6)  # the noise may lie this many times below its bound
_LATTICE_SCALE = 2**10  # rounding the lattice to integers then changes no misfit much
_TWINS = 1e-4  # roots whose derivatives agree to this share differ by a constant factor


class _Walk:
    """The logarithms of the roots, while w moves on the unit torus."""

    def __init__(self, image: Image, random: np.random.Generator) -> None:
        self.random, self.coefficients = random, image.coefficients
        self.errors = image.errors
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

    def sample(self) -> tuple[Rounded, Array]:
        """The roots' logarithmic derivatives, and about the error of each per unit of noise.

        Noise changes a derivative directly, and also by moving the root at which it is taken.
        """
        terms = self._terms(self._corrected(self.logs, 0.0), 0.0)
        slopes = terms @ self.heights
        derivatives = -(terms @ self.exponents) / slopes[:, None]
        moves = np.sqrt(np.mean(np.abs(terms / self.coefficients * self.errors) ** 2, axis=1))
        rates = self.exponents[None] + derivatives[:, None] * self.heights[:, None]  # of each term
        bends = np.abs(np.einsum("rt,rtv->rv", terms * self.heights, rates) / slopes[:, None])
        return derivatives, moves / np.abs(slopes) * (np.abs(rates).max(axis=1) + bends).max(axis=1)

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


def _short_relations(rows: Array) -> Array:
    """Integer vectors whose span holds every vector of 0 and 1 that has a misfit of at most 1.

    They begin a reduced basis of the lattice of all (v, rows @ v). A basis vector at the end that
    is far from the span of the others has no part in a short vector (van Hoeij 2002).
    """
    count = rows.shape[1]
    triangle = np.asarray(np.linalg.qr(rows, mode="r"))
    generators = np.hstack([np.eye(count), triangle.T]) * _LATTICE_SCALE
    basis = fmpz_mat([list(map(int, row)) for row in np.round(generators).tolist()]).lll()
    reduced = np.array(basis.tolist(), dtype=float) / _LATTICE_SCALE
    distances = np.abs(np.diagonal(np.linalg.qr(reduced.T, mode="r")))
    return reduced[: np.flatnonzero(distances**2 <= 2 * count).max(initial=0) + 1, :count]


def _partitions(rows: Array) -> Iterator[Array]:
    """Sets that no short relation tells apart, for ever less noise, while there are several."""
    for sharpness in _SHARPNESS:
        relations = _short_relations(rows * sharpness)
        if len(relations) == 1:
            return
        yield _classes((relations[:, :, None] == relations[:, None]).all(axis=0))


def _misfit(rows: Array, sets: Array) -> float:
    return float(np.linalg.norm(rows @ sets / np.sqrt(sets.sum(axis=0)), axis=0).max())


def _without_near_factors(rows: Array, shares: Array, sets: Array) -> Array:
    """Join each set whose sum varies by more than its own error to the set that makes up for it.

    A mode of a long ladder may hardly feel a distant component. Its root is then nearly a factor,
    but it is known far better than the crowded roots that set the scale of `rows`.
    """
    while sets.shape[1] > 1:
        variations = rows @ sets
        sizes = np.linalg.norm(variations, axis=0)
        is_near = sizes**2 > shares @ sets * sets.sum(axis=0)
        if not is_near.any():
            break
        near = int(np.argmax(sizes * is_near))
        overlaps = variations[:, near] @ variations
        overlaps[near] = np.inf
        partner = int(overlaps.argmin())
        sets = sets.copy()
        sets[:, partner] |= sets[:, near]
        sets = np.delete(sets, near, axis=1)
    return sets


class RootTraces:
    """`noise` bounds the 2-norm of the errors in the image's coefficients."""

    def __init__(self, image: Image, noise: float, random: np.random.Generator) -> None:
        self._walk, self._noise = _Walk(image, random), noise
        self.roots = np.exp(self._walk.start)
        self._samples = [self._walk.sample()]
        self.noise_seen = noise

    def _twins(self, derivatives: Rounded, errors: Array) -> Array:
        """The classes of roots that differ by a constant factor, and so have equal derivatives."""
        chosen = np.argsort(np.linalg.norm(errors, axis=1))[:_FIRST_SAMPLES]
        best = derivatives[chosen].transpose(1, 0, 2).reshape(len(self.roots), -1)
        differences = np.abs(best[:, None] - best).max(axis=2)
        own = _ERROR_MARGIN * self._noise * errors[chosen].max(axis=0)
        likeness = np.minimum(_TWINS, own[:, None] + own)
        return _classes(differences < likeness * (1 + np.abs(best).max()))

    def _variations(self) -> tuple[Array, Array, Array]:
        """The twins, how the sum of each class of them varies, and each root's share of the error.

        The rows are in units of the error that the noise could cause in the sum of all roots.
        """
        derivatives, errors = map(np.array, zip(*self._samples, strict=True))
        totals = np.linalg.norm(errors, axis=1)
        twins = self._twins(derivatives, errors)
        weights = 1 / (totals * self._noise * _ERROR_MARGIN)
        mean = np.average(derivatives, axis=0, weights=weights**2)
        rows = ((derivatives - mean) * weights[:, None, None]).transpose(0, 2, 1)
        rows = rows.reshape(-1, len(self.roots))
        rows = np.vstack([rows.real, rows.imag]) @ twins / np.sqrt(len(rows))
        return twins, rows, np.mean((errors / totals[:, None]) ** 2, axis=0)

    def _is_product(self, groups: Array) -> bool:
        """Whether the sums are the same integers in every sample that is accurate."""
        samples = sorted(self._samples, key=lambda pair: np.linalg.norm(pair[1]))
        samples = samples[: 1 + len(samples) // 2]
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
            twins, rows, shares = self._variations()
            if not np.isfinite(rows).all():
                return None
            partitions = _partitions(rows)
            if (first := next(partitions, None)) is None:
                break
            for sets in chain([first], partitions):
                sets = _without_near_factors(rows, shares @ twins, sets)
                if sets.shape[1] > 1 and self._is_product(twins @ sets):
                    self.noise_seen = _misfit(rows, sets) * self._noise * _ERROR_MARGIN
                    return twins @ sets
            if wanted >= most:
                break
            wanted = min(most, wanted * 3 // 2)
        return np.ones((len(self.roots), 1), dtype=bool)
