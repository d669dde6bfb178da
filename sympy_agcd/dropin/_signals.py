"""Sums of modes: what drives a linear equation with constant coefficients, and what solves it.

The mode (p, k) is t**k / k! * exp(p*t), with the Laplace transform 1 / (s - p)**(k + 1). In
discrete time it is binomial(n, k) * p**(n - k), with the z-transform z / (z - p)**(k + 1). The
derivative of the first and the shift of the second are both p * (p, k) + (p, k - 1), so one algebra
serves both. It is exact, in Gaussian rationals.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import sympy
from sympy import QQ_I, I, S
from sympy.functions.combinatorial.numbers import stirling

from ._floats import in_floats, is_long, lost_digits
from ._rationals import by_parameters, digits_for, exactly, noise_in, without_dust
from ._rule import DeclinedError, require

Number: TypeAlias = Any  # an element of QQ_I


class Mode(NamedTuple):
    pole: Number
    power: int  # -1 for an impulse in continuous time
    weight: sympy.Expr = S.One  # a product of parameters


Signal: TypeAlias = dict[Mode, Number]
# c * t**k * exp((a + i*b) * t), as {(a, b, k): c}
_Terms: TypeAlias = dict[tuple[sympy.Expr, sympy.Expr, int], sympy.Expr]

_SWITCHES = sympy.Heaviside, sympy.DiracDelta, sympy.KroneckerDelta
_GUARD_DIGITS = 100  # for transcendental numbers, whose terms may yet cancel
_DUST_DIGITS = (
    2  # a wave's sine or cosine is rounding error if it shows in only so many last digits
)
_OVERFLOW = 300  # exp of more than twice this is beyond doubles


def squared_size(z: Number) -> sympy.Rational:
    return QQ_I.dom.to_sympy(z.x**2 + z.y**2)


def conjugate(z: Number) -> Number:
    return QQ_I(z.x, -z.y)


def combination(parts: Iterable[tuple[Number, Signal]]) -> Signal:
    """The sum of some multiples of signals."""
    total: Signal = defaultdict(lambda: QQ_I.zero)
    for factor, signal in parts:
        for mode, c in signal.items():
            total[mode] += factor * c
    return {mode: c for mode, c in total.items() if c}


def real_part(signal: Signal, factor: Number = QQ_I.one) -> Signal:
    """That of factor * signal, as if the parameters were real."""
    mirror = {mode._replace(pole=conjugate(mode.pole)): conjugate(c) for mode, c in signal.items()}
    return combination([(factor / 2, signal), (conjugate(factor) / 2, mirror)])


def derivative(signal: Signal) -> Signal:
    lower = {mode._replace(power=mode.power - 1): c for mode, c in signal.items() if mode.power}
    own = {mode: mode.pole * c for mode, c in signal.items()}
    return combination([(QQ_I.one, own), (QQ_I.one, lower)])


def first_order_response(signal: Signal, pole: Number, starts_at_rest: bool = False) -> Signal:
    """A solution of w' = pole * w + signal: the partial fractions of its transform / (s - pole)."""
    parts = []
    for mode, c in signal.items():
        if mode.pole == pole or mode.power < 0:
            parts.append((c, {Mode(pole, mode.power + 1, mode.weight): QQ_I.one}))
            continue
        step = QQ_I.one / (pole - mode.pole)
        terms = {
            mode._replace(power=mode.power - j): -(step ** (j + 1)) for j in range(mode.power + 1)
        }
        if starts_at_rest:
            terms[Mode(pole, 0, mode.weight)] = step ** (mode.power + 1)
        parts.append((c, terms))
    return combination(parts)


class Clock:
    """Reads functions of a time as signals, evaluates signals, and writes them down."""

    def __init__(self, time: sympy.Symbol, is_discrete: bool, data: Any) -> None:
        self.time, self.is_discrete = time, is_discrete
        self.digits, self.noise = digits_for(data), noise_in(data)
        self.poles: list[Number] = []  # a rate that is within rounding of one of these is that one
        self._exponents: dict[Number, tuple[sympy.Expr, sympy.Expr]] = {}  # as they were written

    def number(self, value: sympy.Expr) -> Number:
        require(value.is_number and value.is_finite)
        parts = exactly(value).as_real_imag()
        precise = (q if q.is_Rational else q.n(self.digits + _GUARD_DIGITS) for q in parts)
        return QQ_I(*map(sympy.Rational, precise))

    def weighted(self, value: sympy.Expr) -> Iterator[tuple[sympy.Expr, Number]]:
        """Each product of parameters in a constant, with its coefficient."""
        for weight, numbers in by_parameters([value]).items():
            yield weight, self.number(sympy.Add(*numbers))

    def monomial(self, pole: Number, k: int, weight: sympy.Expr = S.One) -> Signal:
        """t**k * exp(pole * t), or n**k * pole**n."""
        if not self.is_discrete:
            return {Mode(pole, k, weight): QQ_I(math.factorial(k))}
        counts = (int(stirling(k, j)) * math.factorial(j) for j in range(k + 1))
        return {Mode(pole, j, weight): count * pole**j for j, count in enumerate(counts) if count}

    def _line(self, expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        slope = expr.diff(self.time)
        require(slope.is_number)
        return slope, expr.xreplace({self.time: S.Zero})

    def _product(self, left: _Terms, right: _Terms) -> _Terms:
        product: _Terms = defaultdict(lambda: S.Zero)
        for (a, b, k), c in left.items():
            for (other_a, other_b, other_k), other_c in right.items():
                growth = without_dust([a, other_a], self.noise)
                turn = without_dust([b, other_b], self.noise)
                product[growth, turn, k + other_k] += c * other_c
        return product

    def _terms(self, expr: sympy.Expr) -> _Terms:
        terms: _Terms = defaultdict(lambda: S.Zero)
        if not expr.has(self.time):
            return {(S.Zero, S.Zero, 0): expr}
        if expr == self.time:
            return {(S.Zero, S.Zero, 1): S.One}
        if expr.is_Add:
            for key, c in (item for each in expr.args for item in self._terms(each).items()):
                terms[key] += c
            return terms
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
            first, *others = expr.args if expr.is_Mul else [expr.base] * int(expr.exp)
            terms = self._terms(first)
            for factor in others:
                terms = self._product(terms, self._terms(factor))
            return terms
        if isinstance(expr, (sympy.sinh, sympy.cosh)):
            return self._terms(expr.rewrite(sympy.exp))
        if isinstance(expr, (sympy.sin, sympy.cos)):
            slope, phase = self._line(expr.args[0])
            for turn in I, -I:
                c = (sympy.cos(phase) + turn * sympy.sin(phase)) / 2
                a, b = (turn * slope).as_real_imag()
                terms[a, b, 0] += c if expr.func is sympy.cos else c / turn
            return terms
        base, exponent = expr.as_base_exp()
        require(base.is_number and base != 0)
        slope, offset = self._line(exponent)
        return {(*(slope * sympy.log(base)).as_real_imag(), 0): base**offset}

    def pole(self, a: sympy.Expr, b: sympy.Expr) -> Number:
        """That of exp((a + i*b) * t)."""
        turned = sympy.exp(a) * (sympy.cos(b) + I * sympy.sin(b))
        pole = self.number(turned if self.is_discrete else a + I * b)
        for known in self.poles:
            if squared_size(pole - known) <= self.noise**2 * squared_size(known):
                return known
        self._exponents[pole] = a, b
        return pole

    def signal(self, expr: sympy.Expr, origin: sympy.Expr = S.Zero) -> Signal:
        """An exact function, in the time since `origin`."""
        terms = self._terms(expr.xreplace({self.time: self.time + origin}))
        return combination(
            (number, self.monomial(self.pole(a, b), k, weight))
            for (a, b, k), c in terms.items()
            for weight, number in self.weighted(c)
        )

    def _impulse(self, size: sympy.Expr, time: sympy.Expr) -> Signal:
        power, value = 0 if self.is_discrete else -1, size.xreplace({self.time: time})
        modes = ((c, Mode(QQ_I.zero, power, weight)) for weight, c in self.weighted(value))
        return combination((c, {mode: QQ_I.one}) for c, mode in modes)

    def _as_steps(self, *pairs: Any) -> sympy.Expr:
        """The `Piecewise` of these pairs, by `Heaviside`s."""
        require(
            all(pair.cond.free_symbols <= {self.time} for pair in pairs)
            and pairs[-1].cond == S.true
        )
        total, t = S.Zero, sympy.Dummy(real=True)
        piecewise = sympy.Piecewise(
            *((value, cond.xreplace({self.time: t})) for value, cond in pairs)
        )
        for value, times in piecewise.as_expr_set_pairs():
            for span in times.args if isinstance(times, sympy.Union) else [times]:
                require(isinstance(span, sympy.Interval))
                on = sympy.Heaviside(self.time - span.start, int(not span.left_open))
                off = sympy.Heaviside(self.time - span.end, int(bool(span.right_open)))
                total += value * (
                    (on if span.start.is_finite else 1) - (off if span.end.is_finite else 0)
                )
        return total

    def pieces(self, expr: sympy.Expr, origin: sympy.Expr) -> Iterator[tuple[Any, Signal]]:
        """Signals that add up to it, each with the time at which it starts, and counted from then.

        What is always there has the start None, and counts from `origin`.
        """
        expr = expr.replace(sympy.Piecewise, self._as_steps)
        switch = next((f for f in expr.atoms(*_SWITCHES) if f.has(self.time)), None)
        if switch is None:
            yield None, self.signal(expr, origin)
            return
        marker = sympy.Dummy()
        marked = expr.xreplace({switch: marker})
        size, is_sample = marked.diff(marker), isinstance(switch, sympy.KroneckerDelta)
        require(not size.has(marker, *_SWITCHES))
        slope, offset = self._line(switch.args[0] - switch.args[1] if is_sample else switch.args[0])
        start, is_step = -offset / slope, isinstance(switch, sympy.Heaviside)
        require(start.is_integer or not self.is_discrete)
        rest = marked.xreplace({marker: S.Zero})
        if is_step and slope < 0:
            rest, size = rest + size, -size
        if is_step and self.is_discrete:
            at_start = switch.args[1] if slope > 0 else 1 - switch.args[1]
            yield start, self._impulse(size * (at_start - 1), start)
        if is_step:
            yield start, self.signal(size, start)
        elif is_sample == self.is_discrete and (is_sample or len(switch.args) == 1):
            yield start, self._impulse(size if is_sample else size / abs(slope), start)
        else:
            raise DeclinedError
        yield from self.pieces(rest, origin)

    def values(self, signal: Signal, time: sympy.Expr) -> Iterator[tuple[sympy.Expr, Number]]:
        """The value of each term, with its weight."""
        for (pole, k, weight), c in signal.items():
            if self.is_discrete:
                count = math.comb(int(time), k)
                yield weight, c * count * pole ** (int(time) - k) if count else QQ_I.zero
            else:
                growth = sympy.exp(QQ_I.to_sympy(pole) * time)
                yield weight, c * self.number(time**k / math.factorial(k) * growth)

    def _by_powers(self, signal: Signal) -> Signal:
        """The coefficients of the `monomial`s. A sequence's pole 0 has only single samples."""

        def powers(mode: Mode) -> Signal:
            pole, k, _ = mode
            if not self.is_discrete:
                return {mode: QQ_I.one / math.factorial(k)}
            if not pole:
                return {mode: QQ_I.one}
            size = QQ_I.one / (math.factorial(k) * pole**k)
            counts = (int(stirling(k, j, kind=1, signed=True)) for j in range(k + 1))
            return {mode._replace(power=j): count * size for j, count in enumerate(counts)}

        return combination((c, powers(mode)) for mode, c in signal.items())

    def _growth_and_turn(self, pole: Number) -> tuple[sympy.Expr, sympy.Expr]:
        """The envelope's rate or base, and the angular frequency."""
        x, y = QQ_I.to_sympy(pole).as_real_imag()
        if pole in self._exponents:
            a, b = self._exponents[pole]
            return sympy.exp(a) if self.is_discrete else a, b
        if not self.is_discrete:
            return x, y
        radius = sympy.sqrt(x**2 + y**2)  # SymPy would split the power of a long one in two
        if is_long(radius):
            radius = sympy.Rational(radius.n(self.digits + _GUARD_DIGITS))
        return radius, sympy.atan2(y, x)

    def formula(self, signal: Signal, t: sympy.Expr, dust: sympy.Expr = S.Zero) -> sympy.Expr:
        """With exact numbers, and with a real wave for each pair of conjugate poles."""
        terms, poles = self._by_powers(signal), {mode.pole for mode in signal}
        waves: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: S.Zero)
        upper = {
            mode._replace(pole=conjugate(mode.pole))
            if mode.pole.y < 0 and conjugate(mode.pole) in poles
            else mode
            for mode in terms
        }
        for mode in upper:
            pole, k, weight = mode
            own = terms.get(mode, QQ_I.zero)
            if self.is_discrete and not pole:
                waves[sympy.KroneckerDelta(t, k)] += QQ_I.to_sympy(own) * weight
                continue
            growth, wave = QQ_I.to_sympy(pole), QQ_I.to_sympy(own)
            if pole.y and conjugate(pole) in poles:
                other = terms.get(mode._replace(pole=conjugate(pole)), QQ_I.zero)
                cosine, sine = (
                    QQ_I.to_sympy(c) if squared_size(c) > dust**2 * squared_size(own) else 0
                    for c in (own + other, QQ_I(0, 1) * (own - other))
                )
                growth, turn = self._growth_and_turn(pole)
                wave = cosine * sympy.cos(turn * t) + sine * sympy.sin(turn * t)
            envelope = growth**t if self.is_discrete else sympy.exp(growth * t)
            waves[envelope] += sympy.Add(*(f * weight * t**k for f in sympy.Add.make_args(wave)))
        return sympy.Add(*(wave * envelope for envelope, wave in waves.items()))

    def written(self, signal: Signal, origin: sympy.Expr, is_switched: bool = False) -> sympy.Expr:
        """For people to read, with enough digits for each of its time scales."""
        t = sympy.Dummy()
        octaves = {int(sympy.log(squared_size(m.pole), 4).n()) for m in signal if m.pole} or {0}
        times = [S(len(signal) + 1)] if self.is_discrete else [S(2) ** -e for e in octaves]
        formula = self.formula(signal, t)
        if is_long(formula):
            lost = lost_digits(formula, [{t: time} for time in times])
            if not lost:
                formula = self.formula(signal, t, S(10) ** (_DUST_DIGITS - self.digits))
            if is_long(formula):
                formula = in_floats(formula, self.digits + lost)
        elapsed = self.time - origin
        if is_long(elapsed):
            elapsed = in_floats(elapsed, self.digits)
        if not is_switched:
            return formula.xreplace({t: elapsed})
        step = sympy.Heaviside(elapsed, 1) if self.is_discrete else sympy.Heaviside(elapsed)
        envelopes = {  # which would overflow in doubles before the start
            f: f.xreplace({t: elapsed * step})
            for f in formula.atoms(sympy.exp, sympy.Pow)
            if f.exp.has(t) and origin.is_number
            if abs(sympy.log(f.base) * f.exp.xreplace({t: origin})) > _OVERFLOW
        }
        return formula.xreplace({t: elapsed} | envelopes) * step
