"""Which roots the inputs share by more than chance.

A root is shared by chance where one input is so flat that any root there would do, and then
parting it would not show in the data. But an input is flat around a multiple root too, and to meet
the very centre of that is no chance. So where a parting is hidden, each input is asked for its own
roots, with the multiplicities that its data determine, and those that coincide are shared.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, Scalar
from ...._core.data.workspace import Workspace
from ...._core.defaults.determinacy import Determinacy
from ...._core.defaults.judge import Judge, Leveled, NaturalChanges
from ...._core.defaults.rule import coincidence
from ...._core.descent.multistart import Candidate, Multistart, nearest
from ...._core.question import Settings, Solution
from ...._core.solvers.fit import FitPoint
from ...search.defaults.natural_changes import owners_of, partings, splittings
from ...search.question.factor_powers import powers_of
from ...search.repetition.default_search import DeterminedRootLevels
from ...search.starts.quotients import Algebra
from ...search.starts.root_tools import from_roots, roots
from ...structures.balancing import Balanced
from ...structures.models import Product

_TURN = 0.37 + 1.21j  # goes to 0; no simple number, and off the axis where real roots lie


class _OwnRoots(NamedTuple):
    points: Rounded
    counts: Array
    are_sharp: bool  # nothing was withheld, so the simple roots are determined too


class _RootJudge(Judge):
    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        return splittings(point, settings)


def _determined_powers(own: Workspace, settings: Settings) -> tuple[Solution | None, bool]:
    """The highest level that quick attempts find determined, and whether none above is near."""
    levels, is_highest = DeterminedRootLevels(own, settings, _RootJudge(), is_brief=True), True
    reach = own.distance_inward(settings.tol)
    for level in range(levels.top, 0, -1):
        found = levels.quick(level, reach)
        if found and found.is_within(reach):
            if levels.is_determined(found, reach):
                return found.solution(), is_highest
            is_highest = False
    return None, is_highest


def _own_roots(workspace: Workspace, settings: Settings, i: int) -> _OwnRoots:
    """Those of input i, in the workspace's variable."""
    problem, count = workspace.problem, len(workspace.inputs)
    key = _OwnRoots, i, workspace.arithmetic.bits, settings.error
    if key not in problem.derived:
        alone = replace(problem, constraints=None).with_inputs([j == i for j in range(count)])
        own = Workspace(Balanced.of(alone), workspace.arithmetic)
        found, are_sharp = _determined_powers(
            own, replace(settings, method="auto", is_fraction=False)
        )
        model, points, counts = Product.common_factor(problem.basis, count), [], []
        for f, m in powers_of(found) if found else [(problem.data[i], 1)]:
            if len(f) > 1:
                inward = model.shared(workspace.inward(model, [f, *problem.data]))
                points += roots(workspace, inward).astype(complex).tolist()
                counts += [m] * (len(f) - 1)
        problem.derived[key] = _OwnRoots(np.array(points), np.array(counts), are_sharp)
    return problem.derived[key]


def _separations(workspace: Workspace, points: Rounded, others: Rounded) -> Rounded:
    """The relative distances from each of the points to each of the others."""
    points, others = _comparable(workspace, points), _comparable(workspace, others)
    return np.abs(points[:, None] - others) / np.maximum(np.abs(others), np.finfo(float).tiny)


def _comparable(workspace: Workspace, points: Rounded) -> Rounded:
    """Under even weights 0 and infinity are roots like any other, so the sphere is turned."""
    if workspace.balanced.is_graded and not workspace.problem.space.is_chebyshev:
        return points
    return (points - _TURN) / (1 + _TURN.conjugate() * points)


def _coinciding(workspace: Workspace, settings: Settings, owners: Sequence[int]) -> Rounded:
    """The roots that these inputs all have, each as often as in the one that has it least."""
    inputs = [_own_roots(workspace, settings, i) for i in owners]
    points, counts = inputs[0].points, []
    for each in inputs:
        apart = _separations(workspace, points, each.points)
        counts.append(
            each.counts[apart.argmin(axis=1)] * (apart.min(axis=1) <= coincidence(settings))
        )
    has_multiple = any(each.counts.max() > 1 for each in inputs)
    takes_simple = has_multiple and all(each.are_sharp for each in inputs)
    return np.repeat(points, np.min(counts, axis=0) * (takes_simple | (np.max(counts, axis=0) > 1)))


def _are_own_roots(
    point: FitPoint, settings: Settings, place: int, points: Rounded, hidden: list[bool]
) -> bool:
    """Whether the hidden roots, with some others, are those that the inputs have in common.

    A multiple root is computed as a cluster, so it is their products that are compared.
    """
    workspace = point.fit.workspace
    common = _coinciding(workspace, settings, owners_of(point.fit.model, place))
    if not sum(hidden) <= len(common) <= len(points):
        return False
    apart = np.where(hidden, -1, _separations(workspace, points, common).min(axis=1))
    own = _comparable(workspace, points[np.argsort(apart)[: len(common)]])
    common = _comparable(workspace, common)
    allowed = len(common) * coincidence(settings) * np.poly(-np.abs(common))
    return bool((np.abs(np.poly(own) - np.poly(common)) <= allowed).all())


def shared_changes(point: FitPoint, settings: Settings) -> list[NaturalChanges]:
    """Parting the roots of every factor that several inputs have. Empty if one is too long."""
    model, changes = point.fit.model, []
    for place, f in enumerate(point.factors):
        if len(f) > 1 and len(owners_of(model, place)) > 1:
            found = partings(point, place)
            if found is None:
                return []
            points, effects = found
            excuses = partial(_are_own_roots, point, settings, place, points)
            changes += [NaturalChanges(each, excuses=excuses) for each in effects]
    return changes


def likely_divisors(
    judge: Judge, whole: Candidate, settings: Settings, tol: Scalar
) -> list[Leveled]:
    """By rising degree, a refused common factor without the roots that may be chance.

    The nearest factor of such a degree need not be the true one, since in a cluster a chance root
    can cost less than rounding.
    """
    workspace, model = whole.point.fit.workspace, whole.point.fit.model
    found = partings(whole.point, model.shared_place)
    if found is None:
        return []
    points, effects = found
    test = Determinacy(judge, whole, settings)
    is_hidden = np.any([test.hidden(each) for each in effects], axis=0)
    if not is_hidden.any():
        return []
    common = _coinciding(workspace, settings, owners_of(model, model.shared_place))
    apart = _separations(workspace, points, common).min(axis=1, initial=np.inf)
    kept = np.append(points[~is_hidden & (apart > coincidence(settings))], common)
    if not 0 < len(kept) < len(points):
        return []
    divisor = from_roots(workspace, workspace.arithmetic.array(kept))
    pairs = zip(workspace.inputs, workspace.problem.split(workspace.weights), strict=True)
    start = [divisor, *(Algebra.of(workspace).quotient([f], [divisor], [w]) for f, w in pairs)]
    lesser = nearest(*Multistart(workspace, model, settings).rough([start], 1))
    if lesser is None or not lesser.is_within(tol):
        return []
    return [*likely_divisors(judge, lesser, settings, tol), (len(kept), lesser)]
