"""What the caller has said about the floats, for the calls inside a `with` block."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType
from typing import Any

from .._api.gcd import approx_gcd

_current: ContextVar[Mapping[str, Any]] = ContextVar("options", default=MappingProxyType({}))


@contextmanager
def options(
    *, digits: int | None = None, tol: Any = None, dps: int | None = None
) -> Iterator[None]:
    """Pass these options to the operations behind the drop-in names, in this thread only.

    They mean what they mean for `approx_gcd`. An inner block keeps what it does not set.

    >>> from sympy.abc import x
    >>> from sympy_agcd.dropin import options, roots
    >>> with options(digits=4):
    ...     list(roots(x**3 - 0.7071*x**2 + 0.1667*x - 0.01309).values())
    [3]
    """
    given = {"digits": digits, "tol": tol, "dps": dps}
    chosen = {**stated(), **{name: value for name, value in given.items() if value is not None}}
    # A bad option is refused here, since inside the block a refusal would only call SymPy.
    approx_gcd([1.0, 0.5], [1.0, 0.5], **chosen)
    token = _current.set(chosen)
    try:
        yield
    finally:
        _current.reset(token)


def stated() -> Mapping[str, Any]:
    """The options in force, as keywords for an operation."""
    return _current.get()


def undoes_rounding_only() -> bool:
    return not stated().keys() & {"digits", "tol"}
