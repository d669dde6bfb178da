"""The package's exceptions and warnings."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_is_quiet = ContextVar("is_quiet", default=False)
# SymPy calls the drop-in `Matrix`, and contextlib the functions that a context manager decorates.
_NOT_THE_CALLER = "sympy_agcd", "sympy.", "contextlib"


class AgcdError(Exception):
    """Base class of every error that the package raises."""


class InputError(AgcdError, ValueError, TypeError):
    """An input is not a polynomial, matrix or rational function with finite coefficients."""


class OptionError(AgcdError, ValueError, TypeError):
    """An option is unknown, out of range, or contradicts another."""


class ConstraintError(AgcdError, ValueError):
    """The constraints contradict each other, or no answer was found that meets them."""


class ToleranceError(AgcdError, ValueError):
    """The nearest answer of the asked degree is farther than ``tol``."""


class LimitError(AgcdError, ValueError):
    """The problem is larger than a limit; see :func:`sympy_agcd.limits`."""


class AgcdWarning(UserWarning):
    """Base class of every warning that the package gives."""


class ConvergenceWarning(AgcdWarning):
    """An iteration ended early. The certificate holds, but a nearer answer may exist."""


class ScalingWarning(AgcdWarning):
    """The answer is near in the weights used, but far in a leading term or in its response."""


class NoiseGapWarning(AgcdWarning):
    """``tol="auto"`` found no clear gap between noise and structure."""


class AmbiguousStructureWarning(AgcdWarning):
    """The default tolerance admits more structure than the data determine, or dust hides some."""


@contextmanager
def quietly() -> Iterator[None]:
    """For a search that the caller did not ask for. Other threads still warn."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def warn(message: str, category: type[AgcdWarning]) -> None:
    """Warn at the caller's line."""
    if _is_quiet.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
