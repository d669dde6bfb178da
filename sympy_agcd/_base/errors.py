"""The package's exceptions and warnings."""

import sys
import warnings
from types import FrameType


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
    """The answer exists only because the weights let a small leading coefficient be swamped."""


class NoiseGapWarning(AgcdWarning):
    """``tol="auto"`` found no clear gap between noise and structure."""


class AmbiguousStructureWarning(AgcdWarning):
    """The default tolerance admits more structure than the data determine."""


def warn(message: str, category: type[AgcdWarning]) -> None:
    """Warn at the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("sympy_agcd"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
