"""A cap on the searches and proofs that nobody asked for, such as those behind a printed hint.

Work is counted and not timed, so that a result always prints the same. Its unit is about a
microsecond.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_WHOLE = 10**6  # about a second


class OutOfWorkError(Exception):
    """No `AgcdError`, so that a search cannot take it for one failed attempt and go on."""


@dataclass
class _Budget:
    left: float
    step: float


_budget: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def little_work(step: float = 0) -> Iterator[None]:
    """The block raises `OutOfWorkError` once it has done too much. An iteration costs `step`."""
    token = _budget.set(_Budget(_WHOLE, step))
    try:
        yield
    finally:
        _budget.reset(token)


def spend(work: float | None = None) -> None:
    """Count work that is about to be done: by default, one iteration of a search."""
    if budget := _budget.get():
        budget.left -= budget.step if work is None else work
        if budget.left < 0:
            raise OutOfWorkError
