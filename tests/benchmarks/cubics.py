"""How often three cubics are found under heavy noise: python -m tests.benchmarks.cubics [--quick]

Each draw multiplies three random cubics in two variables and adds noise of a given relative size.
"""

import sys
import time

from sympy_agcd import approx_factor

from .. import planted

ROWS = [(0.01, "tol"), (0.03, "tol"), (0.1, "tol"), (0.03, "parts")]


def finds_cubics(seed, noise, option):
    """Under 1.5 times the noise as `tol`, more factors than three are a right answer too.

    Three factors count only if they are no farther than the planted ones.
    """
    problem = planted.factored(seed, [3, 3, 3], noise, variables=2)
    options = {"tol": 1.5 * noise} if option == "tol" else {"parts": 3}
    result = approx_factor(*problem.polys, snap=False, **options)
    count = sum(m for _, m in result.factors)
    is_as_near = count >= 3 and result.distance <= problem.relative
    return bool(is_as_near or (option == "tol" and count > 3))


if __name__ == "__main__":
    draws = 12 if "--quick" in sys.argv else 100
    for noise, option in ROWS:
        start = time.process_time()
        found = sum(finds_cubics(seed, noise, option) for seed in range(draws))
        seconds = (time.process_time() - start) / draws
        print(f"noise {noise:.0%}, {option}: {found} of {draws}, {seconds:.2f} s each")
