"""The witness that a structured matrix keeps its rank, from its smallest singular value."""

from dataclasses import dataclass

import numpy as np

from ..._arithmetic.arrays import Exacts, accumulate, adjoint, objects
from ..._arithmetic.doubles import Doubles, right_singular
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Rational,
    exact_vector,
    is_real,
    log2,
    log2_vector,
    map_parts,
    nearest_integer,
    powers_of_two,
    round_to_bits,
    sqrt_bound,
)
from ..._core.data.affine import AffineStructure
from ..._core.proofs.singular_value import smallest_singular_bound

_MATRIX_ROOM = 1 - TWO**-10  # the checker rounds its matrix, which can cost it 2**-11
_ROW_STEPS = 2**24  # an extra row need only lie near the small singular vectors
_LARGEST_LOG = 400  # doubles hold the squares of entries up to 2**this


def with_room(bound: Rational) -> Rational:
    """A short number far enough below a bound for the checker's own roundings."""
    return round_to_bits(bound * (1 - TWO**-24), 32, "f")


def on_grid(a: Exacts, bits: int) -> Exacts:
    """Each column to so many bits of its largest entry."""
    steps = powers_of_two(np.array([round(log2_vector(column).max()) - bits for column in a.T]))
    counts = map_parts(lambda q: ONE * nearest_integer(q), (a / steps).ravel())
    return counts.reshape(a.shape) * steps


@dataclass
class Budget:
    """The seconds that the checker may still spend. They are estimated, so files never differ."""

    seconds: float

    def pays(self, seconds: float) -> bool:
        is_paid = seconds <= self.seconds
        self.seconds -= seconds * is_paid
        return is_paid


def product_seconds(entries: float, columns: int, bits: float) -> float:
    """For a product of matrices of integers, of which the left one has so many non-zero entries."""
    return 2.2e-9 * entries * columns * (bits / 15) * (bits / 30 + 1)


def cholesky_seconds(columns: int, bits: float = 0) -> float:
    return 1.1e-7 * columns**3 / 6 * max(1, bits / 64)


def _checking_seconds(structure: AffineStructure, parts: int, condition_bits: float) -> float:
    """To build the matrix, whose entries have so many real `parts`, and to factor its square."""
    (rows, columns), terms, bits = structure.shape, len(structure.values), condition_bits + 22
    entries = min(terms, rows * columns) * parts**2
    building = 1.5e-5 * terms + 5e-7 * rows * columns * parts**2
    columns *= parts
    return building + product_seconds(entries, columns, bits) + cholesky_seconds(columns, bits + 15)


def _gain(structure: AffineStructure, scales: Exacts) -> Rational:
    """The checker's bound on the Frobenius norm of a change, for like terms added up."""
    squares = accumulate(structure.parameters, structure.values**2, structure.size)
    return sqrt_bound(structure.gain_terms()[0][0] * max(squares * scales**2), True)


def singular_witness(
    structure: AffineStructure,
    data: Exacts,
    scales: Exacts,
    nullity: int,
    bits: int,
    budget: Budget,
) -> tuple[Rational, Exacts]:
    """A 2-norm within which no change gives this nullity, and the checker's extra rows.

    Those are the right singular vectors of the `nullity - 1` smallest values. Under the matrix,
    they lift these values above the next, which is the one that matters. The norm is zero if the
    budget does not pay for the check.
    """
    height, width = structure.shape
    extra, weight, condition_bits = objects([]).reshape(0, width), ONE, bits
    if height + nullity <= width or nullity > width:
        return ZERO, extra
    if max(log2_vector(structure.values).max(), log2_vector(data).max()) < _LARGEST_LOG:
        with Doubles() as doubles:
            matrix = structure.rounded(doubles).matrix(doubles.array(data))
            values, vectors = right_singular(np.pad(matrix, ((0, max(width - height, 0)), (0, 0))))
        if values[-nullity] > values[0] * Doubles.eps:
            condition_bits = np.log2(values[0] / values[-nullity])
    elif nullity > 1:
        return ZERO, extra
    if not budget.pays(_checking_seconds(structure, 2 - is_real(data), condition_bits)):
        return ZERO, extra
    gain = _gain(structure, scales)
    if nullity > 1:
        steps = np.round(adjoint(vectors[:, 1 - nullity :]) * _ROW_STEPS)
        extra = exact_vector(steps.ravel()).reshape(steps.shape) / _ROW_STEPS
        weight = TWO ** (int(np.frexp(values[-nullity])[1]) + 2)
        rows, columns = np.indices(extra.shape).reshape(2, -1)
        ones, places = objects([ONE] * extra.size), structure.size + np.arange(extra.size)
        below = AffineStructure(extra.shape, int(places[-1]) + 1, rows, columns, places, ones)
        structure = AffineStructure.join([(0, structure), (height, below)])
        data = np.append(data, extra.ravel() * weight)
    sigma = smallest_singular_bound(structure, data, bits)
    if not (sigma and gain):
        return ZERO, extra
    in_sigmas = TWO ** (int(log2(weight / sigma)) + 1)
    return sigma / gain * _MATRIX_ROOM, extra * in_sigmas
