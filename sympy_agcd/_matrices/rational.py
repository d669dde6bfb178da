"""Exact linear algebra over the rationals and the Gaussian rationals, through FLINT.

A complex matrix is handled as the real one in which each entry a + ib is the block [[a, -b],
[b, a]]. Products, inverses and reduced echelon forms of such matrices have the same form.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_mat

from .._arithmetic.arrays import Array, Exacts, objects
from .._arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Gaussian,
    Rational,
    from_parts,
    parts,
    split_parts,
    to_exact,
)
from .._arithmetic.precision import ball_precision
from .._numbers.simple_numbers import simple_rational
from .dense import as_objects, has_complex, log_sizes


def _to_flint(a: Array, is_complex: bool) -> Any:
    entries = as_objects(a).ravel()
    if not is_complex:
        has_pairs = Gaussian in set(map(type, entries.tolist()))  # whose imaginary parts are zero
        return fmpq_mat(*a.shape, (split_parts(entries)[0] if has_pairs else entries).tolist())
    re, im = split_parts(entries).reshape(2, *a.shape)
    blocks = np.array([[re, -im], [im, re]]).transpose(2, 0, 3, 1)
    return fmpq_mat(2 * a.shape[0], 2 * a.shape[1], blocks.ravel().tolist())


def _from_flint(matrix: Any, is_complex: bool) -> Exacts:
    a = objects(matrix.entries()).reshape(matrix.nrows(), matrix.ncols())
    if not is_complex:
        return a
    re, im = a[::2, ::2], a[1::2, ::2]
    return objects(map(from_parts, re.flat, im.flat)).reshape(re.shape)


def identity(size: int) -> Exacts:
    return np.where(np.eye(size, dtype=bool), ONE, ZERO)


def product(a: Array, b: Array) -> Exacts:
    is_complex = has_complex(a) or has_complex(b)
    return _from_flint(_to_flint(a, is_complex) * _to_flint(b, is_complex), is_complex)


def solution(a: Array, b: Array) -> Exacts:
    """x with a x = b. Raises ZeroDivisionError if `a` is singular."""
    is_complex = has_complex(a) or has_complex(b)
    return _from_flint(_to_flint(a, is_complex).solve(_to_flint(b, is_complex)), is_complex)


def echelon_form(a: Array) -> tuple[Exacts, list[int]]:
    """The non-zero rows of the reduced row echelon form, and its pivot columns."""
    is_complex = has_complex(a)
    form, rank = _to_flint(a, is_complex).rref()
    rows = _from_flint(form, is_complex)[: rank // (1 + is_complex)]
    return rows, [int(row.argmax()) for row in rows.astype(bool)]


def null_vectors(rows: Exacts, pivots: Sequence[int]) -> Exacts:
    """As columns, from an echelon form: each is 1 in one free place, and 0 in the others."""
    free = np.setdiff1d(np.arange(rows.shape[1]), pivots)
    vectors = identity(rows.shape[1])[:, free]
    vectors[list(pivots)] = -rows[:, free]
    return vectors


def as_typed(a: Array, rounding: Rational) -> Exacts | None:
    """The short decimals and fractions of which the entries are roundings, if all of them are."""
    known: dict[Any, Exact] = {}
    for z in a.flat:
        if z not in known:
            pair = parts(z if a.dtype == object else to_exact(z))
            simple = [q and simple_rational(q, abs(q) * rounding, rounding) for q in pair]
            if any(q is None for q in simple):
                return None
            known[z] = from_parts(*simple)
    return objects(map(known.get, a.flat)).reshape(a.shape)


class Family(NamedTuple):
    """The eigenvalues that are roots of one irreducible polynomial. They have the same blocks."""

    polynomial: Any  # an fmpq_poly, whose roots are the eigenvalues plus i * lift
    lift: Rational  # if it is not zero, only the roots above the real axis count
    sizes: tuple[int, ...]  # of the Jordan blocks, falling

    def rational_root(self) -> Exact | None:
        """The eigenvalue, if it is rational or Gaussian; of a conjugate pair, the upper one."""
        c = [each / self.polynomial.leading_coefficient() for each in self.polynomial.coeffs()]
        if len(c) == 2:
            return -c[0]
        square = c[0] - c[1] ** 2 / 4
        if len(c) > 3 or square < 0 or not (square.p * square.q).is_square():
            return None
        return from_parts(-c[1] / 2, (square.p * square.q).isqrt() * (ONE / square.q) - self.lift)

    def roots(self, bits: int) -> list[Exact]:
        """The eigenvalues to so many bits; of each conjugate pair, the upper one."""
        with ball_precision(bits + self.lift.height_bits()):
            found = [to_exact(z) for z, _ in self.polynomial.complex_roots()]
        return [from_parts(re, im - self.lift) for re, im in map(parts, found) if im >= 0]

    def distinct_values(self) -> int:
        """How many eigenvalues there are, conjugates included."""
        return int(self.polynomial.degree()) // (2 if self.lift else 1)


def transposed(partition: Sequence[int]) -> tuple[int, ...]:
    """From block sizes to the number of blocks that reach each size (Weyr's form), and back."""
    return tuple(sum(each > k for each in partition) for k in range(max(partition)))


def jordan_structure(a: Exacts, is_complex: bool) -> Iterator[Family]:
    """From the ranks of q(A)**k, for each repeated factor q of the characteristic polynomial.

    The real form of a complex matrix has the conjugate eigenvalues too. To tell them apart, the
    spectrum is first lifted above the real axis.
    """
    lift = ZERO
    if is_complex:
        lift = 2 * len(a) * (ONE * 2) ** int(np.ceil(log_sizes(a).max(initial=0)))
        a = a + identity(len(a)) * Gaussian(ZERO, lift)
    matrix = _to_flint(a, is_complex)
    size = matrix.nrows()
    one = _to_flint(identity(size), False)
    for q, multiplicity in matrix.charpoly().factor()[1]:
        counts = [1]
        if multiplicity > 1:
            value = one * 0
            for c in q.coeffs()[::-1]:
                value = value * matrix + one * c
            counts, power = [], one
            while sum(counts) < multiplicity:
                power = power * value
                counts.append((size - power.rank()) // q.degree() - sum(counts))
        yield Family(q, lift, transposed(counts))


def jordan_chains(a: Exacts, value: Exact, sizes: Sequence[int]) -> Exacts:
    """The columns of P for one eigenvalue, chain by chain, each from its eigenvector on.

    A chain of length k ends in a null vector of N**k, N = A - value, that is independent of the
    null space of N**(k - 1) and of the longer chains.
    """
    n = a - identity(len(a)) * value
    kernels, power = [identity(len(a))[:, :0]], n
    for k in range(max(sizes)):
        power = product(power, n) if k else n
        kernels.append(null_vectors(*echelon_form(power)))
    levels = [kernels[0]]  # from the last vectors of the longest chains down to the eigenvectors
    for k in range(max(sizes), 0, -1):
        images = product(n, levels[-1]) if levels[1:] else kernels[0]
        known = np.hstack([kernels[k - 1], images])
        pivots = echelon_form(np.hstack([known, kernels[k]]))[1][known.shape[1] :]
        levels.append(np.hstack([images, kernels[k][:, np.array(pivots, int) - known.shape[1]]]))
    return np.column_stack(
        [levels[-1 - k][:, j] for j, size in enumerate(sizes) for k in range(size)]
    )
