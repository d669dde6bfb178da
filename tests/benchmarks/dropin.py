"""Right answers and time on seeded lines of scripts: python -m tests.benchmarks.dropin [SEEDS]

Each line runs with the drop-in names, with SymPy's, and with SymPy's after `nsimplify`. One that
takes over three processor seconds is stopped, and counts as wrong. Set OPENBLAS_NUM_THREADS=1.
"""

import signal
import statistics
import sys
import time
import warnings

import sympy

from sympy_agcd import dropin
from tests.dropin.lines import FAMILIES, line

SECONDS = 3
WAYS = {
    "dropin": (dropin, lambda item: item),
    "SymPy": (sympy, lambda item: item),
    "nsimplify": (sympy, lambda item: sympy.nsimplify(item, rational=True)),
}


class Stopped(BaseException):
    """SymPy's own handlers let it pass."""


def stop(*_):
    raise Stopped


def attempt(each, names, given):
    """Whether the answer is right, and the seconds that it took."""
    sympy.core.cache.clear_cache()
    start, seconds = time.process_time(), None
    try:
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        answer = each.run(names, given)
        seconds = time.process_time() - start
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        return bool(each.is_right(answer)), seconds
    except (Exception, Stopped):
        return False, seconds or time.process_time() - start
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def main(seeds=10):
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, stop)
    print(f"Right of {seeds}, and median time", *WAYS, sep=" | ")
    for family in FAMILIES:
        cells = []
        for way in WAYS.values():
            runs = [attempt(line(family, seed), *way) for seed in range(seeds)]
            median = statistics.median(seconds for _, seconds in runs)
            cells.append(f"{sum(is_right for is_right, _ in runs)}, {1000 * median:.0f} ms")
        print(family.__name__.replace("_", " "), *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
