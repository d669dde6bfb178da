"""A problem in doubles, scaled for points on the unit torus, and the noise to allow there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...._arithmetic.arrays import Array
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import DOUBLE_BITS, exact_vector, to_exact
from ...._core.data.workspace import Workspace
from ...._core.question import Settings
from ...structures.balancing import Balanced, common_slopes
from ...structures.problem import Problem
from ...structures.sparse_product import SparseProduct
from ...structures.support import Sparse

_TRUSTED = 1000  # times the noise seen on a curve: a term that costs more is there, whatever `tol`
_UNSTATED_NOISE = (1e-12, 1e-8, 1e-5, 1e-3, 3e-2)  # relative sizes to try when `tol` is not given
_INFERRED_NOISE = 1e-3  # `tol="auto"` looks this far. Chance structure does not lift.
# The share of the noise that each curve allows, and whether it is wary. The second and third keep
# small terms that a `tol` far above the noise hides. The last two shed factors that fit by chance.
_ATTEMPTS = ((1, False), (1, True), (1 / 4, False), (1 / 30, False), (1e-3, False))


@dataclass(frozen=True, eq=False)
class Attempt:
    """The inputs as one curve sees them."""

    polys: list[Sparse]
    errors: list[Array]  # how far each term may move per unit of distance
    noise: float  # the distance within which structure is sought
    is_wary: bool  # it keeps small terms, and does not trust the curve's residual

    def lifting_noise(self, seen: float, rounding: float) -> float:
        """The less noise the lifting allows, the smaller the terms that it keeps."""
        return self.noise if self.is_wary else min(_TRUSTED * seen + rounding, self.noise)


class Torus:
    """The inputs in doubles, scaled so that a change of distance d has a 2-norm of d at most.

    If the weights span more than doubles can hold, only the inputs' largest terms are seen.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings, self.random = problem, settings, settings.random()
        self.is_weighted, seen = Balanced.of(problem).fits_doubles, problem
        if not self.is_weighted:
            seen = Problem.named(
                "relative", problem.basis, problem.data, DOUBLE_BITS, 2, problem.supports
            )
        self.balanced = balanced = Balanced.of(seen)
        self._slopes = common_slopes(problem, balanced.weight_logs)
        workspace = Workspace(balanced, Doubles())
        tilts = [2.0 ** -(each.exponents @ self._slopes) for each in problem.all_supports]
        errors = [t / w for t, w in zip(tilts, problem.split(workspace.weights), strict=True)]
        self._scales = [1 / each.max() for each in errors]
        self._errors = [each * scale for each, scale in zip(errors, self._scales, strict=True)]
        rows = zip(workspace.inputs, tilts, self._scales, problem.all_supports, strict=True)
        self.inputs = [Sparse(f * tilt * scale, each) for f, tilt, scale, each in rows]
        self.least_error = min(each.min() for each in self._errors)
        self.sightings = 0  # how often structure was seen, whether or not it gave an answer
        self.sizes = [float(np.linalg.norm(f.vector)) for f in self.inputs]

    @staticmethod
    def of(problem: Problem, settings: Settings) -> "Torus | None":
        """None unless every term is seen, as a search for the terms needs."""
        return Torus(problem, settings) if Balanced.of(problem).fits_doubles else None

    def noises(self) -> list[float]:
        """Bounds on the noise to try in turn: `tol`, or guesses at what it might have been."""
        size, settings = min(self.sizes), self.settings
        if settings.infers_tol:
            return [_INFERRED_NOISE * size]
        if settings.level or settings.tol is None:
            return [share * size for share in _UNSTATED_NOISE]
        reach = settings.tol * self.problem.euclidean_reach / Balanced.of(self.problem).unit
        return [float(min(reach, to_exact(size)))]

    def _visible(self, i: int, noise: float) -> Array:
        """Without the smallest terms, as far as they could all be noise."""
        costs = np.abs(self.inputs[i].vector) / self._errors[i]
        order = np.argsort(costs)[:-1]
        mask = np.ones(len(costs), dtype=bool)
        mask[order[np.cumsum(costs[order] ** 2) <= noise**2]] = False
        return mask

    def attempt(self, noise: float, is_wary: bool = False) -> Attempt:
        masks = [self._visible(i, 0.0 if is_wary else noise) for i in range(len(self.inputs))]
        polys = list(map(Sparse.part, self.inputs, masks))
        return Attempt(polys, list(map(np.compress, masks, self._errors)), noise, is_wary)

    def attempts(self) -> Iterator[Attempt]:
        """Under each bound on the noise, more follow only while the last one saw structure."""
        for noise in self.noises():
            for share, is_wary in _ATTEMPTS:
                before = self.sightings
                yield self.attempt(noise * share, is_wary)
                if self.sightings == before:
                    break

    def balanced_factor(self, f: Sparse) -> Sparse:
        """A factor in the balanced problem's variables."""
        return Sparse(f.vector * 2.0 ** (f.exponents @ self._slopes), f.support)

    def outward(self, model: SparseProduct, factors: Sequence[Sparse]) -> list[Array]:
        """Exact factors of the problem's own inputs."""
        vectors = [self.balanced_factor(f).vector for f in factors]
        for carrier, scale in zip(model.carriers, self._scales, strict=True):
            vectors[carrier] = vectors[carrier] / scale
        exact = [exact_vector(v if self.problem.is_complex else v.real) for v in vectors]
        return self.balanced.outward(model, exact)
