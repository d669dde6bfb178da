"""What holds wherever a caller enters the package, however the call ends.

A `with` block cannot promise to restore anything: Ctrl-C may land on the first instruction of its
`__exit__`, and does so whenever it arrives during a long product at the end of the block. So each
entry point, which changes nothing itself, restores what the blocks inside it have left.
"""

from collections.abc import Callable
from contextvars import copy_context
from functools import cached_property, wraps
from types import FunctionType
from typing import ParamSpec, TypeVar

import mpmath

from .._base.errors import LimitError
from .precision import open_holds, release_holds

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_PRINTING = ("_sympystr", "_latex", "_repr_html_", "__repr__", "__str__")
_guarded_classes: set[type] = set()


def entry_point(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Leave no precision or error state changed, and answer too deep a recursion with its cause."""

    @wraps(function)
    def guarded(*args: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        holds, mpmath_bits = open_holds(), mpmath.mp.prec
        try:
            # NumPy's error state lives in a context variable, so a copy of the context confines it.
            return copy_context().run(function, *args, **keywords)
        except BaseException as error:
            release_holds(holds)
            if isinstance(error, KeyboardInterrupt):
                mpmath.mp.prec = mpmath_bits  # SymPy raises it while it evaluates
            if isinstance(error, RecursionError):
                raise LimitError(
                    "The expression is nested more deeply than Python's recursion limit allows. "
                    "Replace an inner part by a symbol, or call sys.setrecursionlimit."
                ) from None
            raise

    return guarded


def guard_methods(kind: type) -> None:
    """Make entry points of a class's public methods and properties, which may compute lazily."""
    package = __name__.partition(".")[0]
    for base in kind.__mro__:
        if base in _guarded_classes or base.__module__.partition(".")[0] != package:
            continue
        _guarded_classes.add(base)
        for name, member in list(vars(base).items()):
            if name.startswith("_") and name not in _PRINTING:
                continue
            if isinstance(member, FunctionType):
                setattr(base, name, entry_point(member))
            elif isinstance(member, property) and member.fget:
                setattr(base, name, member.getter(entry_point(member.fget)))
            elif isinstance(member, cached_property):
                member.func = entry_point(member.func)
