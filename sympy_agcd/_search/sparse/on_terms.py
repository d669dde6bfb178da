"""What the searches on sparse polynomials share: the way into doubles, and the way back.

A search finds the factors' terms, on curves and without weights. The usual solvers then find the
nearest polynomials whose factors have those terms. If no terms can be found although the inputs
seem to have structure, the search over all monomials takes over where it is affordable.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._arithmetic.arrays import Array, Rounded, Scalar, accumulate
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import DOUBLE_BITS, exact_vector, log2_vector, to_exact
from ..._base.errors import ConvergenceWarning, LimitError, warn
from ..._base.limits import check_limit
from ..._base.progress import report_stage
from ..._solvers.fit import Fit
from ..._solvers.gauss_newton import descend
from ..._structures.affine import AffineStructure
from ..._structures.balancing import Balanced, common_slopes
from ..._structures.bases import Basis
from ..._structures.models import Factors, FactorUses, Product
from ..._structures.problem import Problem
from ..._structures.sparse_product import SparseProduct
from ..._structures.support import Sparse, Support
from ..._structures.weights.named import newton_polygon
from ..._structures.workspace import Workspace
from ..descent.multistart import Multistart, Route
from ..levels.highest import Found, Within, highest_within
from ..levels.noise_gap import widest_gap
from ..question.factor_powers import Factored, with_constant_last
from ..question.question import Settings, Solution
from .curves import in_powers_of_t, random_curve
from .lifting import lifted

_AFFORDABLE = 1100  # monomials per input, up to which dense matrices take seconds at most
ROUNDING = 32 * Doubles.eps  # the relative noise that doubles add on a curve
_TRUSTED = 1000  # times the noise seen on a curve: a term that costs more is there, whatever `tol`
_IMAGE_SLACK = 2  # a term that an input lacks adds to the noise on a curve, but not to its weights
_UNSTATED_NOISE = (1e-12, 1e-8, 1e-5, 1e-3, 3e-2)  # relative levels to try when `tol` is not given
_INFERRED_NOISE = 1e-3  # `tol="auto"` looks this far. Chance structure does not lift.
# The share of the noise that each curve allows, and whether it is wary. A curve may be unlucky,
# which the second mends for 3% of planted products. Less noise sheds roots that fit by chance, and
# shows terms that `tol` would hide, which mends 1% more.
_ATTEMPTS = ((1, False), (1, True), (1 / 4, False), (1 / 30, False), (1e-3, False))
_READING_STEPS = 4  # of Gauss-Newton, onto neighbours that factor exactly


@dataclass(frozen=True, eq=False)
class Structure:
    """Factors in doubles, for the inputs of a `Torus`, and the product model's terms for them."""

    terms: FactorUses
    factors: list[Sparse]


@dataclass(frozen=True, eq=False)
class Attempt:
    """The inputs as one curve sees them."""

    polys: list[Sparse]
    errors: list[Array]  # how far each term may move per unit of distance
    noise: float  # the distance within which structure is sought
    is_wary: (
        bool  # if so, small terms are not left out, and the curve's own residual is not trusted
    )

    def lifting_noise(self, seen: float, rounding: float) -> float:
        """The less noise the lifting allows, the smaller the terms that it keeps."""
        return self.noise if self.is_wary else min(_TRUSTED * seen + rounding, self.noise)


class Undecided(Exception):  # noqa: N818
    """The curves show structure, but its terms could not be found."""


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
        reaches = [t / w for t, w in zip(tilts, problem.split(workspace.weights), strict=True)]
        self._scales = [1 / each.max() for each in reaches]
        self._reaches = [each * scale for each, scale in zip(reaches, self._scales, strict=True)]
        rows = zip(workspace.inputs, tilts, self._scales, problem.all_supports, strict=True)
        self.inputs = [Sparse(f * tilt * scale, each) for f, tilt, scale, each in rows]
        self.least_error = min(each.min() for each in self._reaches)
        self.sightings = 0  # of structure that gave no answer, or none yet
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
            return [level * size for level in _UNSTATED_NOISE]
        reach = settings.tol * self.problem.euclidean_reach / Balanced.of(self.problem).unit
        return [float(min(reach, to_exact(size)))]

    def _visible(self, i: int, noise: float) -> Array:
        """Without the smallest terms, as far as they could all be noise."""
        costs = np.abs(self.inputs[i].vector) / self._reaches[i]
        order = np.argsort(costs)[:-1]
        mask = np.ones(len(costs), dtype=bool)
        mask[order[np.cumsum(costs[order] ** 2) <= noise**2]] = False
        return mask

    def attempt(self, noise: float, is_wary: bool = False) -> Attempt:
        masks = [self._visible(i, 0.0 if is_wary else noise) for i in range(len(self.inputs))]
        polys = list(map(Sparse.part, self.inputs, masks))
        return Attempt(polys, list(map(np.compress, masks, self._reaches)), noise, is_wary)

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


def _image_weights(heights: Array, reaches: Rounded) -> Array:
    lengths = np.sqrt(accumulate(heights, reaches**2, heights.max() + 1))
    return exact_vector(2.0 ** -newton_polygon(log2_vector(lengths)))


def on_a_curve(
    torus: Torus, attempt: Attempt, search: Callable[[Problem, Settings], Solution], anchors: int
) -> Structure:
    """The shared or repeated factors that a search in one variable finds, in all the variables.

    If it finds none, each input is its own carrier. `anchors` is the number of inputs that between
    them have every factor.
    """
    report_stage("finding the terms")
    polys, reaches, noise = attempt.polys, attempt.errors, attempt.noise
    curve = random_curve(polys, reaches, torus.random, anchors)
    check_limit("max_degree", max(int(f.heights.max()) for f in curve.images), "A curve's degree")
    data = tuple(exact_vector(each.vector) for each in curve.images)
    weights = tuple(
        _image_weights(f.heights, r) for f, r in zip(curve.images, reaches, strict=True)
    )
    image = Problem(
        Basis(1), data, weights, tuple(np.zeros(len(f), dtype=bool) for f in data), True
    )
    rounding = ROUNDING * float(max(image.sizes))
    found = search(
        image, Settings(tol=to_exact(_IMAGE_SLACK * noise + rounding), seed=torus.settings.seed)
    )
    model = found.model
    assert isinstance(model, Product)
    if is_trivial(model, found.factors):
        count = len(polys)
        return Structure(tuple(((i, 1),) for i in range(count)), polys)
    factors = [in_powers_of_t(f.astype(complex)) for f in model.levelled(list(found.factors))]
    level = attempt.lifting_noise(float(found.distance), rounding)
    if (terms := lifted(model.terms, curve, factors, level)) is None:
        raise Undecided
    return Structure(model.terms, terms)


def is_trivial(model: Product, factors: Factors) -> bool:
    """Whether no factor of positive degree occurs twice."""
    uses = [j for term in model.terms for j, e in term for _ in range(e) if len(factors[j]) > 1]
    return len(set(uses)) == len(uses)


Matrix: TypeAlias = Callable[[SparseProduct, Rounded], tuple[AffineStructure, bool] | None]


class _Refinement:
    """The nearest polynomials whose factors have given terms, as a search with one level."""

    def __init__(
        self, workspace: Workspace, settings: Settings, start: Solution, matrix: Matrix | None
    ) -> None:
        self.workspace, self.settings, self.model = workspace, settings, start.model
        self.start = workspace.inward(start.model, start.factors)
        self._matrix = matrix if isinstance(workspace.arithmetic, Doubles) else None

    def _read(self, nearby: Rounded, v: Rounded) -> Factors:
        """The factors of neighbours that have them. This fit never sees the data."""
        fit = Fit(self.workspace, self.model, self.start).aimed_at(nearby)
        return descend(fit.at(fit.pack(self.start)), max_steps=_READING_STEPS).point.factors

    @cached_property
    def _found(self) -> Found:
        route, model = None, self.model
        if self._matrix and self.settings.method != "auto" and isinstance(model, SparseProduct):
            posed = self._matrix(model, self.workspace.data)
            route = posed and Route(lambda: posed[0], self._read, posed[1])
        multistart = Multistart(self.workspace, model, self.settings, route)
        best = multistart.finish([multistart.first(self.start)])
        return (1, best) if best else None

    def within(self, tol: Scalar, top: int | None) -> Found:
        found = self._found if top is None or top > 0 else None
        return found if found and (self.settings.level or found[1].is_within(tol)) else None


def _nearest(
    problem: Problem, settings: Settings, start: Solution, matrix: Matrix | None
) -> Solution | None:
    def search(workspace: Workspace) -> Within:
        return _Refinement(workspace, settings, start, matrix).within

    return highest_within(Balanced.of(problem.on(start.model.input_supports)), settings, search)


def is_affordable(problem: Problem, patience: int = 1) -> bool:
    return problem.space.size(max(problem.degrees)) <= patience * _AFFORDABLE


def _on_all_monomials(problem: Problem, found: Solution) -> Solution | None:
    """The same factors with zeros for their other monomials, if that gives the inputs' degrees."""
    assert isinstance(found.model, SparseProduct)
    factors = tuple(map(problem.space.dense, found.model.polynomials(found.factors)))
    degrees = tuple(f.support.degree for f in found.model.products(found.factors))
    model = Product(problem.basis, found.model.terms)
    return Solution(model, factors) if degrees == problem.degrees else None


def refined(torus: Torus, structure: Structure, matrix: Matrix | None = None) -> Solution | None:
    """The nearest polynomials with this structure, if they are within `tol`.

    With `snap=False` the factors may have every monomial, where that is affordable.
    """
    problem, settings = torus.problem, torus.settings
    supports = [f.support for f in structure.factors]
    torus.sightings += 1
    model = SparseProduct.on(structure.terms, supports, problem.all_supports)
    if tuple(each.degree for each in model.value_supports) != problem.degrees:
        return None
    start = Solution(model, tuple(torus.outward(model, structure.factors)))
    found = _nearest(problem, settings, start, matrix)
    if found and not settings.snap and settings.method == "auto" and is_affordable(problem):
        is_noisy = found.distance > settings.rounding * min(problem.sizes)
        dense = _on_all_monomials(problem, found) if is_noisy else None
        nearer = dense and _nearest(problem, settings, dense, None)
        found = nearer if nearer and nearer.distance < found.distance else found
    return found


def on_terms(
    problem: Problem,
    settings: Settings,
    solutions: Callable[[Torus, Attempt], Solution | None],
    dense: Callable[[Problem], Solution | None],
) -> Solution | None:
    """The first solution at any level of noise, or else the answer over all monomials.

    `solutions` gives None where it finds too little structure, and `dense` is the other search.
    It poses the problem on all monomials itself.
    """
    is_undecided = (torus := Torus.of(problem, settings)) is None
    for attempt in torus.attempts() if torus else ():
        assert torus is not None
        try:
            if found := solutions(torus, attempt):
                return found
        except Undecided:
            is_undecided, torus.sightings = True, torus.sightings + 1
    if settings.level or (is_affordable(problem) and (torus is None or torus.sightings)):
        try:
            return dense(problem)
        except LimitError as error:
            if settings.level:
                raise LimitError(
                    "No factors of the kind asked for stand out from the noise, so all monomials "
                    "would have to be searched. Give tol instead, to get what structure there is. "
                    f"{error}"
                ) from None
    if is_undecided:
        warn(
            "The inputs seem to have structure within tol, but the terms of its factors could not "
            "be found, so the answer is the trivial one. Try a smaller tol or another seed.",
            ConvergenceWarning,
        )
    elif settings.infers_tol:
        widest_gap([], float)
    return None


def without_content(f: Sparse) -> tuple[Array, Sparse]:
    """The exponents of the greatest monomial that divides f, and the rest of f."""
    low = f.exponents.min(axis=0)
    return low, f.shifted(-low)


def unit(exponents: Array) -> Sparse:
    """A monomial in doubles."""
    return Sparse(np.ones(1), Support(exponents[None]))


def as_powers(powers: Factored) -> Structure:
    """One input as a product of powers, with the constants among them gathered in the carrier."""
    polys, counts = zip(
        *with_constant_last(powers, unit(0 * powers[0][0].exponents[0])), strict=True
    )
    return Structure((tuple(enumerate(counts)),), list(polys))
