"""Every kind of input, made from coefficient lists, and evaluated by the library that owns it."""

import control
import numpy as np
import sympy
from scipy import interpolate, signal
from sympy import RR, Matrix, Poly
from sympy.abc import s
from sympy.physics.control import lti

from sympy_agcd import to_basis


class Lag(lti.TransferFunction):
    """A subclass whose constructor takes something else than its parent's."""

    def __new__(cls, coefficients):
        return super().__new__(cls, *(expression(each) for each in coefficients), s)


class Column(sympy.Matrix):
    def __new__(cls, entry):
        return cls._new([entry, entry])


class Plant(signal.TransferFunction):
    def __new__(cls, coefficients):
        return object.__new__(type("Plant", (cls, signal.lti), {}))

    def __init__(self, coefficients):
        super().__init__(*coefficients)


def expression(f):
    return Poly(list(f), s).as_expr()


def series(kind, **options):
    return lambda f: np.polynomial.Polynomial(f[::-1]).convert(kind=kind, **options)


def bernstein(f):
    return interpolate.BPoly(np.array(to_basis(Poly(f, s), "bernstein"), float)[:, None], [0, 1])


POLYNOMIALS = {
    "Poly": lambda f: Poly(f, s),
    "ring element": lambda f: sympy.ring([s], RR)[0](expression(f)),
    "expression": expression,
    "list": list,
    "array": np.array,
    "poly1d": np.poly1d,
    "Polynomial": series(np.polynomial.Polynomial),
    "mapped Polynomial": series(np.polynomial.Polynomial, domain=[-3, 1]),
    "Legendre": series(np.polynomial.Legendre),
    "Chebyshev": series(np.polynomial.Chebyshev),
    "BPoly": bernstein,
}
NUMBERS = 2.5, np.float32(2.5), sympy.Rational(5, 2)


def transfer(top, bottom):
    return lti.TransferFunction(expression(top), expression(bottom), s)


def state_space(top, bottom):
    return lti.StateSpace(*map(Matrix, signal.tf2ss(top, bottom)))


def gain(k, make=transfer):
    return make([k], [1.0])


def scaled(f, k):
    return [k * c for c in f]


def as_matrix(system):
    return lti.TransferFunctionMatrix([[system]])


def field_element(top, bottom):
    field = sympy.field([s], RR)[0]
    return field.raw_new(*(field.ring(expression(f)) for f in (top, bottom)))


# Each has the value top / bottom, in its first entry if it has several.
FRACTIONS = {
    "expression": lambda t, b: expression(t) / expression(b),
    "field element": field_element,
    "pair of lists": lambda t, b: (t, b),
    "pair of arrays": lambda t, b: (np.array(t), np.poly1d(b)),
    "pair of Polys": lambda t, b: (Poly(t, s), Poly(b, s)),
    "pair of expressions": lambda t, b: (expression(t), expression(b)),
    "pair with two rows": lambda t, b: (np.array([t, scaled(t, 2)]), b),
    "Matrix": lambda t, b: Matrix([expression(t) / expression(b), 2]),
    "subclass of Matrix": lambda t, b: Column(expression(t) / expression(b)),
    "control.tf": control.tf,
    "sampled control.tf": lambda t, b: control.tf(t, b, 0.1),
    "control.ss": lambda t, b: control.ss(*signal.tf2ss(t, b)),
    "control.ss with one output twice": lambda t, b: control.ss(*signal.tf2ss(t, b))[[0, 0], [0]],
    "lti": signal.lti,
    "subclass of lti": lambda t, b: Plant((t, b)),
    "zeros and poles": lambda t, b: signal.lti(t, b).to_zpk(),
    "dlti in state space": lambda t, b: signal.dlti(*signal.tf2ss(t, b), dt=None),
    "TransferFunction": transfer,
    "subclass of TransferFunction": lambda t, b: Lag((t, b)),
    "TransferFunctionMatrix": lambda t, b: as_matrix(Lag((t, b))),
    "StateSpace": state_space,
    "Series": lambda t, b: lti.Series(Lag((scaled(t, 0.5), b)), gain(2.0)),
    "Series of three in state space": lambda t, b: lti.Series(
        state_space(scaled(t, 0.25), b), *(gain(2.0, state_space),) * 2
    ),
    "Parallel": lambda t, b: lti.Parallel(transfer(np.polysub(t, b), b), gain(1.0)),
    "Feedback": lambda t, b: lti.Feedback(transfer(t, np.polysub(b, t)), gain(1.0)),
    "MIMOSeries": lambda t, b: lti.MIMOSeries(as_matrix(transfer(t, b)), as_matrix(gain(1.0))),
}
WITH_SEVERAL_ENTRIES = {
    "pair with two rows",
    "Matrix",
    "subclass of Matrix",
    "control.ss with one output twice",
}


def value_at(item, point):
    """That of the first entry, by the library that owns the type."""
    if isinstance(item, control.LTI):
        return complex(np.ravel(item(point))[0])
    if isinstance(item, signal.lti | signal.dlti):
        return np.polyval(np.ravel(item.to_tf().num), point) / np.polyval(item.to_tf().den, point)
    if isinstance(item, np.poly1d | np.polynomial.Polynomial):
        return item(point)
    if isinstance(item, tuple):
        return value_at(item[0], point) / value_at(item[1], point)
    if isinstance(item, list) and isinstance(item[0], list):
        return value_at(item[0][0], point)
    if isinstance(item, list | np.ndarray):
        return np.polyval(np.array(item, dtype=complex), point)
    if isinstance(item, lti.TransferFunctionMatrix | sympy.MatrixBase):
        return value_at(item[0, 0], point)
    if isinstance(item, lti.Parallel):
        return sum(value_at(each, point) for each in item.args)
    expr = item.to_expr() if isinstance(item, lti.TransferFunction) else item.as_expr()
    return complex(expr.xreplace(dict.fromkeys(expr.free_symbols, sympy.sympify(point))).n())
