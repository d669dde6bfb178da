"""Seeded sparse polynomials with planted factors."""

import numpy as np
import sympy
from sympy import Poly

SHAPES = ((4, 5, 6), (12, 3, 6), (3, 20, 5), (20, 6, 10))  # variables, total degree, terms


def monomials(random, variables, degree, count, constant=True):
    """Distinct ones, among them one of the full degree."""
    found = {(0,) * variables} if constant else set()
    while len(found) < count:
        total = degree if len(found) == constant else random.integers(1, degree + 1)
        shares = random.dirichlet(np.ones(variables))
        found.add(tuple(random.multinomial(total, shares).tolist()))
    return sorted(found)


def times(a, b):
    product = {}
    for m, x in a.items():
        for n, y in b.items():
            key = tuple(i + j for i, j in zip(m, n, strict=True))
            product[key] = product.get(key, 0) + x * y
    return product


def poly(terms, domain=None):
    gens = sympy.symbols(f"x:{len(next(iter(terms)))}")
    return Poly.from_dict(dict(terms), *gens, domain=domain)


def noisy(random, terms, noise):
    """With errors whose norm is `noise` times that of the coefficients."""
    values = np.array(list(terms.values()))
    errors = random.standard_normal(len(values))
    values = values + errors * noise * np.linalg.norm(values) / np.linalg.norm(errors)
    return dict(zip(terms, values.tolist(), strict=True))


def planted(shape, seed, noise=0.0, is_complex=False):
    """The terms of h, u and v, and the Polys hu and hv."""
    random, factors = np.random.default_rng([seed, *shape]), []
    for _ in range(3):
        values = random.standard_normal(shape[2])
        values = values + 1j * random.standard_normal(shape[2]) if is_complex else values
        factors.append(dict(zip(monomials(random, *shape), values.tolist(), strict=True)))
    products = (noisy(random, times(factors[0], other), noise) for other in factors[1:])
    return factors, [poly(each, "CC" if is_complex else "RR") for each in products]
