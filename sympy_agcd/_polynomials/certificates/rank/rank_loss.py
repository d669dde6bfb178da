"""Distances within which a structured matrix is proved to keep its full column rank."""

from collections.abc import Callable, Sequence

import numpy as np

from ...._arithmetic.arrays import Array, Exacts
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import ONE, TWO, ZERO, Rational, nonzero, powers_of_two
from ...._core.data.affine import AffineStructure
from ...._core.proofs.singular_value import gain_bound, smallest_singular_bound
from ...structures import ruppert
from ...structures.balancing import Balanced
from ...structures.problem import Problem
from .semidefinite import semidefinite_radius
from .uniqueness import lagrangian_bound

Scalings = Sequence[tuple[AffineStructure, Array]]  # one matrix, with its columns times 2**Array
# Balanced neighbours with an exact null vector of the unscaled matrix, if any are known.
Member = Callable[[], tuple[Exacts, Exacts] | None]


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


def _lagrangian_radius(
    balanced: Balanced, scalings: Scalings, nearby: Exacts, v: Exacts, bits: int
) -> Rational:
    bounds = (
        lagrangian_bound(structure, balanced, nearby, v * powers_of_two(-logs), bits)
        for structure, logs in scalings
    )
    return _in_own_norm(balanced, max(bounds))


def rank_radius(
    balanced: Balanced,
    scalings: Scalings,
    bits: int,
    wanted: Rational,
    member: Member,
    settles: Callable[[], bool] = lambda: False,
) -> Rational:
    """Try ever dearer proofs until one gives `wanted`. `settles` is one that says yes or no."""
    problem, found = balanced.problem, member()
    # The singular value seldom reaches a member's own distance, and may need balls.
    bound = ZERO if found else singular_radius(balanced, scalings, bits)
    local = _lagrangian_radius(balanced, scalings, *found, bits) if found else ZERO
    bound = max(bound, local)
    if bound >= wanted:
        return bound
    if settles():
        return wanted
    if found:
        bound = max(bound, singular_radius(balanced, scalings, bits))
    if bound >= wanted:
        return bound
    # Where the Lagrangian proof applies it is sharp. At rounding level no answer is the minimum.
    if local or problem.space.variables > 1 or wanted < max(problem.sizes) * TWO ** (4 - bits):
        return bound
    goal = wanted / _in_own_norm(balanced, ONE)
    radius = semidefinite_radius(balanced, scalings[0][0], goal, bits)
    return max(bound, _in_own_norm(balanced, radius))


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
