"""Small results that between them use every part of the format, and their files."""

import json
import warnings
from fractions import Fraction
from functools import cache

import numpy as np
from sympy import E, Eq, I, Matrix, oo, pi
from sympy.abc import s, x, y

import sympy_agcd as agcd
from sympy_agcd import approx_gcd, approx_jordan, approx_rank, approx_roots, coeff
from sympy_agcd.check import ProofError, check

F, G = x**2 - 6 * x + 5, x**2 - 6.3 * x + 5.72
_RANDOM = np.random.default_rng(0).standard_normal((13, 13))
CALLS = {
    "gcd": lambda: approx_gcd(F, G, degree=1, weights="absolute"),
    "complex": lambda: approx_gcd(x**2 + I, x - 0.7 + 0.7 * I, degree=1, norm=1),
    "bernstein": lambda: approx_gcd(F, G, degree=1, basis="bernstein", norm=oo, keep="leading"),
    "constraints": lambda: approx_gcd(
        F, G, degree=1, constraints=[Eq(coeff(0, 1), 5), coeff(1, x) >= -6.25]
    ),
    "divisor": lambda: approx_gcd(x**4 + 1, x**3 - 1.4 * x**2 + x + 0.1, degree=2, fixed=[0]),
    "constants": lambda: approx_gcd(pi * x**2 - 6 * x + 1, x**2 - E * x + 1.6, degree=1),
    "two variables": lambda: approx_gcd(
        x * y + x + y + 1.01, x * y - x + y - 1, degree=1, basis="chebyshev"
    ),
    "graded": lambda: approx_gcd(x**2 - 6e9 * x + 5e18, 1e-90 * (x - 1.1e9), degree=1),
    "singular": lambda: agcd.nearest_singular(x**3 - 3 * x + 2.01, basis="chebyshev"),
    "lcm": lambda: agcd.approx_lcm(x**2 - 1, x - 1.01, x + 1.02, tol=0.1),
    "lcm of two": lambda: agcd.approx_lcm(F, G, tol=0.1),
    "quotient": lambda: agcd.approx_div(x**2 + 2.5 * x + 1.1, x + 2),
    "poles": lambda: agcd.approx_apart(1 / (s**2 + 0.2 * s + 0.0101), tol=0.05),
    "factors": lambda: agcd.approx_factor(x * y + x + y + 1.01, parts=2),
    "square-free": lambda: agcd.approx_sqf(x**2 + 2 * x * y + 1.01 * y**2, tol=0.1),
    "components": lambda: agcd.approx_decompose(x**4 + 0.2 * x**3 + 0.3 * x**2 + 0.1 * x, parts=2),
    "terms": lambda: agcd.approx_trim(x**50 * y + 1e-9 * I * x + 1e-8, tol=1e-6),
    "roots": lambda: approx_roots([1, -4.2, 5.61, -2.42], digits=4),
    "chebyshev roots": lambda: approx_roots(
        np.polynomial.Chebyshev([1, 0.2, 1.3], [2, 5]), digits=2
    ),
    "bernstein roots": lambda: approx_roots([1, -2.2, 1.21], digits=3, basis="bernstein"),
    "dropped term": lambda: approx_roots(1.04 * x * (x + 1) - x**2 - 0.25, digits=2),
    "parts": lambda: agcd.approx_cancel(Matrix([[(s + 0.11) / (s**2 - 0.01), 2]]), tol=0.2),
    "rank": lambda: approx_rank([[1, 2, 3], [2, 4.1, 6], [1j, 2j, 3.2j]], rank=2),
    "jordan": lambda: approx_jordan([[1, 1], [-1.1, 3]], multiplicity=2),
    "conjugates": lambda: approx_jordan([[0.1, 1, 0], [-1.3, 0.2, 1], [0, 0.5, 2]]),
    "rounded inverse": lambda: approx_jordan(_RANDOM),
    "state space": lambda: agcd.approx_minreal(
        ([[-1, 0.5], [0.5, -1.01]], [[1], [1]], [[1, 0.3]], [[0.1]]), tol=0.1
    ),
    "transfer matrix": lambda: agcd.approx_minreal(
        Matrix([[1 / (s + 1), 2 / (s + 1.01)], [3 / (s + 1), 6.1 / (s + 1)]]), tol=0.1
    ),
    "hankel": lambda: agcd.lowrank.nearest_rank_deficient([[1, 2], [2, 4.1], [4.1, 8]], "hankel"),
}


@cache
def result(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", agcd.AgcdWarning)
        return CALLS[name]()


@cache
def text(name):
    return result(name).certificate.to_json()


def proof(name):
    """A copy that a test may change."""
    return json.loads(text(name))


def ratio(q):
    q = Fraction(q)
    return f"{q.numerator}/{q.denominator}"


def scaled(number, factor):
    if isinstance(number, list):
        return [scaled(part, factor) for part in number]
    return ratio(Fraction(number) * Fraction(factor))


def refusal(data):
    """Why the checker refuses; None if it does not."""
    try:
        check(data if isinstance(data, str | bytes) else json.dumps(data))
    except ProofError as error:
        return str(error)
    return None


def leaves(value):
    """Each list or object inside, with each of its indices or keys."""
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], list | dict):
            yield from leaves(value[key])
