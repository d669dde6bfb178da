"""The nearest composition g_0(g_1(...)) of polynomials in one variable."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations, islice
from math import comb

import numpy as np
from numpy.polynomial import polynomial
from sympy import divisors

from ..._arithmetic.arrays import Array, Scalar, midpoints, real
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import exact_vector
from ..._arithmetic.sampling import normal
from ..._base.progress import report_stage
from ..._search import exact_algebra
from ..._search.multistart import Candidate, Multistart, Route, nearest
from ..._search.noise_gap import inferred_level
from ..._search.precision import Found, highest_within
from ..._search.question import Settings, Solution
from ..._search.unstructured import trivial
from ..._structures import ruppert
from ..._structures.affine import AffineStructure
from ..._structures.balancing import Balanced
from ..._structures.models import Composition, Factors
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace

Chain = tuple[int, ...]  # the components' degrees, outermost first
_SUBSETS, _RANDOM_STARTS, _DESCENTS = 60, 8, 10


def chains(degree: int, length: int) -> list[Chain]:
    if length == 1:
        return [(degree,)]
    outer = divisors(degree)[1:-1] if degree > 1 else []
    return [(r, *rest) for r in outer for rest in chains(degree // r, length - 1)]


def _approximate_root(f: Array, degree: int) -> Array:
    """The inner component that the leading coefficients determine (Kozen and Landau 1989)."""
    series, order = f[::-1][:degree] / f[-1], (len(f) - 1) // degree
    root = series[:1].copy()
    for n in range(1, degree):  # the power series of series**(1 / order)
        k = np.arange(1, n + 1)
        weights = (k * (order + 1) - n * order).astype(series.dtype)
        root = np.append(root, (weights * series[1 : n + 1]) @ root[::-1] / (n * order))
    return midpoints(np.append(root, series[0] * 0)[::-1])


class _ChainSearch:
    """Level r is the number of components."""

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self.workspace, self.settings, self.random = workspace, settings, settings.random()
        self.basis, self.degree = workspace.problem.basis, workspace.problem.degrees[0]
        self.model = Composition(self.basis)
        self._found: dict[Chain, Candidate | None] = {}

    def _converted(self, f: Array, to_power: bool) -> Array:
        if self.basis.name == "power":
            return f
        convert = self.basis.to_power if to_power else self.basis.from_power
        return self.workspace.arithmetic.array(convert(exact_vector(f)))

    def _inner_guesses(self, f: Array, degree: int) -> Iterator[Array]:
        """Since f' = g'(h) h', some critical points are h's, and the others share values of h."""
        is_complex = self.workspace.problem.is_complex
        if np.abs(f[-1:])[0] > 0:
            yield _approximate_root(f, degree)
        if f.dtype == object or not np.isfinite(f).all():
            return
        points = polynomial.polyroots(polynomial.polyder(f))
        values, guesses = polynomial.polyval(points, f), []
        if len(points) == len(f) - 2:
            guesses += [
                polynomial.polyfromroots(points[np.argsort(np.abs(values - v))[:degree]])
                for v in values
            ]
            subsets = (
                combinations(points, degree - 1)
                if comb(len(points), degree - 1) <= 10 * _SUBSETS
                else ()
            )
            closed = (
                s
                for s in subsets
                if is_complex
                or abs(sum(s).imag) < 1e-9 * abs(sum(map(abs, s))) + 1e-300
                or degree == 2
            )
            guesses += [
                polynomial.polyint(polynomial.polyfromroots(s)) for s in islice(closed, _SUBSETS)
            ]
        guesses += list(normal(self.random, (_RANDOM_STARTS, degree + 1), is_complex))
        yield from (np.append(0, h[1:] if is_complex else real(h[1:])) for h in guesses)

    def _starts(self, f: Array, chain: Chain, count: int | None) -> Iterator[list[Array]]:
        """Components in the power basis; the outermost is left for least squares."""
        for h in islice(self._inner_guesses(f, (len(f) - 1) // chain[0]), count):
            h = midpoints(h / np.abs(h).max())
            if not np.isfinite(h.astype(complex)).all():
                continue
            inner = [h] if len(chain) == 2 else next(self._starts(h, chain[1:], 1), None)
            if inner is not None:
                yield self._with_outer(f, chain[0], inner)

    def _with_outer(self, f: Array, degree: int, inner: list[Array]) -> list[Array]:
        arithmetic, factors = self.workspace.arithmetic, [f[: degree + 1] * 0, *inner]
        matrix = Composition(self.basis.power).jacobian(factors, [0])
        norms = arithmetic.column_norms(matrix)
        return [midpoints(arithmetic.lstsq(matrix / norms, f) / norms), *inner]

    def starts(self, data: Array, chain: Chain, count: int | None) -> Iterator[Factors]:
        for *outer, innermost in self._starts(self._converted(data, True), chain, count):
            yield [*outer, self._converted(innermost, False)]

    @cached_property
    def _structure(self) -> AffineStructure:
        structure, doubles = ruppert.decomposability(self.basis, self.degree), Doubles()
        matrix = structure.rounded(doubles).matrix(self.workspace.data.astype(complex))
        return structure.with_columns(ruppert.telling_columns(matrix, 2))

    def best(self, chain: Chain) -> Candidate | None:
        def read(nearby: Array, v: Array) -> Factors | None:
            points = filter(
                None, map(multistart.settled, self.starts(nearby, chain, 1 + self.degree))
            )
            return min(
                points,
                key=lambda p: self.workspace.arithmetic.norm(
                    self.model.values(p.factors)[0] - nearby
                ),
            ).factors

        if chain not in self._found:
            report_stage(f"degrees {chain}")
            data = self.workspace.feasible_data
            multistart = Multistart(
                self.workspace,
                self.model,
                self.settings,
                Route(lambda: self._structure, read),
            )
            found = multistart.rough(self.starts(data, chain, 1), 1)
            if not (found and found[0].distance < 1e-9):
                found += multistart.rough(self.starts(data, chain, None), _DESCENTS)
            self._found[chain] = multistart.finish(found)
        return self._found[chain]

    def _nearest_of(self, length: int) -> Candidate | None:
        return nearest(*map(self.best, chains(self.degree, length)))

    def within(self, tol: Scalar, top: int | None) -> Found:
        longest = max(
            length
            for length in range(1, self.degree.bit_length() + 1)
            if chains(self.degree, length)
        )
        if self.settings.infers_tol:
            level = inferred_level(
                longest, lambda _: 1.0, lambda r: [self._nearest_of(r)], self.workspace, 2
            )
            return (level, found) if level and (found := self._nearest_of(level)) else None
        best, asked = None, self.settings.level
        if asked:
            first = self._nearest_of(asked)
            if first is None:
                return None
            best, tol = (asked, first), first.distance * (1 + 1e-12) + 8 * first.point.floor
        fitting = {
            chain
            for chain in chains(self.degree, asked or 1)
            if not asked or self._fits(chain, tol)
        }
        for length in range((asked or 1) + 1, min(longest, top or longest) + 1):
            # Composing any two neighbours of a chain that fits gives another that fits.
            fitting = {
                c
                for c in chains(self.degree, length)
                if _merges(c) & fitting and self._fits(c, tol)
            }
            if found := nearest(*map(self.best, sorted(fitting))):
                best = length, found
        return best

    def _fits(self, chain: Chain, tol: Scalar) -> bool:
        found = self.best(chain)
        return found is not None and found.is_within(tol)


def _merges(chain: Chain) -> set[Chain]:
    return {(*chain[:i], chain[i] * chain[i + 1], *chain[i + 2 :]) for i in range(len(chain) - 1)}


def decomposition(problem: Problem, settings: Settings) -> Solution | None:
    found, model = None, Composition(problem.basis)
    if settings.tol == 0 and problem.input_is_feasible and problem.degrees[0] > 1:
        exact = model.converted(
            exact_algebra.components(problem.inputs[0]), problem.basis.from_power
        )
        if len(exact) >= (settings.level or 1):
            return Solution(model, tuple(exact))
    if chains(problem.degrees[0], 2) and settings.level != 1:
        found = highest_within(
            Balanced.of(problem),
            settings,
            lambda workspace: _ChainSearch(workspace, settings).within,
        )
    if found or (settings.level or 1) > 1:
        return found
    whole = trivial(problem, settings)
    return whole and replace(whole, model=model, factors=whole.factors[1:])
