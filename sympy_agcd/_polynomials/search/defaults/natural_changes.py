"""The changes of natural size that break a product's structure, and their effects.

A root's natural unit of length is its gap: the distance to the next root. A multiple root is
broken by splitting it that far, and a shared root by moving it that far in one input alone.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, Scalar, midpoints, pad
from ...._arithmetic.roots.products import expand_roots
from ...._arithmetic.sampling import normal
from ...._arithmetic.univariate import convolve
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.defaults.effects import Effects
from ...._core.defaults.judge import NaturalChanges
from ...._core.defaults.rule import coincidence
from ...._core.question import Settings
from ...._core.solvers.fit import FitPoint
from ...structures.balancing import Balanced
from ...structures.bases import Basis
from ...structures.models import Product
from ...structures.space import Space
from ...structures.support import Support
from ..starts.root_tools import roots

_MOST_ROOTS = (
    64  # distinct multiple or shared roots; the work grows with the square of their number
)
_LINES = 2  # one random line may pass close to a point where two factors meet
_LINE_DEGREE = 40  # on a line, higher powers of several variables blur the roots by themselves
_FARTHEST_SHIFT = 500  # bits by which the variable may be scaled while z = 1 stays a double


def is_dense_univariate(workspace: Workspace) -> bool:
    return workspace.problem.space.variables == 1 and not workspace.problem.supports


def _deflated(workspace: Workspace, f: Rounded, points: Rounded) -> list[Rounded]:
    """f / (x - z) for each of its roots z."""
    space = workspace.problem.space if workspace.problem.space.variables == 1 else Space(1)
    multiply, leading = space.multiply, midpoints(1 / (1 + np.abs(points)))
    place = int(midpoints(np.abs(f)).argmax())
    scale = f[place] / expand_roots(points, leading, multiply)[place]
    return [
        expand_roots(np.delete(points, i), np.delete(leading, i), multiply) * (scale * leading[i])
        for i in range(len(points))
    ]


def _gaps(points: Rounded, others: Rounded, skipped: int = 0) -> Rounded:
    """From each point to the nearest of the others but `skipped`; with none, about its size."""
    if len(others) <= skipped:
        return midpoints(1 + np.abs(points))
    return np.sort(midpoints(np.abs(points[:, None] - others)), axis=1)[:, skipped]


def _gaps_of_poles(
    workspace: Workspace, points: Rounded, gaps: Rounded, settings: Settings
) -> Rounded:
    """A sampled system's poles crowd towards z = 1 or -1, from inside the unit circle.

    For a pole inside, these points count as roots, unless it lies at one as an integrator's does.
    """
    shift = int(Balanced.of(workspace.problem).shifts[0])
    if workspace.problem.basis.name != "power" or abs(shift) > _FARTHEST_SHIFT:
        return gaps
    one = 2.0**-shift
    distances = _gaps(points, workspace.arithmetic.array(np.array([one, -one])))
    is_inside = (midpoints(np.abs(points)) < one) & (distances > one * coincidence(settings))
    return np.where(is_inside & (distances < gaps), distances, gaps)


def _splits(workspace: Workspace, model: Product, factors: Factors, settings: Settings) -> Rounded:
    """The changes that turn (x - z)**2 into (x - z)**2 + gap**2, for each multiple root z."""
    space, (powers,) = model.basis.space, model.terms
    points = [roots(workspace, f) if len(f) > 1 else f[:0] for f in factors]
    every, changes = np.concatenate(points), []
    for j, m in powers:
        if m > 1 and len(factors[j]) > 1:
            lowered = [(factors[k], e - 2 * (k == j)) for k, e in powers]
            rest = space.product([space.power(f, e) for f, e in lowered if e])
            gaps = _gaps(points[j], every, skipped=1)
            if settings.is_fraction and is_dense_univariate(workspace):
                gaps = _gaps_of_poles(workspace, points[j], gaps, settings)
            for f, gap in zip(_deflated(workspace, factors[j], points[j]), gaps, strict=True):
                change = space.multiply(rest, space.power(f * gap, 2))
                changes.append(pad(change, len(change) + 2))
    return midpoints(np.column_stack(changes))


def _on_line(workspace: Workspace, line: Rounded, support: Support, f: Rounded) -> Rounded:
    """The polynomial in t, where variable i is line[i, 0] + t * line[i, 1]."""
    arithmetic, size = workspace.arithmetic, support.degree + 1
    powers = [[arithmetic.array(np.ones(1))] for _ in line]
    for own, linear, top in zip(powers, arithmetic.array(line), support.exponents.T, strict=True):
        while len(own) <= top.max():
            own.append(convolve(own[-1], linear))
    monomials = [
        pad(reduce(convolve, (own[e] for own, e in zip(powers, row, strict=True))), size)
        for row in support.exponents.tolist()
    ]
    return arithmetic.matmul(np.column_stack(monomials), f)


def _splits_on_line(point: FitPoint, model: Product, line: Array, settings: Settings) -> Effects:
    """The coefficients on the line are weighed by the sizes of the terms that they sum."""
    workspace, arithmetic = point.fit.workspace, point.fit.arithmetic
    supports = [model.support(point.factors, j) for j in range(len(point.factors))]
    factors = [
        _on_line(workspace, line, each, f) for each, f in zip(supports, point.factors, strict=True)
    ]
    restricted = Product(Basis(1), model.terms)
    (sizes,) = restricted.values([midpoints(np.abs(f)) for f in factors])
    size = arithmetic.norm(workspace.data * workspace.weights)
    weights = midpoints(size / sizes / len(sizes) ** 0.5)
    changes = _splits(workspace, restricted, factors, settings)
    return Effects(arithmetic, restricted, factors, weights, changes)


def _repeated_degree(point: FitPoint, powers: Sequence[tuple[int, int]]) -> int:
    return sum(point.fit.model.support(point.factors, j).degree for j, m in powers if m > 1)


def splittings(point: FitPoint, settings: Settings) -> list[NaturalChanges]:
    """Of one input's multiple roots; in several variables, on each of some lines."""
    fit, model, workspace = point.fit, point.fit.model, point.fit.workspace
    if not 0 < _repeated_degree(point, model.terms[0]) <= _MOST_ROOTS:
        return []
    if is_dense_univariate(workspace):
        changes = _splits(workspace, model, point.factors, settings)
        residual = fit.from_real(point.residual)
        effects = Effects(
            fit.arithmetic, model, point.factors, workspace.weights, changes, residual
        )
        return [NaturalChanges(effects.each, effects)]
    if workspace.problem.space.is_chebyshev or workspace.problem.degrees[0] > _LINE_DEGREE:
        return []
    lines = (
        normal(np.random.default_rng(0), (_LINES, workspace.problem.space.variables, 2), True) / 2
    )
    best = max((_splits_on_line(point, model, line, settings).each for line in lines), key=min)
    return [NaturalChanges(best, are_complete=False)]


def owners_of(model: Product, place: int) -> list[int]:
    """The inputs that a factor divides."""
    return [i for i, term in enumerate(model.terms) if place in dict(term)]


def partings(point: FitPoint, place: int) -> tuple[Rounded, list[list[Scalar]]] | None:
    """The roots of a shared factor, and per input that has it the effects of moving them there.

    Between two inputs it makes no difference in which the root moves.
    """
    fit, workspace, factors = point.fit, point.fit.workspace, point.factors
    model, h = fit.model, factors[place]
    if not (is_dense_univariate(workspace) and 0 < len(h) - 1 <= _MOST_ROOTS):
        return None
    points, owners = roots(workspace, h), owners_of(model, place)
    deflated = np.column_stack([pad(f, len(h)) for f in _deflated(workspace, h, points)])
    moves = fit.arithmetic.matmul(model.jacobian(factors, [place]), midpoints(deflated))
    inputs = np.repeat(np.arange(len(workspace.inputs)), list(map(len, workspace.inputs)))
    effects = []
    for group in [owners] if len(owners) == 2 else [[i] for i in owners]:
        beside = [factors[j] for i in group for j, _ in model.terms[i] if j != place]
        others = np.concatenate([points[:0], *(roots(workspace, f) for f in beside if len(f) > 1)])
        changes = midpoints(
            np.where((inputs == group[0])[:, None], moves, 0 * moves) * _gaps(points, others)
        )
        effects.append(Effects(fit.arithmetic, model, factors, workspace.weights, changes).each)
    return points.astype(complex), effects
