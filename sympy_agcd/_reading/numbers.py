"""Users' numbers as exact ones, with their error bars and a record of the digits they carried."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import acb, arb, fmpq
from mpmath.libmp import dps_to_prec, prec_to_dps

from .._arithmetic.arrays import Exacts, objects
from .._arithmetic.exact import (
    DOUBLE_BITS,
    ONE,
    TWO,
    ZERO,
    Exact,
    Rational,
    from_parts,
    log2,
    parts,
    to_ball,
)
from .._arithmetic.precision import ball_precision, rising_precisions
from .._base.errors import InputError
from .._base.limits import check_limit
from .._polynomials.structures.space import Space
from .constants import ball_around
from .sympy_internals import float_bits, float_parts
from .terms import modulus_above

SEQUENCES = list, tuple, range, np.ndarray, sympy.Tuple
_DOUBLE_DIGITS = 17
_WIDEST_DOUBLE = dps_to_prec(_DOUBLE_DIGITS)  # the bits of a double that was printed and read again
_EXTRA_BITS = 64  # for constants such as pi
_MOST_ASKED_BITS = 4000  # by a tiny `tol`; no search goes further without a higher `dps`
_EVALF_BITS = 8  # of these, the last ones may be wrong
_BELOW_A_POWER = 1e-7  # in log10; the float next to 0.001 may lie this far below it


class UnboundedError(InputError):
    """Within its error, a number comes to a pole."""

    def __init__(self) -> None:
        super().__init__("The input divides by a number that its errors cannot tell from zero.")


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


def holds_constants(value: Any) -> bool:
    """Whether a number is more than a real or complex one that is written out."""
    if not isinstance(value, sympy.Expr) or value.is_Number:
        return False
    units = (term.as_coeff_Mul()[1] for term in sympy.Add.make_args(value))
    return not all(unit is sympy.I or unit is sympy.S.One for unit in units)


def _check_exponent(bits: int) -> None:
    check_limit("max_exponent", abs(bits) * 30103 // 100000, "A number's decimal exponent")


def check_magnitude(constant: sympy.Expr) -> None:
    """Refuse a constant such as exp(10**9), or one that holds it, before it is worked out.

    The inner parts come first, since even one digit of sin(exp(10**9)) takes for ever.
    """
    for part in sympy.postorder_traversal(constant):
        if isinstance(part, (sympy.Pow, sympy.Function)) and part.is_number:
            for z in part.evalf(2).atoms(sympy.Float):
                _, _, exponent, size = float_parts(z)
                _check_exponent(int(exponent + size))


def from_mpf(value: tuple[int, Any, int, int]) -> Rational:
    sign, mantissa, exponent, size = value
    if not mantissa:
        if exponent:
            raise _not_finite(mpmath.libmp.to_str(value, 5))
        return ZERO
    if not -1000 < exponent < 1000:
        _check_exponent(int(exponent + size))
    signed = -int(mantissa) if sign else int(mantissa)
    return fmpq(signed, 1 << -exponent) if exponent < 0 else fmpq(signed << exponent)


def rounding_tol(data_bits: int) -> Rational:
    """Three quarters of the digits that floats carry. The rest may be lost in computing them."""
    return ONE / 10 ** ((3 * (prec_to_dps(data_bits) + 1) + 2) // 4)


def digits_in_bits(digits: int) -> int:
    return round(digits * math.log2(10))


@dataclass(frozen=True)
class Accuracy:
    """What the caller says of the input's floats. By default each is off by one rounding."""

    digits: int | None = None  # the significant digits to which they are good
    is_exact: bool = False  # they stand for their exact binary values
    # Reading may move a number by no more than a stated `tol`, so that caps the bars.
    tol: Rational | None = None
    is_tol_absolute: bool = False
    encloses: bool = False  # the proved radii are to cover the floats' bars, not only the constants


class NumberReader:
    """`bits` is the precision at which constants such as pi and sqrt(2) are evaluated."""

    def __init__(self, bits: int, accuracy: Accuracy | None = None) -> None:
        self.bits, self.accuracy = bits, accuracy or Accuracy()
        # The error of a constant must lie far below a stated `tol`, too.
        asked = min(-log2(self.accuracy.tol), _MOST_ASKED_BITS) if self.accuracy.tol else 0
        self._constant_bits = max(bits, math.ceil(asked)) + _EXTRA_BITS
        self.constants: dict[sympy.Expr, None] = {}  # those without floats, in the order read
        self._last_bits = bits  # the precision of the float read last
        self.precisions: set[int] = set()  # of the floats read
        self.floats = 0  # how many were read
        self.has_constants = False
        self.has_capped_bars = False
        self.are_integers = (
            True  # whether every float read is an integer that a double holds exactly
        )
        self._longest_mpf = 0

    @property
    def data_bits(self) -> int:
        """Those of the least precise float so far."""
        return min(self.precisions, default=self.bits)

    @property
    def relative_error(self) -> Rational:
        """About the largest bar of a number, relative to the number."""
        printed = ONE * 5 / 10**self.accuracy.digits if self.accuracy.digits else ZERO
        return max(TWO**-self.data_bits, printed)

    @property
    def computing_error(self) -> Rational:
        """The relative error that a computation with floats like these may have left."""
        return rounding_tol(self.data_bits)

    def float_bar(self, value: Rational, bits: int) -> Rational:
        """One rounding to `bits` bits, or half a unit in the last stated digit if that is more."""
        if self.accuracy.is_exact or not value:
            return ZERO
        bar = abs(value) * TWO**-bits
        if self.accuracy.digits:
            place = math.floor(log2(value) * math.log10(2) + _BELOW_A_POWER) - self.accuracy.digits
            bar = max(bar, 5 * fmpq(10) ** place)
        return self.capped(bar, abs(value))

    def capped(self, change: Rational, size: Rational) -> Rational:
        """As much of a change to a number of this size as the stated `tol` allows."""
        tol = self.accuracy.tol
        if tol is None:
            return change
        most = tol if self.accuracy.is_tol_absolute else tol * size
        self.has_capped_bars |= most < change
        return min(change, most)

    def finish_input(self) -> None:
        """An mpmath number does not record its precision, so an input's longest stands for all."""
        if self._longest_mpf:
            self._note(max(self._longest_mpf, mpmath.mp.prec))
        self._longest_mpf = 0

    def _note(self, bits: int) -> None:
        check_limit("max_dps", prec_to_dps(bits), "The number of digits of a coefficient")
        self.precisions.add(DOUBLE_BITS if DOUBLE_BITS <= bits <= _WIDEST_DOUBLE else bits)

    def rounded(self, value: Rational, bits: int | None) -> Rational:
        """Record a float of the given precision."""
        self.floats += 1
        self._last_bits = bits or max(self._longest_mpf, mpmath.mp.prec)
        if bits is not None and bits not in self.precisions:
            self._note(bits)
        if DOUBLE_BITS < self._last_bits <= _WIDEST_DOUBLE:
            self._last_bits = DOUBLE_BITS
        if self.are_integers and (
            value.q != 1 or abs(value) >= 2 ** min(bits or DOUBLE_BITS, DOUBLE_BITS)
        ):
            self.are_integers = False
        return value

    def _sympy_float(self, value: sympy.Float) -> Rational:
        exact, bits = from_mpf(float_parts(value)), float_bits(value)
        if bits > DOUBLE_BITS and exact.q == 1 and exact.height_bits() < 13_000:
            digits = str(abs(int(exact.p)))  # Float("1e30") is wide only to hold the integer
            if len(digits) == prec_to_dps(bits) and len(digits.rstrip("0")) <= _DOUBLE_DIGITS:
                bits = DOUBLE_BITS
        return self.rounded(exact, bits)

    def _compound(self, value: sympy.Expr) -> tuple[Exact, Rational]:
        """A SymPy number that is no Rational and no Float, with its bar."""
        if value is sympy.I:
            return from_parts(ZERO, ONE), ZERO
        if value.free_symbols:
            names = ", ".join(sorted(map(str, value.free_symbols)))
            raise InputError(
                f"The coefficient {brief(value)} contains {names}, which is not a generator. "
                "Substitute a number for it, or add it to gens."
            )
        if value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
            raise _not_finite(value)
        if not (value.is_Add or value.is_Mul):
            return self._constant(value)
        (z, bar), *rest = map(self.with_bar, value.args)
        for other, other_bar in rest:
            if value.is_Add:
                z, bar = z + other, bar + other_bar
            else:
                z, bar = z * other, bar * modulus_above(other) + other_bar * modulus_above(z)
        return from_parts(*parts(z)), bar

    def _evaluation_bar(self, z: Exact) -> Rational:
        return modulus_above(z) * TWO ** (_EVALF_BITS - self._constant_bits)

    def _constant(self, value: sympy.Expr) -> tuple[Exact, Rational]:
        """Its bar covers the evaluation, and the move that each float inside it can cause."""
        check_magnitude(value)
        z = self._evaluated(value)
        bar = self._evaluation_bar(z)
        for inner in (floats := value.atoms(sympy.Float)):
            number, own_bar = self.with_bar(inner)
            moved = number + own_bar
            exact = sympy.Rational(int(moved.p), int(moved.q))
            longer = sympy.Float(exact, precision=self._constant_bits)
            bar += modulus_above(self._evaluated(value.xreplace({inner: longer})) - z)
        if not floats:
            self.constants[value] = None
        return z, bar

    def _evaluated(self, value: sympy.Expr) -> Exact:
        pair = value.evalf(prec_to_dps(self._constant_bits)).as_real_imag()
        if not all(part.is_Float or part.is_Rational for part in pair):
            raise InputError(
                f"The coefficient {brief(value)} has no numerical value. Replace it by a number."
            )
        self.has_constants, self.are_integers = True, False
        return from_parts(*(from_mpf(float_parts(p)) if p.is_Float else self.read(p) for p in pair))

    def with_bar(self, value: Any) -> tuple[Exact, Rational]:
        """The number, and how far it may lie from what was meant."""
        if isinstance(value, sympy.Expr) and not (value.is_Rational or value.is_Float):
            return self._compound(value)
        before = self.floats
        z = self.read(value)
        if self.floats == before:
            return z, ZERO
        return z, sum(self.float_bar(part, self._last_bits) for part in parts(z))

    def enclosed(self, value: Any) -> tuple[Exact, Rational, Rational]:
        """The number, its bar, and a proved radius around it that holds what was written."""
        z, bar = self.with_bar(value)
        if not (bar and holds_constants(value)):
            return z, bar, bar if self.accuracy.encloses else ZERO
        for precision in rising_precisions(2 * self._constant_bits):
            with ball_precision(precision):
                radius = abs(ball_around(value, self._ball) - to_ball(z)).upper()
                if radius <= 2 * bar:  # else something inside has cancelled, or is far from linear
                    break
        if not radius.is_finite():
            raise UnboundedError
        return z, bar, modulus_above(radius.fmpq())

    def _ball(self, value: sympy.Expr) -> Any:
        """Of a float, or of a function that Arb lacks. For that, SymPy's `evalf` is trusted."""
        z, bar = self.with_bar(value)
        if not self.accuracy.encloses:
            bar = ZERO if value.is_Float else self._evaluation_bar(z)
        error = arb(0, bar if value.is_Float else 2 * bar)
        return to_ball(z) + (acb(error, error) if parts(z)[1] else error)

    def bars(self, values: Any) -> Exacts:
        return objects(self.with_bar(value)[1] for value in values)

    def read(self, value: Any) -> Exact:
        if isinstance(value, sympy.Expr):
            if value.is_Rational:
                p, q = int(value.p), int(value.q)
                if p and abs(excess := p.bit_length() - q.bit_length()) > 1000:
                    _check_exponent(excess)
                return fmpq(p, q)
            if value.is_Float:
                return self._sympy_float(value)
            z, bar = self._compound(value)
            return z if modulus_above(z) > bar else ZERO
        if isinstance(value, (float, np.floating)):
            try:
                exact = fmpq(*value.as_integer_ratio())
            except (OverflowError, ValueError):
                raise _not_finite(value) from None
            bits = DOUBLE_BITS if isinstance(value, float) else np.finfo(type(value)).nmant + 1
            return self.rounded(exact, bits)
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
        is_rational = hasattr(getattr(value, "denominator", None), "__index__")
        if is_rational and not isinstance(value, bool):
            return fmpq(int(value.numerator), int(value.denominator))
        raise InputError(
            f"{brief(value)} is a {type(value).__name__}, not a number. Coefficients may be "
            "Python, NumPy, mpmath or SymPy numbers, Fractions or Decimals."
        )


def matrix_refusal(item: Any) -> InputError:
    """For a matrix, or a list of rows, where a polynomial belongs."""
    entries = np.array(item.tolist() if hasattr(item, "tolist") else item, dtype=object)
    is_square = entries.ndim == 2 and entries.shape[0] == entries.shape[1]
    if is_square and not any(getattr(z, "free_symbols", None) for z in entries.flat):
        remedy = "For its eigenvalues, use approx_jordan."
    else:
        remedy = "Pass one of its entries; systems of equations are not solved."
    return InputError(f"{' '.join(brief(item).split())} is a matrix, not a polynomial. {remedy}")


def _is_table(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.ndim == 2 and min(values.shape) > 1
    size = len(values)
    return size > 1 and all(isinstance(row, SEQUENCES) and len(row) == size for row in values)


def read_coefficients(values: Any, numbers: NumberReader) -> Exacts:
    if isinstance(values, SEQUENCES) and _is_table(values):
        raise matrix_refusal(values)
    if not isinstance(values, SEQUENCES) or getattr(values, "ndim", 1) != 1 or not len(values):
        raise InputError(
            "A coefficient sequence must be flat and not empty. Pass one sequence per polynomial."
        )
    Space(1).check_degree(len(values) - 1)
    if any(isinstance(value, sympy.Basic) and value.free_symbols for value in values):
        raise InputError(
            "A coefficient sequence holds a symbol. Write the polynomial as an expression or, to "
            "pass several, unpack the list with *."
        )
    return objects(map(numbers.read, values))
