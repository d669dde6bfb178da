"""Users' numbers as exact ones, with a record of how many digits they carried."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import fmpq
from mpmath.libmp import dps_to_prec, prec_to_dps

from .._arithmetic.exact import DOUBLE_BITS, ONE, ZERO, Exact, Rational, from_parts, parts
from .._base.errors import InputError
from .._base.limits import check_limit

_DOUBLE_DIGITS = 17
_EXTRA_BITS = 64  # for constants such as pi


def brief(value: object) -> str:
    """A value's text, cut short for an error message."""
    try:
        text = str(value) if isinstance(value, sympy.Basic) else repr(value)
    except (ValueError, RecursionError):
        text = type(value).__name__
    return text if len(text) <= 60 else text[:57] + "..."


def _not_finite(value: object) -> InputError:
    return InputError(
        f"Every coefficient must be finite, but one is {value}. Remove or replace it."
    )


def from_mpf(value: tuple[int, Any, int, int]) -> Rational:
    sign, mantissa, exponent, size = value
    if not mantissa:
        if exponent:
            raise _not_finite(mpmath.libmp.to_str(value, 5))
        return ZERO
    if not -1000 < exponent < 1000:
        check_limit(
            "max_exponent", int(abs(exponent + size) * math.log10(2)), "A number's decimal exponent"
        )
    signed = -int(mantissa) if sign else int(mantissa)
    return fmpq(signed, 1 << -exponent) if exponent < 0 else fmpq(signed << exponent)


class NumberReader:
    """`bits` is the precision at which constants such as pi and sqrt(2) are evaluated."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.precisions: set[int] = set()  # of the floats read
        self.floats = 0  # how many were read
        self.has_constants = False
        self.are_integers = (
            True  # whether every float read is an integer that a double holds exactly
        )
        self._longest_mpf = 0

    def finish_input(self) -> None:
        """An mpmath number does not record its precision, so an input's longest stands for all."""
        if self._longest_mpf:
            self._note(max(self._longest_mpf, mpmath.mp.prec))
        self._longest_mpf = 0

    def _note(self, bits: int) -> None:
        check_limit("max_dps", prec_to_dps(bits), "The number of digits of a coefficient")
        self.precisions.add(
            DOUBLE_BITS if DOUBLE_BITS <= bits <= dps_to_prec(_DOUBLE_DIGITS) else bits
        )

    def rounded(self, value: Rational, bits: int | None) -> Rational:
        """Record a float of the given precision."""
        self.floats += 1
        if bits is not None and bits not in self.precisions:
            self._note(bits)
        if self.are_integers and (
            value.q != 1 or abs(value) >= 2 ** min(bits or DOUBLE_BITS, DOUBLE_BITS)
        ):
            self.are_integers = False
        return value

    def _sympy_float(self, value: sympy.Float) -> Rational:
        exact, bits = from_mpf(value._mpf_), int(value._prec)
        if bits > DOUBLE_BITS and exact.q == 1 and exact.height_bits() < 13_000:
            digits = str(abs(int(exact.p)))  # Float("1e30") is wide only to hold the integer
            if len(digits) == prec_to_dps(bits) and len(digits.rstrip("0")) <= _DOUBLE_DIGITS:
                bits = DOUBLE_BITS
        return self.rounded(exact, bits)

    def _sympy_number(self, value: sympy.Expr) -> Exact:
        if value.is_Rational:
            return fmpq(int(value.p), int(value.q))
        if value.is_Float:
            return self._sympy_float(value)
        if value is sympy.I:
            return from_parts(ZERO, ONE)
        if value.free_symbols:
            names = ", ".join(sorted(map(str, value.free_symbols)))
            raise InputError(
                f"The coefficient {brief(value)} contains {names}, which is not a generator. "
                "Substitute a number for it, or add it to gens."
            )
        if value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
            raise _not_finite(value)
        if value.is_Add or value.is_Mul:
            first, *rest = map(self._sympy_number, value.args)
            return from_parts(
                *parts(sum(rest, first) if value.is_Add else math.prod(rest, start=first))
            )
        for inner in value.atoms(sympy.Float):
            self._sympy_float(inner)
        pair = value.evalf(prec_to_dps(self.bits + _EXTRA_BITS)).as_real_imag()
        if not all(part.is_Float or part.is_Rational for part in pair):
            raise InputError(
                f"The coefficient {brief(value)} has no numerical value. Replace it by a number."
            )
        self.has_constants, self.are_integers = True, False
        return from_parts(
            *(from_mpf(p._mpf_) if p.is_Float else self._sympy_number(p) for p in pair)
        )

    def read(self, value: Any) -> Exact:
        if isinstance(value, sympy.Expr):
            return self._sympy_number(value)
        if isinstance(value, (float, np.floating)):
            if not np.isfinite(value):
                raise _not_finite(value)
            bits = DOUBLE_BITS if isinstance(value, float) else np.finfo(type(value)).nmant + 1
            return self.rounded(fmpq(*value.as_integer_ratio()), bits)
        if isinstance(value, (complex, np.complexfloating)) or hasattr(value, "_mpc_"):
            return from_parts(self.read(value.real), self.read(value.imag))
        if hasattr(value, "_mpf_"):
            self._longest_mpf = max(self._longest_mpf, int(value._mpf_[3]), 1)
            return self.rounded(from_mpf(value._mpf_), None)
        if isinstance(value, Decimal):
            if not value.is_finite():
                raise _not_finite(value)
            check_limit(
                "max_exponent", abs(value.adjusted()) if value else 0, "A number's decimal exponent"
            )
            bits = dps_to_prec(max(len(value.as_tuple().digits), 15))
            self._note(bits)
            return self.rounded(fmpq(*value.as_integer_ratio()) if value else ZERO, bits)
        is_rational = isinstance(value, (Integral, Fraction)) or hasattr(value, "denominator")
        if is_rational and not isinstance(value, bool):
            return fmpq(int(value.numerator), int(value.denominator))
        raise InputError(
            f"{brief(value)} is a {type(value).__name__}, not a number. Coefficients may be "
            "Python, NumPy, mpmath or SymPy numbers, Fractions or Decimals."
        )
