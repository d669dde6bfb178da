"""Size limits, checked before anything large is allocated."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

from .errors import LimitError, OptionError

_DEFAULTS: Mapping[str, int] = MappingProxyType(
    {
        "max_degree": 20_000,
        "max_terms": 100_000,
        "max_curve_degree": 150,
        "max_matrix_entries": 200_000_000,
        "max_dps": 10_000,
        "max_extra_dps": 1_000,
        "max_exponent": 100_000,
        "max_nesting": 100,
        "max_proof_work": 30_000,
        "max_exact_calls": 10_000_000,
    }
)
_current: ContextVar[Mapping[str, int]] = ContextVar("limits", default=_DEFAULTS)


@contextmanager
def limits(**changes: int) -> Iterator[Mapping[str, int]]:
    """Change size limits inside a ``with`` block, for the current thread only.

    The block's value maps each limit's name to the number in force.

    >>> from sympy_agcd import limits
    >>> with limits(max_degree=50_000) as current:
    ...     current["max_degree"], current["max_dps"]
    (50000, 10000)
    """
    for name, value in changes.items():
        if name not in _DEFAULTS:
            raise OptionError(f"There is no limit {name!r}. Use one of: {', '.join(_DEFAULTS)}.")
        if isinstance(value, bool) or not isinstance(value, int) or value < 1:
            raise OptionError(f"{name} must be a positive integer, not {value!r}.")
    token = _current.set(MappingProxyType({**_current.get(), **changes}))
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def limit(name: str) -> int:
    return _current.get()[name]


def check_limit(name: str, needed: int, what: str) -> None:
    if needed > limit(name):
        shown = f"{needed:,}" if needed < 10**30 else "more than 10**30"
        raise LimitError(
            f"{what} is {shown}, above the limit {name}={limit(name):,}. "
            f"To allow it, call inside `with sympy_agcd.limits({name}=...):`."
        )


def check_matrix(rows: int, columns: int, words: int = 1) -> None:
    """Refuse a dense matrix that is too large; an entry takes `words` doubles of memory."""
    if (size := rows * columns * words) > limit("max_matrix_entries"):  # the text is dear
        what = f"The size in doubles of a {rows:,} x {columns:,} matrix"
        each = f", at {words:,} doubles an entry," if words > 1 else ""
        check_limit("max_matrix_entries", size, what + each)
