"""A time limit on SymPy's exact algorithms, which can run for hours on floats.

One product of their huge integers can take a minute, and nothing interrupts it. So the work runs
in another process, which the operating system ends.
"""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")

_MAY_FORK = sys.platform == "linux"  # elsewhere it is missing or unsafe
_SERVE = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)


def _outcome(work: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((work(), None))
    except Exception as error:
        return pickle.dumps((None, error))


def _in_fork(work: Callable[[], Any], seconds: float) -> bytes:
    source, sink = os.pipe()
    with open(source, "rb") as reader, open(sink, "wb") as writer:
        if not (child := os.fork()):
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
                signal.setitimer(signal.ITIMER_REAL, seconds)
                outcome = _outcome(work)
                signal.setitimer(signal.ITIMER_REAL, 0)
                writer.write(outcome)
                writer.close()
            finally:
                os._exit(0)
        writer.close()
        try:
            return reader.read()
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def serve() -> None:
    """The main program of a fresh interpreter. Its start does not count against the limit."""
    work, seconds = pickle.load(sys.stdin.buffer)
    with open(os.devnull, "w") as nowhere:
        faulthandler.dump_traceback_later(seconds, file=nowhere, exit=True)
        outcome = _outcome(work)
        faulthandler.cancel_dump_traceback_later()
    sys.stdout.buffer.write(outcome)


def _in_fresh_interpreter(work: Callable[[], Any], seconds: float) -> bytes:
    request = pickle.dumps(sys.path) + pickle.dumps((work, seconds))
    command = [sys.executable, "-P", "-c", _SERVE]
    return subprocess.run(command, input=request, stdout=subprocess.PIPE, check=False).stdout


def within_seconds(work: Callable[[], Value], seconds: float) -> Value | None:
    """The value, or None if the time ran out. The work and its value must pickle."""
    outcome = (_in_fork if _MAY_FORK else _in_fresh_interpreter)(work, seconds)
    value, error = pickle.loads(outcome) if outcome else (None, None)
    if error:
        raise error
    return value
