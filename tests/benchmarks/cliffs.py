"""Calls that must not be much slower than their neighbours: python -m tests.benchmarks.cliffs

Each row is a ratio of processor times in one run, with its target. Words on the command line choose
the rows whose names contain them. Set OPENBLAS_NUM_THREADS=1.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
import sympy
from sympy.abc import x

from sympy_agcd import approx_apart, approx_cancel, approx_gcd, approx_roots
from sympy_agcd._reading.inputs import read_fraction
from tests.reading.long_fractions import continued_fraction, sum_of_fractions


def seconds(work):
    """The processor time of one run, and its value."""
    start = time.process_time()
    value = work()
    return time.process_time() - start, value


def least_seconds(work, runs=3):
    return min(seconds(work)[0] for _ in range(runs))


def normal(random, degree, is_complex=False):
    f = random.standard_normal(degree + 1)
    return f + 1j * random.standard_normal(degree + 1) if is_complex else f


def printing(**options):
    """A double root, printed, against the call alone."""
    call = partial(approx_roots, [1.0, -4.0, 5.0, -2.0], **options)
    return least_seconds(lambda: str(call())), least_seconds(call)


def constants():
    """The worst of five random polynomials of degree 100, up to reading `roots`."""

    def pair(f):
        scales = iter(2.0 ** np.arange(6))  # so that no run finds the roots of another in a cache
        return (
            least_seconds(lambda: approx_roots(f * next(scales), constants=[sympy.pi]).roots),
            least_seconds(lambda: approx_roots(f * next(scales)).roots),
        )

    pairs = [pair(normal(np.random.default_rng(seed), 100)) for seed in range(5)]
    return max(pairs, key=lambda each: each[0] / each[1])


def bezout(degree, count, is_complex=False):
    """Inputs with a common factor of half their degree, against their GCD."""
    random = np.random.default_rng(degree + count)
    h, *cofactors = (normal(random, degree // 2, is_complex) for _ in range(count + 1))
    inputs = [np.convolve(h, c) for c in cofactors]
    baseline, result = seconds(lambda: approx_gcd(*inputs, tol=1e-9))
    ours, multipliers = seconds(result.bezout)
    pairs = zip(multipliers, result.cofactors, strict=True)
    at_one = sum(complex(u.eval(1)) * complex(c.eval(1)) for u, c in pairs)
    assert result.degree == degree // 2 and abs(at_one - 1) < 1e-6
    return ours, baseline


def inverse_z(bottom):
    """A filter of 2,000 taps, from its coefficients on, against one of 500."""

    def call(taps):
        top = normal(np.random.default_rng(taps), taps - 1)
        return seconds(lambda: approx_apart((top, bottom)).inverse_z(sympy.Symbol("n")))[0]

    return call(2000), call(500)


def residuez():
    """A random filter of order 200, from its coefficients on, against one of order 50."""

    def call(order):
        random = np.random.default_rng(order)
        pair = normal(random, order), normal(random, order)
        return seconds(lambda: approx_apart(pair).residuez())[0]

    return call(200), call(50)


def annuity(months):
    """With no options, against `tol=0`."""
    f = (1 - (1 + x / 12.0) ** -months) / (x / 12.0)
    return least_seconds(lambda: approx_cancel(f)), least_seconds(lambda: approx_cancel(f, tol=0))


def growth(write, work, size):
    """One size, against a quarter of it."""
    large, small = write(size), write(size // 4)
    return least_seconds(lambda: work(large), 1 + (size < 500)), least_seconds(lambda: work(small))


def reading(f):
    return read_fraction(f, sympy.S.One, None, None)


# A name, a function that gives our seconds and the baseline's, and the target for their ratio.
ROWS = [
    ("print(approx_roots(f)), a double root", printing, 20),
    ("print(approx_roots(f, dps=50)), a double root", partial(printing, dps=50), 20),
    ("approx_roots(f, constants=[pi]), degree 100", constants, 3),
    ("bezout(), three inputs of degree 200", partial(bezout, 200, 3), 30),
    ("bezout(), two complex inputs of degree 200", partial(bezout, 200, 2, True), 30),
    ("bezout(), three complex inputs of degree 200", partial(bezout, 200, 3, True), 30),
    ("bezout(), two inputs of degree 2,000", partial(bezout, 2000, 2), 30),
    ("inverse_z, 2,000 taps", partial(inverse_z, [1]), 16),
    ("inverse_z, 2,000 taps over two poles", partial(inverse_z, [1, -0.9, 0.4123456789]), 16),
    ("residuez, order 200", residuez, 16),
    ("an annuity of 60 months", partial(annuity, 60), 3),
    ("an annuity of 360 months", partial(annuity, 360), 3),
    ("reading a sum of 100 fractions", partial(growth, sum_of_fractions, reading, 100), 20),
    (
        "cancelling a sum of 500 fractions",
        partial(growth, sum_of_fractions, approx_cancel, 500),
        16,
    ),
    (
        "a continued fraction of depth 100",
        partial(growth, continued_fraction, approx_cancel, 100),
        16,
    ),
]


def main():
    warnings.simplefilter("ignore")
    misses = 0
    for name, measure, target in ROWS:
        if all(word in name for word in sys.argv[1:]):
            ours, baseline = measure()
            misses += (is_missed := ours > target * baseline)
            verdict = f"{ours / baseline:.2g} x, target {target}" + ", MISSED" * is_missed
            print(f"{name}: {ours:.3g} s, {verdict}", flush=True)
    return misses


if __name__ == "__main__":
    sys.exit(main())
