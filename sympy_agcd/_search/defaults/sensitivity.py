"""How far the factors of a fit move when the data do, while their structure is held.

The estimates come from the factors' responses to seeded random changes, each one least-squares
solve with the Jacobian (statistical condition estimation). Nothing here is proved.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..._arithmetic.arrays import Rounded, Scalar, midpoints, pad
from ..._arithmetic.sampling import normal
from ..._arithmetic.univariate import convolve
from ..._solvers.fit import FitPoint
from ..._solvers.newton import toeplitz_system
from ..._structures.linear_polynomial import derivative
from ..._structures.models import Product
from ..._structures.space import Space
from ..._structures.support import Support
from ..._structures.workspace import Workspace
from ..starts.root_tools import roots

NARROW = 0.02  # of their scale: roots seldom fall so close together by chance
_PROBES = 8  # their mean square is then seldom off by more than a factor of two
_LARGE = 200  # unknowns from which one probe must do, since it allows a cheaper factorization
_RIDGE = 0.85  # a power of the arithmetic's epsilon: it makes a singular Jacobian show as huge
_LINES = 2  # one random line may pass close to a point where two factors meet
_LINE_DEGREE = 40  # on a line, higher powers of several variables blur the roots by themselves


@dataclass(frozen=True, eq=False)
class MultipleRoots:
    """The multiple roots of a polynomial in one variable, with rates per unit of distance."""

    points: Rounded
    gaps: Rounded  # to the next root
    moves: Rounded
    squared_widths: Rounded  # of the widest cluster of simple roots that passes for each


class Sensitivity:
    """Relative moves per unit of distance. They saturate near 1 / epsilon of the arithmetic."""

    def __init__(self, point: FitPoint, is_toeplitz: bool) -> None:
        self.point, self.fit = point, point.fit
        self.workspace, self.arithmetic = point.fit.workspace, point.fit.arithmetic
        self.random = np.random.default_rng(0)
        self._responses, self._scales = self._by_toeplitz() if is_toeplitz else self._by_dense()

    def _by_dense(self) -> tuple[Rounded, Rounded]:
        """The changes of the unknowns as rows, and how strongly each acts on the values."""
        arithmetic, local = self.arithmetic, self.fit.linearized(self.point.x)
        size = len(local.places)
        matrix = np.vstack([local.jacobian, arithmetic.identity(size) * arithmetic.eps**_RIDGE])
        shape = (len(matrix), _PROBES) if size < _LARGE else (len(matrix),)
        steps = arithmetic.lstsq(matrix, arithmetic.array(self.random.standard_normal(shape)))
        scales = self.point.x * 0
        responses = np.tile(scales, (steps.size // size, 1))
        scales[local.places], responses[:, local.places] = local.scales, steps.T / local.scales
        return responses, scales

    def _by_toeplitz(self) -> tuple[Rounded, Rounded]:
        """The same for long products with even weights, in quadratic time."""
        fit, x = self.fit, self.point.x
        if (system := toeplitz_system(fit, x)) is None:
            return self._by_dense()
        change = self.random.standard_normal(len(self.point.residual))
        response, scales = x * 0, x * 0
        response[system.places] = system.solve(fit.gradient(x, change)[system.places])
        for j, f in enumerate(self.point.factors):
            scales[fit.unknowns([j])] = self._size / np.linalg.norm(f)
        return response[None], scales

    @property
    def _size(self) -> Scalar:
        return self.arithmetic.norm(self.workspace.data * self.workspace.weights)

    @cached_property
    def of_factors(self) -> Scalar:
        """The most for a factor's coefficients. Carriers are left out: the rest fixes them."""
        norm, worst = self.arithmetic.norm, self.arithmetic.eps
        for j in set(self.fit.moving).difference(self.fit.model.carriers):
            places = self.fit.unknowns([j])
            size = max(norm(self.point.x[places] * self._scales[places]), self._size)
            move = norm(self._responses[:, places] * self._scales[places])
            worst = max(move / size, worst)
        return worst / len(self._responses) ** 0.5

    @cached_property
    def multiple_roots(self) -> list[MultipleRoots]:
        """Those of one input: in several variables, on each of some random lines."""
        model, problem, space = self.fit.model, self.workspace.problem, self.workspace.space
        if not isinstance(model, Product) or len(model.terms) > 1:
            return []
        factors, changes = self.point.factors, list(map(self.fit.unpack, self._responses))
        powers = {j: m for j, m in model.terms[0] if model.support(factors, j).degree}
        columns = {  # each factor, and beside it the changes of one that is repeated
            j: np.column_stack([factors[j], *(each[j] for each in changes if m > 1)])
            for j, m in powers.items()
        }
        if max(powers.values(), default=1) == 1:
            return []
        if space.variables == 1 and not problem.supports:
            return [self._roots_of([(columns[j], m) for j, m in powers.items()])]
        if space.is_chebyshev or problem.degrees[0] > _LINE_DEGREE:
            return []
        return [
            self._roots_of(
                [
                    (_on_line(self.workspace, line, model.support(factors, j), columns[j]), m)
                    for j, m in powers.items()
                ]
            )
            for line in normal(self.random, (_LINES, space.variables, 2), True) / 2
        ]

    def _worst(self, rates: Iterable[Rounded]) -> Scalar:
        return min((midpoints(each).max() for each in rates), default=0.0)

    @cached_property
    def of_roots(self) -> Scalar:
        """The most for a multiple root, relative to its distance from the next root.

        The coefficients of a factor do not show a cluster among its own roots.
        """
        return self._worst(each.moves / each.gaps for each in self.multiple_roots)

    @cached_property
    def of_clusters(self) -> Scalar:
        """The most for the squared width of a hidden cluster, relative to that same distance."""
        rates = (each.squared_widths / each.gaps**2 for each in self.multiple_roots)
        return self._worst(rates) if self.multiple_roots else np.inf

    def _moves(self, points: Rounded, columns: Rounded) -> Rounded:
        """How far the other columns, added to the first, move these roots of it."""
        space = Space(1, self.workspace.space.is_chebyshev)
        values = space.vandermonde(points, len(columns) - 1)
        slopes = np.abs(values @ pad(derivative(space, columns[:, 0]), len(columns)))
        sizes = self.arithmetic.column_norms((values @ columns[:, 1:]).T)
        return sizes / (slopes + sizes * self.arithmetic.eps**2) / len(self._responses) ** 0.5

    def _roots_of(self, powers: list[tuple[Rounded, int]]) -> MultipleRoots:
        """An m-fold root is a root of derivative m - 1, and derivative m - 2 gives its width."""
        points = [roots(self.workspace, columns[:, 0]) for columns, _ in powers]
        degree = sum(len(own) * m for own, (_, m) in zip(points, powers, strict=True))
        every, found, eps = np.concatenate(points), [], self.arithmetic.eps
        for own, (columns, m) in zip(points, powers, strict=True):
            if m > 1:
                far = np.full((len(own), 1), 1 / eps)  # stands for the next root if there is none
                spacings = np.hstack([midpoints(np.abs(own[:, None] - every)), far])
                gaps, moves = np.sort(spacings, axis=1)[:, 1] + eps**2, self._moves(own, columns)
                found.append((own, gaps, moves, moves * np.abs(own) * (m - 1) / degree))
        return MultipleRoots(*map(np.concatenate, zip(*found, strict=True)))


def _on_line(workspace: Workspace, line: Rounded, support: Support, columns: Rounded) -> Rounded:
    """Each column's polynomial in t, where variable i is line[i, 0] + t * line[i, 1]."""
    arithmetic, size = workspace.arithmetic, support.degree + 1
    powers = [[arithmetic.array(np.ones(1))] for _ in line]
    for own, linear, top in zip(powers, arithmetic.array(line), support.exponents.T, strict=True):
        while len(own) <= top.max():
            own.append(convolve(own[-1], linear))
    monomials = [
        pad(reduce(convolve, (own[e] for own, e in zip(powers, row, strict=True))), size)
        for row in support.exponents.tolist()
    ]
    return arithmetic.matmul(np.column_stack(monomials), columns)
