"""From a neighbour's Jordan chains to the P and J that are handed out.

Each eigenvector is scaled as SymPy would scale it, with 1 in its last sizable place. Eigenvalues
and vectors become simple numbers where the data allow, and floats get as many digits as the
condition of P asks for.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arithmetic.arrays import Array, Exacts, Scalar, midpoints, real
from .._arithmetic.exact import (
    TWO,
    ZERO,
    Exact,
    Rational,
    from_parts,
    log2,
    parts,
    round_to_bits,
    to_exact,
)
from .._arithmetic.multiprecision import Multiprecision
from .answers import MatrixSubject, allowed_noise, unchanged, with_enough_digits
from .chains import Chains, places
from .dense import (
    from_balls,
    from_logs,
    inverse,
    log_sizes,
    shifted,
    to_balls,
    to_doubles,
    to_floats,
    without_dust,
)
from .eigenspaces import Eigenspace, JordanAnswer, jordan_answer
from .eigenvectors import Frame, eigenbasis, last_sizable
from .fit import Point
from .problem import MatrixProblem, MatrixSpace
from .proofs import bounds_of, rounded_change
from .snapping import SLACK, Snapper, snapping_radius

_SPARE_BITS = 8  # by which the vectors are computed better than they are needed


class _Unrounded(NamedTuple):
    """An eigenvalue in the caller's units, with the scaled matrix's chains in balls."""

    value: Exact
    sizes: tuple[int, ...]
    chains: Array
    pivots: Array  # for each column, the row in which its eigenvector is 1
    is_rational: bool = False


def _normalized(chains: Chains, bits: int) -> tuple[Array, Array]:
    """Combine the chains of each length, so that each eigenvector is 1 where the others are 0."""
    with Multiprecision(bits) as arithmetic:
        x, place = from_balls(arithmetic, chains.basis), places(chains.sizes)
        length, pivots = np.repeat(chains.sizes, chains.sizes), np.zeros(len(place), int)
        for size in set(chains.sizes):
            vectors = x[:, (length == size) & (place == 0)]
            rough = to_doubles(to_balls(vectors / arithmetic.column_norms(vectors)))
            rows: list[int] = []
            while rough.size:  # elimination from the last row up
                rows.insert(0, row := last_sizable(np.abs(rough).max(axis=1)))
                column = np.abs(rough[row]).argmax()
                rough = rough - np.outer(rough[:, column], rough[row] / rough[row, column])
                rough = np.delete(rough, column, axis=1)
            mixing = inverse(arithmetic, vectors[rows])
            for k in range(size):
                own = (length == size) & (place == k)
                x[:, own], pivots[own] = arithmetic.matmul(x[:, own], mixing), rows
    return x, pivots


def _leeway(space: MatrixSpace, frame: Frame, own: slice, radius: Scalar) -> Scalar:
    """How far an eigenvalue of the scaled matrix may be moved to make it a simple number.

    The data's errors must be able to move it so far. And to move it alone changes the matrix by a
    multiple of its spectral projector, which must be small too, above all in the held entries.
    """
    arithmetic, settings, z = space.arithmetic, space.settings, frame.diagonal[own.start]
    rounding = min(radius, snapping_radius(space, 0 * radius))
    if own.stop - own.start == 1 and not settings.is_default_tol:
        radius = rounding  # among many simple eigenvalues, noise would fit some by chance
    projector = arithmetic.matmul(frame.right[:, own], frame.left[own])
    rate = arithmetic.norm(projector.T * space.scales) / (own.stop - own.start)
    costs = projector / space.free_scales
    gap = midpoints(np.abs(np.append(np.delete(frame.diagonal, own) - z, space.norm))).min()
    leeway = min(radius * rate, 4 * radius / arithmetic.norm(costs), gap / 4)
    if costs[space.problem.held].astype(bool).any():
        leeway = min(leeway, 4 * rounding / arithmetic.norm(costs[space.problem.held]))
    is_chance = settings.is_default_tol and not space.shows(gap / rate, 0 * radius)
    return 0 * leeway if is_chance else leeway


def _simplified(
    space: MatrixSpace,
    frame: Frame,
    listed: list[_Unrounded],
    radius: Scalar,
    rationals: Sequence[Exact] | None,
) -> list[_Unrounded]:
    """An exact matrix's eigenvalues move only by what the iteration left. It has `rationals`."""
    snapper, unit = Snapper(space.settings), TWO ** int(space.problem.exponents[0, 0])
    found, first = [], 0
    for each in listed:
        own, pair = slice(first, first := first + sum(each.sizes)), parts(each.value)
        if rationals is not None:
            leeway = max(map(abs, pair)) * TWO ** (-space.settings.bits - _SPARE_BITS // 2)
        else:
            leeway = space.exactly(_leeway(space, frame, own, radius)) * unit
        simple = [snapper.rational(q, leeway) for q in pair]
        moved = [
            snapper.named(q, leeway) if r is None else r for q, r in zip(pair, simple, strict=True)
        ]
        is_rational = all(r is not None for r in simple)
        is_rational &= rationals is None or from_parts(*moved) in rationals
        found.append(each._replace(value=from_parts(*moved), is_rational=is_rational))
    return found


def _rounded(
    problem: MatrixProblem,
    each: _Unrounded,
    bits: int,
    accuracy: float,
    snapper: Snapper | None,
    share: float,
) -> Eigenspace:
    """Entries below 2**accuracy of their vector are zero, and may move by 2**share of it."""
    is_real = not (problem.is_complex or parts(each.value)[1])
    chains = to_floats(to_balls(real(each.chains) if is_real else each.chains), bits)
    tops = np.broadcast_to(log_sizes(chains).max(axis=0), chains.shape)
    along = places(each.sizes) * problem.exponents[0, 0]
    exponents = problem.columns[each.pivots] - along - problem.columns[:, None]
    chains = shifted(without_dust(chains, tops + min(accuracy, -bits - _SPARE_BITS)), exponents)
    if not each.is_rational:
        value = from_parts(*(round_to_bits(q, bits) for q in parts(each.value)))
        return Eigenspace(value, each.sizes, chains, False, False)
    radii = tops + max(share, -bits) + exponents
    simple = snapper.all_rational(chains, from_logs(radii)) if snapper else None
    if simple is None:
        return Eigenspace(each.value, each.sizes, chains, True, False)
    return Eigenspace(each.value, each.sizes, simple, True, True)


def rounded_jordan_answer(
    subject: MatrixSubject,
    point: Point[Chains],
    matrix: Exacts | None = None,
    known: Sequence[Eigenspace] = (),
    rationals: Sequence[Exact] | None = None,
) -> JordanAnswer | None:
    """With simple eigenvalues and vectors if that is near enough, else simple eigenvalues, or none.

    The point may be about a rational `matrix` beside the input, whose first parts are `known`.
    Then `rationals` lists all its rational eigenvalues.
    """
    space, settings, problem = point.space, subject.settings, subject.problem
    distance = space.outward(space.arithmetic.norm(point.change / space.free_scales))
    goal = space.inward(allowed_noise(problem, settings, distance)) * space.free_scales.min()
    goal = min(goal, np.min(space.allowances)) / 2**_SPARE_BITS
    try:
        if not (basis := eigenbasis(point, goal, space.error if matrix is None else 0)):
            return None
        unit = TWO ** int(problem.exponents[0, 0])
        plain = [
            _Unrounded(
                to_exact(each.value) * unit, each.sizes, *_normalized(each, space.residual_bits)
            )
            for each in point.parts
        ]
    except ZeroDivisionError:
        return None
    for j, z in enumerate(basis.values):
        plain.append(_Unrounded(to_exact(z) * unit, (1,), basis.vectors[:, [j]], basis.pivots[[j]]))

    radius, offset = snapping_radius(space, point.distance), ZERO
    accuracy, share = (
        log2(space.exactly(x)) for x in (basis.accuracy, SLACK * radius / space.size)
    )
    if matrix is not None:
        typed = rounded_change(problem, matrix, settings.bits)
        offset = bounds_of(problem, typed, typed, settings.bits).upper

    def written(
        listed: list[_Unrounded], snapper: Snapper | None, bits: int
    ) -> JordanAnswer | None:
        rest = (
            _rounded(problem, each, bits, accuracy, snapper, share) for each in listed[len(known) :]
        )
        is_moved = point.parts or any(
            a.value != b.value for a, b in zip(listed, plain, strict=True)
        )
        nearby = unchanged(problem) if matrix is None and not is_moved else matrix
        return jordan_answer(problem, [*known, *rest], bits, nearby)

    variants: list[tuple[list[_Unrounded], Snapper | None, Rational]] = [(plain, None, offset)]
    if settings.snap:
        simple = _simplified(space, basis.frame, plain, radius, rationals)
        slack = space.outward(SLACK * radius) if matrix is None else offset
        variants.insert(0, (simple, None, slack))
        if any(each.is_rational for each in simple[len(known) :]):
            variants.insert(0, (simple, Snapper(settings), slack))
    for listed, snapper, slack in variants:
        write = partial(written, listed, snapper)
        if answer := with_enough_digits(subject, write, space.residual_bits, distance, slack):
            return answer
    return None
