"""For every operation, noisy inputs next to a known member of its set.

The member has the inputs' degrees, or lower ones, or a neighbour that is zero.
"""

from dataclasses import dataclass, field

import numpy as np

import sympy_agcd as agcd
from sympy_agcd._polynomials.certificates.lower import claims

from ..planted import as_poly, multiply, random_array

KINDS = ("full", "lower", "zero")
ANY_LEVEL = 20  # zero has every structure, and no input here has this much


@dataclass
class Planting:
    """Draws factors with integer coefficients, so that their products are exact."""

    random: np.random.Generator
    kind: str
    variables: int = 1
    is_complex: bool = False
    members: list = field(default_factory=list)
    inputs: list = field(default_factory=list)

    def factor(self, degree=None):
        degree = int(self.random.integers(1, 4 - self.variables)) if degree is None else degree
        return random_array(self.random, degree, self.variables, self.is_complex, largest=9)

    def plant(self, *members, vanishing=0):
        """Add noise, which also gives the member at `vanishing`, and maybe others, more degree."""
        noise = 10.0 ** self.random.integers(-7, -1)
        for i, member in enumerate(members):
            is_raised = self.kind == "lower" and (i == vanishing or self.random.random() < 0.4)
            member = np.pad(member, (0, is_raised * int(self.random.integers(1, 3))))
            member = member * (self.kind != "zero" or i != vanishing)
            moves = random_array(self.random, len(member) - 1, self.variables, self.is_complex)
            self.members.append(as_poly(member) if member.any() else None)
            self.inputs.append(as_poly(member + noise * moves))
        return self.inputs

    @property
    def degrees(self):
        return [f.total_degree() for f in self.inputs]

    def level(self, planted):
        return ANY_LEVEL if self.kind == "zero" else planted


def _pair(p):
    h, u, v = p.factor(), p.factor(), p.factor()
    p.plant(multiply(h, u), multiply(h, v))
    return claims.CommonFactor(len(h) - 1 + (len(v) - 1) * (p.kind == "zero"))


def gcd(p, options):
    claim = _pair(p)
    return agcd.approx_gcd(*p.inputs, **options), claim


def cancel(p, options):
    claim = _pair(p)
    return agcd.approx_cancel(p.inputs[0].as_expr() / p.inputs[1].as_expr(), **options), claim


def singular(p, options):
    h = p.factor()
    (f,) = p.plant(multiply(h, h, p.factor(1)))
    return agcd.nearest_singular(f, **options), claims.CommonFactor(p.level(len(h) - 1), 2)


def division(p, options):
    q = p.factor(int(p.random.integers(0, 3)))
    p.plant(multiply(q, p.factor(2)), q, vanishing=int(p.kind == "lower"))
    return agcd.approx_div(*p.inputs, **options | {"tol": None}), claims.Divides(len(q) - 1)


def _multiple(p, options, count):
    a, b, c = p.factor(1), p.factor(), p.factor(1)
    p.plant(*[multiply(a, b), multiply(b, c), multiply(a, c)][:count])
    saved = sum(p.degrees) - (len(b) + 1) * (p.kind != "zero")
    return agcd.approx_lcm(*p.inputs, **options), claims.CommonMultiple(saved)


def lcm_of_two(p, options):
    return _multiple(p, options, 2)


def lcm_of_three(p, options):
    return _multiple(p, options, 3)


def apart(p, options):
    h, pole = p.factor(1), p.factor(1)
    top, bottom = p.plant(
        multiply(h, p.factor(1)), multiply(h, pole, pole), vanishing=int(p.kind == "lower")
    )
    claim = claims.FewPoles(p.degrees[1] - (p.kind != "zero"), 1)
    return agcd.approx_apart(top.as_expr() / bottom.as_expr(), **options), claim


def factor(p, options):
    line = p.factor(1)
    (f,) = p.plant(multiply(line, line, p.factor(1)))
    return agcd.approx_factor(f, **options), claims.Reducible(p.level(3))


def decompose(p, options):
    inner, outer = (
        np.polynomial.Polynomial(p.factor(n)) for n in (2, int(p.random.integers(2, 4)))
    )
    (f,) = p.plant(outer(inner).coef)
    return agcd.approx_decompose(f, **options), claims.Decomposable(p.level(2))


def _repeated(function, p, options):
    h, power = p.factor(1), int(p.random.integers(2, 4))
    (f,) = p.plant(multiply(*[h] * power, p.factor(1)))
    return function(f, **options), claims.Repeated(p.level(power - 1))


def sqf(p, options):
    return _repeated(agcd.approx_sqf, p, options)


def roots(p, options):
    return _repeated(agcd.approx_roots, p, options)


IN_ANY_VARIABLES = [gcd, cancel, singular, division, lcm_of_two, lcm_of_three, factor, sqf]
IN_ONE_VARIABLE = [apart, decompose, roots]
