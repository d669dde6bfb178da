"""Distances within which a structured matrix is proved to keep its full column rank."""

from collections.abc import Sequence

import numpy as np

from .._arithmetic.arrays import Array, Exacts
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import ZERO, Rational, nonzero, powers_of_two
from .._structures import ruppert
from .._structures.affine import AffineStructure
from .._structures.balancing import Balanced
from .._structures.problem import Problem
from .singular_value import gain_bound, smallest_singular_bound
from .uniqueness import lagrangian_bound

Scalings = Sequence[tuple[AffineStructure, Array]]  # one matrix, with its columns times 2**Array


def _in_own_norm(balanced: Balanced, distance: Rational) -> Rational:
    return distance * balanced.unit / balanced.problem.euclidean_reach


def singular_radius(balanced: Balanced, scalings: Scalings, bits: int) -> Rational:
    """The bound from the smallest singular value, in the scaling that gives the most."""
    best = ZERO
    for structure, _ in scalings:
        sigma = smallest_singular_bound(structure, balanced.data, bits + balanced.spread)
        gain = gain_bound(structure, balanced.scales)
        best = max(best, sigma / gain) if gain else best
    return _in_own_norm(balanced, best)


def lagrangian_radius(
    balanced: Balanced, scalings: Scalings, nearby: Exacts, v: Exacts, bits: int
) -> Rational:
    """The bound from balanced neighbours at which the unscaled matrix has the null vector v."""
    bounds = (
        lagrangian_bound(structure, balanced, nearby, v * powers_of_two(-logs), bits)
        for structure, logs in scalings
    )
    return _in_own_norm(balanced, max(bounds))


def rows_scaled(balanced: Balanced, structure: AffineStructure) -> Scalings:
    """Rows that graded weights let move about equally far."""
    plain = np.zeros(structure.shape[1], dtype=int)
    if not balanced.is_flat:
        structure = structure.equilibrated(-np.concatenate(balanced.weight_logs), plain)
    return [(structure, plain)]


def ruppert_radius(problem: Problem, structure: AffineStructure, parts: int, bits: int) -> Rational:
    """With `parts` factors the nullity is at least `parts`, so some columns may be left out."""
    balanced = Balanced.of(problem)
    if not balanced.fits_doubles or not len(nonzero(balanced.data)):
        return ZERO
    ((structure, plain),) = rows_scaled(balanced, structure)
    with Doubles() as doubles:
        matrix = structure.rounded(doubles).matrix(doubles.array(balanced.data))
        kept = ruppert.telling_columns(matrix, parts)
    return singular_radius(balanced, [(structure.with_columns(kept), plain[kept])], bits)
