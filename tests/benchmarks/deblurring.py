"""Time the GCD of blurred pictures: python -m tests.benchmarks.deblurring [--quick]

The time is that of `approx_gcd(f, g, tol=1e-6)`, from Polys to a result with its proved distance.
U is one `scipy.linalg.svdvals` of a Sylvester matrix for degree 1,000. Every answer is checked.
"""

import argparse
import os
import resource
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np  # noqa: E402
import scipy.linalg  # noqa: E402

from sympy_agcd import approx_gcd  # noqa: E402
from sympy_agcd._polynomials.structures.space import Space  # noqa: E402
from sympy_agcd._polynomials.structures.sylvester import Sylvester  # noqa: E402

from .. import pictures  # noqa: E402

TOL, MOST_UNITS, MOST_MEGABYTES = 1e-6, 3, 1000
# name: (the picture's shape, the blurs' shape, how each is drawn, the largest ratio allowed)
CASES = {
    "128 x 128, drawn, random blurs": ((128, 128), (7, 7), "drawn", "random", MOST_UNITS),
    "128 x 128, random, random blurs": ((128, 128), (7, 7), "random", "random", MOST_UNITS),
    "128 x 128, drawn, bell-shaped blurs": ((128, 128), (7, 7), "drawn", "bell", MOST_UNITS),
    "48 x 48": ((48, 48), (7, 7), "drawn", "random", None),
    "20 x 20 x 20, blurs 3 x 3 x 3": ((20, 20, 20), (3, 3, 3), "random", "random", None),
}


def timed(work, *arguments, **options):
    start = time.process_time()
    value = work(*arguments, **options)
    return time.process_time() - start, value


def checked_seconds(seed, *kind):
    blurred = pictures.blurred(seed, *kind)
    took, result = timed(approx_gcd, *blurred.polys, tol=TOL)
    assert result.distance <= 2 * blurred.relative and result.certificate.verify()
    assert blurred.error(result.gcd) < 1e-4
    return took


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed per case, not five")
    seeds = range(1 if parser.parse_args().quick else 5)
    pair = np.random.default_rng(0).standard_normal((2, 1001))
    unit, _ = timed(scipy.linalg.svdvals, Sylvester(Space(1), [1000, 1000], 1).matrix(list(pair)))
    print(f"U = {unit:.2f} s\n\n| Case | Slowest seed | Ratio | Target |\n|---|---|---|---|")
    missed = False
    for name, (*kind, target) in CASES.items():
        took = max(checked_seconds(seed, *kind) for seed in seeds)
        is_met = target is None or took <= target * unit
        missed |= not is_met
        goal = f"{target or ''}{'' if is_met else ' (missed)'}"
        print(f"| {name} | {took:.2f} s | {took / unit:.2f} U | {goal} |", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 2**20 if sys.platform == "darwin" else 2**10
    print(f"\nPeak memory: {peak:,.0f} MB (target {MOST_MEGABYTES:,})")
    return int(missed or peak > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
