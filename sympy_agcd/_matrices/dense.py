"""Dense matrices in three forms, and the factorizations that the searches need at any precision.

An *exact* array holds rationals as objects, or doubles that stand for their binary values, which
spares a large matrix its objects. A *rounded* array belongs to an arithmetic. *Balls* are
python-flint matrices, in which residuals and proofs are computed.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeAlias

import flint
import numpy as np
import scipy.linalg
from flint import acb, acb_mat, arb_mat

from .._arithmetic.arrays import Array, Exacts, Rounded, adjoint, imag, midpoints, objects, real
from .._arithmetic.doubles import Doubles, right_singular
from .._arithmetic.exact import (
    DOUBLE_BITS,
    Exact,
    Gaussian,
    equal,
    exact_vector,
    from_parts,
    is_real,
    log2_vector,
    powers_of_two,
    round_vector,
    to_ball,
    to_exact,
)
from .._arithmetic.interface import Arithmetic
from .._arithmetic.multiprecision import star
from .._arithmetic.precision import ball_precision
from .._base.limits import check_matrix

Balls: TypeAlias = Any  # an arb_mat or an acb_mat

_DOUBLE_RANGE = 900  # binary orders of magnitude, with room for products of a few digits


def as_objects(a: Array) -> Exacts:
    """An exact array with rationals for its doubles."""
    return a if a.dtype == object else exact_vector(a.ravel()).reshape(a.shape)


def in_doubles_if_exact(a: Exacts) -> Array:
    """The same exact array, in doubles if they hold it."""
    with suppress(OverflowError):
        doubles = Doubles().array(a)
        if np.isfinite(doubles).all() and equal(as_objects(doubles), a):
            return doubles
    return a


def each_exact(a: Array) -> Iterator[Exact]:
    """The entries of an exact array one by one, for a test that may stop at the first."""
    return iter(a.flat) if a.dtype == object else map(to_exact, a.flat)


def has_complex(a: Array) -> bool:
    return not is_real(a) if a.dtype == object else bool(a.imag.any())


def log_sizes(a: Array) -> Array:
    """log2 of each entry's modulus, for an exact array; minus infinity for zero."""
    if a.dtype == object and a.size:
        return log2_vector(a.ravel()).reshape(a.shape)
    with np.errstate(divide="ignore"):
        return np.log2(np.abs(a.astype(complex)))


def shifted(a: Array, exponents: Array | int) -> Array:
    """An exact array times 2**exponents, exactly."""
    exponents = np.broadcast_to(exponents, a.shape)
    if a.dtype != object:
        pieces = [a.real, a.imag] if np.iscomplexobj(a) else [a]
        orders = ((np.frexp(each)[1] + exponents)[each != 0] for each in pieces)
        if all(np.abs(each).max(initial=0) < _DOUBLE_RANGE for each in orders):
            re, *im = (np.ldexp(each, exponents) for each in pieces)
            return re + 1j * im[0] if im else re
    return as_objects(a) * powers_of_two(exponents.ravel()).reshape(a.shape)


def from_logs(logs: Array) -> Array:
    """An exact array within rounding of 2**logs, however large they are."""
    whole = np.floor(logs).astype(int)
    return shifted(np.exp2(logs - whole), whole)


def without_dust(a: Array, least: Array) -> Array:
    """An exact array without the real and imaginary parts that are below 2**least."""
    re, im = (np.where(log_sizes(part) < least, part * 0, part) for part in (real(a), imag(a)))
    if a.dtype == object:
        return objects(map(from_parts, re.flat, im.flat)).reshape(a.shape)
    return re + 1j * im if np.iscomplexobj(a) else re


def side_by_side(arrays: list[Array]) -> Array:
    """Exact arrays as one, which holds doubles only if they all do."""
    has_objects = any(a.dtype == object for a in arrays)
    return np.hstack([as_objects(a) for a in arrays] if has_objects else arrays)


def to_balls(a: Array) -> Balls:
    """Balls that contain the entries of an exact or a rounded array."""
    check_matrix(a.shape[0], a.shape[1], words=8 + flint.ctx.prec // 64)
    entries = a.ravel().tolist()
    kinds = set(map(type, entries if a.dtype == object else entries[:1]))
    if Gaussian in kinds:
        entries = [to_ball(z) if type(z) is Gaussian else z for z in entries]
    return (acb_mat if kinds & {Gaussian, acb, complex} else arb_mat)(*a.shape, entries)


def to_doubles(matrix: Balls) -> Array:
    kind = complex if isinstance(matrix, acb_mat) else float
    entries = np.fromiter(map(kind, matrix.entries()), kind)
    return entries.reshape(matrix.nrows(), matrix.ncols())


def from_balls(arithmetic: Arithmetic, matrix: Balls) -> Rounded:
    if arithmetic.dtype is not object:
        return to_doubles(matrix)
    return objects(matrix.mid().entries()).reshape(matrix.nrows(), matrix.ncols())


def to_floats(matrix: Balls, bits: int) -> Array:
    """The midpoints as an exact array of floats with so many bits. They must be of modest size."""
    if bits == DOUBLE_BITS:
        return to_doubles(matrix)
    entries = round_vector(exact_vector(objects(matrix.entries())), bits)
    return entries.reshape(matrix.nrows(), matrix.ncols())


def to_exacts(a: Rounded) -> Array:
    """A rounded array's values as an exact array."""
    return exact_vector(a.ravel()).reshape(a.shape) if a.dtype == object else a


def sizes(a: Rounded) -> Array:
    """The moduli of a rounded array in doubles, for decisions that need no more."""
    return np.abs(a).astype(float)


def solve(arithmetic: Arithmetic, a: Rounded, b: Rounded) -> Rounded:
    """The solution of a x = b. Raises ZeroDivisionError if `a` is singular."""
    if arithmetic.dtype is object:
        left, right = to_balls(a), to_balls(b)
        if type(left) is not type(right):
            left, right = acb_mat(left), acb_mat(right)
        return from_balls(arithmetic, left.mid().solve(right.mid(), algorithm="approx"))
    try:
        return np.linalg.solve(a, b)
    except np.linalg.LinAlgError:
        raise ZeroDivisionError("singular matrix") from None


def inverse(arithmetic: Arithmetic, a: Rounded) -> Rounded:
    return solve(arithmetic, a, arithmetic.identity(len(a)))


def orthogonalized(arithmetic: Arithmetic, a: Rounded) -> tuple[Rounded, Rounded]:
    """Q with orthonormal columns and a triangular T with a T = Q, for independent columns."""
    if arithmetic.dtype is not object:
        q, r = scipy.linalg.qr(a, mode="economic", check_finite=False)
        return q, inverse(arithmetic, r)
    with ball_precision(2 * arithmetic.bits + 32):  # Cholesky's method squares the condition
        matrix = to_balls(a).mid()
        gram, t = from_balls(arithmetic, star(matrix) * matrix), arithmetic.identity(a.shape[1])
        for k in range(len(t)):
            pivot = gram[k, k].real.mid()
            if not pivot > 0:
                raise ZeroDivisionError("dependent columns")
            row = gram[k, k + 1 :] / pivot
            t[:, k + 1 :] = midpoints(t[:, k + 1 :] - np.outer(t[:, k], row))
            gram[k + 1 :, k + 1 :] = midpoints(
                gram[k + 1 :, k + 1 :] - np.outer(gram[k + 1 :, k], row)
            )
            t[:, k] = midpoints(t[:, k] / pivot.sqrt())
        return from_balls(arithmetic, matrix * to_balls(t)), t


def _jittered(matrix: Balls, bits: int) -> Balls:
    """A real change of relative size 2**-bits, after which no eigenvalue is multiple."""
    size = max(abs(z).mid() for z in matrix.entries()) or 1
    noise = np.random.default_rng(0).uniform(-1, 1, (matrix.nrows(), matrix.ncols()))
    return (matrix + to_balls(noise) * (size * flint.arb((1, -bits)))).mid()


def eigenpairs(arithmetic: Arithmetic, a: Rounded) -> tuple[Rounded, Rounded]:
    """The eigenvalues and eigenvectors. Those of a real matrix are exactly real, or are not."""
    if arithmetic.dtype is not object:
        return np.linalg.eig(a)
    with ball_precision(2 * arithmetic.bits + 32):
        matrix = _jittered(to_balls(a), arithmetic.bits)
        found, vectors = acb_mat(matrix).eig(right=True, algorithm="approx")
        values, vectors = midpoints(objects(found)), from_balls(arithmetic, vectors)
        for j, z in enumerate(values):
            vectors[:, j] = midpoints(vectors[:, j] / vectors[sizes(vectors[:, j]).argmax(), j])
            # An eigenvalue is real if it is its own nearest mirror image.
            if isinstance(matrix, arb_mat) and midpoints(abs(values - z.conjugate())).argmin() == j:
                values[j], vectors[:, j] = z.real, real(vectors[:, j])
    return values, vectors


def singular(arithmetic: Arithmetic, a: Rounded) -> tuple[Rounded, Rounded]:
    """Falling singular values, one for each column, and the right singular vectors."""
    if arithmetic.dtype is not object:
        return right_singular(a)
    with type(arithmetic)(2 * arithmetic.bits) as finer:  # type: ignore[call-arg]
        values, vectors = eigenpairs(finer, finer.matmul(adjoint(a), a))
        order = np.argsort(real(values))[::-1]
        if isinstance(to_balls(a), arb_mat):  # the two of a conjugate pair span a real plane
            is_upper = np.array([isinstance(z, acb) and z.imag > 0 for z in values])
            vectors = real(np.where(is_upper, vectors * acb(0, 1), vectors))
        vectors = orthogonalized(finer, vectors[:, order])[0]
    return objects(map(arithmetic.norm, arithmetic.matmul(a, vectors).T)), vectors


def complement(arithmetic: Arithmetic, q: Rounded) -> Rounded:
    """Orthonormal columns that complete those of `q` to a basis."""
    size, count = q.shape
    if arithmetic.dtype is not object:
        check_matrix(size, size, words=8)
        return scipy.linalg.qr(q, check_finite=False)[0][:, count:] if count else np.eye(size)
    pivots = arithmetic.independent_columns(q.T, 0)[:count] if count else np.arange(0)
    others = np.delete(arithmetic.identity(size), pivots, axis=1)
    return orthogonalized(arithmetic, np.hstack([q, others]))[0][:, count:]
