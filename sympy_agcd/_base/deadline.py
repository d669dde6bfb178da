"""A time limit on SymPy's exact algorithms, which can run for hours on floats.

One product of their huge integers can take a minute, and nothing interrupts it. So the work runs
in a fresh interpreter, which ends itself. Forking would be quicker, but is unsafe beside threads.
"""

import faulthandler
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")

_SERVE = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_ANSWER = b"\nsympy_agcd answers:\n"  # sets the answer apart from anything else that is printed
_TIMED_OUT = b"Timeout ("  # how `faulthandler` reports that it ends the process


def _outcome(work: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((work(), None))
    except Exception as error:
        return pickle.dumps((None, error))


def serve() -> None:
    """The main program of a fresh interpreter. Its start does not count against the limit."""
    work, seconds = pickle.load(sys.stdin.buffer)
    faulthandler.dump_traceback_later(seconds, exit=True)
    outcome = _outcome(work)
    faulthandler.cancel_dump_traceback_later()
    sys.stdout.flush()
    sys.stdout.buffer.write(_ANSWER + outcome)


def within_seconds(work: Callable[[], Value], seconds: float) -> Value | None:
    """The value, or None if the time ran out. The work and its value must pickle.

    If the interpreter ends for another reason, a `ChildProcessError` says how.
    """
    request = pickle.dumps(sys.path) + pickle.dumps((work, seconds))
    command = [sys.executable or "", "-P", "-c", _SERVE]
    try:
        child = subprocess.run(command, input=request, capture_output=True, check=False)
    except OSError as error:
        raise ChildProcessError(f"could not start: {error.strerror}") from None
    _, has_answered, outcome = child.stdout.partition(_ANSWER)
    if has_answered:
        value, raised = pickle.loads(outcome)
        if raised:
            raise raised
        return value
    # The exit status is the same after a timeout as after an error, and lost if SIGCHLD is ignored.
    if _TIMED_OUT in child.stderr:
        return None
    if child.returncode < 0:
        raise ChildProcessError(f"crashed with signal {-child.returncode}")
    last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:80]
    raise ChildProcessError(f"crashed: {last_words or f'exit status {child.returncode}'}")
