"""Branch and bound over the common root, for polynomials in one variable.

The distance to having the root z is a rational function of z (Karmarkar and Lakshman 1998).
For any multipliers m_i, a change of size d that creates this root satisfies

    d * |(m_i phi_i(z))_i| >= sum_i Re m_i f_i(z),

where phi_i lists the basis functions over their weights. Real changes see only the real part
of the left vector. Each box is cleared with the multipliers that are best at its centre.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat

from ...._arithmetic.arrays import Exacts, Rounded
from ...._arithmetic.exact import Rational
from ...._arithmetic.multiprecision import balls, star
from ...._arithmetic.precision import ball_precision
from ...structures.balancing import Balanced
from ...structures.bases import Basis
from .root_boxes import CORNERS, DIAGONAL, undecided_boxes

_MAX_BOXES = 12_000  # a few seconds at low degree
_MAX_DEGREE = 200  # a box costs the square of the degree
_NEGLIGIBLE = 1e-8  # of the distance: far below the gap to which a minimum is proved
_CORNERS = tuple(map(acb, CORNERS.tolist()))


class _Input:
    """One input in one chart: z itself, or 1 / z with the coefficients reversed."""

    def __init__(self, coefficients: Rounded, functions: Rounded) -> None:
        self.poly = acb_poly(coefficients.tolist())
        self.size = len(coefficients)
        self.functions = acb_mat(functions.tolist())
        self.magnitudes = arb_mat(np.abs(functions).tolist())


class _Disc:
    """The powers of z about a centre: their values and slopes, and bounds on the rest."""

    def __init__(self, centre: acb, radius: arb, size: int) -> None:
        powers, reach, far = [acb(1)], [arb(1)], abs(centre) + radius
        for _ in range(size - 1):
            powers.append(powers[-1] * centre)
            reach.append(reach[-1] * far)
        self.shift, self.radius = acb_poly([centre, 1]), radius
        self.rows = acb_mat([[powers[j], powers[j - 1] * j] for j in range(size)])
        self.bends = arb_mat([[reach[max(j - 2, 0)] * (j * (j - 1) // 2)] for j in range(size)])


class _Expansion:
    """An input's Taylor expansion about the centre of a disc."""

    def __init__(self, source: _Input, disc: _Disc) -> None:
        self.poly, linear = source.poly(disc.shift), source.functions * disc.rows
        self.hermitian, self.symmetric = star(linear) * linear, linear.transpose() * linear
        remainder = source.magnitudes * disc.bends
        self.remainder_squared = (remainder.transpose() * remainder)[0, 0]
        self.radius = disc.radius

    @cached_property
    def bend(self) -> arb:
        """Times the squared radius, a bound on the input's terms beyond the linear one."""
        return _bend(self.poly, self.radius)

    def multiplier(self, as_pair: bool, ridge: arb, offset: acb) -> acb:
        value = (self.poly[0] + self.poly[1] * offset).mid()
        q = self.hermitian[0, 0].real.mid() + ridge
        if not as_pair:
            return (value.conjugate() / q).mid()
        p, q = self.symmetric[0, 0].mid(), q * (1 + 1e-25)
        return (2 * (q * value.conjugate() - p.conjugate() * value) / (q * q - abs(p) ** 2)).mid()

    def squared_length(self, m: acb, t: acb, is_complex: bool) -> arb:
        """|m phi|**2 or |Re m phi|**2, with phi linearized at the offset t."""
        h, s = self.hermitian, self.symmetric
        whole = h[0, 0].real + 2 * (h[0, 1] * t).real + h[1, 1].real * (t * t.conjugate()).real
        whole *= (m * m.conjugate()).real
        return (
            whole
            if is_complex
            else (whole + (m * m * (s[0, 0] + t * (2 * s[0, 1] + t * s[1, 1]))).real) / 2
        )


def _root(square: arb) -> arb:
    return arb(abs(square).upper()).sqrt()


def _bend(poly: acb_poly, radius: arb) -> arb:
    total = arb(0)
    for coefficient in reversed(poly.coeffs()[2:]):
        total = total * radius + abs(coefficient)
    return total


def _is_straight(expansions: Sequence[_Expansion], threshold: arb) -> bool:
    """Whether the linear terms alone are sharp enough for every box inside the disc."""
    bends = sum(e.bend + threshold * _root(e.remainder_squared) for e in expansions)
    length = min(_root(e.hermitian[0, 0].real) for e in expansions)
    return bool(bends * expansions[0].radius ** 2 < _NEGLIGIBLE * threshold * length)


def _clears(
    expansions: Sequence[_Expansion],
    multipliers: Sequence[acb],
    offset: acb | None,
    half: arb,
    threshold: arb,
    is_complex: bool,
) -> bool:
    """Whether no root in the box is within `threshold`. By concavity, the corners decide.

    With an `offset`, the box lies at that place inside a disc on which the inputs are straight.
    """
    pairs, radius = list(zip(expansions, multipliers, strict=True)), expansions[0].radius
    total = sum((e.poly * m for e, m in pairs), acb_poly())
    loss = _bend(total, radius) if offset is None else sum(e.bend * abs(m) for e, m in pairs)
    loss += threshold * _root(sum(e.remainder_squared * abs(m * m) for e, m in pairs))
    for t in (corner * half + (0 if offset is None else offset) for corner in _CORNERS):
        length = _root(sum(e.squared_length(m, t, is_complex) for e, m in pairs))
        if not (total[0] + total[1] * t).real - loss * radius * radius > threshold * length:
            return False
    return True


def _multiplier_choices(
    expansions: Sequence[_Expansion], offset: acb | None, is_complex: bool
) -> Iterator[list[acb]]:
    ridge = max(e.hermitian[0, 0].real.mid() for e in expansions) * 1e-30 + arb((1, -4000))
    for as_pair in (False,) if is_complex else (False, True):
        best = [
            e.multiplier(as_pair, ridge, acb(0) if offset is None else offset) for e in expansions
        ]
        yield best
    for i in range(len(best)):  # next to a root that one input has exactly, only the others count
        yield [m * int(i == j) for j, m in enumerate(best)]


def _charts(balanced: Balanced) -> Iterator[list[tuple[Exacts, Exacts]]]:
    problem = balanced.problem
    basis = Basis(1, "chebyshev" if problem.space.is_chebyshev else "power")
    columns = [basis.power_matrix(degree) for degree in problem.degrees]
    data, scales = problem.split(balanced.data), problem.split(balanced.scales)
    for order in (slice(None), slice(None, None, -1)):
        yield [
            ((matrix @ f)[order], (matrix * scale)[order].T)
            for matrix, f, scale in zip(columns, data, scales, strict=True)
        ]


def no_common_root_within(balanced: Balanced, distance: Rational, bits: int) -> bool:
    """True if proved: no neighbours within this 2-norm distance share a root, even at infinity."""
    is_complex, degree = balanced.problem.is_complex, max(balanced.problem.degrees)
    if degree > _MAX_DEGREE:
        return False
    bits += balanced.spread
    with ball_precision(bits + 128 + 2 * degree):
        threshold, boxes = arb(distance / balanced.unit), list[Any]()
        for exact in _charts(balanced):
            left = undecided_boxes(exact, distance / balanced.unit, is_complex)
            chart = [_Input(balls(f), balls(functions)) for f, functions in exact] if left else []
            boxes += [(chart, acb(centre), arb(half), None) for centre, half in left]
        for _ in range(_MAX_BOXES):
            if not boxes:
                return True
            chart, centre, half, around = boxes.pop()
            if abs(centre) - half * DIAGONAL > 1:  # the other chart covers it
                continue
            if around:
                expansions, offset = around[0], centre - around[1]
            else:
                discs = {n: _Disc(centre, half * DIAGONAL, n) for n in {f.size for f in chart}}
                expansions, offset = [_Expansion(f, discs[f.size]) for f in chart], None
            choices = _multiplier_choices(expansions, offset, is_complex)
            if not any(
                _clears(expansions, m, offset, half, threshold, is_complex) for m in choices
            ):
                if half < arb((1, -bits - 40)):
                    return False
                if not around and _is_straight(expansions, threshold):
                    around = expansions, centre
                boxes += [(chart, centre + z * half / 2, half / 2, around) for z in _CORNERS]
    return False
