"""Count how often each statistical claim holds: python -m tests.benchmarks.reliability"""

import argparse
import warnings

from sympy_agcd import ScalingWarning

from ..test_statistics import CLAIMS

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", help="run only the trials with one of these in their name"
    )
    parser.add_argument("--quick", action="store_true", help="run a fifth of the seeds")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ScalingWarning)
    for trial, _, count, _ in CLAIMS:
        if any(name in trial.__name__ for name in options.names or [""]):
            seeds = range(count // 5 if options.quick else count)
            failed = [seed for seed in seeds if not trial(seed)]
            note = f", not seeds {failed}" if failed else ""
            print(f"{trial.__name__}: {len(seeds) - len(failed)} of {len(seeds)}{note}", flush=True)
