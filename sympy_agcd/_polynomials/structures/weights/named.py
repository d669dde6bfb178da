"""The named weights, each rounded up from an exact definition.

A "scaled" weight is the reciprocal of an envelope of the coefficients' moduli. Its logarithm is
the upper concave hull of the points (exponents, log|coefficient|) over the Newton polytope, and
their least-squares plane outside. Both follow the coefficients under f -> cf and x -> cx.

No weight is below its definition, so an upper bound on a distance holds for the definition too.
None is above it by more than the relative `WEIGHT_EXCESS`, which a lower bound must give up.
"""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpz_mat

from ...._arithmetic.arrays import Array, Exacts, objects
from ...._arithmetic.exact import (
    BOUND_BITS,
    ONE,
    TWO,
    Exact,
    Rational,
    log2_vector,
    norm_bound,
    round_to_bits,
    sqrt_bound,
    squared_modulus,
    squared_norm,
)
from ...._arithmetic.precision import ball_precision
from ..bases import Basis
from ..space import Space
from ..support import Sparse
from .concave_hull import evident_vertices, upper_chain, upper_hull
from .faces import is_known

NAMES = ("absolute", "relative", "scaled", "coefficientwise")
WEIGHT_EXCESS = ONE / 2**60  # at any precision; the excess is below 2**-(bits + 60)
_GUARD_BITS = 64  # hold the whole part of a logarithm, and the rounding of sums of them
_CLEARLY_UNDER = 2.0**-10  # far above the error of a logarithm in doubles


def _polygon_at(places: Array, points: Array, logs: Array) -> Array:
    chain = np.array(upper_chain(points.tolist(), logs.tolist()) or [(0, 0.0)])
    return np.interp(places, chain[:, 0], chain[:, 1])


def newton_polygon(logs: Array) -> Array:
    """The upper concave hull of (i, logs[i]) in doubles, flat beyond the finite entries."""
    if len(logs) <= 2 and -np.inf not in logs.tolist():
        return logs
    present = np.flatnonzero(logs > -np.inf)
    return _polygon_at(np.arange(len(logs)), present, logs[present])


def _log_moduli(values: Exacts) -> list[arb]:
    scale = 1 / arb(4).log()
    return [arb(squared_modulus(z)).log() * scale for z in values.tolist()]


def _heights(logs: Sequence[arb], bits: int) -> Array:
    """Logarithms as whole multiples of 2**-bits, rounded down."""
    unit = arb(2) ** bits
    return objects(int((each * unit).lower().floor().unique_fmpz()) for each in logs)


def _weights_at(heights: Array, bits: int) -> Exacts:
    """2**-log from above, for logarithms in multiples of 2**-bits."""
    rate = arb(2).log() / arb(2) ** bits

    @cache
    def weight(height: int) -> Rational:
        whole, part = divmod(-height, 1 << bits)
        return (rate * part).exp().upper().fmpq() * TWO**whole

    with ball_precision(bits + 4):
        return objects(map(weight, heights.tolist()))


def _reciprocal_modulus(z: Exact, bits: int) -> Rational:
    return sqrt_bound(ONE / squared_modulus(z), True, bits)


def _least_solution(moments: fmpq_mat, target: arb_mat) -> arb_mat:
    """The solution of least norm of consistent normal equations."""
    null = moments.numer_denom()[0].nullspace()[0]
    return arb_mat((moments + null * null.transpose()).inv()) * target


class _Input:
    """One input's coordinates, with a row of exponents for each."""

    def __init__(self, vector: Exacts, exponents: Array) -> None:
        self.vector, self.exponents = vector, exponents
        self.is_present = vector.astype(bool)
        self.values, self.points = vector[self.is_present], exponents[self.is_present]

    @cached_property
    def centred(self) -> tuple[fmpq_mat, fmpz_mat]:
        """The mean of the terms' exponents as a row, and the offsets from it, times the count."""
        count, totals = len(self.points), self.points.sum(axis=0)
        mean = fmpq_mat([[fmpq(total, count) for total in totals.tolist()]])
        return mean, fmpz_mat((count * self.points - totals).T.tolist())

    @cached_property
    def moments(self) -> fmpq_mat:
        offsets = self.centred[1]
        return fmpq_mat(offsets * offsets.transpose()) / len(self.points) ** 2

    @property
    def is_beyond_monomial_factor(self) -> Array:
        """What must stay zero so that a factor x**k (or, at the top, 1 - y) stays."""
        too_high = self.exponents.sum(axis=1) > self.points.sum(axis=1).max()
        return (self.exponents < self.points.min(axis=0)).any(axis=1) | too_high


def _planes(inputs: Sequence[_Input]) -> list[tuple[arb, arb_mat]]:
    """Per input, the offset and slope of the least-squares plane through its terms' logarithms.

    If several planes fit, the slope is the one nearest to the slope that fits all the inputs
    together, each with its own offset. If several do that, it is the least of them.
    """
    logs = [arb_mat(len(f.values), 1, _log_moduli(f.values)) for f in inputs]
    pairs = list(zip(inputs, logs, strict=True))
    targets = [arb_mat(f.centred[1]) * each / len(f.values) for f, each in pairs]
    moments = sum((f.moments for f in inputs[1:]), inputs[0].moments)
    common, planes = _least_solution(moments, sum(targets[1:], targets[0])), []
    for (f, each), target in zip(pairs, targets, strict=True):
        slope = common + _least_solution(f.moments, target - arb_mat(f.moments) * common)
        offset = sum(each.entries()) / len(f.values) - (arb_mat(f.centred[0]) * slope)[0, 0]
        planes.append((offset, slope))
    return planes


def _plane_heights(inputs: Sequence[_Input], places: Mapping[_Input, Array], bits: int) -> Array:
    """The planes of some inputs, each at its own places, one after the other."""
    precision = bits + _GUARD_BITS
    while True:
        with ball_precision(precision):
            planes, values = dict(zip(inputs, _planes(inputs), strict=True)), []
            for terms, rows in places.items():
                offset, slope = planes[terms]
                values += [v + offset for v in (arb_mat(fmpz_mat(rows.tolist())) * slope).entries()]
            if max(value.rad() for value in values) < arb(2) ** -bits:
                return _heights(values, bits)
        precision *= 2


def _polygon_heights(values: Exacts, points: Array, places: Array, bits: int) -> Array:
    """The hull in one variable, flat beyond the terms. Doubles set most of the terms aside."""
    order = np.argsort(points)
    points, values, logs = points[order], values[order], log2_vector(values[order])
    near = logs > _polygon_at(points, points, logs) - _CLEARLY_UNDER
    heights = _heights(_log_moduli(values[near]), bits)
    return upper_hull(points[near, None], heights, places.clip(points[0], points[-1])[:, None])


def _chebyshev_heights(terms: _Input, places: Array, bits: int) -> Array:
    """The hull over total degrees, where a term also stands at every degree below its own."""
    pairs = zip(terms.points.sum(axis=1).tolist(), terms.values, strict=True)
    tops = dict(sorted(pairs, key=lambda pair: squared_modulus(pair[1])))
    tops[0] = max(tops.values(), key=squared_modulus)
    return _polygon_heights(objects(tops.values()), np.array(list(tops)), places.sum(axis=1), bits)


def _envelope_heights(
    space: Space, terms: _Input, inputs: Sequence[_Input], places: Array, bits: int
) -> Array:
    if space.is_chebyshev:
        return _chebyshev_heights(terms, places, bits)
    if space.variables == 1:
        return _polygon_heights(terms.values, terms.points[:, 0], places[:, 0], bits)
    heights = upper_hull(terms.points, _heights(_log_moduli(terms.values), bits), places)
    is_outside = ~is_known(heights)
    if is_outside.any():
        heights[is_outside] = _plane_heights(inputs, {terms: places[is_outside]}, bits)
    return heights


def _own_scale(name: str, space: Space, terms: _Input) -> Array:
    """The mask of coordinates that are known at once to be measured against themselves."""
    is_own = terms.is_present.copy()
    if name == "scaled":  # in few variables the hull itself is quicker to find than its vertices
        is_tested = space.variables > 2 and not space.is_chebyshev
        is_own[terms.is_present] = is_tested and evident_vertices(
            terms.points, log2_vector(terms.values)
        )
    return is_own


def _graded_weights(
    name: str, space: Space, terms: _Input, inputs: Sequence[_Input], bits: int
) -> tuple[Exacts, Array]:
    weights = np.full(len(terms.vector), ONE, dtype=object)
    if not len(terms.values):
        return weights, ~terms.is_present
    is_own = _own_scale(name, space, terms)
    weights[is_own] = objects(_reciprocal_modulus(z, bits) for z in terms.vector[is_own])
    if not is_own.all():
        with ball_precision(bits + _GUARD_BITS):
            heights = _envelope_heights(space, terms, inputs, terms.exponents[~is_own], bits)
            weights[~is_own] = _weights_at(heights, bits)
    if name == "coefficientwise":
        return weights, ~terms.is_present
    return weights, terms.is_beyond_monomial_factor & (not space.is_chebyshev)


def _uniform_weights(
    name: str, basis: Basis, f: Exacts, norm: float, bits: int
) -> tuple[Exacts, Array]:
    units = basis.units(basis.space.degree(f)) if basis.name == "bernstein" else None
    weight, coefficients = ONE, f if units is None else f * units
    if name == "relative" and any(f) and norm == 2:
        weight = sqrt_bound(ONE / squared_norm(coefficients), True, bits)
    elif name == "relative" and any(f):
        weight = round_to_bits(ONE / norm_bound(coefficients, norm), bits, "c")
    weights = np.full(len(f), weight, dtype=object) if units is None else units * weight
    return weights, np.full(len(f), not any(f))


def outer_weights(polys: Sequence[Sparse], places: Sequence[Array]) -> list[Exacts]:
    """Per polynomial, the "scaled" weights at places outside its polytope; 1 if it is zero."""
    every = [_Input(f.vector, f.exponents) for f in polys]
    asked = {f: rows for f, rows in zip(every, places, strict=True) if len(f.values)}
    heights = _plane_heights(list(asked), asked, BOUND_BITS) if asked else objects([])
    with ball_precision(BOUND_BITS + _GUARD_BITS):
        weights = iter(_weights_at(heights, BOUND_BITS))
    return [
        objects(next(weights) if f in asked else ONE for _ in rows)
        for f, rows in zip(every, places, strict=True)
    ]


def named_weights(
    name: str,
    basis: Basis,
    data: Sequence[Exacts],
    norm: float,
    bits: int,
    supports: Sequence[Array | None] | None = None,
) -> tuple[list[Exacts], list[Array]]:
    """Per input, rational weights on its coordinates and the mask of those that cannot move.

    A support has one row of exponents for each coordinate. Without one, as always in the
    Bernstein basis, the coordinates are those of all monomials up to a total degree.
    """
    space, bits = basis.space, bits + BOUND_BITS
    if name in ("absolute", "relative"):
        pairs = [_uniform_weights(name, basis, f, norm, bits) for f in data]
    else:
        every = [
            _Input(f, space.exponents(space.degree(f)) if rows is None else np.asarray(rows, int))
            for f, rows in zip(data, supports or [None] * len(data), strict=True)
        ]
        inputs = [terms for terms in every if len(terms.values)]
        pairs = [_graded_weights(name, space, terms, inputs, bits) for terms in every]
    return [weights for weights, _ in pairs], [held for _, held in pairs]
