"""Products of coefficient vectors in one variable."""

from collections.abc import Callable, Sequence
from itertools import chain
from operator import mul
from typing import Any, TypeVar

import numpy as np
import scipy.fft
from flint import acb, acb_poly, arb, arb_poly, fmpq_poly

from .arrays import Array, objects
from .exact import Exact, Gaussian, from_parts, parts
from .multiprecision import balls

Factor = TypeVar("Factor")

_FFT_PRODUCTS = 300_000  # fewer products of coefficients are quicker one by one


def real_and_imaginary(a: Sequence[Exact]) -> tuple[Any, Any]:
    re, im = zip(*map(parts, a), strict=True)
    return fmpq_poly(list(re)), fmpq_poly(list(im))


def by_halves(factors: Sequence[Factor], multiply: Callable[[Factor, Factor], Factor]) -> Factor:
    """The product of one or more factors, in the order that keeps numbers short for longest."""
    if len(factors) == 1:
        return factors[0]
    half = (len(factors) + 1) // 2
    return multiply(by_halves(factors[:half], multiply), by_halves(factors[half:], multiply))


def _complex_product(a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
    (p, q), (r, s) = a, b
    return (p * r - q * s, p * s + q * r) if q or s else (p * r, q)


def convolve(*vectors: Array) -> Array:
    """The product of two or more, in the arithmetic of the entries."""
    if vectors[0].dtype != object:
        return by_halves(vectors, np.convolve)
    lists = [each.tolist() for each in vectors]
    size, kinds = sum(map(len, lists)) - len(lists) + 1, set(map(type, chain(*lists)))
    if Gaussian in kinds and not kinds & {arb, acb}:
        re, im = by_halves(list(map(real_and_imaginary, lists)), _complex_product)
        return objects(from_parts(re[i], im[i]) for i in range(size))
    if Gaussian in kinds:
        return convolve(*map(balls, vectors))
    poly: Any = acb_poly if acb in kinds else arb_poly if arb in kinds else fmpq_poly
    product = by_halves(list(map(poly, lists)), mul)
    coefficients = product.coeffs()
    return objects(coefficients + [product[size]] * (size - len(coefficients)))


def fast_convolve(a: Array, b: Array) -> Array:
    """The product in doubles by FFT if it is long, and then accurate only in norm."""
    if len(a) * len(b) < _FFT_PRODUCTS:
        return np.convolve(a, b)
    size = len(a) + len(b) - 1
    length = scipy.fft.next_fast_len(size)
    product = scipy.fft.ifft(scipy.fft.fft(a, length) * scipy.fft.fft(b, length))[:size]
    return product if np.iscomplexobj(a) or np.iscomplexobj(b) else product.real
