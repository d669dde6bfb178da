"""Seeded RC and RLC ladders with catalogue values, of which some are left as symbols."""

import random
from fractions import Fraction

import sympy
from sympy import QQ, RR, ring

S = sympy.Symbol("s")
COMPONENTS = sympy.symbols("a b c d")  # two resistors, a and c, and two capacitors
CATALOGUE = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)


class Ladders:
    """Ladders of one impedance level and time scale, exactly, in s and the components."""

    def __init__(self, seed, symbols, coils=0.0):
        self.random, self.coils = random.Random(seed), coils
        self.ring = ring((S, *COMPONENTS[:symbols]), QQ)[0]
        self.ohms = Fraction(10) ** self.random.randint(0, 4)
        self.farads = Fraction(10) ** self.random.randint(-13, -7)

    def _value(self, unit):
        return QQ(unit.numerator * self.random.choice(CATALOGUE), unit.denominator)

    def denominator(self, order):
        """The input voltage per output voltage, of degree `order` in s.

        A short ladder has only as many of the symbolic resistors and capacitors as it has stages.
        """
        s, *symbols = self.ring.gens
        has_coil = []
        while (left := order - len(has_coil) - sum(has_coil)) > 0:
            has_coil.append(left > 1 and self.random.random() < self.coils)
        stages = range(len(has_coil))
        resistors, capacitors = (
            dict(zip(self.random.sample(stages, len(stages)), symbols[first::2], strict=False))
            for first in (0, 1)
        )
        voltage, current = s**0, s * 0
        for stage in stages:
            current += s * capacitors.get(stage, self._value(self.farads)) * voltage
            coil = self._value(1000 * self.ohms**2 * self.farads) * int(has_coil[stage])
            voltage += (resistors.get(stage, self._value(self.ohms)) + s * coil) * current
        return voltage


def in_doubles(f):
    return f.set_ring(f.ring.clone(domain=RR))


def questions(ladders, order):
    """Per operation, exact inputs with structure, and the factors that the answer should have."""
    d, e, f = (ladders.denominator(n) for n in (order, max(order // 2, 2), 3))
    return {
        "gcd": ([d**2, d * d.diff(0)], [d]),  # the parts of a derivative
        "cancel": ([d * e, d * (d + e)], [d]),  # a closed loop
        "lcm": ([d * e, d * f, e * f], [d * e * f]),
        "factor": ([d * e], [d, e]),  # a cascade
        "sqf": ([d**2 * f], [f, d]),
        "apart": ([f, d * e**2], [d, e]),
    }


def factor_terms(operation, result):
    """The monomials of each factor that `questions` asks about, in sorted order."""
    if operation in ("factor", "sqf"):
        factors = [f for f, _ in result.factors]
    elif operation == "apart":
        factors = result.certificate.factors[2:]  # after what cancels and the numerator
    else:
        factors = [getattr(result, "cancelled" if operation == "cancel" else operation)]
    return sorted(sorted(f.monoms()) for f in factors if any(map(any, f.monoms())))


def resolvent(size, number):
    """The solution of (s I - M) x = e_1 as `LUsolve` nests it, for a seeded M of three digits."""
    draw = random.Random(size)
    matrix = sympy.Matrix(size, size, lambda *_: number(Fraction(draw.randint(-999, 999), 1000)))
    return (S * sympy.eye(size) - matrix).LUsolve(sympy.eye(size)[:, 0])
