"""Long fractions as people write them, with seeded numbers."""

import random

import sympy
from sympy.abc import x


def sum_of_fractions(count, lowest=0.1):
    rng = random.Random(count)
    return sympy.Add(*(rng.uniform(0.5, 2) / (x + rng.uniform(lowest, 10)) for _ in range(count)))


def continued_fraction(depth):
    rng, f = random.Random(depth), x + 1.5
    for _ in range(depth):
        f = rng.uniform(0.5, 2) * x + rng.uniform(0.5, 2) + 1 / f
    return f
