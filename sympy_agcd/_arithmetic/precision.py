"""The working precision of python-flint's balls: holding it, and raising it."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress

import flint

from .._base.limits import limit

_lock = threading.RLock()  # python-flint's precision is one for all threads, so they take turns
_holds: dict[int, list["_Hold"]] = {}  # by thread, outermost first


class _Hold:
    """Every step is ordered so that `release_holds` can finish it after an interrupt."""

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __enter__(self) -> None:
        own = _holds.setdefault(threading.get_ident(), [])
        if not own:
            _lock.acquire()
        self.before = flint.ctx.prec
        own.append(self)
        flint.ctx.prec = self.bits

    def __exit__(self, *exception: object) -> None:
        own = _holds.get(threading.get_ident(), [])
        if self in own:  # an abandoned generator may leave its block long after it was released
            release_holds(own.index(self))


def ball_precision(bits: int) -> AbstractContextManager[None]:
    """Hold python-flint's precision, and restore it afterwards."""
    return _Hold(bits)


def open_holds() -> int:
    return len(_holds.get(threading.get_ident(), ()))


def release_holds(kept: int) -> None:
    """Undo all but the outermost `kept` of this thread's holds. It is safe to call twice."""
    thread = threading.get_ident()
    own = _holds.get(thread, [])
    if len(own) > kept:
        flint.ctx.prec = own[kept].before
        del own[kept:]
    if not own:
        _holds.pop(thread, None)
        with suppress(RuntimeError):  # this thread does not have the lock
            _lock.release()


def _after_fork() -> None:
    """A thread that held the lock does not exist in the child, and would never release it."""
    global _lock
    if not open_holds():
        for holds in filter(None, _holds.values()):
            flint.ctx.prec = holds[0].before
        _holds.clear()
        _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def rising_precisions(bits: int) -> Iterator[int]:
    """`bits`, then doubled again and again, up to the cap on precision raised unasked."""
    cap = bits + int(limit("max_extra_dps") * 3.33)
    while bits < cap:
        yield bits
        bits *= 2
    yield cap
