"""Sparse polynomials on a curve x = w * t**e, where their structure is that of one variable.

The point w is random on the unit torus, so no term swamps another. The integers e are chosen so
that one term alone has the lowest power of t. Every factor then has such a term too, its *anchor*,
and dividing by it fixes the factor's scale at every w (Cuyt and Lee 2011).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, accumulate
from ...structures.support import Sparse, Support
from ...structures.weights.named import newton_polygon

_STRIDE_PENALTY = 4.0  # as a power: a common divisor of the powers of t costs a second search
_DRAWS = 48  # random directions per range of their entries
_RANGES = (1, 2, 4, 8, 32, 256, 4096)
_SMALL_ANCHOR = 100  # an anchor this much below the largest term counts as doubling the degree


@dataclass(frozen=True, eq=False)
class Image:
    """One polynomial on a curve, divided by the monomial of its lowest term there.

    Column 0 of `coordinates` holds each term's power of t. The others hold its exponents, less the
    lowest term's and over the strides.
    """

    coefficients: Rounded  # times the value of their monomials at w
    coordinates: Array
    lowest: Array
    errors: Array  # per term, how far it may move per unit of noise

    @property
    def heights(self) -> Array:
        return self.coordinates[:, 0]

    @property
    def vector(self) -> Rounded:
        """The coefficients in t."""
        return accumulate(self.heights, self.coefficients, self.heights.max() + 1)

    @cached_property
    def envelope(self) -> Array:
        """Per power of t, a bound on its terms' errors, which serves for absent terms too."""
        logs = np.full(self.heights.max() + 1, -np.inf)
        np.maximum.at(logs, self.heights, np.log2(self.errors))
        return 2.0 ** newton_polygon(logs)

    def with_relative_errors(self, least: float) -> "Image":
        """With errors that follow the Newton polygon in t, from 1 at its top down to `least`."""
        sizes = np.abs(self.coefficients)
        graded = replace(self, errors=np.maximum(sizes / sizes.max(), least))
        return replace(self, errors=graded.envelope[self.heights])


@dataclass(frozen=True, eq=False)
class Curve:
    images: list[Image]
    angles: Array  # of w, in the variables over their strides
    strides: Array

    def polynomial(self, f: Sparse) -> Sparse:
        """A factor in the images' coordinates, in the inputs' own. Exponents may be negative."""
        exponents = f.exponents[:, 1:]
        return Sparse.collected(
            f.vector * np.exp(-1j * exponents @ self.angles), exponents * self.strides
        )


def _directions(variables: int, random: np.random.Generator) -> Iterator[Array]:
    simple = np.vstack([np.eye(variables, dtype=int), np.ones((1, variables), dtype=int)])
    for size in _RANGES:
        drawn = random.integers(-size, size + 1, (_DRAWS, variables))
        drawn[: _DRAWS // 2] *= (
            random.random((_DRAWS // 2, variables)) * variables < 3
        )  # few entries
        yield np.vstack([simple, -simple, drawn, -drawn])


def _anchor_sizes(f: Sparse, heights: Array) -> Array:
    """Per direction, the relative size of the one lowest term, or 0 if there are several."""
    is_lowest = heights == heights.min(axis=0)
    sizes = np.abs(f.vector)
    return sizes[is_lowest.argmax(axis=0)] / sizes.max() * (is_lowest.sum(axis=0) == 1)


def _costs(polys: Sequence[Sparse], directions: Array, anchors: int, may_stride: bool) -> Array:
    """About the degree in t for each direction; infinite if it leaves too few inputs an anchor."""
    columns = directions.T.astype(float)  # BLAS multiplies only floats, and these exactly
    heights = [((f.exponents - f.exponents[0]) @ columns).astype(int) for f in polys]
    sizes = np.sort([_anchor_sizes(*pair) for pair in zip(polys, heights, strict=True)], axis=0)
    size, stride = sizes[-anchors], np.gcd.reduce(np.vstack(heights)).clip(1)
    degree = sum(np.ptp(each, axis=0) for each in heights) / stride
    if not may_stride:  # factors are told apart by their roots, best if no root is a rotated other
        size = np.minimum(size, _anchor_sizes(polys[0], -heights[0]))
        degree = degree * stride**_STRIDE_PENALTY
    with np.errstate(divide="ignore"):
        return (1 + degree) * (1 - np.log(size) / np.log(_SMALL_ANCHOR))


def random_curve(
    polys: Sequence[Sparse],
    errors: Sequence[Array],
    random: np.random.Generator,
    anchors: int,
    may_stride: bool = True,
) -> Curve:
    """A curve of low degree on which at least `anchors` of the polynomials have an anchor.

    With `may_stride`, powers that all have a common divisor are divided by it, which keeps common
    and multiple factors as they are. Without, the one polynomial's highest term stands alone too.
    `errors` says how far each term may move per unit of noise.
    """
    variables, best, found_rounds = polys[0].exponents.shape[1], (np.inf, np.zeros(0)), 0
    for directions in _directions(variables, random):
        costs = _costs(polys, directions, anchors, may_stride)
        best = min(best, (costs.min(), directions[costs.argmin()]), key=lambda pair: pair[0])
        found_rounds += best[0] < np.inf
        if found_rounds == 2:  # a wider range may still have a lower degree, but two rarely do
            break
    lowest = [f.exponents[np.argmin(f.exponents @ best[1])] for f in polys]
    offsets = [f.exponents - low for f, low in zip(polys, lowest, strict=True)]
    columns = [np.column_stack([each @ best[1], each]) for each in offsets]
    strides = np.gcd.reduce(np.vstack(columns)).clip(1, None if may_stride else 1)
    angles = random.uniform(0, 2 * np.pi, variables)
    images = [
        Image(f.vector * np.exp(1j * (each // strides)[:, 1:] @ angles), each // strides, low, e)
        for f, each, low, e in zip(polys, columns, lowest, errors, strict=True)
    ]
    return Curve(images, angles, strides[1:])


def in_powers_of_t(vector: Rounded) -> Sparse:
    return Sparse(vector.astype(complex), Support(np.arange(len(vector))[:, None]))
