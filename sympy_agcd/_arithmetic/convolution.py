"""Products of coefficient vectors in one variable."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
from flint import acb, acb_poly, arb, arb_poly, fmpq_poly

from .arrays import Array, objects
from .exact import Exact, Gaussian, from_parts, parts
from .multiprecision import balls

_FFT_PRODUCTS = 300_000  # fewer products of coefficients are quicker one by one


def real_and_imaginary(a: Sequence[Exact]) -> tuple[Any, Any]:
    re, im = zip(*map(parts, a), strict=True)
    return fmpq_poly(list(re)), fmpq_poly(list(im))


def convolve(a: Array, b: Array) -> Array:
    """The product, in the arithmetic of the entries."""
    if a.dtype != object:
        return np.convolve(a, b)
    size = len(a) + len(b) - 1
    left, right = a.tolist(), b.tolist()
    kinds = {*map(type, left), *map(type, right)}
    if Gaussian in kinds and not kinds & {arb, acb}:
        (p, q), (r, s) = real_and_imaginary(left), real_and_imaginary(right)
        re, im = p * r - q * s, p * s + q * r
        return objects(from_parts(re[i], im[i]) for i in range(size))
    if Gaussian in kinds:
        return convolve(balls(a), balls(b))
    poly: Any = acb_poly if acb in kinds else arb_poly if arb in kinds else fmpq_poly
    product = poly(left) * poly(right)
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
