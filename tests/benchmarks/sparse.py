"""Sparse polynomials in many variables, beside SymPy's exact algorithms on the same terms.

python -m tests.benchmarks.sparse [--quick]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import resource  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402

import numpy as np  # noqa: E402
import sympy  # noqa: E402

from sympy_agcd import approx_factor, approx_gcd  # noqa: E402

from ..sparse_cases import SHAPES, monomials, planted, poly, times  # noqa: E402

NOISES = ((0.0, {}), (1e-8, {"tol": 1e-6}))


def timed(function, *arguments, **options):
    start = time.process_time()
    value = function(*arguments, **options)
    return time.process_time() - start, value


def baselines(shape, seed):
    """SymPy's times for integer coefficients on the same terms."""
    random = np.random.default_rng(seed)
    h, u, v = (
        {m: int(random.integers(1, 100) * np.sign(z)) for m, z in terms.items()}
        for terms in planted(shape, seed)[0]
    )
    f, g = poly(times(h, u)), poly(times(h, v))
    return timed(sympy.gcd, f, g)[0], timed(sympy.factor_list, f)[0]


def ours(shape, seed, noise, options):
    """The times of the GCD and the factors, and whether each has the planted terms and verifies."""
    (h, u, _), (f, g) = planted(shape, seed, noise)
    first, common = timed(approx_gcd, f, g, **options)
    second, split = timed(approx_factor, f, **options)
    found = sorted(sorted(p.monoms()) for p, _ in split.factors)
    assert common.certificate.verify() and split.certificate.verify()
    return (
        first,
        second,
        sorted(common.gcd.monoms()) == sorted(h),
        found == sorted(map(sorted, (h, u))),
    )


def coprime(seed, constant):
    """The time to answer and prove for two inputs of 1,000 terms in 20 variables."""
    random = np.random.default_rng(seed)
    f, g = (
        poly(
            dict(
                zip(
                    monomials(random, 20, 12, 1000, constant),
                    random.standard_normal(1000).tolist(),
                    strict=True,
                )
            ),
            "RR",
        )
        for _ in range(2)
    )
    answering, result = timed(approx_gcd, f, g)
    proving, is_maximal = timed(lambda: result.certificate.degree_is_maximal)
    assert result.degree == 0 and is_maximal
    return answering, proving


def main(quick):
    seeds, timed_seeds = range(3 if quick else 100), range(3 if quick else 5)
    ours(SHAPES[0], 0, *NOISES[0])
    print("shape, then seconds for gcd and factor: SymPy | rounding | noise 1e-8; then right terms")
    totals = np.zeros((3, 2))
    for shape in SHAPES:
        runs = [np.array([ours(shape, seed, *each) for seed in seeds]) for each in NOISES]
        rows = [
            [baselines(shape, seed) for seed in timed_seeds],
            *(r[timed_seeds, :2] for r in runs),
        ]
        totals += (medians := np.median(rows, axis=1))
        right = [f"{int(r[:, j].sum())}/{len(seeds)}" for r in runs for j in (2, 3)]
        print(shape, " | ".join(f"{a:.3f} {b:.3f}" for a, b in medians), *right, flush=True)
    print("summed, over SymPy:", " | ".join(f"{a:.2f} {b:.2f}" for a, b in totals[1:] / totals[0]))
    for constant in (True, False):
        answering, proving = np.median([coprime(seed, constant) for seed in timed_seeds], axis=0)
        print(f"coprime, 1,000 terms, {constant=}: {answering:.3f} s, and {proving:.3f} s to prove")
    runs = np.array([ours((20, 6, 32), seed, *NOISES[1]) for seed in range(3)])
    growth = np.median(runs[:, :2], axis=0) / medians[2]
    print(f"ten times the terms: {growth.round(1)} times as long, right: {runs[:, 2:].all()}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main("--quick" in sys.argv)
