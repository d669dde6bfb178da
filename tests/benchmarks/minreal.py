"""Minimal orders beside Slycot's, and speed:  python -m tests.benchmarks.minreal [SEEDS]

Slycot is used where it is installed, through python-control's `minreal` with its defaults.
"""

import importlib.util
import sys
import time
import warnings

import control
import numpy as np
from scipy import linalg

from sympy_agcd import approx_cancel, approx_minreal
from tests.systems.planted import (
    as_fractions,
    in_kalman_form,
    in_other_units,
    rotated,
    with_repeated_modes,
)

ORDERS = 10, 30, 60, 100
FIRST_SEED = 1000


def planted(family, size, random):
    """A rotated system of this order, and its minimal order."""
    inputs, outputs = random.integers(1, 5, 2)
    if family == "repeated":
        return rotated(
            random, with_repeated_modes(random, size // 2, 2, inputs, outputs)
        ), size // 2
    unseen, unreached = random.integers(0, size // 5 + 1, 2)
    order, spread = size - unseen - unreached, 4 * (family == "four decades")
    parts = rotated(
        random, in_kalman_form(random, order, unseen, unreached, inputs, outputs, spread)
    )
    return (in_other_units(random, parts)[0] if family == "other units" else parts), order


def seconds(function, *arguments):
    start = time.process_time()
    found = function(*arguments)
    return found, time.process_time() - start


def orders(seeds):
    has_slycot = importlib.util.find_spec("slycot") is not None
    print(
        "family         order  right  too low  Slycot right  too low  time over eig (median, most)"
    )
    for number, family in enumerate(["random", "other units", "four decades", "repeated"]):
        for size in ORDERS:
            ours, theirs, ratios = [], [], []
            for seed in range(FIRST_SEED, FIRST_SEED + seeds):
                parts, order = planted(family, size, np.random.default_rng([number, size, seed]))
                found, spent = seconds(lambda each: approx_minreal(each).value, parts)
                ours.append(len(found[0]) - order)
                ratios.append(
                    spent / np.median([seconds(linalg.eig, parts[0])[1] for _ in range(5)])
                )
                if has_slycot:
                    theirs.append(control.ss(*parts).minreal().nstates - order)
            counts = [(each.count(0), sum(k < 0 for k in each)) for each in (ours, theirs)]
            peer = "{:12}  {:7}".format(*counts[1]) if has_slycot else f"{'-':>12}  {'-':>7}"
            print(
                f"{family:13}  {size:5}  {counts[0][0]:5}  {counts[0][1]:7}  {peer}  "
                f"{np.median(ratios):.0f}, {max(ratios):.0f}",
                flush=True,
            )


def transfer_matrices():
    """approx_cancel is stopped once it has taken as long as approx_minreal."""
    for share in 1.0, 0.4:
        random = np.random.default_rng(FIRST_SEED)
        B, C = (random.normal(size=k) * (random.random(k) < share) for k in ((30, 10), (10, 30)))
        B[np.arange(30), np.arange(30) % 10] = C[np.arange(30) % 10, np.arange(30)] = 1
        system = control.tf(*as_fractions(-random.uniform(0.1, 10, 30), B, C))
        found, spent = seconds(approx_minreal, system)
        done, theirs = 0, 0.0
        while done < 100 and theirs < spent:
            theirs += seconds(approx_cancel, system[divmod(done, 10)])[1]
            done += 1
        print(
            f"10 x 10, {share:.0%} of B and C filled: order {found.order} in {spent:.1f} s; "
            f"approx_cancel did {done} of the 100 entries in {theirs:.1f} s"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    orders(int(sys.argv[1]) if sys.argv[1:] else 10)
    transfer_matrices()
