"""The factors of a sparse polynomial.

Its square-free parts come first. Each is split over the complex numbers: the roots on a curve are
grouped by factor, the groups are lifted to their terms, and each factor is tried again on a curve
of its own. Over the reals, conjugate factors are then multiplied together.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import comb

import numpy as np

from ...._arithmetic.arrays import Array, accumulate
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...._arithmetic.roots.products import expand_roots, product_order
from ...._base.limits import check_limit, limit
from ...._core.defaults.judge import Judge
from ...._core.levels.subject import Undecided
from ...._core.question import Outcome, best_of
from ...search.question.factor_powers import Factored
from ...search.repetition.sparse_parts import repeated_powers
from ...search.sparse.curves import Curve, in_powers_of_t, random_curve
from ...search.sparse.lifting import lifted
from ...search.sparse.on_terms import ROUNDING, as_powers, refined
from ...search.sparse.torus import Attempt, Torus
from ...structures.bases import Basis
from ...structures.models import Product
from ...structures.sparse_matrices import reducibility_matrix
from ...structures.support import Sparse, Support, sparse_product
from ..operation import solve
from ..roots.multiplicities import Multiplicities
from .root_traces import RootTraces

_CURVES = 3  # per polynomial that seems to split, since one curve may blur the groups of roots
_ERROR_GROWTH = 10  # a computed factor's relative error over its product's
_COUPLED = 3  # a root that costs this many times more to split off depends on other variables
_SHIFT = 0.5  # moves a variable off its symmetry, and is small enough to be undone accurately
_LARGE = 0.618  # of the largest coefficient; no simple ratio, so that rounding decides no tie


def _binomials(f: Sparse) -> list[Sparse]:
    """The factors of a polynomial in one monomial, in an order that keeps their products small."""
    span = f.exponents[-1] - f.exponents[0]
    step = span // np.gcd.reduce(span)
    powers = (f.exponents - f.exponents[0]) @ step // (step @ step)
    roots = roots_in_doubles(accumulate(powers, f.vector, powers[-1] + 1))
    roots = roots[product_order(roots)]
    ends = np.array([np.maximum(-step, 0), np.maximum(step, 0)])
    return [Sparse.collected(np.array([-z, 1 + 0j]), ends) for z in roots]


def _translated(f: Sparse, axis: int, shift: float, noise: float) -> Sparse:
    """f with x + shift for one variable, without the terms that cancel to within the noise."""
    powers = f.exponents[:, axis]
    rows = np.repeat(np.arange(len(powers)), powers + 1)
    exponents = f.exponents[rows]
    exponents[:, axis] = np.concatenate([np.arange(n + 1) for n in powers])
    binomials = np.array(list(map(comb, powers[rows], exponents[:, axis])), dtype=float)
    moved = Sparse.collected(
        f.vector[rows] * binomials * shift ** (powers[rows] - exponents[:, axis]), exponents
    )
    return moved.part(np.abs(moved.vector) > noise * np.abs(moved.vector).max())


class _Splitter:
    """Complex factors, each up to a constant. `noise` is relative to a polynomial's norm."""

    def __init__(self, torus: Torus, attempt: Attempt) -> None:
        self.random, self.least_error, self.attempt = torus.random, torus.least_error, attempt

    def _lifted(
        self, curve: Curve, traces: RootTraces, groups: Array, noise: float
    ) -> list[Sparse] | None:
        factors = [
            in_powers_of_t(expand_roots(r, -1 / r)) for r in (traces.roots[g] for g in groups.T)
        ]
        factors.append(in_powers_of_t(curve.images[0].vector[:1]))
        terms = Product.single(Basis(1), [1] * groups.shape[1]).terms
        allowed = replace(self.attempt, noise=noise).lifting_noise(traces.noise_seen, ROUNDING)
        found = lifted(terms, curve, factors, allowed)
        return found and found[:-1]

    def _off_symmetry(self, f: Sparse, noise: float) -> list[Sparse]:
        """A polynomial in powers of its variables may have factors whose roots differ by a turn."""
        degrees = f.exponents.max(axis=0)
        axis = int(np.where(degrees > 0, degrees, np.inf).argmin())
        growth = ((1 + _SHIFT) ** 2) ** degrees[axis]
        found = self.factors(_translated(f, axis, _SHIFT, 0.0), noise * growth, may_translate=False)
        if len(found) == 1:
            return [f]
        return [_translated(p, axis, -_SHIFT, noise * growth * _ERROR_GROWTH) for p in found]

    def factors(self, f: Sparse, noise: float, may_translate: bool = True) -> list[Sparse]:
        rank = np.linalg.matrix_rank(f.exponents - f.exponents[0])
        if rank == 1:
            return _binomials(f)
        if rank == len(f.vector) - 1:  # the terms are a simplex's corners, as in Fermat's curve
            return [f]
        f, noise = f * (1 / np.linalg.norm(f.vector)), max(noise, ROUNDING)
        for retry in range(_CURVES):
            curve = random_curve(
                [f], [np.ones(len(f.vector))], self.random, anchors=1, may_stride=False
            )
            image = curve.images[0].with_relative_errors(self.least_error)
            curve = replace(curve, images=[image])
            if image.heights.max() == 1:
                return [f]
            if retry and image.heights.max() > limit("max_curve_degree"):
                continue
            check_limit("max_curve_degree", int(image.heights.max()), "The degree on a curve")
            traces = RootTraces(image, noise, self.random)
            if (groups := traces.groups()) is None:
                continue
            if groups.shape[1] == 1:
                is_symmetric = may_translate and np.gcd.reduce(image.heights) > 1
                return self._off_symmetry(f, noise) if is_symmetric else [f]
            if found := self._lifted(curve, traces, groups, noise):
                return [p for each in found for p in self._further(each, noise, may_translate)]
        raise Undecided

    def _further(self, f: Sparse, noise: float, may_translate: bool) -> list[Sparse]:
        """A factor's own factors. One that only nearly splits, as a long ladder does, stays."""
        try:
            return self.factors(f, noise, may_translate)
        except Undecided:
            return [f]


def _normalized(f: Sparse) -> Sparse:
    """A large coefficient is 1. It is the first such, so that conjugate factors agree on which."""
    sizes = np.abs(f.vector)
    return f * (1 / f.vector[np.argmax(sizes > _LARGE * sizes.max())])


def _real_factors(factors: Sequence[Sparse]) -> list[Sparse]:
    """Each factor is real, or is multiplied by its conjugate."""

    def difference(p: Sparse, q: Sparse) -> float:
        return float(np.linalg.norm(p.vector.conj() - q.on(p.support)))

    left, found = list(map(_normalized, factors)), []
    while left:
        partner = int(np.argmin([difference(left[0], q) for q in left]))
        found.append(left[0] * left.pop(partner) if partner else left[0])
        del left[0]
    return found


def _scaled_like(f: Sparse, factors: Sequence[Sparse]) -> Sparse:
    """The constant that the factors lack. Terms that lead in a total order multiply exactly."""
    lead = f.vector[-1] / np.prod([p.vector[-1] for p in factors])
    return Sparse(np.array([lead]), Support.constant(f.exponents.shape[1]))


def _count(powers: Factored) -> int:
    return sum(m for f, m in powers if f.support.degree)


def _with_a_root_put_back(powers: Factored) -> Iterator[Factored]:
    """The products of the factors in one variable with each other factor in turn.

    A mode of a long ladder may be a factor to 13 digits, so that it splits off on a curve although
    the weights put it beyond `tol`.
    """

    def is_mode(f: Sparse, m: int) -> bool:
        return m == 1 and len(f.vector) > 1 and np.count_nonzero(f.exponents.any(axis=0)) == 1

    modes = [f for f, m in powers if is_mode(f, m)]
    rest = [(f, m) for f, m in powers if not is_mode(f, m)]
    for place, (f, m) in enumerate(rest if modes else ()):
        if m == 1 and len(f.vector) > 1:
            yield [*rest[:place], (sparse_product([f, *modes]), 1), *rest[place + 1 :]]


def lifted_factors(judge: Judge, torus: Torus, attempt: Attempt) -> Outcome:
    """With every part split or, if that is too far, with the square-free parts as they are."""
    parts, split = repeated_powers(torus, attempt, partial(solve, Multiplicities())), []
    relative = attempt.noise / torus.sizes[0] * (_ERROR_GROWTH if len(parts) > 1 else 1)
    with Doubles():
        for f, m in parts:
            factors = _Splitter(torus, attempt).factors(f, relative)
            factors = factors if torus.problem.is_complex else _real_factors(factors)
            split += [(p, m) for p in (*factors, _scaled_like(f, factors))]

    def nearest(choices: Iterable[Factored]) -> Outcome:
        enough = (each for each in choices if _count(each) >= max(torus.settings.level or 0, 2))
        found = [refined(torus, as_powers(each), judge, reducibility_matrix) for each in enough]
        return best_of(found, lambda solution: -solution.distance)

    found = nearest([split])
    if not found:
        found = nearest(_with_a_root_put_back(split)).after(found)
    elif torus.settings.is_default_tol:
        # A true factor costs little more than the noise, which the other answer shows.
        distance, size = found.solution.distance, max(torus.problem.sizes)
        joined = nearest(
            _with_a_root_put_back(split) if distance > torus.settings.error * size else []
        )
        if joined and distance > _COUPLED * joined.solution.distance:
            return Outcome(joined.solution, (distance / size,))
    if not found and _count(parts) < _count(split):
        found = nearest([parts]).after(found)
    return found
