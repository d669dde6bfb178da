"""From a neighbour's Jordan chains to the P and J that are handed out, and proved.

Each vector is scaled as SymPy would scale it, with 1 in its last sizable place. Eigenvalues and
vectors become simple numbers where the data allow, and floats get as many digits as P's condition
asks for. The chains of a rational matrix's rational eigenvalues come from exact algebra.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arithmetic.arrays import (
    Array,
    Exacts,
    Scalar,
    conj,
    imag,
    midpoints,
    objects,
    real,
)
from .._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Exact,
    Rational,
    from_parts,
    parts,
    round_to_bits,
    to_exact,
)
from .._arithmetic.multiprecision import Multiprecision
from .._arithmetic.precision import ball_precision
from .answers import (
    MatrixSubject,
    Neighbour,
    Snapper,
    allowed_noise,
    proved,
    snapping_radius,
    too_ill_conditioned,
    unchanged,
    with_enough_digits,
)
from .chains import Chains, nilpotent, places
from .clusters import chains_of, staircase
from .dense import (
    from_balls,
    inverse,
    log_sizes,
    shifted,
    side_by_side,
    to_balls,
    to_doubles,
    to_exacts,
    to_floats,
)
from .eigenvectors import Eigenbasis, eigenbasis, last_sizable
from .fit import Point, restored, start_at
from .problem import MatrixProblem, MatrixSpace, arithmetics
from .proofs import bounds_of, jordan_change, rounded_change
from .rational import Family, jordan_chains, transposed

_EXACT_WORK = 20_000_000  # order**4, up to which each rational eigenvalue gets exact vectors


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """An eigenvalue with its columns of P, exactly. Numbers that are not rational are floats."""

    value: Exact
    sizes: tuple[int, ...]  # of its blocks, falling
    chains: Array
    has_rational_value: bool
    has_rational_chains: bool


@dataclass(frozen=True, eq=False)
class JordanAnswer(Neighbour):
    spaces: tuple[Eigenspace, ...]  # by rising real and then imaginary part

    def factors(self) -> tuple[Array, Exacts]:
        return similarity(self.spaces)


def similarity(spaces: Sequence[Eigenspace]) -> tuple[Array, Exacts]:
    """P and J."""
    p = side_by_side([each.chains for each in spaces])
    j = np.where(nilpotent([k for each in spaces for k in each.sizes]), ONE, ZERO)
    np.fill_diagonal(j, objects(each.value for each in spaces for _ in range(sum(each.sizes))))
    return p, j


def _real_similarity(spaces: Sequence[Eigenspace]) -> tuple[Array, Exacts]:
    """Real factors with the same P J P**-1, from the upper eigenvalue of each conjugate pair."""
    halves, turns = [], []
    for each in spaces:
        (re, im), size = parts(each.value), sum(each.sizes)
        halves.append(replace(each, value=re, chains=real(each.chains)))
        if im:
            first = sum(sum(half.sizes) for half in halves) - size
            turns += [(first + k, first + size + k, im) for k in range(size)]
            halves.append(replace(each, value=re, chains=imag(each.chains)))
    p, j = similarity(halves)
    for upper, lower, im in turns:
        j[upper, lower], j[lower, upper] = im, -im
    return p, j


def _answer(
    problem: MatrixProblem, spaces: Sequence[Eigenspace], bits: int, nearby: Array | None
) -> JordanAnswer | None:
    """`spaces` lacks a real matrix's lower eigenvalues. A given `nearby` is kept as it is."""
    factors = similarity(spaces) if problem.is_complex else _real_similarity(spaces)
    if (change := jordan_change(problem, *factors, bits)) is None:
        return None
    every = list(spaces)
    for each in spaces:
        if parts(each.value)[1] and not problem.is_complex:
            every.append(replace(each, value=each.value.conjugate(), chains=conj(each.chains)))
    if len({parts(each.value) for each in every}) < len(every):
        return None
    every.sort(key=lambda each: parts(each.value))
    is_rational = nearby is not None and nearby is not problem.entries
    nearby, bounds = proved(problem, change, bits, nearby)
    return JordanAnswer(nearby, is_rational, bits, bounds, tuple(every))


class _Unrounded(NamedTuple):
    """An eigenvalue of the scaled matrix, with chains in balls that are 1 in the rows `pivots`."""

    value: Any
    sizes: tuple[int, ...]
    chains: Array
    pivots: Array  # one for each column


def _normalized(chains: Chains, bits: int) -> _Unrounded:
    """Combine chains of one length, so that each eigenvector is 1 where the others are 0."""
    with Multiprecision(bits) as arithmetic:
        x, place = from_balls(arithmetic, chains.basis), places(chains.sizes)
        length, pivots = np.repeat(chains.sizes, chains.sizes), np.zeros(len(place), int)
        for size in set(chains.sizes):
            vectors = x[:, (length == size) & (place == 0)]
            rough, rows = to_doubles(to_balls(vectors / arithmetic.column_norms(vectors))), []
            while rough.size:  # elimination from the last row up
                rows.insert(0, row := last_sizable(np.abs(rough).max(axis=1)))
                column = np.abs(rough[row]).argmax()
                rough = rough - np.outer(rough[:, column], rough[row] / rough[row, column])
                rough = np.delete(rough, column, axis=1)
            mixing = inverse(arithmetic, vectors[rows])
            for k in range(size):
                own = (length == size) & (place == k)
                x[:, own], pivots[own] = arithmetic.matmul(x[:, own], mixing), rows
    return _Unrounded(chains.value, chains.sizes, x, pivots)


class _Writer:
    """Writes a point's eigenvalues and vectors in the caller's units."""

    def __init__(self, subject: MatrixSubject, point: Point[Chains], basis: Eigenbasis) -> None:
        self.subject, self.point, self.basis, self.space = subject, point, basis, point.space
        self.unit = TWO ** int(subject.problem.exponents[0, 0])  # of the eigenvalues
        self.listed = [_normalized(chains, self.space.residual_bits) for chains in point.parts]
        for j, value in enumerate(basis.values):
            self.listed.append(_Unrounded(value, (1,), basis.vectors[:, [j]], basis.pivots[[j]]))

    def _exponents(self, each: _Unrounded) -> Array:
        problem = self.subject.problem
        along = places(each.sizes) * problem.exponents[0, 0]
        return problem.columns[each.pivots] - along - problem.columns[:, None]

    def _chains(self, each: _Unrounded, bits: int) -> Array:
        """In floats. What lies below the accuracy of the iteration is zero."""
        is_real = not (self.subject.problem.is_complex or to_ball_imag(each.value))
        chains = to_floats(to_balls(real(each.chains) if is_real else each.chains), bits)
        least = np.log2(float(self.basis.accuracy) or 1e-300) if bits < 900 else -bits - 40.0
        least = min(least, -bits - 8) + log_sizes(chains).max(axis=0)
        return shifted(without_dust(chains, least), self._exponents(each))

    def simple_values(self, radius: Scalar, is_rational: bool) -> list[tuple[Exact, bool]]:
        """Each eigenvalue, as simple as a distance of `radius` allows, and if it is rational.

        A change of an eigenvalue alone moves the matrix by its spectral projector, which is
        more than the least change that would do. Those that move it too far are left out.
        """
        space, basis, arithmetic = self.space, self.basis, self.space.arithmetic
        settings, snapper, first, found = space.settings, Snapper(space.settings), 0, []
        rounding = min(radius, snapping_radius(space, 0 * radius))
        for each in self.listed:
            size, value = sum(each.sizes), to_exact(each.value)
            own, first = slice(first, first + size), first + size
            if not settings.snap:
                found.append((value, False))
                continue
            reach = radius if size > 1 or settings.is_default_tol else rounding
            rate, cost, held_cost = self.rates(own)
            others = np.delete(basis.frame.diagonal, own)
            gap = (
                midpoints(np.abs(others - basis.frame.diagonal[own][0])).min()
                if len(others)
                else space.norm
            )
            limit = min(
                reach * rate, gap / 4, 4 * reach / cost, rounding / (held_cost or cost / 2**64)
            )
            if is_rational or (settings.is_default_tol and not space.shows(gap / rate, 0 * reach)):
                limit = min(limit, abs(basis.frame.diagonal[own][0]) / 2 ** (settings.bits + 4))
            exact_limit = (
                to_exact(limit if arithmetic.dtype is object else float(limit)) * self.unit
            )
            pair = [q * self.unit for q in parts(value)]
            simple = [snapper.rational(q, exact_limit) for q in pair]
            pair = [
                snapper.named(q, exact_limit) if r is None else r
                for q, r in zip(pair, simple, strict=True)
            ]
            found.append((from_parts(*pair) / self.unit, all(r is not None for r in simple)))
        return found

    def rates(self, own: slice) -> tuple[Scalar, Scalar, Scalar]:
        """How far an eigenvalue moves per unit of distance, and the reverse."""
        space, arithmetic = self.space, self.space.arithmetic
        projector = arithmetic.matmul(self.basis.frame.right[:, own], self.basis.frame.left[own])
        rate = arithmetic.norm(projector.T * space.scales) / (own.stop - own.start)
        weighted = projector / space.free_scales
        return (
            rate,
            arithmetic.norm(weighted),
            arithmetic.norm(weighted * space.problem.held.astype(int)),
        )

    def spaces(
        self, values: Sequence[tuple[Exact, bool]], vector_radius: Scalar | None, bits: int
    ) -> list[Eigenspace]:
        found = []
        for each, (value, is_rational) in zip(self.listed, values, strict=True):
            value, chains, simple = value * self.unit, self._chains(each, bits), None
            if is_rational and vector_radius:
                tops = self.space.arithmetic.column_norms(
                    from_balls(self.space.arithmetic, to_balls(each.chains))
                )
                radii = np.broadcast_to(to_exacts(tops * vector_radius), chains.shape)
                simple = Snapper(self.space.settings).all_rational(
                    chains, shifted(radii, self._exponents(each))
                )
            if not is_rational:
                value = from_parts(*(round_to_bits(q, bits) for q in parts(value)))
            chains = chains if simple is None else simple
            found.append(Eigenspace(value, each.sizes, chains, is_rational, simple is not None))
        return found


def to_ball_imag(value: Any) -> bool:
    return bool(parts(to_exact(value))[1])


def without_dust(a: Array, least: Array) -> Array:
    """An exact array without the real and imaginary parts below 2**least."""
    re, im = (np.where(log_sizes(part) < least, part * 0, part) for part in (real(a), imag(a)))
    if a.dtype == object:
        return objects(map(from_parts, re.flat, im.flat)).reshape(a.shape)
    return re + 1j * im if np.iscomplexobj(a) else re


def rounded_jordan_answer(
    subject: MatrixSubject,
    point: Point[Chains],
    matrix: Exacts | None = None,
    known: Sequence[Eigenspace] = (),
) -> JordanAnswer | None:
    """If the point is about a rational `matrix`, its first parts may be `known` exactly."""
    space, settings, problem = point.space, subject.settings, subject.problem
    arithmetic = space.arithmetic
    distance = space.outward(arithmetic.norm(point.change / space.free_scales))
    goal = space.inward(allowed_noise(problem, settings, distance)) * space.free_scales.min()
    if problem.allowances is not None:
        goal = min(goal, arithmetic.array(shifted(problem.allowances, -problem.exponents)).min())
    try:
        basis = eigenbasis(point, goal / 256, space.error * (matrix is None))
        if basis is None:
            return None
        writer = _Writer(subject, point, basis)
    except ZeroDivisionError:
        return None
    radius, offset = snapping_radius(space, point.distance), ZERO
    nearby = None if point.parts else unchanged(problem)
    if matrix is not None:
        typed = rounded_change(problem, matrix, settings.bits)
        nearby, offset = matrix, bounds_of(problem, typed, typed, settings.bits).upper

    def written(values: Sequence[Any], vector_radius: Any, bits: int) -> JordanAnswer | None:
        spaces = [*known, *writer.spaces(values, vector_radius, bits)[len(known) :]]
        is_moved = matrix is None and values != plain
        return _answer(problem, spaces, bits, None if is_moved else nearby)

    plain = [(to_exact(each.value), False) for each in writer.listed]
    simple = writer.simple_values(radius, matrix is not None)
    variants: list[tuple[Any, Any, Rational]] = [(plain, None, ZERO)]
    if simple != plain:
        slack = ZERO if matrix is not None else space.outward(16 * radius)
        variants.insert(0, (simple, None, slack))
        if any(is_rational for _, is_rational in simple[len(known) :]):
            variants.insert(0, (simple, 16 * radius / space.size, slack))
    for values, vector_radius, slack in variants:
        write = partial(written, values, vector_radius)
        answer = with_enough_digits(subject, write, space.residual_bits, distance, offset + slack)
        if answer:
            return answer
    return None


def exact_jordan_answer(
    subject: MatrixSubject, matrix: Exacts, families: Sequence[Family]
) -> JordanAnswer:
    """For a rational matrix at or beside the problem's, whose exact structure is known."""
    problem, settings, order = subject.problem, subject.settings, len(matrix)
    known, repeated = [], []
    rationals = [each.rational_root() for each in families]
    is_affordable = order**3 * sum(z is not None for z in rationals) <= _EXACT_WORK
    for family, z in zip(families, rationals, strict=True):
        if z is not None and (is_affordable or family.sizes != (1,) or not z):
            chains = jordan_chains(matrix, z, family.sizes)
            known.append(Eigenspace(z, family.sizes, chains, True, True))
        elif family.sizes != (1,):
            repeated.append(family)
    is_pair = [bool(parts(each.value)[1]) and not problem.is_complex for each in known]
    if (
        sum(sum(each.sizes) * (1 + pair) for each, pair in zip(known, is_pair, strict=True))
        == order
    ):
        answer = _answer(problem, known, settings.bits, matrix)
        if answer:
            return answer

    own = replace(problem, entries=matrix, held=problem.held & False, radii=None)
    exponent = int(problem.exponents[0, 0])
    for arithmetic in arithmetics(settings):
        with arithmetic:
            space = MatrixSpace(own, settings, arithmetic)
            with ball_precision(space.residual_bits):
                exact = [_scaled_chains(own, each) for each in known]
            starts = [
                _start(space, z * TWO**-exponent, family.sizes)
                for family in repeated
                for z in family.roots(space.residual_bits)
            ]
            point = restored(start_at(space, starts)) if starts else start_at(space, ())
            if point is None or point.distance > 2**20 * space.goal * space.size:
                continue
            point = start_at(space, [*exact, *point.parts])
            if answer := rounded_jordan_answer(subject, point, matrix, known):
                return answer
    raise too_ill_conditioned()


def _scaled_chains(problem: MatrixProblem, space: Eigenspace) -> Chains:
    exponent = int(problem.exponents[0, 0])
    chains = shifted(space.chains, problem.columns[:, None] + places(space.sizes) * exponent)
    chains = shifted(chains, -int(log_sizes(chains).max()))
    value = to_balls(np.array([[space.value * TWO**-exponent]], dtype=object))[0, 0]
    return Chains(value.mid(), space.sizes, to_balls(chains).mid())


def _start(space: MatrixSpace, value: Exact, sizes: Sequence[int]) -> Chains:
    """Rough chains for an eigenvalue whose blocks are known."""
    arithmetic, counts = space.arithmetic, transposed(sizes)
    z = arithmetic.scalar(value)
    z = z + 0j if space.problem.is_complex else z
    n = midpoints(space.matrix - arithmetic.identity(len(space.matrix)) * z)
    stairs = staircase(arithmetic, n, sum(sizes), lambda step, _: counts[step])
    return Chains.of(z, sizes, chains_of(arithmetic, n, stairs)[0])
