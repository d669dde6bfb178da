"""Exact complex polynomials with the operators of FLINT's, which has no Gaussian rationals."""

from dataclasses import dataclass
from typing import Any

from flint import fmpq_poly

from .arrays import Array
from .convolution import real_and_imaginary
from .exact import Exact, from_parts


@dataclass(frozen=True)
class GaussianPolynomial:
    """real + i * imag, for two `fmpq_poly`s."""

    real: Any
    imag: Any

    @classmethod
    def of(cls, vector: Array) -> "GaussianPolynomial":
        return cls(*real_and_imaginary(vector.tolist()))

    def degree(self) -> int:
        return int(max(self.real.degree(), self.imag.degree()))

    def coeffs(self) -> list[Exact]:
        return [from_parts(self.real[k], self.imag[k]) for k in range(self.degree() + 1)]

    def __add__(self, other: "GaussianPolynomial") -> "GaussianPolynomial":
        return GaussianPolynomial(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "GaussianPolynomial") -> "GaussianPolynomial":
        return GaussianPolynomial(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "GaussianPolynomial") -> "GaussianPolynomial":
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return GaussianPolynomial(a * c - b * d, a * d + b * c)

    def __pow__(self, exponent: int) -> "GaussianPolynomial":
        if not self.imag or not exponent:
            return GaussianPolynomial(self.real**exponent, fmpq_poly())
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __floordiv__(self, other: "GaussianPolynomial") -> "GaussianPolynomial":
        if other.imag:  # a common factor does not change the quotient, and this one makes it real
            mirror = GaussianPolynomial(other.real, -other.imag)
            return self * mirror // (other * mirror)
        return GaussianPolynomial(self.real // other.real, self.imag // other.real)

    def __mod__(self, other: "GaussianPolynomial") -> "GaussianPolynomial":
        return divmod(self, other)[1]

    def __divmod__(
        self, other: "GaussianPolynomial"
    ) -> tuple["GaussianPolynomial", "GaussianPolynomial"]:
        quotient = self // other
        return quotient, self - quotient * other
