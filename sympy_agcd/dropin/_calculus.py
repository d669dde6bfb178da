"""`integrate`, `limit`, `inverse_laplace_transform` and `simplify`."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import sympy
from sympy import QQ_I, S

from .._api.factoring import approx_sqf
from .._api.fractions import approx_apart, approx_cancel
from .._base.errors import AgcdError
from .._reading.sympy_internals import float_bits
from ._floats import INFINITE, UNEVALUATED, is_long, readable
from ._options import stated, undoes_rounding_only
from ._patience import within_limit
from ._rationals import digits_for, exactly, for_sympy, noise_in, rates_in, without_dust
from ._rule import DeclinedError, expression, replaces, require, with_rationals
from ._signals import Clock, first_order_response

_HIGHEST_ORDER = 20  # of a zero that rounding hides in a sum that is not a polynomial
_RATE_BITS = 4  # the last bits in which two computations of one rate may differ
_BESIDE = sympy.Rational(1, 10**6)  # a relative step, far above rounding and far below the features
_STEADY = sympy.Rational(1, 100)  # a factor that this step changes by less is not zero there


def _is_plain(item: sympy.Basic) -> bool:
    """Whether its floats are short numbers, so that their rationals restore all its structure."""
    return undoes_rounding_only() and not is_long(exactly(item))


def _with_plain_logs(integral: sympy.Expr) -> sympy.Expr:
    """With SymPy's log(u) for log(u**2) / 2."""
    squares = (f for f in integral.atoms(sympy.log) if f.args[0].is_Pow and f.args[0].exp == 2)
    return integral.xreplace({f: 2 * sympy.log(f.args[0].base) for f in squares})


def _real_poles(fractions: sympy.Expr, x: sympy.Symbol) -> dict[sympy.Expr, tuple[int, sympy.Expr]]:
    """Of exact partial fractions: each real pole's order, and its coefficient at that order."""
    poles: dict[sympy.Expr, tuple[int, sympy.Expr]] = {}
    for term in sympy.Add.make_args(fractions):
        c, power = term.as_independent(x, as_Add=False)
        base, exponent = power.as_base_exp()
        if exponent.is_negative and sympy.degree(base, x) == 1:
            slope, offset = sympy.Poly(base, x).all_coeffs()
            pole = sympy.expand(-offset / slope)
            if pole.is_real and -exponent > poles.get(pole, (0,))[0]:
                poles[pole] = int(-exponent), c * slope**exponent
    return poles


def _infinities(
    fractions: sympy.Expr, other: sympy.Expr, limits: tuple[Any, Any, Any], noise: sympy.Rational
) -> Iterator[sympy.Expr]:
    """The infinite integral of fractions * other on each side of each pole from low to high."""
    x, low, high = limits
    for pole, (order, c) in _real_poles(fractions, x).items():
        at_low, at_high = (
            end.is_finite and abs(pole - end) <= noise * abs(end) for end in (low, high)
        )
        is_inside = low < pole < high and not (at_low or at_high)
        for side in [1] * bool(at_low or is_inside) + [-1] * bool(at_high or is_inside):
            there = other.subs(x, pole).n()
            beside = other.subs(x, pole + side * _BESIDE * (abs(pole) or 1)).n()
            if there.is_finite and abs(beside - there) < _STEADY * abs(there):
                yield (c * there).n() * side**order * S.Infinity


def _at_infinity(integral: sympy.Expr, x: sympy.Symbol, end: sympy.Expr) -> sympy.Expr:
    """Of a fraction that decays like 1/x**2, so that only the angles of its logarithms are left."""
    angles = {f: f.xreplace({x: end}) for f in integral.atoms(sympy.atan) if f.has(x)}
    for f in (f for f in integral.atoms(sympy.log) if f.has(x)):
        height = sympy.im(f.args[0].xreplace({x: S.Zero}))
        angles[f] = sympy.I * sympy.pi * sympy.sign(height) if end < 0 else S.Zero
    terms = (term for term in sympy.Add.make_args(integral) if term.has(*angles))
    return sympy.Add(*terms).xreplace(angles)


def _definite(f: sympy.Expr, x: sympy.Symbol, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """Between real numbers a < b, for f with a factor that is a fraction with no parameters."""
    factors = sympy.Mul.make_args(f if f.is_rational_function(x) else sympy.together(f))
    rational, others = sympy.sift(factors, lambda g: bool(g.is_rational_function(x)), binary=True)
    fraction, other = sympy.Mul(*rational), for_sympy(sympy.Mul(*others))
    require(f.free_symbols == {x} and not fraction.is_polynomial(x))
    result = approx_apart(fraction, x, **stated()).exact()
    infinities = list(_infinities(result.value, other, (x, a, b), noise_in([f, a, b])))
    top, bottom = result.nearby
    excess = top.degree() - bottom.degree()
    for end in (end for end in (a, b) if end.is_infinite and excess > -2 and other == 1):
        infinities.append(top.LC() / bottom.LC() * sympy.sign(end) ** excess * S.Infinity)
    if infinities:
        return sympy.Add(*infinities)
    require(other == 1)
    integral = result.integral()
    low, high = (
        _at_infinity(integral, x, end) if end.is_infinite else integral.xreplace({x: end})
        for end in (a, b)
    )
    return high - low


def _of_modes(f: sympy.Expr, x: sympy.Symbol, ends: list[sympy.Expr]) -> sympy.Expr:
    """For products of exponentials, waves and powers, whose rates may cancel but for rounding."""
    clock = Clock(x, False, [f, ends])
    signal = first_order_response(clock.signal(exactly(f)), QQ_I.zero)
    if not ends:
        return clock.written(signal, S.Zero)
    integral, values = clock.formula(signal, x), []
    for end in exactly(ends):
        if end.is_infinite:
            require(all(mode.pole.x * int(sympy.sign(end)) < 0 for mode in signal))
        values.append(S.Zero if end.is_infinite else integral.xreplace({x: end}))
    return readable(values[1] - values[0], clock.digits)


@replaces(sympy.integrate)
def integrate(f: Any, *limits: Any) -> Any:
    """As `sympy.integrate`.

    A fraction is integrated by the terms of `approx_apart`. Across a real pole the integral is
    `oo`, `-oo` or `nan`, as for exact input.
    """
    if isinstance(f, sympy.MatrixBase):
        return f.as_immutable().applyfunc(lambda entry: integrate(entry, *limits))
    require(not isinstance(f, sympy.Poly))
    f = expression(f)
    if len(limits) > 1:
        return integrate(integrate(f, limits[0]), *limits[1:])
    (only,) = limits or f.free_symbols
    x, *ends = map(expression, only if isinstance(only, (list, tuple, sympy.Tuple)) else [only])
    require(x.is_Symbol and len(ends) in (0, 2) and not f.is_polynomial(x))
    denominators = (g.base for g in f.atoms(sympy.Pow) if g.exp.is_negative and g.has(x))
    if not any(g.is_polynomial(x) for g in denominators):
        require(not _is_plain(f))
        return _of_modes(f, x, ends)
    if ends and all(end.is_extended_real and end.is_number for end in ends):
        gain, f = f.as_independent(x, as_Add=False)
        a, b = exactly(ends)
        require(a != b)
        value = _definite(f, x, a, b) if a < b else -_definite(f, x, b, a)
        return readable(exactly(gain) * value, digits_for([gain, f, ends]))
    require(f.is_rational_function(x))
    result = approx_apart(f, x, **stated())
    integral = _with_plain_logs(result.integral())
    if not ends:
        return integral
    # With a symbol in a limit SymPy does not look for poles on the way either.
    require(any(end.free_symbols for end in ends))
    require(all(end.free_symbols or end.is_real for end in ends))
    value = integral.subs(x, ends[1]) - integral.subs(x, ends[0])
    require(not value.has(*INFINITE))
    return value


def _vanishing(expr: sympy.Basic, z: sympy.Symbol, point: sympy.Expr, noise: sympy.Rational) -> Any:
    """With each sum that vanishes at the point but for rounding made to vanish, to its order.

    Likewise an argument that is an integer there, or a multiple of pi/2, is made exactly so.
    """
    if not expr.has(z) or not isinstance(expr, sympy.Expr) or expr.is_Atom:
        return expr
    expr = expr.func(*(_vanishing(each, z, point, noise) for each in expr.args))
    if isinstance(expr, sympy.Function) and isinstance(expr.args[0], sympy.Expr):
        there = expr.args[0].subs(z, point)
        for unit in (S.One, sympy.pi / 2) if there.is_number and there.is_real else ():
            special = round(there / unit) * unit
            if abs(there - special).n() <= noise * abs(special):
                return expr.func(expr.args[0] - there + special, *expr.args[1:])
    terms = expr.args if expr.is_Add else ()
    for order in range(_HIGHEST_ORDER):
        values = [term.subs(z, point) for term in terms]
        is_singular = any(v.has(*INFINITE) for v in values)
        if is_singular or not any(terms) or without_dust(values, noise) != 0:
            break
        expr -= sympy.Add(*values) * (z - point) ** order / sympy.factorial(order)
        terms = [term.diff(z) for term in terms]
    return expr


def _steady_state(f: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    """Of a constant and decaying modes. SymPy cannot compare the logarithms of long numbers."""
    clock = Clock(t, False, f)
    lasting = {mode: c for mode, c in clock.signal(exactly(f)).items() if mode.pole.x >= 0}
    require(not any(mode.pole or mode.power for mode in lasting))
    return readable(clock.formula(lasting, t), clock.digits)


@replaces(sympy.limit)
def limit(e: Any, z: Any, z0: Any, dir: str = "+") -> Any:
    """As `sympy.limit`.

    A fraction has the factors of `approx_sqf`, and a sum that vanishes at the point but for
    rounding vanishes there.
    """
    f, point, noise = expression(e), exactly(expression(z0)), noise_in([e, z0])
    require(isinstance(z, sympy.Symbol))
    if point in (S.Infinity, S.NegativeInfinity):
        with suppress(DeclinedError):
            return _steady_state(f if point > 0 else f.xreplace({z: -z}), z)
    require(not _is_plain(sympy.Tuple(f, point)))
    if f.is_rational_function(z) and f.has(z):
        f = approx_sqf(f, z, **stated()).value
    if point.is_infinite:
        return with_rationals(sympy.limit, (f, z, point, dir), {})
    exact = _vanishing(exactly(f), z, point, noise)
    return readable(within_limit(lambda: sympy.limit(exact, z, point, dir)), digits_for([e, z0]))


@replaces(sympy.inverse_laplace_transform)
def inverse_laplace_transform(F: Any, s: Any, t: Any) -> Any:
    """As `sympy.inverse_laplace_transform`. Fractions and delays go through `approx_apart`."""
    if isinstance(F, sympy.MatrixBase):
        return F.applyfunc(lambda entry: inverse_laplace_transform(entry, s, t))
    require(
        isinstance(s, sympy.Symbol) and isinstance(t, sympy.Symbol) and not expression(F).has(t)
    )
    response = approx_apart(expression(F), s, **stated()).inverse_laplace(t)
    switched, rest = sympy.sift(
        sympy.Add.make_args(response),
        lambda term: term.has(sympy.Heaviside, sympy.DiracDelta),
        binary=True,
    )
    return sympy.Add(*switched, *(term * sympy.Heaviside(t) for term in rest))


def _with_equal_rates_joined(expr: sympy.Basic) -> sympy.Basic:
    """So that waves and exponentials whose rates differ by a few roundings can be added up."""
    rates = rates_in(expr, *expr.free_symbols)
    sizes = sorted(set(map(abs, rates)))
    first = {size: size for size in sizes}
    for low, high in pairwise(sizes):
        if high - first[low] <= high * S(2) ** (_RATE_BITS - min(map(float_bits, (low, high)))):
            first[high] = first[low]
    return expr.xreplace({c: sympy.sign(c) * first[abs(c)] for c in rates})


@replaces(sympy.simplify)
def simplify(expr: Any) -> Any:
    """As `sympy.simplify`, after `approx_cancel` inside and outside all functions."""
    if isinstance(expr, sympy.MatrixBase):
        return expr.as_immutable().applyfunc(simplify)
    require(not isinstance(expr, sympy.Poly))
    reduced = expr = expr if isinstance(expr, sympy.Eq) else expression(expr)
    require(reduced.free_symbols and not _is_plain(reduced))
    reduced = _with_equal_rates_joined(reduced)
    with suppress(AgcdError):
        reduced = approx_cancel(reduced, deep=True, **stated()).value
    answer = with_rationals(sympy.simplify, (reduced,), {})
    if expr.has(*UNEVALUATED):  # evaluating them counts as simplifying
        return answer
    return min(reduced, answer, expr, key=sympy.count_ops)
