"""Time `approx_gcd` from Poly to certified result: python -m tests.benchmarks.speed [--quick]

Every answer is checked. Each case runs in a process of its own, with one BLAS thread, so that
its peak memory is its own.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from functools import partial
from itertools import product

import mpmath
import numpy as np
import scipy.linalg

from sympy_agcd import approx_factor, approx_gcd, degree_profile, ruppert_matrix
from sympy_agcd._polynomials.structures.space import Space
from sympy_agcd._polynomials.structures.sylvester import Sylvester

from .. import planted, sparse_cases

NOISE, TOL = 1e-8, 1e-6
PLOTTED, NAMED_DEGREES = {"stln": "STLN", "risvd": "RiSVD"}, (100, 200, 1000, 5000)
ROUNDING = 1e-13  # a history on a Ruppert matrix in doubles is no more accurate
LONG_BUDGET = 2.5  # seconds, so that the slowest seed is not merely the one that was disturbed


def seconds(work, budget=0.3):
    """The least processor time of the runs that fit in the budget, and the last run's value."""
    times = []
    while not times or (sum(times) < budget and len(times) < 25):
        start = time.process_time()
        value = work()
        times.append(time.process_time() - start)
    return min(times), value


def sylvester(polys):
    space = Space(len(polys[0].gens))
    degrees = [p.total_degree() for p in polys]
    tables = [p.as_dict() for p in polys]
    vectors = [
        np.array([float(table.get(tuple(m), 0)) for m in space.exponents(n).tolist()])
        for table, n in zip(tables, degrees, strict=True)
    ]
    return Sylvester(space, degrees, 1).matrix(vectors)


def gcd_case(n, unit="svdvals", k=None, variables=1, seeds=5, **options):
    """The median over seeds of (our seconds, the unit's seconds)."""
    k, ours, units = k or n // 2, [], []
    approx_gcd(*planted.common_factor(0, [4, 4], 2, NOISE).polys, tol=TOL, **options)  # imports
    for seed in range(seeds):
        problem = planted.common_factor(seed, [n, n], k, NOISE, variables=variables)
        took, result = seconds(lambda: approx_gcd(*problem.polys, tol=TOL, **options))  # noqa: B023
        # Long random cofactors sometimes share a further root within tol.
        assert result.degree >= k and result.certificate.verify() and result.distance <= TOL
        assert result.degree > k or result.distance <= problem.relative
        ours.append(took)
        if unit == "doubles":
            units.append(seconds(lambda: approx_gcd(*problem.polys, tol=TOL))[0])  # noqa: B023
        elif unit == "svd_r" and not seed:
            with mpmath.workdps(options["dps"]):
                matrix = mpmath.matrix(sylvester(problem.polys).tolist())
                units.append(seconds(lambda: mpmath.svd_r(matrix))[0])  # noqa: B023
        elif unit == "svdvals" and (not seed or n <= 200 and variables == 1):
            matrix = sylvester(problem.polys)
            units.append(seconds(lambda: scipy.linalg.svdvals(matrix))[0])  # noqa: B023
    return statistics.median(ours), statistics.median(units or [0])


def against_default(calls, method, budget=0.3):
    """Both times of the call for which `method` costs the most beside the default."""
    pairs = []
    for call in calls:
        unit, default = seconds(call, budget)
        took, result = seconds(partial(call, method=method), budget)
        assert result.method == method and result.certificate.verify()
        assert result.distance <= default.distance * (1 + 1e-6) + 1e-15
        assert abs(result.history[-1] - result.distance) <= 1e-6 * result.distance + ROUNDING
        pairs.append((took, unit))
    return max(pairs, key=lambda pair: pair[0] / pair[1])


def named_case(n, method):
    approx_gcd(*planted.common_factor(0, [4, 4], 2, NOISE).polys, method=method)  # imports
    pairs = (planted.common_factor(seed, [n, n], n // 2, NOISE).polys for seed in range(5))
    calls = (partial(approx_gcd, *polys, tol=TOL) for polys in pairs)
    return against_default(calls, method, 0.3 if n < 1000 else LONG_BUDGET / 4)


def sparse_case(method):
    """The GCD and the factors, under noise and under rounding errors alone."""
    calls = []
    for seed, (noise, options) in product(range(5), [(NOISE, {"tol": TOL}), (0, {})]):
        f, g = sparse_cases.planted((8, 4, 7), seed, noise)[1]
        calls += [partial(approx_gcd, f, g, **options), partial(approx_factor, f, **options)]
    return against_default(calls, method, 0.15)


def option_case(noise=NOISE, n=1000, **options):
    """The slowest of five seeds, and U."""
    approx_gcd(*planted.common_factor(0, [4, 4], 2, noise).polys, **options)  # imports
    times = []
    for seed in range(5):
        polys = planted.common_factor(seed, [n, n], n // 2, noise).polys
        took, result = seconds(partial(approx_gcd, *polys, **options), LONG_BUDGET)
        # In scaled weights the planted factor can lie just beyond tol, which costs a root or two.
        assert result.degree >= n // 2 - 4 * ("weights" in options)
        assert result.certificate.verify() and result.distance <= TOL
        times.append(took)
    return max(times), seconds(partial(scipy.linalg.svdvals, sylvester(polys)), LONG_BUDGET)[0]


def default_case(n, digits=None, seeds=range(12)):
    """Rounded pairs: the slowest call without `tol`, and the median call with tol=1e-12."""
    approx_gcd(*planted.common_factor(0, [4, 4], 2, 0).polys)  # imports
    ours, stated = [], []
    for seed in seeds:
        polys = planted.common_factor(seed, [n, n], n // 2, 0).polys
        stated.append(seconds(partial(approx_gcd, *polys, tol=1e-12))[0])
        if digits:
            polys = [[float(f"{c:.{digits}g}") for c in planted.rounded(p)] for p in polys]
        took, result = seconds(partial(approx_gcd, *polys, digits=digits))
        assert result.degree == n // 2 and result.certificate.verify()
        ours.append(took)
    return max(ours), statistics.median(stated)


def noisy_case(k=500):
    """A degree just below the true one, whose factor is a divisor: the slowest of five seeds."""
    times = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        h = random.integers(-5, 6, k + 1)
        products = np.convolve(h, [1, 1, 1, 1]), np.convolve(h, [-1, 1, -1, 1])
        noisy = [f / np.linalg.norm(f) + 1e-4 * random.standard_normal(len(f)) for f in products]
        polys = list(map(planted.as_poly, noisy))
        took, result = seconds(partial(approx_gcd, *polys, degree=k, weights="absolute"))
        assert result.degree >= k and result.certificate.verify()
        assert result.distance <= approx_gcd(*polys, degree=k + 2, weights="absolute").distance
        times.append(took)
    return max(times), seconds(partial(scipy.linalg.svdvals, sylvester(polys)))[0]


def printed_profile(polys):
    return (profile := degree_profile(*polys)), str(profile)


def profile_case(n=40):
    """The seed, of five, at which a printed profile costs the most single calls."""
    pairs = []
    for seed in range(5):
        polys = planted.common_factor(seed, [n, n], n // 2, NOISE).polys
        unit, single = seconds(partial(approx_gcd, *polys, degree=n // 2))
        took, (profile, text) = seconds(partial(printed_profile, polys), LONG_BUDGET)
        assert len(text.splitlines()) == n and profile[1].lower >= 0.999 * profile[1].distance
        assert profile[n // 2].distance <= single.distance * (1 + 1e-6)
        pairs.append((took, unit))
    return max(pairs, key=lambda pair: pair[0] / pair[1])


def factor_case():
    times = []
    for seed, degrees in enumerate([(6, 6), (3, 4, 5), (3, 3, 3, 3), (1, 2, 2, 3, 4), (1, 11)]):
        (f,) = planted.factored(seed, degrees, NOISE, variables=2).polys
        took, result = seconds(lambda: approx_factor(f, tol=10 * NOISE))  # noqa: B023
        assert sorted(p.total_degree() for p, _ in result.factors) == list(degrees)
        assert result.certificate.verify()
        times.append(took)
    matrix = np.array(ruppert_matrix(f).tolist(), dtype=float)
    return max(times), seconds(lambda: scipy.linalg.svd(matrix, full_matrices=False))[0]


# name: (the work, its unit, the largest ratio allowed)
CASES = {
    "n = 20": (lambda: gcd_case(20), "U", 40),
    "n = 100": (lambda: gcd_case(100), "U", 6),
    "n = 200": (lambda: gcd_case(200), "U", 2.5),
    "n = 1,000": (lambda: gcd_case(1000), "U", 0.25),
    "n = 1,000, no options": (partial(option_case, 0), "U", 0.4),
    **{
        f"n = {n:,}, {name}, slowest of 12": (partial(default_case, n, digits), "tol=1e-12", 4)
        for name, digits in (("no options", None), ("digits=12", 12))
        for n in (500, 1000)
    },
    "n = 1,000, tol='auto'": (partial(option_case, tol="auto"), "U", 0.4),
    "n = 1,000, keep='leading'": (partial(option_case, tol=TOL, keep="leading"), "U", 0.4),
    "n = 1,000, weights='scaled'": (partial(option_case, tol=TOL, weights="scaled"), "U", 0.4),
    "n = 503, noise 1e-4, degree=500": (noisy_case, "U", 5),
    "degree_profile, n = 40": (profile_case, "one call", 500),
    "n = 3,000": (lambda: gcd_case(3000, None, seeds=3), "n = 1,000", None),
    "n = 10,000": (lambda: gcd_case(10_000, None, seeds=3), "n = 1,000", 100),
    **{
        f"n = {n:,}, {method}": (partial(named_case, n, method), "default", 4)
        for method in PLOTTED
        for n in NAMED_DEGREES
    },
    "n = 1,000, ctls": (partial(named_case, 1000, "ctls"), "default", 4),
    **{f"sparse, {method}": (partial(sparse_case, method), "default", 4) for method in PLOTTED},
    "n = 100, dps=100": (lambda: gcd_case(100, "doubles", dps=100), "doubles", 10),
    "n = 100, dps=1000": (lambda: gcd_case(100, "doubles", dps=1000), "doubles", 200),
    "n = 20, dps=50": (lambda: gcd_case(20, "svd_r", dps=50), "mpmath.svd_r", 0.02),
    "two variables, degree 40": (lambda: gcd_case(40, k=30, variables=2, seeds=3), "U", 1),
    "factor, degree 12": (factor_case, "Ruppert SVD", 20),
}


def measure(name):
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    command = [sys.executable, "-m", __spec__.name, "--case", name]
    done = subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def plot(rows, path):
    from matplotlib.figure import Figure

    sizes = {
        int(name[4:].replace(",", "")): row
        for name, row in rows.items()
        if name[4:].replace(",", "").isdigit()
    }
    axes = Figure(figsize=(6, 4), layout="constrained").subplots()
    axes.loglog(
        list(sizes), [row[0] for row in sizes.values()], "o-", label="approx_gcd, default method"
    )
    for (method, label), style in zip(PLOTTED.items(), ("^-", "v-"), strict=True):
        own = {n: rows[name][0] for n in NAMED_DEGREES if (name := f"n = {n:,}, {method}") in rows}
        axes.loglog(list(own), list(own.values()), style, label=label)
    dense = {n: row[1] for n, row in sizes.items() if n <= 1000}
    axes.loglog(
        list(dense), list(dense.values()), "s-", label="one svdvals of the Sylvester matrix"
    )
    top = max(sizes)
    axes.loglog([top / 10, top], [sizes[top][0] / 300, sizes[top][0] / 3], "k:", label="slope 2")
    axes.set(xlabel="degree n", ylabel="processor seconds")
    axes.legend()
    axes.figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out degrees above 1,000")
    parser.add_argument("--plot", help="write a log-log plot to this file")
    parser.add_argument("--case", choices=CASES, help="print one case's raw figures")
    arguments = parser.parse_args()
    if arguments.case:
        times = CASES[arguments.case][0]()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
        print(json.dumps([*times, peak]))
        return 0
    print("| Case | Time | Ratio | Target | Peak memory |\n|---|---|---|---|---|")
    rows, missed = {}, 0
    for name, (_, unit, target) in CASES.items():
        if arguments.quick and (unit in CASES or "5,000" in name):
            continue
        ours, theirs, peak = rows[name] = measure(name)
        ratio = ours / (rows[unit][0] if unit in CASES else theirs)
        is_met = (target is None or ratio <= target) and peak < 2000
        missed += not is_met
        goal = f"{target or ''}{'' if is_met else ' (missed)'}"
        print(
            f"| {name} | {ours * 1000:,.1f} ms | {ratio:.3g} x {unit} | {goal} | {peak:,.0f} MB |",
            flush=True,
        )
    if arguments.plot:
        plot(rows, arguments.plot)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
