"""Writing and checking proof files at degree 50:  python -m tests.benchmarks.proof_files"""

import warnings
from time import process_time

import numpy as np
from numpy.polynomial import Chebyshev

from sympy_agcd import AgcdWarning, approx_gcd, approx_roots
from sympy_agcd.check import check

from .. import cases


def noisy_multiples(count, degree, imaginary=0):
    random = np.random.default_rng(0)
    h = random.standard_normal(degree + 1) + imaginary
    products = (np.convolve(h, random.standard_normal(51 - degree)) for _ in range(count))
    return approx_gcd(*(f + 1e-8 * random.standard_normal(51) for f in products), tol=1e-6)


CALLS = {
    "Zeng's pair, a common factor of degree 5": lambda: approx_gcd(
        *cases.zeng_tolerances(), degree=5, weights="relative"
    ),
    "Two inputs, a common factor of degree 5": lambda: noisy_multiples(2, 5),
    "Four complex inputs, a common root": lambda: noisy_multiples(4, 1, 1j),
    "The discs of Wilkinson's polynomial": lambda: approx_roots(np.poly(np.arange(1.0, 51))),
    "The discs of 25 double roots, in Chebyshev's basis": lambda: approx_roots(
        Chebyshev.fromroots(np.linspace(-1, 1, 25).repeat(2)), digits=8
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", AgcdWarning)
    for name, call in CALLS.items():
        certificate, start = call().certificate, process_time()
        text = certificate.to_json()
        written = process_time()
        check(text)
        times = f"{written - start:.2f} s | {process_time() - written:.2f} s"
        print(f"| {name} | {len(text) / 1000:.0f} kB | {times} |")
