"""Factors that are known in some of the variables, while the others are set to numbers.

Everything is in doubles. Each equation is divided by the error of its terms, so coefficients that
span many orders of magnitude all keep their digits.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, accumulate
from ...._arithmetic.doubles import Doubles
from ...._core.solvers.driver import Step, drive
from ...structures.models import FactorUses
from ...structures.sparse_product import SparseProduct
from ...structures.support import Sparse, Support
from .curves import Image
from .pseudo_inverse import PseudoInverse

PRODUCT_ROUNDING = 64 * Doubles.eps  # the most that rounding does, beside the product of moduli
FAST_CONVERGENCE = 0.03  # a ratio of two Newton steps at which the Jacobian need not be renewed
_MISFIT = 4  # times the noise: sums of noisy terms may be this much noisier than the terms
_MAX_NEWTON_STEPS = 12
_FLOOR = 4 * Doubles.eps  # what rounding typically does to a product; Newton's method stops there
_TELLING_EQUATIONS = 6  # beyond the unknowns, for the residual to measure the noise
_SIGMAS = 8  # noise is uneven, so a term must stand this far above its mean to count
_MANY_ENTRIES = 40_000  # in a Jacobian, from which its sparse normal equations are quicker


@dataclass(frozen=True, eq=False)
class _Iterate:
    x: Rounded
    residual: Rounded
    floor: float
    inverse: PseudoInverse | None  # of an earlier Jacobian, while that still serves

    @cached_property
    def distance(self) -> float:
        return float(np.linalg.norm(self.residual))


@dataclass(frozen=True, eq=False)
class Stage:
    """The factors as polynomials in the images' coordinates `columns`, with the others at w.

    `noise` bounds the 2-norm of the inputs' errors, each relative to `Image.errors`.
    """

    uses: FactorUses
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
        return SparseProduct.on(self.uses, supports, [each for each, _ in self._inputs])

    @cached_property
    def _rows(self) -> Array:
        """For each term of the inputs, its place among the model's values."""
        triples = zip(self._inputs, self.model.value_supports, self.model.first_rows, strict=False)
        return np.concatenate(
            [first + whole.index(own.exponents)[places] for (own, places), whole, first in triples]
        )

    @cached_property
    def _weights(self) -> Array:
        """Per value, one over the largest error of its terms, or of any at its power of t."""
        pairs = zip(self.images, self.model.value_supports, strict=True)
        errors = np.concatenate(
            [f.envelope.take(each.exponents[:, 0], mode="clip") for f, each in pairs]
        )
        errors[self._rows] = 0
        np.maximum.at(errors, self._rows, np.concatenate([f.errors for f in self.images]))
        return 1 / errors

    @cached_property
    def x(self) -> Rounded:
        """All the factors' coefficients."""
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

    @cached_property
    def _linear(self) -> Array:
        """The unknowns of each input's longest factor among those that occur only once in all."""
        counts = Counter(j for each in self.uses for j, e in each for _ in range(e))
        own = ([j for j, _ in each if counts[j] == 1] for each in self.uses)
        chosen = [max(each, key=lambda j: len(self.factors[j].vector)) for each in own]
        return np.repeat(np.isin(range(len(self.factors)), chosen), np.diff(self._firsts))

    def split(self, x: Array) -> list[Array]:
        """One piece per factor."""
        return [x[start:stop] for start, stop in pairwise(self._firsts)]

    def powers(self, column: int) -> Array:
        """The exponent of one variable in each term of the inputs."""
        return np.concatenate([each.coordinates[:, column] for each in self.images])

    def target(self, multipliers: Rounded | float = 1.0) -> Rounded:
        """The inputs, weighted like `values`, after each term is multiplied by a number."""
        terms = np.concatenate([each.coefficients for each in self.images]) * multipliers
        return accumulate(self._rows, terms, len(self._weights)) * self._weights

    def values(self, x: Rounded) -> Rounded:
        return np.concatenate(self.model.values(self.split(x))) * self._weights

    def inverse_at(self, x: Rounded, is_free: Array | None = None) -> PseudoInverse:
        """That of the Jacobian of `values`."""
        factors, every, weights = self.split(x), range(len(self.factors)), self._weights
        is_free = self._free if is_free is None else is_free
        if len(weights) * len(x) > _MANY_ENTRIES:
            return PseudoInverse(self.model.sparse_jacobian(factors, every, weights), is_free)
        return PseudoInverse(self.model.jacobian(factors, every) * weights[:, None], is_free)

    @cached_property
    def inverse(self) -> PseudoInverse:
        return self.inverse_at(self.x)

    @cached_property
    def _size(self) -> float:
        """That of the products of the moduli, to which rounding errors are proportional."""
        return float(np.linalg.norm(self.values(np.abs(self.x))))

    @property
    def _explained(self) -> float:
        """The residual that noise and rounding explain."""
        return _MISFIT * self.noise + PRODUCT_ROUNDING * self._size

    def converged(
        self, x: Rounded, target: Rounded, inverse: PseudoInverse | None = None
    ) -> Rounded | None:
        """Gauss-Newton steps while each halves the residual. None if they end above the noise."""
        floor = _FLOOR * self._size

        def moved(point: _Iterate, inverse: PseudoInverse) -> _Iterate:
            x = point.x + inverse @ point.residual
            return _Iterate(x, target - self.values(x), floor, inverse)

        def trials(point: _Iterate) -> Iterator[_Iterate]:
            if point.inverse:
                trial = moved(point, point.inverse)
                if trial.distance < max(FAST_CONVERGENCE * point.distance, self._explained):
                    yield trial
            if point.distance > self._explained:
                yield (trial := moved(point, self.inverse_at(point.x)))
                # Crowded roots make a narrow curved valley. Solving again for the factors that
                # enter linearly returns to its bottom (variable projection).
                yield replace(moved(trial, self.inverse_at(trial.x, self._linear)), inverse=None)

        def step(point: _Iterate) -> Step[_Iterate]:
            return Step(
                point.distance, (p for p in trials(point) if p.distance < point.distance / 2)
            )

        start = _Iterate(x, target - self.values(x), floor, inverse)
        end = drive(start, step, max_steps=_MAX_NEWTON_STEPS).point
        return end.x if end.distance <= self._explained else None

    def fitted(self) -> "Stage | None":
        x = self.converged(self.x, self.target(), self.inverse)
        if x is None:
            return None
        moved = replace(self, factors=self.model.polynomials(self.split(x)))
        moved.__dict__.update(model=self.model, _rows=self._rows, _weights=self._weights)
        return moved

    @property
    def _noise_seen(self) -> float:
        """The noise in one coefficient, with a margin, as far as the residual tells it."""
        residual, bound = self.target() - self.values(self.x), self._explained / _MISFIT
        spare = len(residual) - np.count_nonzero(self._free)
        if spare < _TELLING_EQUATIONS:
            return bound
        return min(
            bound, bound - self.noise + _SIGMAS * float(np.linalg.norm(residual)) / spare**0.5
        )

    def pruned(self) -> "Stage":
        """Without the coefficients that cost no more than the noise to set to zero."""
        costs = np.abs(self.x) / self.inverse.row_norms
        sizes = np.concatenate([np.abs(f.vector) / np.abs(f.vector).max() for f in self.factors])
        doubtful = np.flatnonzero((costs <= self._noise_seen) & (sizes < 1))
        doubtful = doubtful[np.argsort(costs[doubtful])]
        while len(doubtful):
            kept = self.split(np.isin(np.arange(len(self.x)), doubtful, invert=True))
            factors = list(map(Sparse.part, self.factors, kept))
            if smaller := replace(self, factors=factors).fitted():
                return smaller.pruned()
            doubtful = doubtful[: len(doubtful) // 2]
        return self

    def widened(self, columns: Sequence[int], factors: list[Sparse]) -> "Stage | None":
        """The stage with more variables, fitted from a guess at its factors."""
        return replace(self, columns=[*self.columns, *columns], factors=factors).fitted()
