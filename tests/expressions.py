"""Random rational expressions with parameters and functions, exact and in floats."""

import random
from dataclasses import dataclass

import sympy
from sympy.abc import a, b, q, s, t

PARAMETERS = [
    a,
    sympy.sin(q),
    sympy.cos(q),
    sympy.exp(-a / 2),
    sympy.sqrt(b),
    sympy.Function("f")(t),
    sympy.Function("f")(t).diff(t),
]


@dataclass
class Case:
    top: sympy.Expr  # exact and expanded, each with the hidden factor, in s and plain symbols
    bottom: sympy.Expr
    parameters: dict  # what those symbols stand for

    def floats(self):
        """The expression as a user has it: with the functions, and Floats for numbers."""
        top, bottom = (sympy.nfloat(f).xreplace(self.parameters) for f in (self.top, self.bottom))
        return top / bottom


def case(seed: int) -> Case:
    """The factors are linear in s, or quadratics with no real factors."""
    draw = random.Random(seed)
    parameters = sympy.symbols(f"p:{draw.randint(1, 3)}")
    meanings = dict(zip(parameters, draw.sample(PARAMETERS, len(parameters)), strict=True))

    def number():
        return sympy.Rational(draw.choice([-1, 1]) * draw.randint(1, 40), draw.choice([7, 10, 100]))

    def factor():
        if draw.random() < 0.25:
            return s**2 + number() * draw.choice(parameters) * s + abs(number())
        lead = draw.choice(parameters) if draw.random() < 0.2 else 1
        return lead * s + number() * draw.choice(parameters) + number()

    hidden, top = factor(), number() * factor()
    bottom = factor() ** draw.randint(1, 2) * factor()
    return Case(sympy.expand(hidden * top), sympy.expand(hidden * bottom), meanings)


def value_at(expr, seed: int = 0) -> complex:
    draw = random.Random(seed)
    f = sympy.Function("f")(t)
    point = {x: sympy.Float(draw.uniform(0.5, 1.5), 30) for x in (f.diff(t), f, a, b, q, s)}
    return complex(expr.xreplace(point).n(30))
