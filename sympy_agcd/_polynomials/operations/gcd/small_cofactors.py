"""A large common factor in several variables, found through its small cofactors.

Two blurred copies of a picture are the model case: f = h u and g = h v, where h has thousands of
terms and u and v a few dozen. Then f v = g u, which is linear in the cofactors alone, and holds at
every point of the unit torus. As in Li, Yang and Zhi (ISSAC 2010) the inputs' values there come
from an FFT. The cofactors are the null vector of that equation on the smallest box of monomials
that has one, and h is a quotient of transforms. The usual refinement does the rest.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import scipy.fft

from ...._arithmetic.arrays import Array, Rounded, stack_parts
from ...._arithmetic.doubles import right_singular
from ...._base.progress import report_stage
from ...._core.defaults.judge import Judge
from ...._core.question import NOTHING, Outcome, Settings
from ...search.sparse.on_terms import ROUNDING, Structure, is_affordable, refined
from ...search.sparse.torus import Torus
from ...search.unstructured import trivial
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from ...structures.sparse_matrices import common_factor_matrix
from ...structures.support import Sparse, Support, product_table

# Shorter or sparser inputs are quicker on curves. In four variables a simplex fills 1/24 of a box.
_LEAST_TERMS_AND_FILL = (64, 1 / 2), (300, 1 / 32)
_LONG = 600  # terms of a factor whose divisors would take minutes to find by the other searches
_MOST_UNKNOWNS = 1600  # in the cofactors, whose SVD then takes a second or two
_MARGINS = (0, 1, 2, 4, 6, 9, 13, 18, 22, 27)  # each about doubles the unknowns in two variables
_POINTS_PER_UNKNOWN = 3  # enough for sampled singular values to be within a small factor
_SAMPLING_SLACK = 2  # that factor
_GAP = 8  # the next singular value is this much larger if the null vector means anything
# Of `tol`. Less noise sheds a box that only seemed to fit, as with a smooth blur.
_NOISE_SHARES = (1, 1e-2, 1e-4)
_VISIBLE = 4  # times its error: a smaller coefficient is taken for zero


def _widths(f: Sparse | Support) -> Array:
    return np.ptp(f.exponents, axis=0)


def _box(widths: Array) -> Support:
    return Support.of(np.indices(tuple(widths + 1)).reshape(len(widths), -1).T)[0]


@dataclass(frozen=True, eq=False)
class _NullVector:
    cofactors: list[Sparse]
    residual: float  # about the 2-norm of the noise in the inputs, if these are their cofactors
    error: float  # of the cofactors, relative to their norm


class _Transforms:
    """The inputs, less their monomial factors and at unit norm, on a grid of the unit torus."""

    def __init__(self, polys: list[Sparse], random: np.random.Generator) -> None:
        self.lows = [f.exponents.min(axis=0) for f in polys]
        self.polys = [f.shifted(-low) for f, low in zip(polys, self.lows, strict=True)]
        self.sizes = [float(np.linalg.norm(f.vector)) for f in polys]
        self.widths = np.array(list(map(_widths, polys)))
        self.shape = tuple(map(scipy.fft.next_fast_len, self.widths.max(axis=0) + 1))
        # A random turn keeps the grid off the roots of unity, where simple blurs vanish together.
        self.turn = random.uniform(0, 2 * np.pi, len(self.shape))
        self.values = [self._on_grid(f) / n for f, n in zip(self.polys, self.sizes, strict=True)]
        self.points = random.permutation(math.prod(self.shape))
        self.is_real = not any(np.iscomplexobj(f.vector) for f in polys)
        self._null_vectors: dict[tuple[int, ...], _NullVector] = {}

    def _on_grid(self, f: Sparse) -> Array:
        array = np.zeros(self.shape, dtype=complex)
        array[tuple(f.exponents.T)] = f.vector * np.exp(-1j * (f.exponents @ self.turn))
        return scipy.fft.fftn(array).ravel()

    def _cofactor_widths(self, margins: Array | int) -> Array:
        """The common factor falls short of the narrowest input by the margin, in each variable."""
        narrowest = self.widths.min(axis=0)
        return self.widths - narrowest + np.minimum(margins, narrowest)

    def is_small(self, margin: int) -> bool:
        unknowns = (self._cofactor_widths(margin) + 1).prod(axis=1).sum()
        return bool(unknowns <= min(_MOST_UNKNOWNS, len(self.points) / _POINTS_PER_UNKNOWN))

    def _equations(self, boxes: list[Support]) -> Rounded:
        """f_0 u_i - f_i u_0 at random points of the grid, as a mean over them."""
        points = self.points[: _POINTS_PER_UNKNOWN * sum(map(len, boxes))]
        angles = 2 * np.pi * np.column_stack(np.unravel_index(points, self.shape)) / self.shape
        monomials = [np.exp(-1j * ((angles + self.turn) @ box.exponents.T)) for box in boxes]
        rows = []
        for i in range(1, len(boxes)):
            shares = {0: -self.values[i][points, None], i: self.values[0][points, None]}
            rows.append(np.hstack([each * shares.get(j, 0) for j, each in enumerate(monomials)]))
        matrix = np.vstack(rows) / math.sqrt(len(points) * len(rows))
        return stack_parts(matrix) if self.is_real else matrix

    def null_vector(self, margins: Array) -> _NullVector:
        if (key := tuple(margins)) not in self._null_vectors:
            boxes = list(map(_box, self._cofactor_widths(margins)))
            values, vectors = right_singular(self._equations(boxes))
            pieces = np.split(vectors[:, -1], np.cumsum(list(map(len, boxes)))[:-1])
            error = max(values[-1], ROUNDING * values[0]) / max(values[-2], ROUNDING * values[0])
            self._null_vectors[key] = _NullVector(
                list(map(Sparse, pieces, boxes)), values[-1], error
            )
        return self._null_vectors[key]

    def smallest_cofactors(self, noise: float) -> _NullVector | None:
        """Grow the boxes until they hold a null vector, then shrink them one variable at a time."""
        allowed, variables = _SAMPLING_SLACK * noise / min(self.sizes) + ROUNDING, len(self.shape)

        def fits(margins: Array) -> bool:
            return self.null_vector(margins).residual <= allowed

        grown = (np.minimum(m, self.widths.min(axis=0)) for m in takewhile(self.is_small, _MARGINS))
        if (margins := next(filter(fits, grown), None)) is None:
            return None
        for axis in np.eye(variables, dtype=bool):
            margins[axis] = bisect_left(
                range(margins[axis][0]), True, key=lambda m: fits(np.where(axis, m, margins))
            )
        return self.null_vector(margins)

    def quotient(self, cofactors: list[Sparse]) -> tuple[Sparse, float]:
        """The h that fits the inputs best at each point, and its coefficients' share of noise."""
        transforms = list(map(self._on_grid, cofactors))
        power = sum(np.abs(u) ** 2 for u in transforms)
        values = sum(u.conj() * f for u, f in zip(transforms, self.values, strict=True)) / power
        box = _box(self.widths[0] - _widths(cofactors[0]))
        h = scipy.fft.ifftn(np.reshape(values, self.shape))[tuple(box.exponents.T)]
        h = h * np.exp(1j * (box.exponents @ self.turn))
        return Sparse(h.real if self.is_real else h, box), math.sqrt(np.mean(1 / power))


def _without_stray_terms(f: Sparse, error: float, is_safe: Array) -> Sparse:
    """Without the terms that may be noise, unless `is_safe` marks them as costing nothing."""
    return f.part(is_safe | (np.abs(f.vector) > _VISIBLE * error))


def _lands_inside(factor: Support, other: Support, product: Support) -> Array:
    """Which of a factor's monomials bring the product no monomial that it lacks."""
    reached, table = product_table(other, factor)
    return np.asarray((product.index(reached.exponents) >= 0)[table].all(axis=0))


def _structure(transforms: _Transforms, null: _NullVector, is_weighted: bool) -> Structure | None:
    """Factors on their boxes, less the corners that the inputs show to be empty."""
    h, gain = transforms.quotient(null.cofactors)
    polys = transforms.polys
    error = gain * (null.residual + ROUNDING)
    sure = h.part(np.abs(h.vector) > _VISIBLE * error)
    if not len(sure.vector):
        return None
    cofactors = [
        _without_stray_terms(u, null.error, _lands_inside(u.support, sure.support, f.support))
        for u, f in zip(null.cofactors, polys, strict=True)
    ]
    if not all(len(u.vector) for u in cofactors):
        return None
    pairs = list(zip(cofactors, polys, strict=True))
    is_safe = np.all([_lands_inside(h.support, u.support, f.support) for u, f in pairs], axis=0)
    if not is_weighted:  # errors as large as these would swamp the small terms for many steps
        h = Sparse(sure.on(h.support), h.support)
    h = _without_stray_terms(h, error, is_safe)
    h = h.part(
        h.exponents.sum(axis=1) <= min(f.support.degree - u.support.degree for u, f in pairs)
    )
    if not len(h.vector):
        return None
    shared = np.min(transforms.lows, axis=0)
    rows = zip(cofactors, transforms.sizes, transforms.lows, strict=True)
    terms = tuple(((0, 1), (i + 1, 1)) for i in range(len(polys)))
    return Structure(
        terms, [h.shifted(shared), *((u * n).shifted(low - shared) for u, n, low in rows)]
    )


def _structures(torus: Torus) -> Iterator[Structure]:
    """The candidates, those with the smallest cofactors first if `tol` is known."""
    settings, transforms = torus.settings, _Transforms(torus.inputs, torus.random)
    shares = (1,) if settings.level else _NOISE_SHARES
    noises = [noise * share for noise in torus.noises() for share in shares]
    seen = set()
    for null in map(transforms.smallest_cofactors, noises):
        if null and null not in seen and null.error * _GAP < 1:
            seen.add(null)
            yield from filter(None, [_structure(transforms, null, torus.is_weighted)])


def _refined(torus: Torus, structure: Structure, judge: Judge) -> Outcome:
    """For inputs that list all monomials up to their degrees, the factors do too."""
    problem, degree = torus.problem, structure.factors[0].support.degree
    if problem.supports:
        return refined(torus, structure, judge, common_factor_matrix)
    degrees = degree, *(n - degree for n in problem.degrees)
    supports = [Support(problem.space.exponents(n)) for n in degrees]
    factors = [
        Sparse(f.on(each), each) for f, each in zip(structure.factors, supports, strict=True)
    ]
    found = refined(torus, replace(structure, factors=factors), judge, common_factor_matrix)
    return found.changed(lambda each: replace(each, model=Product(problem.basis, structure.terms)))


def _applies(problem: Problem) -> bool:
    """Whether the inputs have many terms, and fill enough of their box for an FFT."""
    is_plain = problem.basis.name == "power" and not problem.fixed
    if not is_plain or problem.space.variables == 1:
        return False
    if problem.supports is None and is_affordable(problem) and Balanced.of(problem).fits_doubles:
        return False  # Sylvester matrices see through more noise, and are quick in doubles
    fewest = min(map(len, problem.data))
    grid = np.prod(np.max(list(map(_widths, problem.all_supports)), axis=0) + 1, dtype=float)
    return any(fewest >= max(terms, fill * grid) for terms, fill in _LEAST_TERMS_AND_FILL)


def by_small_cofactors(problem: Problem, settings: Settings, judge: Judge) -> Outcome:
    """A factor within `tol`, or of the degree asked for. If none is found, other searches go on."""
    if not _applies(problem):
        return NOTHING
    report_stage("finding the cofactors")
    torus, longest, found = Torus(problem, settings), 0, NOTHING
    for structure in _structures(torus):
        h = structure.factors[0].support
        if h.degree >= (settings.level or 1):
            found = _refined(torus, structure, judge).after(found)
            if found:
                return found
            longest = max(longest, len(h))
    if longest > _LONG and not settings.level:
        # The factor lies beyond `tol`, and only a divisor of it could be nearer.
        return Outcome(trivial(problem, settings)).after(found)
    return found
