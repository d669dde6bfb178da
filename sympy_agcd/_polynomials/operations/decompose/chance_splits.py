"""Whether a component of a composition splits in two only because the data barely show it.

An outer component may reach the data through its leading terms alone. Its other terms can then be
given any values, those of a composition among them. So the natural change is that of every term
by the size that the spread of the component's roots gives it.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import compress

import numpy as np

from ...._arithmetic.arrays import Rounded
from ...._arithmetic.doubles import Doubles
from ...._core.data.model import Factors
from ...._core.defaults.determinacy import Determinacy
from ...._core.defaults.effects import off_span
from ...._core.defaults.judge import Judge, Leveled
from ...._core.defaults.rule import data_error
from ...._core.descent.multistart import Candidate, Multistart, nearest
from ...._core.question import Settings
from ...._core.solvers.fit import FitPoint
from ...structures.models import PolynomialModel

_PURE = 16  # times the error: middle terms that cost less to drop may all be zero, as in a power


def _merged(model: PolynomialModel, factors: Factors, place: int) -> list[Rounded]:
    """The components, with the one at `place` and the next composed."""
    return [*factors[:place], *model.values(factors[place : place + 2]), *factors[place + 2 :]]


def _centred(model: PolynomialModel, factors: Factors) -> list[Rounded]:
    """The same chain with no second terms, so that its powers cancel least. A shift ends it."""
    chain = [np.array(f, complex) for f in (*factors, [0, 1])]
    for j in range(len(factors)):
        centre = -chain[j][-2] / chain[j][-1] / (len(chain[j]) - 1)
        (chain[j],) = model.values([chain[j], np.array([centre, 1])])
        chain[j + 1][0] -= centre
    return chain


def _effect(point: FitPoint, place: int, error: float) -> float:
    """Of changing all the terms of two components' composition; infinite if it is a pure power."""
    model, weights = point.fit.model, point.fit.workspace.weights.astype(float)[:, None]
    split = _centred(model, [f.astype(complex) for f in point.factors])
    whole = _merged(model, split, place)
    f, degree = whole[place], len(whole[place]) - 1
    middle, every = np.arange(1, degree - 1), list(range(len(split)))
    by_term = model.jacobian(whole, [place]) * weights

    power = [*whole[:place], np.where(np.arange(len(f)) % degree, 0, f), *whole[place + 1 :]]
    others = model.jacobian(power, [j for j in every[:-1] if j != place]) * weights
    others = np.hstack([by_term[:, [0, -1]], others])
    if np.linalg.norm(off_span(Doubles(), by_term[:, middle] @ f[middle], others)) <= _PURE * error:
        return np.inf

    radius = (np.abs(f[middle] / f[-1]) ** (1 / (degree - middle))).max()
    natural = by_term[:, middle] * f[-1] * radius ** (degree - middle)
    left = off_span(Doubles(), natural, model.jacobian(split, every) * weights)
    return float(np.linalg.norm(left))


def split_effects(point: FitPoint, settings: Settings) -> dict[int, float]:
    """By the place of the outer one, the effects for neighbouring components that have any."""
    workspace, effects = point.fit.workspace, {}
    if point.fit.model.basis.name != "power" or not workspace.balanced.fits_doubles:
        return {}
    error = data_error(workspace.problem, settings, workspace.distance_outward(point.distance))
    for place in range(len(point.factors) - 1):
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):  # beyond doubles' range
            effects[place] = _effect(point, place, float(workspace.distance_inward(error)))
    return {place: effect for place, effect in effects.items() if effect < np.inf}


def with_splits_undone(judge: Judge, whole: Candidate, settings: Settings) -> Iterator[Leveled]:
    """Ever shorter chains. The nearest chain of such a length may keep the split by chance."""
    workspace, model = whole.point.fit.workspace, whole.point.fit.model
    if len(whole.point.factors) <= 2:
        return
    effects = split_effects(whole.point, settings)
    is_hidden = Determinacy(judge, whole, settings).hidden(list(effects.values()))
    for place in list(compress(effects, is_hidden))[:1]:
        start = _merged(model, whole.point.factors, place)
        if shorter := nearest(*Multistart(workspace, model, settings).rough([start], 1)):
            yield len(start), shorter
            yield from with_splits_undone(judge, shorter, settings)
