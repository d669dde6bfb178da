"""STLN, RiSVD and CTLS on a Sylvester matrix that is kept as convolution blocks."""

from contextlib import suppress
from dataclasses import replace

from ...._arithmetic.arrays import Rounded
from ...._base.errors import LimitError
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, Multistart
from ...._core.descent.named_methods import Route
from ...._core.question import Settings
from ...._core.solvers.fit import Fit, FitPoint
from ...._core.solvers.linear.toeplitz import convolution_quotient
from ...._core.solvers.methods import STRUCTURED_METHODS
from ...search.starts.quotients import Algebra
from ...structures.block_sylvester import BlockSylvester
from ...structures.sylvester import Sylvester

_LONG_FACTOR = 128  # from this degree, a quotient is quicker through its Toeplitz structure


def block_route(workspace: Workspace, settings: Settings, k: int) -> Route | None:
    """For a simple common factor of degree k in one variable, if the matrix needs no scaling."""
    problem = workspace.problem
    is_named = settings.method in STRUCTURED_METHODS
    if not (is_named and workspace.problem.space.is_convolution and workspace.balanced.is_flat):
        return None
    sylvester = Sylvester(workspace.problem.space, problem.degrees, k)

    def read(nearby: Rounded, v: Rounded) -> Factors:
        inputs, cofactors = problem.split(nearby), sylvester.cofactors(v)
        is_long = k >= _LONG_FACTOR and v.dtype != object
        h = convolution_quotient(inputs, cofactors) if is_long else None
        if h is None:
            h = Algebra.of(workspace).quotient(inputs, cofactors, problem.split(workspace.weights))
        return [h, *cofactors]

    return Route(lambda: BlockSylvester(sylvester), read, is_flexible=True)


class _LongMultistart(Multistart):
    def settled(self, factors: Factors | None, trusted_below: float = 0.0) -> FitPoint | None:
        """Unconstrained factors are measured as they are, since settling them takes cubic time."""
        if factors is None:
            return None
        fit = Fit(self.workspace, self.model, factors)
        return fit.at(fit.pack(factors))


def by_named_method(candidate: Candidate, settings: Settings) -> Candidate:
    """The named method's own end, if it gets as near as a long candidate; or else that one."""
    fit, k = candidate.point.fit, len(candidate.point.factors[0]) - 1
    with suppress(LimitError):  # only the dense steps could go on, and they do not fit
        if route := block_route(fit.workspace, settings, k):
            multistart = _LongMultistart(fit.workspace, fit.model, settings, route)
            own = multistart.finish([replace(candidate, is_stationary=True)])
            if own and own.method == settings.method:
                return replace(own, is_alone=candidate.is_alone)
    return candidate
