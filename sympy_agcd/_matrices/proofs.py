"""Proofs about a matrix and its neighbour, in ball arithmetic.

A neighbour is given by exact factors, so that it has its structure exactly: C R has no higher rank
than C has columns, and P J P**-1 has the Jordan form J. What is proved is its distance, and how far
any matrix with more structure must be. Approximate inverses and singular vectors only guide a
proof: whatever they are, the bound holds.
"""

from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat

from .._arithmetic.arrays import Array, objects
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import DOUBLE_BITS, TWO, ZERO, Rational, equal, round_to_bits, to_exact
from .._arithmetic.interface import Arithmetic
from .._arithmetic.multiprecision import Multiprecision, star
from .._arithmetic.precision import ball_precision, rising_precisions
from .dense import (
    Balls,
    as_objects,
    from_balls,
    from_logs,
    inverse,
    log_sizes,
    shifted,
    singular,
    to_balls,
)
from .problem import MatrixProblem
from .rational import product
from .units import fitted_factors

_GUARD_BITS = 64
SURE_BITS = 30  # of a proved distance, at least
_SMALL = 900  # entries up to which a proof is guided by more digits than doubles have


class Change(NamedTuple):
    """The scaled neighbour minus the scaled matrix is in `balls`, plus at most `rest` in norm.

    Another guide, as on another machine, would give bounds that differ by less than `spare`.
    """

    balls: Balls
    rest: Any = 0
    spare: Any = 0

    def generous(self) -> "Change":
        return Change(self.balls, self.rest + self.spare)


@dataclass(frozen=True)
class MatrixBounds:
    distance: Rational  # to the exact neighbour, as nearly as it is known
    upper: Rational  # to it and to the rounded one
    residual: Rational  # the same without weights
    violation: Rational  # the same in the held entries alone
    breach: float  # the largest change of an entry over its allowance; 0 if there are none


def proof_bits(bits: int) -> int:
    """Products of two floats are exact at this precision, with room for their sums."""
    return 2 * max(bits, DOUBLE_BITS) + _GUARD_BITS // 4


def _moduli(matrix: Balls) -> Array:
    entries = objects(z.abs_upper() for z in matrix.entries())
    return entries.reshape(matrix.nrows(), matrix.ncols())


def _norm(a: Array) -> Any:
    """A ball around the Frobenius norm of an array of balls."""
    row = to_balls(a.reshape(1, -1))
    return (row * star(row))[0, 0].real.nonnegative_part().sqrt()


def _frobenius(matrix: Balls) -> Any:
    return _norm(objects(matrix.entries()))


def _orders(a: Array) -> Array:
    """The binary order of magnitude of each column of an exact array."""
    tops = log_sizes(a).max(axis=0, initial=-np.inf)
    return np.where(np.isfinite(tops), tops, 0).astype(int)


def _may_vanish(matrix: Balls) -> bool:
    return bool(matrix.contains(matrix.mid() * 0))


def rounded_change(problem: MatrixProblem, nearby: Array, bits: int) -> Change:
    """That to an exact array."""
    if nearby is problem.entries:
        return Change(arb_mat(*nearby.shape))
    with ball_precision(proof_bits(bits)):
        change = to_balls(shifted(nearby, -problem.exponents)) - to_balls(problem.scaled)
        is_same = _may_vanish(change) and equal(as_objects(nearby), as_objects(problem.entries))
        return Change(arb_mat(*nearby.shape) if is_same else change)


def low_rank_change(problem: MatrixProblem, c: Array, r: Array, bits: int) -> Change:
    """That to C R."""
    left = shifted(c, -problem.rows[:, None])
    orders = _orders(left)
    right = shifted(r, orders[:, None] - problem.columns)
    with ball_precision(proof_bits(bits)):
        change = to_balls(shifted(left, -orders)) * to_balls(right) - to_balls(problem.scaled)
        is_same = _may_vanish(change) and equal(product(c, r), as_objects(problem.entries))
        return Change(arb_mat(*problem.entries.shape) if is_same else change)


def _scaled_similarity(problem: MatrixProblem, p: Array, j: Array) -> tuple[Array, Array]:
    """P and J for the scaled matrix, with columns of about one size."""
    p = shifted(p, problem.columns[:, None])
    orders = _orders(p)
    return shifted(p, -orders), shifted(j, orders[:, None] - orders - problem.exponents[0, 0])


def jordan_change(problem: MatrixProblem, p: Array, j: Array, bits: int) -> Change | None:
    """That to P J P**-1, which is R P**-1 for R = P J - A P. None if P may be singular.

    For any Q, let D = I - P Q. If |D| < 1, then P is invertible and R P**-1 = R Q (I - D)**-1,
    which differs from R Q by at most |R Q| |D| / (1 - |D|).
    """
    p, j = _scaled_similarity(problem, p, j)
    spread = float(np.ptp(log_sizes(problem.scaled_weights)))
    if problem.allowances is not None:
        spread = max(spread, float(np.ptp(log_sizes(problem.allowances) - problem.exponents)))
    is_large = p.size > _SMALL and bits < 2 * DOUBLE_BITS
    guides: list[Arithmetic] = [Doubles()] if is_large else []
    enough = arb((1, -int(spread) - (SURE_BITS if is_large else bits + 8)))
    for guide in [*guides, *map(Multiprecision, rising_precisions(proof_bits(bits)))]:
        with guide, ball_precision(max(proof_bits(bits), guide.bits)), suppress(ZeroDivisionError):
            basis = to_balls(p)
            q = to_balls(inverse(guide, from_balls(guide, basis)))
            defect = _frobenius(basis * q - to_balls(np.eye(len(p))))
            if not defect < enough:
                continue
            residual = basis * to_balls(j) - to_balls(problem.scaled) * basis
            if _may_vanish(residual) and equal(product(p, j), product(problem.scaled, p)):
                return Change(arb_mat(*p.shape))
            change = residual * q
            size, ones = _frobenius(change), to_balls(np.ones((len(p), 1)))
            radii = abs((ones.transpose() * (change - change.mid()) * ones)[0, 0]).upper()
            spare = 4 * size * enough + 256 * radii
            return Change(change, (size * defect / (1 - defect)).upper(), spare.upper())
    return None


def _above(ball: Any, exponent: int, bits: int) -> Rational:
    return round_to_bits(ball.upper().fmpq(), max(bits, DOUBLE_BITS) + 11, "c") * TWO**exponent


def _bounds(problem: MatrixProblem, change: Change, bits: int) -> MatrixBounds:
    moduli, top = _moduli(change.balls), int(problem.exponents.max())
    weights, held = problem.scaled_weights, problem.held
    plain = shifted(np.ones(held.shape), problem.exponents - top)  # undoes the scaling, over 2**top
    distance = norm = _norm(moduli * weights)
    if problem.radii is not None:
        moduli = moduli + shifted(problem.radii, -problem.exponents)
        norm = _norm(moduli * weights)
    upper = _above(norm + change.rest * arb(weights.max()), problem.unit, bits)
    unweighted = moduli * plain
    residual, violation = (
        _above(_norm(unweighted[own]) + change.rest * arb(plain[own].max(initial=0)), top, 0)
        for own in (held | True, held)
    )
    breach = 0.0
    if problem.allowances is not None:
        shares = (moduli + change.rest) / shifted(problem.allowances, -problem.exponents)
        breach = float(shares.astype(float).max()) * (1 + 2.0**-50)
    return MatrixBounds(
        distance.mid().fmpq() * TWO**problem.unit, upper, residual, violation, breach
    )


def bounds_of(problem: MatrixProblem, exact: Change, rounded: Change, bits: int) -> MatrixBounds:
    """For the exact neighbour and the rounded one together, from the entries as written."""
    with ball_precision(max(bits, DOUBLE_BITS) + _GUARD_BITS):
        own = _bounds(problem, exact, bits)
        is_covered = rounded is exact or rounded.balls == arb_mat(*problem.held.shape)
        other = own if is_covered else _bounds(problem, rounded, bits)
    return MatrixBounds(own.distance, *map(max, astuple(own)[1:], astuple(other)[1:]))


def _misreading(problem: MatrixProblem) -> Rational:
    """A bound on the distance from the entries to the constants that they stand for."""
    if problem.radii is None:
        return ZERO
    return sum((as_objects(problem.radii) * as_objects(problem.weights)).flat, ZERO)


def distances_to_ranks(problem: MatrixProblem, bits: int) -> list[Rational]:
    """For each rank r below the full one, a distance within which no matrix has that rank or less.

    Let the weights be at least u[i] v[j], and M = u A v. By Eckart and Young that distance is the
    norm of M's singular values after the r-th. For any V and positive d, let G = M V / d, and let
    a subscript k keep the first k columns. Then

        sigma_k(M) >= sigma_min(M V_k) / |V| >= sqrt(1 - |G_k^H G_k - I|) min(d_k) / |V|.
    """
    a, weights = problem.scaled, problem.scaled_weights
    if a.shape[0] < a.shape[1]:
        a, weights = a.T, weights.T
    u, v = map(from_logs, fitted_factors(log_sizes(weights)))
    guide = Multiprecision(proof_bits(bits)) if a.size <= _SMALL else Doubles()
    with guide, ball_precision(2 * guide.bits + _GUARD_BITS):
        factors = objects((to_balls(u[:, None]) * to_balls(v[None])).entries()).reshape(a.shape)
        ratios: Array = weights / factors
        share = min(z.lower() for z in ratios.flat)
        matrix = to_balls(objects(to_balls(a).entries()).reshape(a.shape) * factors)
        d, vectors = singular(guide, from_balls(guide, matrix))
        count = int(np.count_nonzero((d > d[0] * guide.eps).astype(bool)))
        d, basis = d[:count], to_balls(vectors[:, :count]).mid()
        one = to_balls(np.eye(count))
        stretch = (1 + _frobenius(star(basis) * basis - one)).sqrt()
        image = matrix * basis * to_balls(np.diag(d)).mid().inv() if count else matrix * basis
        defects = (_moduli(star(image) * image - one) ** 2).cumsum(0).cumsum(1).diagonal()
        squares = [ZERO] * a.shape[1]
        for k, (defect, least) in enumerate(zip(defects, np.minimum.accumulate(d), strict=True)):
            square = (1 - defect.nonnegative_part().sqrt()) * (
                share * arb(least).mid() / stretch
            ) ** 2
            squares[k] = max(square.lower().fmpq(), ZERO)
        tails = np.cumsum(objects(squares[::-1]))[::-1]
        bounds = (arb(each).sqrt().lower().fmpq() * TWO**problem.unit for each in tails)
        return [max(each - _misreading(problem), ZERO) for each in bounds]


def separation(problem: MatrixProblem, p: Array, j: Array, bits: int) -> Rational | None:
    """A distance within which each simple eigenvalue of J stays simple; None if it has none.

    Gershgorin's discs of T**-1 P**-1 (A + E) P T are centred on J's diagonal, for a diagonal T that
    shrinks the ones in J. A change E of weighted norm e, which keeps the held entries, moves entry
    (i, k) by at most e |s * q_i p_k|, for row i of P**-1, column k of P and the reciprocal weights
    s. A disc that meets no other holds exactly one eigenvalue.
    """
    p, j = _scaled_similarity(problem, p, as_objects(j))
    values, links = j.diagonal(), np.append(ZERO, j.diagonal(1))
    groups: dict[Any, list[int]] = {}
    for i, z in enumerate(values):
        groups.setdefault(z, []).append(i)
    simple = [group[0] for group in groups.values() if len(group) == 1]
    if not simple or len(p) == 1:
        return None
    for precision in rising_precisions(proof_bits(bits)):
        with ball_precision(precision), suppress(ZeroDivisionError):
            basis, centres = to_balls(p), to_balls(np.diag(values))
            q = basis.inv()
            offsets = _moduli(q * (to_balls(problem.scaled) * basis - basis * centres))
            scales = np.where(problem.held, 0, arb(1) / problem.scaled_weights.astype(object))
            squares = to_balls(_moduli(q) ** 2) * to_balls(scales**2)
            gains = np.sqrt(_moduli(squares * to_balls(_moduli(basis) ** 2)))
            points = objects(centres[i, i] for i in range(len(p)))
            gaps = np.vectorize(lambda z: z.abs_lower(), [object])(points[simple, None] - points)
            t = np.full(len(p), arb(1))
            for group in groups.values():
                for i in group[1:]:
                    t[i] = t[i - 1] * gaps[:, i].min() / (4 * links[i]) if links[i] else arb(1)
            rows, columns = (gains @ t) / t, (1 / t @ gains) * t
            for group in groups.values():
                if rows[group].sum() > 0 and columns[group].sum() > 0:
                    t[group] *= (rows[group].sum() / columns[group].sum()).sqrt()
            t = objects(z.mid() for z in t)
            radii, rates = (offsets @ t) / t, (gains @ t) / t + arb((1, -precision))
            room = (gaps - radii[simple, None] - radii) / (rates[simple, None] + rates)
            ends = [z.lower() for z in room[np.array(simple)[:, None] != np.arange(len(p))]]
            if not all(z.is_finite() for z in ends):
                continue
            return max(to_exact(min(ends)) * TWO**problem.unit - _misreading(problem), ZERO)
    return ZERO
