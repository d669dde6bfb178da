"""Models from engineering in doubles, beside SymPy's exact call on the same model in rationals.

python -m tests.benchmarks.models [--quick]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import signal  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402

import numpy as np  # noqa: E402
import sympy  # noqa: E402

import sympy_agcd  # noqa: E402

from ..circuits import Ladders, S, factor_terms, in_doubles, questions, resolvent  # noqa: E402

PATIENCE = 10  # seconds of processor time after which SymPy's call is left out of the sums
EXACT = {
    "gcd": sympy.gcd,
    "cancel": lambda top, bottom: sympy.cancel(top / bottom),
    "lcm": lambda *polys: sympy.lcm_list(polys),
    "factor": sympy.factor_list,
    "sqf": sympy.sqf_list,
    "apart": lambda top, bottom: sympy.apart(top / bottom, S),
}


class OutOfPatience(BaseException):
    pass


def give_up(*_):
    raise OutOfPatience


def timed(function, *arguments):
    """The processor time and the value; NaN and None beyond `PATIENCE`."""
    sympy.core.cache.clear_cache()
    start = time.process_time()
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        value = function(*arguments)
    except OutOfPatience:
        return np.nan, None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return time.process_time() - start, value


def ladder(operation, inputs, factors):
    """SymPy's time, ours, and whether ours has the exact factors' terms. Both get expressions."""
    doubles = [in_doubles(f).as_expr() for f in inputs]
    if operation in ("cancel", "apart"):
        doubles = [doubles[0] / doubles[1]]
    gens = S if operation == "apart" else inputs[0].ring.symbols
    function = getattr(sympy_agcd, f"approx_{operation}")
    ours, result = timed(lambda: function(*doubles, gens=gens))
    is_right = result and factor_terms(operation, result) == sorted(map(sorted, factors))
    return timed(EXACT[operation], *(f.as_expr() for f in inputs))[0], ours, bool(is_right)


def solved(size, asks_sympy):
    """The same for the first entry of the solution of (s I - M) x = e_1."""
    ours, result = timed(sympy_agcd.approx_cancel, resolvent(size, float)[0])
    degrees = result and [sympy.degree(part, S) for part in sympy.fraction(result.value)]
    theirs = timed(sympy.cancel, resolvent(size, sympy.Rational)[0])[0] if asks_sympy else np.nan
    return theirs, ours, degrees == [size - 1, size]


def rows(quick):
    for order, symbols in ((4, 2), (8, 2)) if quick else ((4, 2), (8, 2), (12, 4)):
        for operation, question in questions(Ladders(0, symbols), order).items():
            yield f"{operation}, order {order}, {symbols} symbols", ladder(operation, *question)
    asks_sympy = True
    for size in range(4, 7 if quick else 9):
        yield f"LUsolve, size {size}", (row := solved(size, asks_sympy))
        asks_sympy = np.isfinite(row[0])  # each size takes it several times as long as the last


def main(quick):
    signal.signal(signal.SIGVTALRM, give_up)
    ladder("factor", *questions(Ladders(1, 2), 4)["factor"])  # the first call imports
    print(f"{'seconds':30} SymPy   ours  right")
    totals = np.zeros(2)
    for name, (theirs, ours, is_right) in rows(quick):
        print(f"{name:30}{theirs:6.2f} {ours:6.2f}  {is_right}", flush=True)
        totals += (theirs, ours) if np.isfinite(theirs) else 0
    print(f"{'summed where SymPy finishes':30}{totals[0]:6.2f} {totals[1]:6.2f}")
    print(f"ours over SymPy's: {totals[1] / totals[0]:.2f}")


if __name__ == "__main__":
    main("--quick" in sys.argv)
