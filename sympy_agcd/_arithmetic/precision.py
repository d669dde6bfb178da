"""The working precision of python-flint's balls: holding it, and raising it."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint

from .._base.limits import limit


class _SharedPrecision:
    """python-flint's precision is one for all threads, so they take turns."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.saved: list[int] = []  # the precisions to restore, outermost first

    def after_fork(self) -> None:
        """A thread that held the lock does not exist in the child, and would never release it."""
        if self.lock.acquire(blocking=False):
            self.lock.release()
            return
        flint.ctx.prec = self.saved[0] if self.saved else flint.ctx.prec
        self.lock, self.saved = threading.RLock(), []


_shared = _SharedPrecision()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.after_fork)


@contextmanager
def ball_precision(bits: int) -> Iterator[None]:
    """Hold python-flint's precision, and restore it afterwards."""
    with _shared.lock:
        _shared.saved.append(before := flint.ctx.prec)
        try:
            flint.ctx.prec = bits
            yield
        finally:
            flint.ctx.prec = before
            _shared.saved.pop()


def rising_precisions(bits: int) -> Iterator[int]:
    """`bits`, then doubled again and again, up to the cap on precision raised unasked."""
    cap = bits + int(limit("max_extra_dps") * 3.33)
    while bits < cap:
        yield bits
        bits *= 2
    yield cap
