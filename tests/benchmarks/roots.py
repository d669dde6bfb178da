"""Time `approx_roots`: python -m tests.benchmarks.roots [--quick]

A random polynomial's row is the worst seed, in processor time; degree 10,000 has one seed. Every
answer is checked. Set OPENBLAS_NUM_THREADS=1.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
from functools import partial

import numpy as np
import sympy as sp
from scipy.signal import butter

from sympy_agcd import approx_factor, approx_roots
from sympy_agcd._arithmetic import univariate

from .speed import seconds

# Times numpy.roots; the last, times our own at 1,000.
TARGETS = {50: 30, 200: 10, 1000: 3, 10_000: 150}
ILL_CONDITIONED_TARGET = 10  # times the call with tol=0
UNEVEN_TARGET = 100  # times numpy.roots on random coefficients
MOST_MEGABYTES = 2000
ROUNDS = 5  # a short case keeps its median ratio, since the load can change between two timings


def timed(work, f):
    """The least processor time of a few runs, none of which finds the roots of another."""

    def afresh():
        univariate._shared_finder.cache_clear()
        return work(f)

    return seconds(afresh)


def case(operation, degree, field, seeds):
    """Per seed, our seconds and those of numpy.roots; then the peak memory in megabytes."""
    operation([1, 2.3, 4.1, 0.7])  # imports
    rows = []
    for seed in range(seeds):
        re, im = np.random.default_rng(seed).standard_normal((2, degree + 1))
        f = re + 1j * im if field == "complex" else re
        rounds = []
        for _ in range(ROUNDS if degree <= 200 else 1):
            ours, result = timed(operation, f)
            rounds.append((ours, timed(np.roots, f)[0] if degree <= 1000 else None))
        assert sum(p.degree() for p, _ in result.factors) == degree
        assert result.certificate.upper < 1e-12 and result.certificate.verify()
        rounds.sort(key=lambda pair: pair[0] / (pair[1] or 1))
        rows.append(rounds[len(rounds) // 2])
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return rows, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def measure(*arguments):
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    command = [sys.executable, "-m", __spec__.name, "--case", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def ill_conditioned():
    """Print what looking for multiple roots costs where roots crowd; count the targets missed."""
    legendre = sp.legendre_poly(100, polys=True).all_coeffs()
    cases = {
        "Legendre's P100": np.array(legendre, dtype=float),
        "`butter(127, 100, analog=True)`": butter(127, 100, analog=True)[1],
    }
    approx_roots([1, 2.3, 4.1, 0.7])  # imports
    missed = 0
    for name, f in cases.items():
        unit, _ = timed(partial(approx_roots, tol=0), f)
        ours, result = timed(approx_roots, f)
        assert result.certificate.verify()
        is_met = ours <= ILL_CONDITIONED_TARGET * unit
        missed += not is_met
        print(
            f"| `approx_roots`, {name} | {ours:.3g} s | {ours / unit:.3g} x `tol=0` | "
            f"{ILL_CONDITIONED_TARGET}{'' if is_met else ' (missed)'} | |",
            flush=True,
        )
    return missed


def uneven():
    """Print the cost of a tight cluster and of a huge coefficient; count the targets missed."""
    x = sp.Symbol("x")
    unit, _ = timed(np.roots, np.random.default_rng(0).standard_normal(201))
    missed = 0
    for f in x**200 + (100.0 * x + 1) ** 3, x**200 + 1e300 * x**14 + x**5 + 1.0:
        ours, result = timed(approx_roots, f)
        assert len(result.roots) == 200 and result.certificate.verify()
        is_met = ours <= UNEVEN_TARGET * unit
        missed += not is_met
        print(
            f"| `approx_roots({f})` | {ours:.3g} s | {ours / unit:.3g} x numpy.roots | "
            f"{UNEVEN_TARGET}{'' if is_met else ' (missed)'} | |",
            flush=True,
        )
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out degree 10,000")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--case", nargs=3, help="print the raw figures of: function degree field")
    arguments = parser.parse_args()
    if arguments.case:
        name, degree, field = arguments.case
        operation = {"approx_roots": approx_roots, "approx_factor": approx_factor}[name]
        print(json.dumps(case(operation, int(degree), field, arguments.seeds)))
        return 0
    print("| Case | Time | Ratio | Target | Peak memory |\n|---|---|---|---|---|")
    degrees, missed, thousand = [n for n in TARGETS if n <= 1000 or not arguments.quick], 0, []
    cases = [("approx_roots", n, field) for field in ("real", "complex") for n in degrees]
    for name, degree, field in [*cases, ("approx_factor", 1000, "real")]:
        seeds = arguments.seeds if degree <= 1000 else 1
        rows, peak = measure(name, degree, field, "--seeds", seeds)
        ours, units = zip(*rows, strict=True)
        thousand = ours if degree == 1000 else thousand
        units, unit = (thousand[:1], "degree 1,000") if degree > 1000 else (units, "numpy.roots")
        ratio = max(np.divide(ours, units))
        is_met = ratio <= TARGETS[degree] and peak < MOST_MEGABYTES
        missed += not is_met
        print(
            f"| `{name}`, {field}, degree {degree:,} | {max(ours):.3g} s | {ratio:.3g} x {unit} | "
            f"{TARGETS[degree]}{'' if is_met else ' (missed)'} | {peak:,.0f} MB |",
            flush=True,
        )
    return int(missed + ill_conditioned() + uneven() > 0)


if __name__ == "__main__":
    sys.exit(main())
