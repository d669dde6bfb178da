"""Whether a factor in one variable is free of the others, or depends on them too weakly to see.

In a long ladder network, each further pole depends on a distant component many times less than the
one before, until one looks constant and splits off. The natural change makes such a root depend on
the other variables as the next in that series would: by the square of the weakest dependence seen.
"""

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, accumulate
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...._core.defaults.judge import NaturalChanges
from ...._core.defaults.rule import coincidence
from ...._core.question import Settings
from ...._core.solvers.fit import FitPoint
from ...search.defaults.new_terms import essential_supports
from ...structures.support import Sparse


def _terms_at(f: Sparse, where: Rounded, axis: int, values: Rounded) -> Rounded:
    """Row k has the terms of f where one variable is values[k], and the others are at `where`."""
    others = np.delete(where, axis) ** np.delete(f.exponents, axis, axis=1)
    return f.vector * others.prod(axis=1) * values[:, None] ** f.exponents[:, axis]


def _roots_at(f: Sparse, where: Rounded, axis: int) -> Rounded:
    """Those in one variable that are not zero."""
    powers: Array = f.exponents[:, axis]
    vector = np.trim_zeros(
        accumulate(powers, _terms_at(f, where, axis, np.ones(1))[0], powers.max() + 1)
    )
    return roots_in_doubles(vector) if len(vector) > 1 else vector[:0]


def _weakest_dependence(f: Sparse, where: Rounded, axis: int) -> float:
    """The least relative move of a root, per relative change in the other variables."""
    slopes = np.abs(_terms_at(f, where, axis, _roots_at(f, where, axis)) @ f.exponents)
    return float(np.min(np.delete(slopes, axis, axis=1).max(axis=1) / slopes[:, axis], initial=1))


def couplings(point: FitPoint, settings: Settings) -> list[NaturalChanges]:
    """An effect is that at one random point of the unit torus, where the variables are balanced."""
    workspace, model = point.fit.workspace, point.fit.model
    if model.basis.name != "power" or not workspace.balanced.fits_doubles:
        return []
    polys = model.polynomials([f.astype(complex) for f in point.factors])
    for j, essential in enumerate(essential_supports(point, coincidence(settings))):
        # Rounding errors outside the box of the true terms would add roots of their own.
        low, high = essential.exponents.min(axis=0), essential.exponents.max(axis=0)
        polys[j] = polys[j].part(
            ((low <= polys[j].exponents) & (polys[j].exponents <= high)).all(axis=1)
        )
    axes = [np.flatnonzero(np.ptp(f.exponents, axis=0)) for f in polys]
    where = np.exp(2j * np.pi * np.random.default_rng(0).random(model.basis.variables))
    errors = Sparse(1 / workspace.weights.astype(float), workspace.problem.all_supports[0])
    effects = []
    for j, m in model.terms[0]:
        if m > 1 or len(axes[j]) != 1:
            continue
        (axis,) = axes[j]
        points = _roots_at(polys[j], where, axis)
        dependent = [f for f, own in zip(polys, axes, strict=True) if len(own) > 1 and axis in own]
        weakest = min((_weakest_dependence(f, where, axis) for f in dependent), default=1.0)
        slopes = _terms_at(polys[j], where, axis, points) @ polys[j].exponents[:, axis]
        for k, power in model.terms[0]:
            slopes *= _terms_at(polys[k], where, axis, points).sum(axis=1) ** power if k != j else 1
        reach = np.linalg.norm(_terms_at(errors, where, axis, points), axis=1)
        effects.append(weakest**2 * float(np.max(np.abs(slopes) / reach)))
    return [NaturalChanges(effects, are_complete=False)] if effects else []
