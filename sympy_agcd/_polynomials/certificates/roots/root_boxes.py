"""The bulk of the branch and bound over a common root, in doubles with a bound on their rounding.

The inequality and the boxes are those of `common_root`. All the boxes of one size are tested
together, and those that doubles cannot decide are left to ball arithmetic.

Every quantity is a sum of products of the data and of powers of the box's centre. Its rounding
error is at most a multiple of the same sum over the moduli (Higham 2002, chapter 3), which in turn
is at most the *majorant*: the polynomial of the moduli, at the box's greatest distance from 0.
"""

from collections.abc import Iterator, Sequence
from math import comb

import numpy as np

from ...._arithmetic.arrays import Array, Exacts, Rounded
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import Rational, log2, log2_vector

CORNERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
DIAGONAL = 1.4143  # above the root of 2, so that a disc covers its box
_ORDER = 4  # Taylor terms that are computed; the majorant bounds the rest
_GENERATIONS = 50  # the centres of smaller boxes are not doubles
_HOPEFUL = 16  # times the rounding error: a margin at the centre that smaller boxes can use
_MOST_BOXES, _MOST_LEFT = 60_000, 400  # beyond these, balls do better from the start
_LARGEST_LOG = 200  # of a datum, so that what underflows stays negligible
_UNDERFLOW = 1e-140  # exceeds all that underflow can lose, also inside a sum of squares


def _rounding(count: int) -> float:
    """The relative error of complex powers and inner products with so many terms in all."""
    return 4 * (count + 16) * Doubles.eps


class _Expansions:
    """One input about the centres of boxes. `functions` has a row of coefficients for each."""

    def __init__(self, f: Rounded, functions: Rounded, centres: Rounded, radius: float) -> None:
        size, far = len(f), (np.abs(centres) + radius) * (1 + 4 * Doubles.eps)
        powers, reach = (np.vander(z, size, increasing=True) for z in (centres, far))

        def taylor(table: Rounded, order: int, coefficients: Rounded) -> Rounded:
            binomials = np.array([float(comb(j, order)) for j in range(order, size)])
            return (table[:, : len(binomials)] * binomials) @ coefficients[order:]

        self.value, self.slope, *higher = (taylor(powers, q, f) for q in range(_ORDER + 1))
        self.bend = sum(np.abs(term) * radius**q for q, term in enumerate(higher, 2))
        self.bend += taylor(reach, _ORDER + 1, np.abs(f)) * radius ** (_ORDER + 1)
        self.phi, self.phi_slope = (taylor(powers, q, functions.T) for q in (0, 1))
        self.phi_bend = _lengths(taylor(reach, 2, np.abs(functions.T))) * radius**2
        self.majorant, self.phi_majorant = reach @ np.abs(f), _lengths(reach @ np.abs(functions.T))

    def multipliers(self, as_pair: bool) -> Rounded:
        """The best ones at the centres, for a root alone or for a root with its conjugate."""
        q = _lengths(self.phi) ** 2 * (1 + _rounding(self.phi.shape[1])) + _UNDERFLOW
        p = (self.phi**2).sum(axis=1) * as_pair
        return (q * self.value.conj() - p.conj() * self.value) / (q * q - np.abs(p) ** 2)


def _lengths(rows: Rounded) -> Rounded:
    return np.linalg.norm(rows, axis=-1) + _UNDERFLOW


def _multiplier_choices(inputs: Sequence[_Expansions], is_complex: bool) -> Iterator[Rounded]:
    for as_pair in (False,) if is_complex else (False, True):
        best = np.column_stack([each.multipliers(as_pair) for each in inputs])
        yield best
    yield from (best * alone for alone in np.eye(len(inputs)))


def _tested(
    inputs: Sequence[_Expansions], half: float, threshold: float, is_complex: bool
) -> tuple[Array, Array]:
    """Which boxes are cleared, and which are at least clear at their centre."""
    offsets = np.append(CORNERS * half, 0)[:, None]
    rounding = _rounding(sum(each.phi.shape[1] for each in inputs))
    is_cleared, is_hopeful = np.zeros((2, len(inputs[0].value)), dtype=bool)
    for choice in _multiplier_choices(inputs, is_complex):
        multipliers = choice / np.abs(choice).max(axis=1, keepdims=True)
        pairs = list(zip(multipliers.T, inputs, strict=True))
        gain = sum(m * (e.value + e.slope * offsets) for m, e in pairs).real
        rows = np.dstack(
            [m[:, None] * (e.phi + e.phi_slope * offsets[..., None]) for m, e in pairs]
        )
        error = rounding * sum(abs(m) * (e.majorant + threshold * e.phi_majorant) for m, e in pairs)
        margins = (
            gain - threshold * _lengths(rows if is_complex else rows.real) - error - _UNDERFLOW
        )
        loss = sum(abs(m) * (e.bend + threshold * e.phi_bend) for m, e in pairs) * (1 + rounding)
        is_cleared |= margins[:-1].min(axis=0) > loss
        is_hopeful |= margins[-1] > error * _HOPEFUL
    return is_cleared, is_hopeful


def undecided_boxes(
    chart: Sequence[tuple[Exacts, Exacts]], threshold: Rational, is_complex: bool
) -> list[tuple[complex, float]]:
    """Centres and half-widths of boxes that hold every root in the unit disc within `threshold`.

    `chart` has each input's power coefficients, and a row of them for each of its basis functions
    over its weight. Over the reals only the upper half of the disc is covered.
    """
    centres, half = CORNERS[(CORNERS.imag > 0) | is_complex] / 2, 0.5
    whole, left, count = [(z, half) for z in centres.tolist()], [], 0
    present = (a[a.astype(bool)] for pair in chart for a in pair)
    if max(abs(log2(threshold)), *(log2_vector(a).max() for a in present if len(a))) > _LARGEST_LOG:
        return whole
    with Doubles() as doubles:
        data, bound = [tuple(map(doubles.array, pair)) for pair in chart], float(threshold)
        for _ in range(_GENERATIONS):
            centres = centres[np.abs(centres) - half * DIAGONAL <= 1 + 4 * Doubles.eps]
            count += len(centres)
            if not len(centres) or count > _MOST_BOXES:
                break
            inputs = [_Expansions(f, rows, centres, half * DIAGONAL) for f, rows in data]
            is_cleared, is_hopeful = _tested(inputs, half, bound, is_complex)
            left += [(z, half) for z in centres[~is_cleared & ~is_hopeful].tolist()]
            half /= 2
            centres = (centres[~is_cleared & is_hopeful, None] + CORNERS * half).ravel()
            if len(left) > _MOST_LEFT:
                return whole
    left += [(z, half) for z in centres.tolist()]
    return left if len(left) <= _MOST_LEFT else whole
