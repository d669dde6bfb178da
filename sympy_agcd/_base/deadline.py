"""A time limit on SymPy's exact algorithms, which can run for hours on floats.

One product of their huge integers can take a minute, and nothing interrupts it. So the work runs
in a fresh interpreter, which ends itself. Forking would be quicker, but is unsafe beside threads.
"""

import faulthandler
import os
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


def _outcome(work: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((work(), None))
    except Exception as error:
        return pickle.dumps((None, error))


def serve() -> None:
    """The main program of a fresh interpreter. Its start does not count against the limit."""
    work, seconds = pickle.load(sys.stdin.buffer)
    with open(os.devnull, "w") as nowhere:
        faulthandler.dump_traceback_later(seconds, file=nowhere, exit=True)
        outcome = _outcome(work)
        faulthandler.cancel_dump_traceback_later()
    sys.stdout.buffer.write(outcome)


def within_seconds(work: Callable[[], Value], seconds: float) -> Value | None:
    """The value, or None if the time ran out. The work and its value must pickle."""
    request = pickle.dumps(sys.path) + pickle.dumps((work, seconds))
    command = [sys.executable, "-P", "-c", _SERVE]
    outcome = subprocess.run(command, input=request, stdout=subprocess.PIPE, check=False).stdout
    value, error = pickle.loads(outcome) if outcome else (None, None)
    if error:
        raise error
    return value
