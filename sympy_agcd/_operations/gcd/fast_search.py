"""The common factor of long polynomials in quadratic time.

Pivoted elimination on displacement generators gives the degree and the cofactors, and the
refinement uses the Toeplitz blocks of its Jacobian. Whenever a check fails, `LostAccuracy`
sends the caller to the dense search.
"""

from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Rounded
from ..._arithmetic.displacement import ToeplitzLike
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import DOUBLE_BITS
from ..._arithmetic.sampling import mixture
from ..._arithmetic.toeplitz import ConvolutionBlocks, NormalEquations
from ..._base.progress import report_stage
from ..._search.multistart import Candidate
from ..._search.question import Settings
from ..._solvers.fit import Fit
from ..._solvers.newton import refine
from ..._structures.models import Product
from ..._structures.workspace import Workspace

MIN_DEGREE = 256  # below this, LAPACK on the dense matrices is as quick
_MAX_DOUBTFUL_PIVOTS = 6
_SHARED = 1e-6  # a pivot this small shows a factor that two computed cofactors share
_PIVOT_GROWTH = 100  # how much larger than the distance a negligible pivot may be


class LostAccuracy(Exception):  # noqa: N818
    """The structured elimination cannot decide this problem."""


def applies(workspace: Workspace, settings: Settings) -> bool:
    problem = workspace.problem
    plain = problem.norm == 2 and not problem.is_restricted and workspace.balanced.is_flat
    plain = plain and isinstance(workspace.arithmetic, Doubles) and workspace.space.is_convolution
    asked = settings.method == "auto" and not settings.infers_tol
    return plain and asked and min(problem.degrees) >= MIN_DEGREE


def _real_multiple(v: Rounded) -> Rounded:
    """The real vector of which v is, up to noise, a complex multiple."""
    return (v / np.sqrt(v @ v)).real


def _pivots(pair: list[Rounded], stop_below: float) -> tuple[Rounded, int]:
    """The pivots of the Sylvester matrix, and its size."""
    report_stage("finding the degree")
    size = sum(map(len, pair)) - 2
    return ToeplitzLike.from_convolutions(pair, size).pivot_sizes(stop_below), size


def _missed_degree(cofactors: list[Rounded]) -> int:
    """Elimination may overlook part of a large null space. The cofactors then share the rest."""
    if min(map(len, cofactors)) < 2:
        return 0
    pivots, size = _pivots([u / np.linalg.norm(u) for u in cofactors], _SHARED)
    return min(size - int(np.sum(pivots > _SHARED)), *(len(u) - 1 for u in cofactors))


class FastSearch:
    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self.workspace, self.settings = workspace, settings
        self.weights = workspace.problem.split(workspace.weights)
        self.sizes = [np.linalg.norm(f) for f in workspace.inputs]
        # A weighted distance d changes a normalized input by at most d * reach.
        self.reach = max(
            1 / (w.min() * size) for w, size in zip(self.weights, self.sizes, strict=True)
        )

    @cached_property
    def pair(self) -> list[Rounded]:
        """The first input and a mixture of the others, which have the same GCD as all."""
        first, *others = self.workspace.inputs
        mixed = mixture([f / np.linalg.norm(f) for f in others], self.settings.random())
        return [first / np.linalg.norm(first), mixed / np.linalg.norm(mixed)]

    def _quotient(self, dividends: list[Rounded], divisors: list[Rounded]) -> Rounded:
        width = len(dividends[0]) - len(divisors[0]) + 1
        matrix = ConvolutionBlocks({(i, 0): divisor for i, divisor in enumerate(divisors)}, [width])
        normal = NormalEquations(matrix, [np.ones(len(f)) for f in dividends])
        if not normal.is_factored:
            raise LostAccuracy
        return normal.solve(matrix.adjoint_times(dividends), 1e-14)

    def _solve(self, k: int, hopeless: float) -> Candidate | None:
        report_stage(f"degree {k}")
        workspace, (f, g) = self.workspace, self.pair
        v = ToeplitzLike.from_convolutions(self.pair, len(f) + len(g) - 1 - k).null_vector()
        v = v if workspace.problem.is_complex else _real_multiple(v)
        if not np.isfinite(v).all():
            return None
        cofactors = [-v[len(g) - k :], v[: len(g) - k]]
        h = self._quotient(self.pair, cofactors)
        if len(workspace.inputs) == 2:
            factors = [h, *(u * size for u, size in zip(cofactors, self.sizes, strict=True))]
        else:
            factors = [h, *(self._quotient([each], [h]) for each in workspace.inputs)]
        fit = Fit(
            workspace, Product.common_factor(workspace.problem.basis, len(factors) - 1), factors
        )
        start = fit.at(fit.pack(factors))
        if not start.distance < hopeless:
            missed = _missed_degree(cofactors)
            return self._solve(k + missed, hopeless) if missed else None
        point = start if start.distance <= start.floor else refine(start, fit, DOUBLE_BITS, True)
        if point is None:
            return None
        history = start.distance, point.distance
        return Candidate(point, history, is_stationary=True, method="gko", is_alone=True)

    def within(self, tol: float) -> Candidate | None:
        level = tol * self.reach + 4 * Doubles.eps * len(self.workspace.data)
        pivots, size = _pivots(self.pair, level)
        doubtful = np.flatnonzero(~(pivots > _PIVOT_GROWTH * level))
        top = min(self.workspace.problem.degrees)
        for rank in doubtful[:_MAX_DOUBTFUL_PIVOTS].tolist():
            candidate = (
                self._solve(size - rank, 1e4 * (tol + 1e-12)) if size - rank <= top else None
            )
            if candidate and candidate.is_within(tol):
                return candidate
            if not pivots[rank] > 3 * level:
                raise LostAccuracy
        if len(doubtful) > _MAX_DOUBTFUL_PIVOTS or (len(doubtful) and doubtful[0] < size - 2):
            raise LostAccuracy
        return None

    def at_least(self, k: int) -> Candidate:
        pivots, size = _pivots(self.pair, 1e-13)
        candidate = self._solve(k, 0.1) if len(pivots) > size - k else None
        if (
            not candidate
            or not pivots[: size - k].min() > _PIVOT_GROWTH * self.reach * candidate.distance
        ):
            raise LostAccuracy
        return candidate
