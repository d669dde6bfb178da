"""A limit on SymPy's work, since exact radicals can take hours where floats took a second.

The work is counted in calls of Python functions, so the outcome does not depend on the machine.
"""

import sys
from collections.abc import Callable
from itertools import count
from typing import Any

import mpmath

from .._base.limits import limit


class OutOfPatience(BaseException):
    """Like Ctrl-C, it must pass through SymPy's own handlers."""


def within_limit(work: Callable[[], Any]) -> Any:
    """The value of `work()`. A debugger owns the hook that counts, and then there is no limit."""
    if sys.gettrace() is not None:
        return work()
    calls, most, bits = count(), limit("max_exact_calls"), mpmath.mp.prec

    def on_call(*_: Any) -> None:
        if next(calls) > most:
            raise OutOfPatience

    sys.settrace(on_call)
    try:
        return work()
    finally:
        sys.settrace(None)
        mpmath.mp.prec = bits
