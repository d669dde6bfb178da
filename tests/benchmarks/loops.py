"""approx_cancel beside python-control's minreal: python -m tests.benchmarks.loops [--quick]."""

import sys
import time
import warnings

from sympy_agcd import approx_cancel

from ..loops import closed_loop, response_error

SPOILED = 1e-6  # a relative change in the response that no rounding explains


def main() -> None:
    warnings.simplefilter("ignore")
    loops = [closed_loop(seed) for seed in range(60 if "--quick" in sys.argv else 500)]
    methods = {"approx_cancel": lambda g: approx_cancel(g).value, "minreal": lambda g: g.minreal()}
    for name, reduce in methods.items():
        start = time.process_time()
        reduced = [reduce(system) for system, _ in loops]
        seconds = time.process_time() - start
        excess = [
            len(g.den[0][0]) - 1 - order for g, (_, order) in zip(reduced, loops, strict=True)
        ]
        errors = [response_error(g, system) for g, (system, _) in zip(reduced, loops, strict=True)]
        print(
            f"{name}: minimal order in {excess.count(0)} of {len(loops)}, below it in "
            f"{sum(n < 0 for n in excess)}; {sum(e > SPOILED for e in errors)} responses spoiled, "
            f"largest change {max(errors):.1e}; {1000 * seconds / len(loops):.1f} ms each"
        )
        if name == "approx_cancel" and any(excess):
            print("  missed seeds:", {seed: n for seed, n in enumerate(excess) if n})


if __name__ == "__main__":
    main()
