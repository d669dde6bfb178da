"""Entrywise operations that treat doubles, balls and exact numbers alike."""

from collections.abc import Iterable
from itertools import accumulate as running_sums
from itertools import pairwise, starmap
from typing import Any, TypeAlias

import numpy as np
from flint import acb, arb

# The type checker refuses a `Rounded` where an `Exacts` is due, and the reverse. Above doubles a
# rounded array holds python-flint balls as objects, so its dtype here is only a label.
Exacts: TypeAlias = np.ndarray[Any, np.dtype[np.object_]]  # rationals or Gaussian rationals
Rounded: TypeAlias = np.ndarray[Any, np.dtype[np.inexact[Any]]]  # in a working arithmetic
Array: TypeAlias = np.ndarray[Any, Any]  # indices and masks, or numbers of either kind
Scalar: TypeAlias = float  # or a python-flint ball used as a float

_real = np.frompyfunc(lambda z: getattr(z, "real", z), 1, 1)
_imag = np.frompyfunc(lambda z: z.imag if hasattr(z, "imag") else z * 0, 1, 1)
_conj = np.frompyfunc(lambda z: z.conjugate() if hasattr(z, "conjugate") else z, 1, 1)
_mid = np.frompyfunc(lambda z: z.mid() if isinstance(z, (arb, acb)) else arb(z).mid(), 1, 1)


def real(a: Array) -> Array:
    return _real(a) if a.dtype == object else a.real


def imag(a: Array) -> Array:
    return _imag(a) if a.dtype == object else a.imag


def conj(a: Array) -> Array:
    return _conj(a) if a.dtype == object else a.conj()


def adjoint(a: Array) -> Array:
    return conj(a).T


def real_dot(a: Array, b: Array) -> Scalar:
    """The inner product of two vectors, taken as real ones."""
    return np.dot(conj(a), b).real


def midpoints(a: Array) -> Array:
    """Drop the radii of balls, which would otherwise grow until they swallow the digits."""
    return _mid(a) if a.dtype == object else a


def objects(values: Any) -> Array:
    return np.fromiter(values, dtype=object)


def has_complex_balls(*arrays: Array) -> bool:
    return any(acb in map(type, a.flat) for a in arrays)


def stack_parts(a: Array) -> Array:
    """A complex vector as the real vector (real parts, imaginary parts)."""
    return np.concatenate([real(a), imag(a)])


def join_parts(a: Array) -> Array:
    """The inverse of `stack_parts`."""
    re, im = a[: len(a) // 2], a[len(a) // 2 :]
    return objects(map(acb, re, im)) if a.dtype == object else re + 1j * im


def real_form(a: Array) -> Array:
    """The real matrix that acts on `stack_parts(v)` as `a` acts on v."""
    re, im = real(a), imag(a)
    return np.vstack([np.hstack([re, -im]), np.hstack([im, re])])


def accumulate(indices: Array, values: Array, size: int) -> Array:
    """The vector whose entry i sums the values with index i."""
    if values.dtype == np.float64:
        return np.bincount(indices, values, size).astype(float, copy=False)
    total = np.zeros(size, dtype=values.dtype)
    np.add.at(total, indices, values)
    return total


def spans(vectors: Iterable[Array]) -> list[slice]:
    """Where each vector lies in their concatenation."""
    return list(starmap(slice, pairwise(running_sums(map(len, vectors), initial=0))))


def pad(a: Array, size: int) -> Array:
    if len(a) == size:
        return a
    return np.concatenate([a, np.zeros(size - len(a), dtype=a.dtype)])


def integers(values: Array) -> Array:
    """Whole numbers held in doubles, as Python integers that mix with exact numbers."""
    return values if values.dtype == object else values.astype(int).astype(object)
