"""The nearest polynomial with the fewest distinct factors (Zeng 2005).

The GCD of f and f' leaves cofactors v and w, and the residue w / v' is the multiplicity at each
zero of v. Clusters of the roots of f give a second guess. The factors are then refined with their
multiplicities held, which makes them well conditioned.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Array, Scalar, accumulate
from ..._arithmetic.exact import powers_of_two
from ..._base.errors import ConstraintError
from ..._base.progress import report_stage
from ..._search import exact_algebra
from ..._search.factor_powers import as_product, exact_product, powers_of, variable_powers
from ..._search.monomial_factors import held_powers, strip
from ..._search.multistart import Candidate, Multistart, Route, nearest
from ..._search.noise_gap import inferred_level
from ..._search.precision import Found, highest_within
from ..._search.question import Settings, Solution
from ..._search.quotients import first_cofactor, quotient
from ..._search.root_tools import from_roots, roots
from ..._search.spectrum import Spectrum
from ..._search.surface_points import whole_numbers, zeros_on_line
from ..._search.unstructured import trivial
from ..._structures.balancing import Balanced
from ..._structures.linear_polynomial import derivative
from ..._structures.models import Factors, Product
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace
from ..gcd.common_factor import common_factor

_LINES = 4  # in several variables, each reading of the multiplicities takes a new random line
Parts = dict[int, Array]  # the product of the factors of each multiplicity


def product_start(workspace: Workspace, parts: Parts) -> tuple[tuple[int, ...], Factors]:
    """The multiplicities above 1, and their factors followed by that of the simple roots."""
    repeated = tuple(sorted(m for m in parts if m > 1))
    carrier = parts.get(1, workspace.arithmetic.array(np.ones(1)))
    return repeated, [*(parts[m] for m in repeated), carrier]


def parts_from_roots(workspace: Workspace, points: Array, counts: Array) -> Parts:
    return {int(m): from_roots(workspace, points[counts == m]) for m in set(counts.tolist())}


class MultiplicitySearch:
    """Level k is the input's degree less that of its square-free part."""

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self.workspace, self.settings, self.space = workspace, settings, workspace.space
        self.degree = workspace.problem.degrees[0]
        self.top = self.degree - 1
        self.spectrum, self.random = Spectrum(workspace, 2), settings.random()
        self._found: dict[int, Candidate | None] = {}

    def _by_residues(self, cofactors: Sequence[Array]) -> Parts | None:
        workspace, space, (v, w) = self.workspace, self.space, cofactors
        slope = derivative(space, v)
        if space.variables == 1:
            points = roots(workspace, v)
            values = space.vandermonde(points, len(w) - 1)
        elif np.isfinite(rounded := v.astype(complex)).all() and rounded.any():
            values = space.basis_values(zeros_on_line(space, rounded, self.random), space.degree(w))
        else:
            return None
        counts = whole_numbers(((values @ w) / (values @ slope)).astype(complex).real, self.degree)
        if counts is None or len(counts) != space.degree(v):
            return None
        if space.variables == 1:
            return parts_from_roots(workspace, points, counts)
        parts, ones = {}, workspace.arithmetic.array(np.ones(len(v)))
        for m, size in zip(*np.unique(counts, return_counts=True), strict=True):
            others = (
                ones[:1]
                if size == len(counts)
                else first_cofactor(workspace, v, w - slope * int(m), size)
            )
            parts[int(m)] = quotient(workspace, [v], [others], [ones])
        return parts

    @cached_property
    def _clusterings(self) -> dict[int, tuple[Array, Array]]:
        """Per level, the roots' cluster means and sizes. The links that cost least join first."""
        workspace, f = self.workspace, self.workspace.feasible_data
        points = roots(workspace, f)
        powers = self.space.vandermonde(points, self.degree)
        slopes = np.abs(powers @ np.append(derivative(self.space, f), 0))
        reach = workspace.arithmetic.column_norms((powers / workspace.weights).T)
        stiffness = slopes / reach + workspace.arithmetic.eps**2
        costs = np.abs(points[:, None] - points) * np.minimum(stiffness[:, None], stiffness)
        labels, found = np.arange(self.degree), {}
        for place in np.argsort(costs.astype(float), axis=None, kind="stable").tolist():
            first, second = labels[list(divmod(place, self.degree))]
            if first != second:
                labels[labels == first] = second
                _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
                found[self.degree - len(sizes)] = (
                    accumulate(groups, points, len(sizes)) / sizes,
                    sizes,
                )
        return found

    def _descents(self, k: int, parts: Parts) -> Candidate | None:
        repeated, factors = product_start(self.workspace, parts)

        def read(nearby: Array, v: Array) -> Factors | None:
            scales = self.workspace.arithmetic.array(
                powers_of_two(self.spectrum.scaled_structure(k)[1])
            )
            again = self._by_residues(self.spectrum.sylvester(k).cofactors(v * scales))
            return (
                product_start(self.workspace, again)[1]
                if again and again.keys() == parts.keys()
                else None
            )

        model = Product.single(self.workspace.problem.basis, repeated)
        route = Route(lambda: self.spectrum.scaled_structure(k)[0], read)
        multistart = Multistart(self.workspace, model, self.settings, route)
        return multistart.finish(multistart.rough([factors], 1))

    def at(self, k: int) -> Candidate | None:
        if k not in self._found:
            report_stage(f"{self.degree - k} distinct roots")
            best = None
            guesses = self.spectrum.cofactor_guesses(k) * (
                1 if self.space.variables == 1 else _LINES
            )
            tried: list[dict[int, int]] = []
            for parts in filter(None, map(self._by_residues, guesses)):
                shape = {m: len(part) for m, part in parts.items()}
                is_new = self.space.variables == 1 or shape not in tried
                if is_new and not (best and best.is_at_rounding_level):
                    tried.append(shape)
                    best = nearest(best, self._descents(k, parts))
            if self.space.variables == 1 and not (best and best.is_at_rounding_level):
                best = nearest(
                    best, self._descents(k, parts_from_roots(self.workspace, *self._clusterings[k]))
                )
            self._found[k] = best
        return self._found[k]

    def within(self, tol: Scalar, top: int | None) -> Found:
        if self.settings.infers_tol:
            k = inferred_level(
                self.top, self.spectrum.bound, lambda k: [self.at(k)], self.workspace
            )
            return (k, found) if k and (found := self.at(k)) else None
        for k in range(
            self.spectrum.highest_possible(tol, self.top if top is None else top),
            0,
            -1,
        ):
            if (found := self.at(k)) and found.is_within(tol):
                return k, found
        return None


def unfactored(problem: Problem, settings: Settings) -> Solution:
    """The input as its own only factor, moved onto the constraints if it breaks them."""
    found = trivial(problem, settings)
    if found is None:
        raise ConstraintError("No polynomial was found that meets the constraints. Relax them.")
    return as_product(found, powers_of(found))


def repeated_factors(problem: Problem, settings: Settings) -> Solution:
    """Powers of square-free factors; several may have the same multiplicity."""
    if settings.tol == 0 and problem.input_is_feasible and problem.degrees[0]:
        return exact_product(
            problem, exact_algebra.square_free_parts(problem.basis.power.space, problem.inputs[0])
        )
    powers = (
        held_powers(problem)
        if any(problem.data[0])
        else np.zeros((1, problem.space.variables + 1), dtype=int)
    )
    rest, found = strip(problem, powers), None
    if rest.degrees[0] > 1:
        found = highest_within(
            Balanced.of(rest),
            settings,
            lambda workspace: MultiplicitySearch(workspace, settings).within,
        )
    found = found or unfactored(rest, settings)
    return as_product(found, [*variable_powers(problem, powers[0]), *powers_of(found)])


def nearest_repeated(problem: Problem, settings: Settings) -> Solution:
    return common_factor(problem, replace(settings, level=1), multiplicity=2)


def square_free(problem: Problem, settings: Settings) -> Solution:
    """One factor per multiplicity, in rising order."""
    found = repeated_factors(problem, settings)
    merged: Parts = {}
    *powers, constant = powers_of(found)
    for f, m in powers:
        merged[m] = problem.space.multiply(merged[m], f) if m in merged else f
    return as_product(found, [*((merged[m], m) for m in sorted(merged)), constant])
