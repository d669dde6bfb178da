"""The package beside the caller's own processes, signals and threads."""

import os
import signal
import subprocess
import sys

import pytest
from sympy.abc import x

from sympy_agcd import compare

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
