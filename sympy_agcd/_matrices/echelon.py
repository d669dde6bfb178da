"""A matrix of known rank as C R: its pivot columns times its reduced row echelon form.

The neighbour is defined by these factors, so its rank, null space and echelon form are exactly the
ones handed out. A column is no pivot if it depends on the earlier ones but for the data's errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arithmetic.arrays import Array, Exacts, Rounded, Scalar, adjoint, midpoints, objects
from .._arithmetic.exact import TWO
from .._arithmetic.interface import Arithmetic
from .._arithmetic.precision import ball_precision
from .answers import (
    MatrixSubject,
    Neighbour,
    allowed_noise,
    proved,
    unchanged,
    with_enough_digits,
)
from .dense import (
    Balls,
    from_balls,
    log_sizes,
    shifted,
    to_balls,
    to_exacts,
    to_floats,
)
from .fit import Point
from .problem import MatrixProblem
from .proofs import low_rank_change, rounded_change
from .rational import as_typed, product
from .snapping import SLACK, Snapper, snapping_radius

_MOST_GAIN = 1e3  # a column that is a larger multiple of earlier ones is not taken for dependent
_REFINEMENTS = 12


@dataclass(frozen=True, eq=False)
class RankAnswer(Neighbour):
    pivots: tuple[int, ...]
    columns: Array  # C
    rows: Array  # R
    has_rational_rows: bool


def _answer(
    problem: MatrixProblem,
    pivots: Sequence[int],
    factors: tuple[Array, Array],
    bits: int,
    has_rational_rows: bool,
    nearby: Array | None = None,
) -> RankAnswer:
    """If `nearby` is given, it is the product, and is shown in rationals."""
    is_rational = nearby is not None
    nearby, bounds = proved(problem, low_rank_change(problem, *factors, bits), bits, nearby)
    return RankAnswer(nearby, is_rational, bits, bounds, tuple(pivots), *factors, has_rational_rows)


def exact_echelon_answer(
    subject: MatrixSubject, matrix: Exacts, rows: Exacts, pivots: Sequence[int]
) -> RankAnswer:
    factors = matrix[:, list(pivots)], rows
    return _answer(subject.problem, pivots, factors, subject.settings.bits, True, matrix)


def _leading_columns(
    arithmetic: Arithmetic, b: Rounded, rank: int, noise: Scalar
) -> tuple[list[int], Rounded, Rounded] | None:
    """The pivots, and Q and a triangular T with b[:, pivots] T = Q, by Gram and Schmidt.

    A column that leaves the residual e beside a combination k of the earlier ones depends on them
    after a change of e / |(k, 1)|. None if fewer than `rank` columns are farther than `noise`.
    """
    pivots: list[int] = []
    q, t, matmul = b[:, :rank] * 0, b[:rank, :rank] * 0, arithmetic.matmul
    floor = 16 * arithmetic.eps * arithmetic.column_norms(b).max()
    for j, rest in enumerate(b.T):
        if (count := len(pivots)) == rank:
            break
        k = t[:count, count]
        for _ in range(2 if count else 0):
            shares = adjoint(matmul(adjoint(rest[:, None]), q[:, :count]))[:, 0]
            rest, k = rest - matmul(q[:, :count], shares), k + matmul(t[:count, :count], shares)
        size, gain = arithmetic.norm(rest), 1 + (arithmetic.norm(k) if count else 0)
        if size > max(noise * min(gain, _MOST_GAIN), floor):
            q[:, count], t[: count + 1, count] = midpoints(rest / size), np.append(-k, 1) / size
            pivots.append(j)
    return (pivots, q, midpoints(t)) if len(pivots) == rank else None


@dataclass(frozen=True, eq=False)
class _Echelon:
    """The scaled neighbour, unrounded: its `free` columns are C K."""

    pivots: list[int]
    free: list[int]
    c: Balls
    k: Balls
    change: Rounded
    distance: Scalar
    gains: Rounded  # how far each entry of K moves, per unit of distance


def _echelon(subject: MatrixSubject, point: Point, rank: int, noise: Scalar) -> _Echelon | None:
    """Fit each free column by the pivots before it, with residuals in balls."""
    space, arithmetic = point.space, point.space.arithmetic
    with ball_precision(space.residual_bits):
        entries = objects((space.balls + to_balls(point.change)).entries())
    upright = entries.reshape(point.change.shape), space.matrix, point.change, space.free_scales
    is_transposed = space.problem is not subject.problem
    entries, matrix, change, scales = (a.T if is_transposed else a for a in upright)
    # Each row in its own weight, and then each column, so that a residual is about a distance.
    u = midpoints(1 / scales.max(axis=1, keepdims=True))
    v = midpoints(1 / (scales * u).max(axis=0))
    b = midpoints((matrix + change) * u * v)
    if not (leading := _leading_columns(arithmetic, b, rank, noise)):
        return None
    pivots, q, t = leading
    free = np.setdiff1d(np.arange(len(v)), pivots).astype(int).tolist()
    t, is_before = midpoints(t * v[pivots, None]), np.less.outer(pivots, free)

    with ball_precision(space.residual_bits):
        c, others = to_balls(entries[:, pivots]), to_balls(entries[:, free])
    k, left, last = to_balls(np.zeros(is_before.shape)), from_balls(arithmetic, others), np.inf
    allowed = allowed_noise(subject.problem, subject.settings, space.outward(point.distance))
    for _ in range(_REFINEMENTS if rank and free else 0):
        shares = np.where(is_before, arithmetic.matmul(adjoint(q), left * u), 0)
        size = arithmetic.norm(shares * v[free])
        if size < space.inward(allowed) / 2**20 or not size < last / 2:
            break
        with ball_precision(space.residual_bits):
            k, last = (k + to_balls(arithmetic.matmul(t, shares))).mid(), size
            left = from_balls(arithmetic, others - c * k)

    change = change.astype(np.result_type(change, left))
    change[:, free] = midpoints(change[:, free] - left)
    multiples = from_balls(arithmetic, k) * v[free] / v[pivots, None]
    gains = np.outer(arithmetic.column_norms(t.T), 1 + arithmetic.column_norms(multiples)) / v[free]
    upright_change = change.T if is_transposed else change
    return _Echelon(pivots, free, c, k, upright_change, arithmetic.norm(change / scales), gains)


def _written(subject: MatrixSubject, point: Point, echelon: _Echelon) -> RankAnswer | None:
    """With simple numbers for all of R if that is near enough, or else for its zeros, or none."""
    space, settings, problem = point.space, subject.settings, subject.problem
    pivots, width = echelon.pivots, problem.entries.shape[1]

    def like_rows(k: Array, at_pivots: int) -> Array:
        rows = np.zeros((len(pivots), width), k.dtype)
        rows[:, echelon.free], rows[range(len(pivots)), pivots] = k, at_pivots
        return shifted(rows, problem.columns - problem.columns[pivots, None])

    def columns_in(bits: int) -> Array:
        return shifted(to_floats(echelon.c, bits), problem.exponents[:, pivots])

    def in_floats(zeros: Array, bits: int) -> RankAnswer:
        rows = like_rows(to_floats(echelon.k, bits), 1)
        rows[zeros] *= 0
        return _answer(problem, pivots, (columns_in(bits), rows), bits, not echelon.free)

    def in_rationals(rows: Exacts, bits: int) -> RankAnswer:
        columns = columns_in(bits)
        typed = as_typed(columns, settings.rounding) if settings.snap else None
        if typed is None:
            return _answer(problem, pivots, (columns, rows), bits, True)
        return _answer(problem, pivots, (typed, rows), bits, True, product(typed, rows))

    radius = snapping_radius(space, point.distance)
    rows = like_rows(to_floats(echelon.k, settings.bits), 1)
    radii = like_rows(to_exacts(echelon.gains * radius), 0)
    zeros, slack = (log_sizes(rows) < log_sizes(radii)) & rows.astype(bool), SLACK * radius
    writers = []
    if settings.snap and (simple := Snapper(settings).all_rational(rows, radii)) is not None:
        writers.append((partial(in_rationals, simple), slack))
    if settings.snap and settings.is_default_tol and zeros.any():
        writers.append((partial(in_floats, zeros), slack))
    for writer, offset in [*writers, (partial(in_floats, zeros & False), 0)]:
        distances = map(space.outward, (echelon.distance, offset))
        if answer := with_enough_digits(subject, writer, space.residual_bits, *distances):
            return answer
    return None


def rounded_echelon_answer(subject: MatrixSubject, point: Point, rank: int) -> RankAnswer | None:
    """Dependent columns are sought within the error bars, then within rounding, then not at all."""
    space, settings, problem = point.space, subject.settings, subject.problem
    if rank == problem.entries.shape[1]:
        factors = problem.entries, np.eye(rank)
        change = rounded_change(problem, problem.entries, settings.bits)
        nearby, bounds = proved(problem, change, settings.bits, unchanged(problem))
        return RankAnswer(nearby, False, settings.bits, bounds, tuple(range(rank)), *factors, True)
    tol = np.inf if settings.tol is None or settings.level else space.inward(settings.tol)
    precision = settings.data_bits if settings.is_default_tol else max(settings.data_bits, 53)
    rounding = min(space.inward(problem.size * TWO ** (-3 * precision // 4 - 2)), tol / 4)
    allowed = space.inward(allowed_noise(problem, settings, space.outward(point.distance)))
    noises = [tol] if settings.is_default_tol and settings.bars else []
    for noise in [*noises, rounding, 0]:
        echelon = _echelon(subject, point, rank, noise)
        if echelon is None or not space.keeps_allowances(echelon.change):
            continue
        is_near = echelon.distance <= min(tol, point.distance + 4 * noise + allowed)
        if is_near and (answer := _written(subject, point, echelon)):
            return answer
    return None
