"""The package beside the caller's own processes, signals and threads."""

import os
import signal
import subprocess
import sys
import threading
from functools import partial

import flint
import mpmath
import numpy as np
import pytest
from sympy.abc import x

from sympy_agcd import approx_gcd, approx_roots, compare, lowrank
from sympy_agcd._arithmetic.precision import ball_precision
from sympy_agcd._base.deadline import within_seconds

FORK_WHILE_COMPUTING = """
import os, signal, threading, warnings
import flint
from sympy_agcd import approx_roots
from sympy_agcd._arithmetic.precision import ball_precision

def compute():
    with ball_precision(999):
        inside.set()
        done.wait()

inside, done, before = threading.Event(), threading.Event(), flint.ctx.prec
threading.Thread(target=compute).start()
inside.wait()
warnings.simplefilter("ignore", DeprecationWarning)
if not (child := os.fork()):
    signal.alarm(60)
    is_right = list(approx_roots([1, -0.2, 0.01]).roots.values()) == [2]
    os._exit(0 if is_right and flint.ctx.prec == before else 1)
done.set()
raise SystemExit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_another_thread_computes_can_compute():
    assert subprocess.run([sys.executable, "-c", FORK_WHILE_COMPUTING], timeout=120).returncode == 0


@pytest.mark.skipif(not hasattr(signal, "SIGCHLD"), reason="needs SIGCHLD")
def test_compare_neither_forks_nor_needs_its_child_to_be_kept(monkeypatch):
    monkeypatch.delattr(os, "fork")
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert compare(x**2 - 1, x**2 - 3 * x + 2)["SymPy"].degree == 1
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_compare_tells_a_child_that_failed_from_one_that_ran_out_of_time(monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os; print('hello', flush=True); os._exit(7)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    row = compare(x**2 - 1, x - 1)["SymPy"]
    assert (row.degree, row.note) == (None, "its process crashed: exit status 7")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert "could not start" in compare(x**2 - 1, x - 1)["SymPy"].note


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_killed_child_is_reported_with_its_signal():
    with pytest.raises(ChildProcessError, match="signal 15"):
        within_seconds(partial(signal.raise_signal, signal.SIGTERM), 60)


def interrupted(work, place):
    """Run with Ctrl-C at one of the moments when a `with` block is entered or left."""
    seen = 0

    def trace(frame, event, value):
        nonlocal seen
        if frame.f_code.co_name not in ("__enter__", "__exit__", "release_holds"):
            return None
        seen += 1
        if seen == place:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    except KeyboardInterrupt as interrupt:
        return interrupt  # its traceback keeps every frame alive, as in a notebook
    finally:
        sys.settrace(before)
    return seen


def take_a_turn():
    with ball_precision(99):
        pass


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("call", ["function", "method", "lowrank"])
def test_ctrl_c_at_the_edge_of_any_block_leaves_no_state_behind(call):
    roots = approx_roots([1, -3.5, 2.25])
    work = {
        "function": lambda: approx_gcd([1, -6, 5], [1, -6.3, 5.72], degree=1, dps=25),
        "method": lambda: roots.enclosures(tol=1e-3),
        "lowrank": lambda: lowrank.total_least_squares([[1, 2], [3, 4.5], [5, 7]], dps=30),
    }[call]
    work()
    state, count = (flint.ctx.prec, np.geterr(), mpmath.mp.prec), interrupted(work, None)
    assert count > 10
    for place in sorted({*range(1, count, count // 12), *range(max(count - 25, 1), count)}):
        assert isinstance(interrupt := interrupted(work, place), KeyboardInterrupt)
        assert (flint.ctx.prec, np.geterr(), mpmath.mp.prec) == state, interrupt.__traceback__
        other = threading.Thread(target=take_a_turn, daemon=True)
        other.start()
        other.join(30)
        assert not other.is_alive()
