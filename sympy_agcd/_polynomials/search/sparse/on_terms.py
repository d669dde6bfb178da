"""What the searches on sparse polynomials share: from a curve to the nearest answer.

A search finds the factors' terms, on curves and in doubles. The usual solvers then find the
nearest polynomials whose factors have those terms. If no terms can be found although the inputs
seem to have structure, the search over all monomials takes over where it is affordable.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, Scalar, accumulate
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import exact_vector, log2_vector, to_exact
from ...._base.errors import ConvergenceWarning, LimitError, warn
from ...._base.limits import check_limit
from ...._base.progress import report_stage
from ...._core import question
from ...._core.data.affine import AffineStructure
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Multistart, Route
from ...._core.levels.highest import Found, Within, highest_within
from ...._core.levels.noise_gap import widest_gap
from ...._core.question import Settings, Solution
from ...._core.solvers.fit import Fit
from ...._core.solvers.gauss_newton import descend
from ...structures.balancing import Balanced
from ...structures.bases import Basis
from ...structures.models import FactorUses, Product
from ...structures.problem import Problem
from ...structures.sparse_product import SparseProduct
from ...structures.support import Sparse, Support
from ...structures.weights.named import newton_polygon
from ..question.factor_powers import Factored, with_constant_last
from .curves import in_powers_of_t, random_curve
from .lifting import lifted
from .torus import Attempt, Torus

_AFFORDABLE = 1100  # monomials per input, up to which dense matrices take seconds at most
ROUNDING = 32 * Doubles.eps  # the relative noise that doubles add on a curve
_IMAGE_SLACK = 2  # a term that an input lacks adds to the noise on a curve, but not to its weights
_READING_STEPS = 4  # of Gauss-Newton, onto neighbours that factor exactly


@dataclass(frozen=True, eq=False)
class Structure:
    """Factors in doubles, for the inputs of a `Torus`, and the product model's terms for them."""

    terms: FactorUses
    factors: list[Sparse]


class Undecided(Exception):  # noqa: N818
    """The curves show structure, but its terms could not be found."""


def _image_weights(heights: Array, errors: Rounded) -> Array:
    lengths = np.sqrt(accumulate(heights, errors**2, heights.max() + 1))
    return exact_vector(2.0 ** -newton_polygon(log2_vector(lengths)))


def on_a_curve(
    torus: Torus, attempt: Attempt, search: Callable[[Problem, Settings], Solution], anchors: int
) -> Structure:
    """The shared or repeated factors that a search in one variable finds, in all the variables.

    If it finds none, each input is its own carrier. `anchors` is the number of inputs that between
    them have every factor.
    """
    report_stage("finding the terms")
    polys, errors, noise = attempt.polys, attempt.errors, attempt.noise
    curve = random_curve(polys, errors, torus.random, anchors)
    check_limit("max_degree", max(int(f.heights.max()) for f in curve.images), "A curve's degree")
    data = tuple(exact_vector(each.vector) for each in curve.images)
    weights = tuple(_image_weights(f.heights, r) for f, r in zip(curve.images, errors, strict=True))
    held = tuple(np.zeros(len(f), dtype=bool) for f in data)
    image = Problem(data, weights, held, is_complex=True, basis=Basis(1))
    rounding = ROUNDING * float(max(image.sizes))
    within = question.Within(to_exact(_IMAGE_SLACK * noise + rounding))
    found = search(image, Settings(question=within, seed=torus.settings.seed))
    model = found.model
    assert isinstance(model, Product)
    if is_trivial(model, found.factors):
        count = len(polys)
        return Structure(tuple(((i, 1),) for i in range(count)), polys)
    factors = [in_powers_of_t(f.astype(complex)) for f in model.levelled(list(found.factors))]
    allowed = attempt.lifting_noise(float(found.distance), rounding)
    if (terms := lifted(model.terms, curve, factors, allowed)) is None:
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
    """The first solution that any attempt finds, or else the answer over all monomials.

    `solutions` gives None where it finds too little structure, and `dense` is the other search.
    It poses the problem on all monomials itself.
    """
    is_undecided = is_open = (torus := Torus.of(problem, settings)) is None
    if torus:
        for attempt in torus.attempts():
            try:
                if found := solutions(torus, attempt):
                    return found
            except Undecided:
                is_undecided, torus.sightings = True, torus.sightings + 1
        is_open = torus.sightings > 0
    if settings.level or (is_open and is_affordable(problem)):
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


def monomial_in_doubles(exponents: Array) -> Sparse:
    """A monomial in doubles."""
    return Sparse(np.ones(1), Support(exponents[None]))


def as_powers(powers: Factored) -> Structure:
    """One input as a product of powers, with the constants among them gathered in the carrier."""
    one = monomial_in_doubles(0 * powers[0][0].exponents[0])
    polys, counts = zip(*with_constant_last(powers, one), strict=True)
    return Structure((tuple(enumerate(counts)),), list(polys))
