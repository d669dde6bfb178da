"""A lower bound from a Lagrange multiplier, which meets the distance when the noise is small.

The problem is the least change that makes a structured matrix singular. If the change is small
beside the matrix's second smallest singular value, the Lagrangian is convex on all rivals.
docs/certificates.md gives the argument, with the names used here.
"""

import numpy as np
import scipy.linalg
from flint import arb

from ...._arithmetic.arrays import Exacts, Rounded, adjoint, conj
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import (
    TWO,
    ZERO,
    Rational,
    log2_vector,
    nonzero,
    norm_bound,
    reciprocal,
    to_exact,
)
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...._core.data.affine import AffineStructure
from ...._core.proofs.singular_value import gain_bound, smallest_singular_bound
from ...structures.balancing import Balanced

_RANGE = 300  # binary orders of magnitude of which three multiply within doubles


def _length(vector: Exacts | Rounded) -> arb:
    entries = balls(vector)
    return arb(np.dot(entries, conj(entries)).real.upper()).sqrt()


def _multiplier(
    structure: AffineStructure, nearby: Exacts, scales: Exacts, v: Exacts, z: Exacts, kappa: float
) -> Rounded:
    """A good lambda, in doubles. The proof holds for any."""
    with Doubles() as doubles:
        rounded = structure.rounded(doubles)
        h = rounded.right_map(doubles.array(v)) * doubles.array(scales)
        matrix = np.vstack([adjoint(h), kappa * adjoint(rounded.matrix(doubles.array(nearby)))])
        target = np.append(-doubles.array(z), np.zeros(structure.shape[1]))
        return scipy.linalg.lstsq(matrix, target, cond=1e-12, lapack_driver="gelsy")[0]


def _seems_below(structure: AffineStructure, c: Exacts, threshold: Rational) -> bool:
    """Whether doubles put the smallest singular value clearly below this, so no proof is tried."""
    with Doubles() as doubles:
        values = np.linalg.svd(
            structure.rounded(doubles).matrix(doubles.array(c)), compute_uv=False
        )
    return bool(to_exact(values[-1] + 8 * Doubles.eps * values[0]) < threshold)


def lagrangian_bound(
    structure: AffineStructure, balanced: Balanced, nearby: Exacts, v: Exacts, bits: int
) -> Rational:
    """No z with a smaller 2-norm makes S(data + scales * z) singular. Zero if nothing is proved.

    S(nearby) v must be exactly zero.
    """
    scales = balanced.scales
    moving, change = nonzero(scales), nearby - balanced.data
    if len(nonzero(np.delete(change, moving))) or not len(nonzero(change)) or len(v) < 2:
        return ZERO
    if max(log2_vector(a).max() for a in (structure.values, scales, nearby)) > _RANGE:
        return ZERO
    z = change.copy()
    z[moving] = change[moving] / scales[moving]
    pivot = int(np.argmax(log2_vector(v)))
    v, others = v * reciprocal(v[pivot]), np.delete(np.arange(len(v)), pivot)
    distance, gain = norm_bound(z), gain_bound(structure, scales)
    rest, needed = structure.with_columns(others), 2 * gain * distance
    if _seems_below(rest, nearby, needed):
        return ZERO
    room = smallest_singular_bound(rest, nearby, bits) - needed
    if room <= gain * TWO**-_RANGE:
        return ZERO
    kappa = gain * norm_bound(v) / room
    guess = _multiplier(structure, nearby, scales, v, z / distance, float(kappa))
    with ball_precision(128):
        enclosed, multiplier = structure.enclosed(), balls(guess) * distance
        theta = 2 * _length(multiplier) * gain * kappa
        if not theta < 1:
            return ZERO
        z = balls(z)
        first = z + enclosed.parameter_gradient(multiplier, balls(v)) * balls(scales)
        second = enclosed.adjoint_times(balls(nearby), multiplier)[others]
        error = _length(first) + kappa * _length(second)
        square = (z @ conj(z)).real - error * error / (1 - theta)
        return square.sqrt().lower().fmpq() if square > 0 else ZERO
