"""Ctrl-C during one long call into FLINT, which does not look for signals."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TypeVar

from .deadline import within_seconds
from .limits import limits

Value = TypeVar("Value")

_YEAR = 365 * 24 * 3600.0  # seconds


def _under(changed: Mapping[str, int], work: Callable[[], Value]) -> tuple[Value]:
    with limits(**changed):
        return (work(),)


def interruptibly(work: Callable[[], Value], is_long: bool) -> Value:
    """Long work runs in a fresh interpreter, if one can be had, and an interrupt ends that.

    The work and its value must pickle.
    """
    if is_long:
        with limits() as current, suppress(ChildProcessError):
            if done := within_seconds(partial(_under, dict(current), work), _YEAR):
                return done[0]
    return work()
