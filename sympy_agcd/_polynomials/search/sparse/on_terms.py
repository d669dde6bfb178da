"""What the searches on sparse polynomials share: from a curve to the nearest answer.

A search finds the factors' terms, on curves and in doubles. The usual solvers then find the
nearest polynomials whose factors have those terms. If no terms can be found although the inputs
seem to have structure, the search over all monomials takes over where it is affordable.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, accumulate
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import exact_vector, log2_vector, to_exact
from ...._base.errors import ConvergenceWarning, LimitError, warn
from ...._base.limits import check_limit
from ...._base.progress import report_stage
from ...._core.data.affine import AffineStructure
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import Judge
from ...._core.descent.multistart import Candidate, Multistart, Route
from ...._core.levels.highest import highest_within
from ...._core.levels.noise_gap import warn_of_no_gap
from ...._core.levels.subject import OneLevel, Undecided
from ...._core.question import NOTHING, Outcome, Settings, Solution, Within, best_of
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
from ..question.subproblems import Search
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


def _image_weights(heights: Array, errors: Rounded) -> Array:
    lengths = np.sqrt(accumulate(heights, errors**2, heights.max() + 1))
    return exact_vector(2.0 ** -newton_polygon(log2_vector(lengths)))


def on_a_curve(torus: Torus, attempt: Attempt, search: Search, anchors: int) -> Structure:
    """The shared or repeated factors that a search in one variable finds, in all the variables.

    If it finds none, each input is its own carrier. `anchors` is the number of inputs that between
    them have every factor. It raises `Undecided` if the factors' terms cannot be found.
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
    within = Within(to_exact(_IMAGE_SLACK * noise + rounding))
    found = search(image, Settings(question=within, seed=torus.settings.seed)).solution
    model = found.model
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


def _nearest(
    problem: Problem, settings: Settings, judge: Judge, start: Solution, matrix: Matrix | None
) -> Outcome:
    """The nearest polynomials whose factors have the terms of the start's."""
    model = start.model

    def minimum(workspace: Workspace) -> Candidate | None:
        factors = workspace.inward(model, start.factors)

        def read(nearby: Rounded, v: Rounded) -> Factors:
            """The factors of neighbours that have them. This fit never sees the data."""
            fit = Fit(workspace, model, factors).aimed_at(nearby)
            return descend(fit.at(fit.pack(factors)), max_steps=_READING_STEPS).point.factors

        route = None
        if matrix and settings.method != "auto" and isinstance(workspace.arithmetic, Doubles):
            posed = matrix(model, workspace.data)
            route = posed and Route(lambda: posed[0], read, posed[1])
        multistart = Multistart(workspace, model, settings, route)
        return multistart.finish([multistart.first(factors)])

    asked = settings if isinstance(settings.question, Within) else settings.at_least(1)
    return highest_within(
        Balanced.of(problem.on(model.input_supports)),
        asked,
        lambda workspace: OneLevel(workspace, asked, partial(minimum, workspace)),
        judge,
    )


def is_affordable(problem: Problem, patience: int = 1) -> bool:
    return problem.space.size(max(problem.degrees)) <= patience * _AFFORDABLE


def refined(
    torus: Torus, structure: Structure, judge: Judge, matrix: Matrix | None = None
) -> Outcome:
    """The nearest polynomials with this structure, if they are within `tol`.

    With `snap=False` the factors may have every monomial, where that is affordable.
    """
    problem, settings = torus.problem, torus.settings
    supports = [f.support for f in structure.factors]
    torus.sightings += 1
    model = SparseProduct.on(structure.terms, supports, problem.all_supports)
    if tuple(each.degree for each in model.value_supports) != problem.degrees:
        return NOTHING
    start = Solution(model, tuple(torus.outward(model, structure.factors)))
    found = _nearest(problem, settings, judge, start, matrix)
    if not found or settings.snap or settings.method != "auto" or not is_affordable(problem):
        return found
    factors, distance = found.solution.factors, found.solution.distance
    degrees = tuple(f.support.degree for f in model.products(factors))
    if distance <= settings.rounding * min(problem.sizes) or degrees != problem.degrees:
        return found
    padded = tuple(map(problem.space.dense, model.polynomials(factors)))
    dense = Solution(Product(problem.basis, model.terms), padded)
    nearer = _nearest(problem, settings, judge, dense, None)
    return best_of([found, nearer], lambda solution: -solution.distance)


def on_terms(
    problem: Problem,
    settings: Settings,
    lifted_solution: Callable[[Torus, Attempt], Outcome],
    on_all_monomials: Callable[[], Outcome],
) -> Outcome:
    """The first solution that any attempt finds, or else the answer over all monomials."""
    torus, found = Torus.of(problem, settings), NOTHING
    is_undecided = is_open = torus is None
    if torus:
        for attempt in torus.attempts():
            try:
                found = lifted_solution(torus, attempt).after(found)
            except Undecided:
                is_undecided, torus.sightings = True, torus.sightings + 1
            if found:
                return found
        is_open = torus.sightings > 0
    if settings.level or (is_open and is_affordable(problem)):
        try:
            return on_all_monomials().after(found)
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
        warn_of_no_gap()
    return found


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
