"""The terms of factors that are known on one curve, found one variable at a time (Zippel 1979).

While some variables are held at numbers, a factor's coefficient is a sum of its true terms. If it
is one term, its logarithmic derivatives are that term's exponents, and one linear solve gives them
all. If not, one variable is carried round the unit circle, Newton's method follows the factors, and
a Fourier transform splits each sum by the power of that variable. So no step looks at the monomials
that a factor lacks, and terms that cancel in the product are found like any others.

Everything is in doubles and unweighted. The factors are only a start for the usual solvers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse

from ..._arithmetic.arrays import Array, Rounded, accumulate
from ..._arithmetic.doubles import Doubles
from ..._base.progress import report_step
from ..._solvers.linear.sparse_jacobian import sparse_jacobian
from ..._structures.models import FactorUses
from ..._structures.sparse_product import SparseProduct
from ..._structures.support import Sparse, Support
from .curves import Curve, Image

_STEP_CHANGES = 0.25, 3  # the least and the greatest factor from one step to the next
_MISFIT = 4  # times the noise: sums of noisy terms may be this much noisier than the terms
_ROUNDING = 64 * Doubles.eps  # of a product's coefficients, relative to those of the moduli's
_TINY = 1e-150  # keeps a division from being by zero
_MAX_NEWTON_STEPS = 8
_WHOLE = 0.05  # a logarithmic derivative this near an integer is worth trying as an exponent
_SAFE, _UNSAFE = 0.03, 0.2  # the ratio of two Newton steps to aim at, and that which may jump
_LONGEST_CORRECTION = 0.3  # relative to the factors
_MAX_STEPS_PER_NODE = 60  # on average, before a path is given up for another
_TELLING_EQUATIONS = 6  # beyond the unknowns, for the residual to measure the noise
_SIGMAS = 8  # noise is uneven, so a term must stand this far above its mean to count
_SPARE_NODES = 2
_TALL = 8  # rows per column from which the Jacobian is sparse, and far from singular
_FOURIER_NOISE = 5  # times the size of the frequencies that must be zero


@dataclass(frozen=True, eq=False)
class _Stage:
    """The factors as polynomials in the coordinates `columns`, with the others held at w."""

    terms: FactorUses
    images: Sequence[Image]
    noise: float
    columns: list[int]
    factors: list[Sparse]

    @cached_property
    def _inputs(self) -> list[tuple[Support, Array]]:
        return [Support.of(each.coordinates[:, self.columns]) for each in self.images]

    @cached_property
    def model(self) -> SparseProduct:
        supports = [f.support for f in self.factors]
        return SparseProduct.on(self.terms, supports, [each for each, _ in self._inputs])

    @cached_property
    def _rows(self) -> Array:
        """For each term of the inputs, its place among the model's values."""
        triples = zip(self._inputs, self.model.value_supports, self.model.first_rows, strict=False)
        return np.concatenate(
            [first + whole.index(own.exponents)[places] for (own, places), whole, first in triples]
        )

    @cached_property
    def _data(self) -> tuple[Rounded, Array]:
        coefficients = np.concatenate([each.coefficients for each in self.images])
        return coefficients, np.vstack([each.coordinates for each in self.images])

    @cached_property
    def x(self) -> Rounded:
        return np.concatenate([f.vector for f in self.factors])

    @cached_property
    def _firsts(self) -> list[int]:
        return np.cumsum([0, *(len(f.vector) for f in self.factors)]).tolist()

    @cached_property
    def _free(self) -> Array:
        """All unknowns but the anchors, which fix the scales."""
        masks = [
            f.exponents[:, 0].astype(bool) | (j in self.model.carriers)
            for j, f in enumerate(self.factors)
        ]
        return np.concatenate(masks)

    def _split(self, x: Array) -> list[Array]:
        return [x[start:stop] for start, stop in pairwise(self._firsts)]

    def _target(self, multipliers: Rounded | float = 1.0) -> Rounded:
        return accumulate(self._rows, self._data[0] * multipliers, self.model.first_rows[-1])

    def _residual(self, x: Rounded, target: Rounded) -> Rounded:
        return target - np.concatenate(self.model.values(self._split(x)))

    def _inverse(self, x: Rounded) -> "_Inverse":
        factors, every, rows = self._split(x), range(len(self.factors)), self.model.first_rows[-1]
        if rows > _TALL * len(x):
            return _Inverse(sparse_jacobian(self.model, factors, every, np.ones(rows)), self._free)
        return _Inverse(self.model.jacobian(factors, every), self._free)

    @cached_property
    def _own_inverse(self) -> "_Inverse":
        return self._inverse(self.x)

    @cached_property
    def _level(self) -> float:
        """The residual that noise and rounding explain."""
        moduli = np.concatenate(self.model.values(self._split(np.abs(self.x))))
        return _MISFIT * self.noise + _ROUNDING * float(np.linalg.norm(moduli))

    def _converged(
        self, x: Rounded, target: Rounded, inverse: "_Inverse | None" = None
    ) -> Rounded | None:
        """Gauss-Newton steps while they gain. None if they end above the noise."""
        residual = self._residual(x, target)
        for _ in range(_MAX_NEWTON_STEPS):
            following = x + (inverse or self._inverse(x)) @ residual
            before, after = np.linalg.norm(residual), self._residual(following, target)
            if not np.linalg.norm(after) < before:
                break
            x, residual = following, after
            if np.linalg.norm(after) > before / 2 or before < self._level:
                break
            inverse = inverse if np.linalg.norm(after) < _SAFE * before else None
        return x if np.linalg.norm(residual) <= self._level else None

    def fitted(self) -> "_Stage | None":
        x = self._converged(self.x, self._target())
        if x is None:
            return None
        moved = replace(self, factors=self.model.polynomials(self._split(x)))
        moved.__dict__.update(model=self.model, _rows=self._rows)
        return moved

    @property
    def _noise_seen(self) -> float:
        """The noise in one coefficient, with a margin, as far as the residual tells it."""
        residual, bound = self._residual(self.x, self._target()), self._level / _MISFIT
        spare = len(residual) - np.count_nonzero(self._free)
        if spare < _TELLING_EQUATIONS:
            return bound
        return min(
            bound, bound - self.noise + _SIGMAS * float(np.linalg.norm(residual)) / spare**0.5
        )

    def pruned(self) -> "_Stage":
        """Without the coefficients that cost no more than the noise to set to zero."""
        costs = np.abs(self.x) / self._own_inverse.row_norms
        sizes = np.concatenate([np.abs(f.vector) / np.abs(f.vector).max() for f in self.factors])
        doubtful = np.flatnonzero((costs <= self._noise_seen) & (sizes < 1))
        doubtful = doubtful[np.argsort(sizes[doubtful])]
        while len(doubtful):
            kept = self._split(np.isin(np.arange(len(self.x)), doubtful, invert=True))
            if smaller := replace(
                self, factors=list(map(Sparse.part, self.factors, kept))
            ).fitted():
                return smaller.pruned()
            doubtful = doubtful[: len(doubtful) // 2]
        return self

    def exponents(self, columns: Sequence[int]) -> Rounded:
        """Each coefficient's logarithmic derivatives by some held variables."""
        slopes = np.column_stack([self._target(self._data[1][:, j]) for j in columns])
        return self._own_inverse @ slopes / self.x[:, None]

    def with_exponents(self, columns: Sequence[int], exponents: Array) -> "_Stage | None":
        factors = [
            Sparse.collected(f.vector, np.hstack([f.exponents, more]))
            for f, more in zip(self.factors, self._split(exponents), strict=True)
        ]
        return replace(self, columns=[*self.columns, *columns], factors=factors).fitted()

    def _samples(self, column: int, count: int) -> Rounded | None:
        """The factors where one held variable is turned by each `count`-th root of unity."""
        powers, spacing = self._data[1][:, column], 2 * np.pi / count
        x, inverse, angle, step, samples = self.x, self._own_inverse, 0.0, spacing / 2, [self.x]
        for _ in range(_MAX_STEPS_PER_NODE * count):
            node = len(samples) * spacing
            ahead = min(angle + step, node)
            slope = inverse @ self._target(powers * np.exp(1j * angle * powers))
            rate = np.nan_to_num((slope / x).real).clip(powers.min(), powers.max())
            turn = 1j * (ahead - angle)  # exact for one term, and right to first order for a sum
            guess = (x + turn * (slope - rate * x)) * np.exp(turn * rate)
            target, there = self._target(np.exp(1j * ahead * powers)), self._inverse(guess)
            first = there @ self._residual(guess, target)
            second = there @ self._residual(guess + first, target)
            size, length = np.linalg.norm(first), np.linalg.norm(x)
            ratio = np.linalg.norm(second) / (size + length * Doubles.eps**0.5)
            ratio = max(ratio, _UNSAFE * size / length / _LONGEST_CORRECTION, Doubles.eps)
            longer = (ahead - angle) * float(np.clip((_SAFE / ratio) ** 0.5, *_STEP_CHANGES))
            if not ratio < _UNSAFE:
                step = longer
                continue
            x, inverse, angle = guess + first + second, there, ahead
            step = max(step, longer) if ahead == node else longer
            if ahead == node:
                if (settled := self._converged(x, target, there)) is None:
                    return None
                samples.append(x := settled)
                if len(samples) == count:
                    return np.array(samples)
        return None

    def freed(self, column: int) -> "_Stage | None":
        """With one more variable. Spare nodes give frequencies that show the noise alone."""
        low, high = self._data[1][:, column].min(), self._data[1][:, column].max()
        samples = self._samples(column, high - low + 1 + _SPARE_NODES)
        if samples is None:
            return None
        spectrum = np.roll(scipy.fft.fft(samples, axis=0, norm="forward"), -low, axis=0)
        found, spare = spectrum[: high - low + 1].T, np.abs(spectrum[high - low + 1 :]).max(axis=0)
        kept = np.abs(found) > _FOURIER_NOISE * spare[:, None]
        kept &= np.abs(found) > _ROUNDING * np.abs(found).max(axis=1)[:, None]
        if not kept.any(axis=1).all():
            return None
        factors = []
        for f, values, mask in zip(
            self.factors, self._split(found), self._split(kept), strict=True
        ):
            rows, powers = np.nonzero(mask)
            exponents = np.column_stack([f.exponents[rows], low + powers])
            factors.append(Sparse.collected(values[mask], exponents))
        wider = replace(self, columns=[*self.columns, column], factors=factors).fitted()
        return wider and wider.pruned()


class _Inverse:
    """The pseudo-inverse of some columns of a matrix, with zero rows for the others."""

    def __init__(self, matrix: Any, is_free: Array) -> None:
        self._is_free, self._star = is_free, None
        if scipy.sparse.issparse(matrix):
            self._star = matrix.T[np.flatnonzero(is_free)].conj()
            square = (self._star @ self._star.conj().T).toarray()
            scales = np.sqrt(square.diagonal().real) + _TINY
            self._matrix = _pseudo_inverse(square / np.outer(scales, scales)) / np.outer(
                scales, scales
            )
        else:
            scales = Doubles().column_norms(matrix[:, is_free])
            self._matrix = _pseudo_inverse(matrix[:, is_free] / scales) / scales[:, None]

    def __matmul__(self, b: Rounded) -> Rounded:
        x = np.zeros((len(self._is_free), *b.shape[1:]), dtype=complex)
        x[self._is_free] = self._matrix @ (b if self._star is None else self._star @ b)
        return x

    @property
    def row_norms(self) -> Array:
        norms = np.full(len(self._is_free), _TINY)
        norms[self._is_free] += (
            np.linalg.norm(self._matrix, axis=1)
            if self._star is None
            else np.abs(self._matrix.diagonal()) ** 0.5
        )
        return norms


def _pseudo_inverse(a: Rounded) -> Rounded:
    if not np.isfinite(a).all():
        return np.zeros(a.shape[::-1])
    q, r = np.linalg.qr(a)
    diagonal = np.abs(r.diagonal())
    if len(r) < a.shape[1] or diagonal.min() <= _ROUNDING * diagonal.max():
        return np.linalg.pinv(a)
    return np.linalg.solve(r, q.conj().T)


def _next_stage(stage: _Stage, held: list[int]) -> _Stage | None:
    """Read off the variables in which no coefficient is a sum, or else free a telling one."""
    exponents = np.nan_to_num(stage.exponents(held))
    whole = np.round(exponents.real.clip(-(2**40), 2**40)).astype(int)
    errors = np.abs(exponents - whole)
    is_plain = errors.max(axis=0) < _WHOLE
    plain = np.compress(is_plain, held).tolist()
    if plain and (found := stage.with_exponents(plain, whole[:, is_plain])):
        return found
    widths = np.max([np.ptp(each.coordinates[:, held], axis=0) for each in stage.images], axis=0)
    gains = np.minimum(errors, _WHOLE).sum(axis=0) / widths.clip(1) * widths.astype(bool)
    return stage.freed(held[int(gains.argmax())])


def _anchored(terms: FactorUses, factors: Sequence[Sparse]) -> list[Sparse]:
    """Each factor's anchor is 1, and the carriers make up for it."""
    scaled = list(factors)
    for *shared, (carrier, _) in terms:
        for j, e in shared:
            scaled[carrier] = scaled[carrier] * factors[j].vector[0] ** e
            scaled[j] = factors[j] * (1 / factors[j].vector[0])
    return scaled


def _polynomials(terms: FactorUses, curve: Curve, factors: Sequence[Sparse]) -> list[Sparse]:
    """No monomial divides a factor other than a carrier, which has all that divide its input."""
    found = list(map(curve.polynomial, factors))
    lows = [f.exponents.min(axis=0) for f in found]
    shifts = [-low for low in lows]
    for (*shared, (carrier, _)), image in zip(terms, curve.images, strict=True):
        shifts[carrier] = image.lowest + sum(e * lows[j] for j, e in shared)
    return list(map(Sparse.shifted, found, shifts))


def _completed(stage: _Stage | None, curve: Curve) -> list[Sparse] | None:
    stage = stage and stage.pruned()
    every = range(curve.images[0].coordinates.shape[1])
    while stage and (held := [j for j in every if j not in stage.columns]):
        report_step(len(stage.columns))
        stage = _next_stage(stage, held)
    if stage is None:
        return None
    order = np.argsort(stage.columns)
    factors = [Sparse(f.vector, Support(f.exponents[:, order])) for f in stage.factors]
    found = _polynomials(stage.terms, curve, factors)
    return found if all(f.exponents.min() >= 0 for f in found) else None


def lifted(
    terms: FactorUses, curve: Curve, factors: Sequence[Sparse], noise: float
) -> list[Sparse] | None:
    """The factors in all the variables, from those in t. None if they are not there to be found.

    `terms` are those of a product model, and `noise` bounds the 2-norm of the inputs' errors.
    """
    with Doubles():
        stage = _Stage(terms, curve.images, noise, [0], _anchored(terms, factors))
        return _completed(stage.fitted(), curve)
