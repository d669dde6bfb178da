"""Exact rational and Gaussian rational numbers, and vectors of them."""

import math
from contextlib import suppress
from itertools import chain, starmap
from typing import Any, TypeAlias

import numpy as np
from flint import acb, arb, arb_mat, fmpq, fmpq_mat

from .arrays import Array, objects
from .precision import ball_precision

Exact: TypeAlias = Any  # an fmpq, an int or a Gaussian
Rational: TypeAlias = Any  # an fmpq

ZERO, ONE, TWO = fmpq(0), fmpq(1), fmpq(2)
DOUBLE_BITS = 53
BOUND_BITS = 64  # significant bits in a rounded bound
_LONG = 2  # entries with so many times a bound's bits are squared in balls
_HALF = fmpq(1, 2)


class Gaussian:
    """A complex number with rational parts, usable in NumPy object arrays."""

    __slots__ = ("imag", "real")

    def __init__(self, re: Rational, im: Rational) -> None:
        self.real, self.imag = re, im

    def __add__(self, other: Any) -> Any:
        if isinstance(other, (arb, acb)):
            return to_ball(self) + other
        if isinstance(other, np.ndarray):
            return NotImplemented
        re, im = parts(other)
        return Gaussian(self.real + re, self.imag + im)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, (arb, acb)):
            return to_ball(self) * other
        if isinstance(other, np.ndarray):
            return NotImplemented
        re, im = parts(other)
        if not im:
            return Gaussian(self.real * re, self.imag * re)
        return Gaussian(self.real * re - self.imag * im, self.real * im + self.imag * re)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Gaussian":
        return Gaussian(-self.real, -self.imag)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Exact) -> Any:
        return self * reciprocal(other)

    def __rtruediv__(self, other: Exact) -> Any:
        return reciprocal(self) * other

    def __eq__(self, other: object) -> bool:
        return bool(parts(self) == parts(other))

    def __hash__(self) -> int:
        re, im = self.real, self.imag  # a rational's own hash is slow
        return hash((re.numerator, re.denominator, im.numerator, im.denominator) if im else re)

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __reduce__(self) -> tuple[Any, ...]:
        return Gaussian, (self.real, self.imag)

    def __repr__(self) -> str:
        return f"Gaussian({self.real}, {self.imag})"

    def conjugate(self) -> "Gaussian":
        return Gaussian(self.real, -self.imag)


def parts(z: Exact) -> tuple[Rational, Rational]:
    if type(z) is Gaussian:
        return z.real, z.imag
    return (fmpq(z) if type(z) is int else z), ZERO


def from_parts(re: Rational, im: Rational) -> Exact:
    return Gaussian(re, im) if im else re


def split_parts(vector: Array) -> Array:
    """A row of the real parts and a row of the imaginary ones."""
    return objects(chain.from_iterable(map(parts, vector.tolist()))).reshape(-1, 2).T


def squared_modulus(z: Exact) -> Rational:
    return z.real * z.real + z.imag * z.imag if type(z) is Gaussian else z * z


def reciprocal(z: Exact) -> Exact:
    return z.conjugate() * (ONE / squared_modulus(z)) if type(z) is Gaussian else ONE / z


def to_ball(z: Exact) -> Any:
    return acb(z.real, z.imag) if type(z) is Gaussian else arb(z)


def to_exact(z: Any) -> Exact:
    """The exact value of a double, or of a ball's midpoint."""
    if isinstance(z, float):
        return fmpq(*z.as_integer_ratio())
    if isinstance(z, acb):
        return from_parts(z.real.mid().fmpq(), z.imag.mid().fmpq())
    if isinstance(z, complex):
        return from_parts(to_exact(z.real), to_exact(z.imag))
    return z.mid().fmpq() if isinstance(z, arb) else fmpq(z)


def exact_vector(a: Array) -> Array:
    if a.dtype == float:
        return objects(starmap(fmpq, map(float.as_integer_ratio, a.tolist())))
    return objects(map(to_exact, a.tolist()))


def zeros(size: int) -> Array:
    return np.full(size, ZERO, dtype=object)


def is_real(vector: Array) -> bool:
    for z in vector.ravel().tolist():  # noqa: SIM110 - a generator would double the time
        if type(z) is Gaussian and z.imag:
            return False
    return True


def nonzero(vector: Array) -> Array:
    return vector.astype(bool).ravel().nonzero()[0]


def equal(a: Array, b: Array) -> bool:
    return a.tolist() == b.tolist()


class Keyed:
    """A vector as a key. Hashing whole rationals would slow the roots of degree 200 by a tenth."""

    __slots__ = ("vector",)

    def __init__(self, vector: Array) -> None:
        self.vector = vector

    def __hash__(self) -> int:
        re, im = parts(self.vector[0])
        return hash((re.p, im.p))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Keyed) and equal(self.vector, other.vector)


def map_parts(function: Any, vector: Array) -> Array:
    """Apply a function of one rational to every real and imaginary part."""
    if Gaussian not in map(type, vector):
        return objects(map(function, vector))
    return objects(from_parts(*map(function, parts(z))) for z in vector.tolist())


def nearest_integer(q: Rational) -> Any:
    """Ties go to the even one. `fmpq.round` does the same, several times more slowly."""
    raised = q + _HALF
    whole = raised.floor()
    return whole - whole % 2 if raised.q == 1 else whole


_ROUNDINGS = {"n": nearest_integer, "c": fmpq.ceil, "f": fmpq.floor}


def _normal_double(q: Rational) -> float:
    """The nearest double, or zero where doubles have fewer than all their digits."""
    try:
        double = float(q)
    except OverflowError:
        return 0.0
    return double if abs(double) > 1e-300 else 0.0


def round_to_bits(q: Rational, bits: int, direction: str = "n") -> Rational:
    """The binary float next to q: nearest ("n"), above ("c") or below ("f")."""
    if not q:
        return ZERO
    if bits == DOUBLE_BITS and direction == "n" and (double := _normal_double(q)):
        return fmpq(*double.as_integer_ratio())
    q = fmpq(q)
    exponent = q.p.bit_length() - q.q.bit_length()
    ulp = TWO ** (exponent + int(abs(q) >= TWO**exponent) - bits)
    return _ROUNDINGS[direction](q / ulp) * ulp


def round_vector(vector: Array, bits: int) -> Array:
    if bits == DOUBLE_BITS:
        with suppress(TypeError, OverflowError):  # complex, or beyond the range of doubles
            doubles = vector.astype(float)
            if not any(vector[np.abs(doubles) < 1e-290].tolist()):
                return exact_vector(doubles)
    return map_parts(lambda q: round_to_bits(q, bits), vector)


def sqrt_bound(q: Rational, upper: bool, bits: int = BOUND_BITS) -> Rational:
    """A rational above or below the square root of q, equal to it to about `bits` bits."""
    if q <= 0:
        return ZERO
    top, bottom = q.p, q.q
    shift = bits - (top.bit_length() - bottom.bit_length()) // 2 + 1
    top, bottom = (top << 2 * shift, bottom) if shift >= 0 else (top, bottom << -2 * shift)
    root = (top // bottom).isqrt()
    return (root + 1 if upper and root * root * bottom != top else root) * TWO**-shift


def log2(z: Exact) -> float:
    """log2 |z| for numbers of any size; minus infinity for zero."""
    if not z:
        return -math.inf
    if type(z) is Gaussian:
        return log2(squared_modulus(z)) / 2
    double = _normal_double(z)
    return math.log2(abs(double)) if double else math.log2(abs(int(z.p))) - math.log2(int(z.q))


def log2_vector(vector: Array) -> Array:
    with suppress(OverflowError):
        try:
            sizes = np.abs(vector.astype(float) if vector.dtype == object else vector)
        except TypeError:
            sizes = np.abs(vector.astype(complex))
        if sizes.max() < 1e300 and not any(vector[sizes <= 1e-300].tolist()):
            with np.errstate(divide="ignore"):
                return np.log2(sizes)
    return np.array([log2(z) for z in vector])


def exp2(exponent: float) -> Rational:
    """A rational within rounding of 2**exponent, for exponents of any size."""
    whole = math.floor(exponent)
    return to_exact(2.0 ** (exponent - whole)) * TWO**whole


def powers_of_two(exponents: Array) -> Array:
    listed = exponents.tolist()
    powers = {e: TWO ** int(e) for e in set(listed)}
    return objects(map(powers.get, listed))


def _real_entries(vector: Array) -> Array:
    if Gaussian in set(map(type, vector.tolist())):
        return split_parts(vector).ravel()
    return vector


def squared_norm(vector: Array) -> Rational:
    if len(vector) < 8:
        return sum(map(squared_modulus, vector.tolist()), ZERO)
    entries = _real_entries(vector)
    row = fmpq_mat(1, len(entries), entries.tolist())  # one common denominator saves the GCDs
    return (row * row.transpose())[0, 0]


def squared_norm_bound(vector: Array, bits: int = BOUND_BITS) -> Rational:
    """The squared norm itself or, if the entries are long, a bound that is tight beyond `bits`."""
    middle = parts(vector[len(vector) // 2]) if len(vector) else ()
    if all(q.height_bits() <= _LONG * bits for q in middle):
        return squared_norm(vector)
    entries = _real_entries(vector).tolist()
    with ball_precision(2 * bits):
        row = arb_mat(1, len(entries), entries)
        return (row * row.transpose())[0, 0].upper().fmpq()


def norm_bound(vector: Array, norm: float = 2, bits: int = BOUND_BITS) -> Rational:
    """An upper bound on the norm. The 1- and max-norm count real and imaginary parts apart."""
    if norm == 2:
        return sqrt_bound(squared_norm_bound(vector, bits), True, bits)
    sizes = np.abs(_real_entries(vector))
    return ZERO + (sizes.sum() if norm == 1 else sizes.max())


def solve_exactly(matrix: Array, target: Array) -> Array | None:
    """One solution, pivoting on the largest entries; None if the equations are inconsistent."""
    rows = np.column_stack([matrix, target])
    solution = zeros(matrix.shape[1])
    pivots = {}
    for i in range(len(rows)):
        if not len(nonzero(rows[i, :-1])):
            if rows[i, -1]:
                return None
            continue
        pivot = int(np.argmax(log2_vector(rows[i, :-1])))
        rows[i] = rows[i] * reciprocal(rows[i, pivot])
        for j in nonzero(rows[:, pivot]):
            if j != i:
                rows[j] = rows[j] - rows[i] * rows[j, pivot]
        pivots[i] = pivot
    for i, pivot in pivots.items():
        solution[pivot] = rows[i, -1]
    return solution
