"""Products of powers of factors, fitted to one polynomial, and starts made from other fits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np
from sympy.utilities.iterables import multiset_partitions

from ...._arithmetic.arrays import Rounded, Scalar, midpoints
from ...._arithmetic.sampling import normal
from ...._core.data.affine import AffineStructure
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, Multistart, Route
from ...._core.question import Settings
from ...search.question.factor_powers import Powers
from ...structures import ruppert
from ...structures.balancing import Balanced
from ...structures.models import Product
from .splitting import Splitter

_GROUPINGS = 24  # ways to multiply factors together that get a least-squares fit each
_HELD_FITS = 2  # of the ends without held coefficients, this many go on to hold them
_COLLAPSED = 1e-3  # of the input's size: a product this small only meets held zeros by vanishing


def fitted_powers(candidate: Candidate) -> Powers:
    """The factors that are not constant, with their multiplicities."""
    pairs = zip(candidate.point.factors, multiplicities(candidate), strict=True)
    return [(f, m) for f, m in pairs if len(f) > 1]


def multiplicities(candidate: Candidate) -> tuple[int, ...]:
    """Those of the model, which fits must share to be compared in one `Multistart`."""
    return tuple(m for _, m in candidate.point.fit.model.terms[0])


def count_of(candidate: Candidate) -> int:
    return sum(m for _, m in fitted_powers(candidate))


class ProductFits:
    def __init__(
        self, workspace: Workspace, settings: Settings, random: np.random.Generator
    ) -> None:
        self.workspace, self.settings, self.random = workspace, settings, random
        self.space, self.basis = workspace.problem.space, workspace.problem.basis

    @cached_property
    def splitter(self) -> Splitter:
        """That of the input itself."""
        return Splitter(self.workspace, self.workspace.feasible_data, self.random)

    def _arranged(self, powers: Powers) -> tuple[tuple[int, ...], Factors]:
        """The largest simple factor comes last, where it is solved for after every step."""
        norm = self.workspace.arithmetic.norm
        ordered = sorted(powers, key=lambda power: (-power[1], len(power[0])))
        if ordered[-1][1] > 1:
            ordered.append((self.workspace.arithmetic.array(np.ones(1)), 1))
        return tuple(m for _, m in ordered[:-1]), [midpoints(f / norm(f)) for f, _ in ordered]

    def _is_product(self, candidate: Candidate) -> bool:
        workspace, point = self.workspace, candidate.point
        (value,), norm = point.fit.model.values(point.factors), workspace.arithmetic.norm
        return bool(
            norm(value * workspace.weights) > _COLLAPSED * norm(workspace.data * workspace.weights)
        )

    @cached_property
    def _unheld(self) -> Workspace:
        """The same problem with its held coefficients free, where descents are far cheaper."""
        problem = self.workspace.problem
        free = replace(problem, held=tuple(held & False for held in problem.held))
        return Workspace(Balanced(free), self.workspace.arithmetic)

    def rough(self, starts: Iterable[Powers], keep: int, radius: Scalar) -> list[Candidate]:
        """Short descents from the nearest of some starts that have the same multiplicities.

        Those that end beyond `radius` are left out.
        """
        arranged = list(map(self._arranged, starts))
        if not arranged:
            return []
        model, factors = Product.single(self.basis, arranged[0][0]), [f for _, f in arranged]
        if self.workspace.held.any():
            scouts = Multistart(self._unheld, model, self.settings).rough(factors, keep)
            factors = [each.point.factors for each in scouts[:_HELD_FITS] if each.is_within(radius)]
        ends = Multistart(self.workspace, model, self.settings).rough(factors, keep)
        return [end for end in ends if end.is_within(radius) and self._is_product(end)]

    def _structure(self) -> AffineStructure:
        structure = self.splitter.structure
        return structure.with_columns(ruppert.telling_columns(structure.matrix(self.splitter.f), 2))

    def finished(self, candidates: Sequence[Candidate]) -> Candidate | None:
        """The nearest minimum of rough fits to one model. A named method needs simple factors."""
        model, count = candidates[0].point.fit.model, count_of(candidates[0])

        def read(nearby: Rounded, v: Rounded) -> Factors | None:
            splitter = Splitter(self.workspace, nearby, self.random)
            simple = [(f, 1) for f in splitter.factors(splitter.likely_counts()[0])]
            return next((self._arranged(each)[1] for each in self.groupings(simple, count)), None)

        is_simple = count == len(candidates[0].point.factors) == len(fitted_powers(candidates[0]))
        route = Route(self._structure, read) if is_simple else None
        found = Multistart(self.workspace, model, self.settings, route).finish(candidates)
        return found if found and self._is_product(found) else None

    def groupings(self, powers: Powers, count: int) -> Iterator[Powers]:
        """The ways to multiply simple factors together until `count` are left."""
        groupings = multiset_partitions(len(powers), count) if len(powers) >= count else ()
        for groups in islice(groupings, _GROUPINGS):
            yield [(self.space.product([powers[j][0] for j in group]), 1) for group in groups]

    def separated(self, candidate: Candidate) -> Powers:
        """Simple factors. The copies of a repeated one move apart, as far as the distance allows.

        Moves of size e that add up to zero change the product by about e**2. Without them the
        copies would stay equal, since a descent treats them alike.
        """
        arithmetic, simple = self.workspace.arithmetic, []
        size = max(candidate.distance, candidate.point.floor) ** 0.5
        for f, m in fitted_powers(candidate):
            moves = normal(self.random, (m, len(f)), self.workspace.problem.is_complex)
            moves = arithmetic.array(moves - moves.mean(axis=0)) * (np.abs(f) * size)
            simple += [(midpoints(f + move), 1) for move in moves]
        return simple
