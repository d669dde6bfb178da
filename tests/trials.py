"""One seeded trial of each statistical claim. Each returns whether the claim held."""

import warnings
from itertools import product

import numpy as np
import scipy.signal
import sympy
from sympy import Poly
from sympy.abc import x

from sympy_agcd import (
    AmbiguousStructureWarning,
    NoiseGapWarning,
    approx_cancel,
    approx_factor,
    approx_gcd,
    approx_roots,
)

from . import exhaustive, planted


def matches_exhaustive_search(seed):
    f, g, k = exhaustive.clustered_pair(seed)
    found = approx_gcd(f, g, degree=k, weights="relative").distance
    return found <= exhaustive.nearest_distance(f, g, k) * 1.001 + 2e-15


def _planted_pair(seed, largest, noise):
    random = np.random.default_rng([seed, largest])
    degree = int(random.integers(2, largest + 1))
    k = int(random.integers(1, degree))
    return planted.common_factor(seed, [degree, degree], k, noise).polys, k


def proves_maximal_degree(seed):
    polys, k = _planted_pair(seed, 100, 1e-8)
    result = approx_gcd(*polys, tol=1e-6)
    return result.degree >= k and result.certificate.degree_is_maximal is True


def proves_global_minimum(seed):
    polys, _ = _planted_pair(seed, 20, 1e-8)
    return approx_gcd(*polys, tol=1e-6).certificate.is_global_minimum is True


def infers_degree(seed):
    polys, k = _planted_pair(seed, 100, 10.0 ** (-12 + seed % 9))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NoiseGapWarning)
        return approx_gcd(*polys, tol="auto").degree == k


def finds_factors(seed):
    random = np.random.default_rng([seed, 1])
    variables, largest = (3, 6) if seed % 3 == 0 else (2, 12)
    count = int(random.integers(2, 6))
    extra = random.integers(0, count, random.integers(0, largest - count + 1))
    degrees = (1 + np.bincount(extra, minlength=count)).tolist()
    noise = 10.0 ** (-10 + seed % 7)
    problem = planted.factored(seed, degrees, noise, variables=variables)
    found = [p for p, _ in approx_factor(*problem.polys, tol=10 * noise).factors]
    errors = [min(planted.angle(p, q) for q in found) for p in problem.factors]
    return len(found) == count and max(errors) < 300 * noise


def transfer_function(seed):
    """(numerator, denominator, the common degree): roots 5% apart, over up to 12 decades."""
    random = np.random.default_rng([seed, 2])
    order, decades = int(random.integers(1, 11)), random.uniform(1, 12)
    shared = int(random.integers(0, order + 1))
    lowest, taken = random.uniform(-6, 6 - decades), []

    def polynomial(degree):
        roots = []
        while len(roots) < degree:
            is_pair = degree - len(roots) > 1 and random.random() < 0.3
            z = -(10 ** random.uniform(lowest, lowest + decades)) * np.exp(
                1j * is_pair * random.uniform(0.1, 1.5)
            )
            if all(abs(z - w) >= 0.05 * max(abs(z), abs(w)) for w in taken):
                new = [z, z.conjugate()] if is_pair else [z]
                roots += new
                taken.extend(new)
        return np.atleast_1d(np.poly(roots)).real

    common = polynomial(shared)
    top, bottom = (
        polynomial(int(random.integers(0, order - shared + 1))),
        polynomial(order - shared),
    )
    return (
        np.convolve(common, top) * 10 ** random.uniform(-3, 3),
        np.convolve(common, bottom),
        shared,
    )


def fraction_of(top, bottom):
    return Poly(list(top), x).as_expr() / Poly(list(bottom), x).as_expr()


def cancels_the_planted_factor(seed):
    top, bottom, shared = transfer_function(seed)
    return approx_cancel(fraction_of(top, bottom), gens=x).degree == shared


_RIPPLES = {"butter": (), "cheby1": (0.5,), "cheby2": (60,), "ellip": (0.5, 60), "bessel": ()}
FILTERS = list(product(_RIPPLES, range(3, 13, 3), (0.01, 0.04, 0.15), ("lowpass", "highpass")))
_ORTHOGONAL = sympy.legendre_poly, sympy.chebyshevu_poly, sympy.hermite_poly, sympy.laguerre_poly


def _filter(seed):
    """Consecutive seeds spread over the whole list."""
    kind, order, cutoff, band = FILTERS[37 * seed % len(FILTERS)]
    return getattr(scipy.signal, kind)(order, *_RIPPLES[kind], cutoff, band)


def _by_default(function, given):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AmbiguousStructureWarning)
        return function(given)


def _has_simple_roots(f):
    return set(_by_default(approx_roots, f).roots.values()) == {1}


def keeps_a_filters_poles_simple(seed):
    return _has_simple_roots(_filter(seed)[1])


def cancels_nothing_in_a_filter(seed):
    return _by_default(approx_cancel, fraction_of(*_filter(seed))).degree == 0


def keeps_ill_conditioned_roots_simple(seed):
    """In turn, an orthogonal polynomial and that of a random positive definite matrix."""
    random = np.random.default_rng([seed, 3])
    if seed % 2:
        f = _ORTHOGONAL[seed // 2 % 4](int(random.integers(10, 61)), x, polys=True)
        return _has_simple_roots([float(c) for c in f.all_coeffs()])
    size = int(random.integers(8, 31))
    root = random.standard_normal((size, 4 * size))
    return _has_simple_roots(np.poly(root @ root.T / size))


def _multiple_roots(seed):
    """Exact coefficients with 2 to 6 real roots or pairs in a disc, and the multiplicities."""
    random, f, counts = np.random.default_rng([seed, 4]), Poly(1, x), []
    for place in range(random.integers(2, 7)):
        a, b = (sympy.Rational(random.uniform(low, 2)) for low in (-2, 0.1))
        m = int(random.integers(1 + (place == 0), 5))
        factor = Poly((x - a) ** 2 + b**2 if random.random() < 0.3 else x - a, x)
        f, counts = f * factor**m, counts + [m] * factor.degree()
    return np.array(planted.rounded(f)), sorted(counts)


def finds_rounded_multiplicities(seed):
    f, counts = _multiple_roots(seed)
    return sorted(_by_default(approx_roots, f).roots.values()) == counts


def finds_noisy_multiplicities(seed):
    """With `tol` at 1.5 times the noise, there are no more distinct roots than were planted."""
    f, counts = _multiple_roots(seed)
    noise = 10.0 ** -(2 + seed % 6) * np.random.default_rng([seed, 5]).standard_normal(len(f))
    tol = 1.5 * np.linalg.norm(noise / (1 + noise))
    return len(approx_roots(f * (1 + noise), tol=tol, weights="coefficientwise").roots) <= len(
        counts
    )
