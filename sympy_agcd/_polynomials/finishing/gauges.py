"""Normal forms for factors.

A product does not change if one factor is doubled and another halved. A *gauge* is a rule that
picks one of these equal forms, such as making all the factors but one monic.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import ONE, ZERO, Exact, nonzero, reciprocal
from ..._core.question import Settings
from ..structures.models import Composition, PolynomialModel
from ..structures.space import Space
from ..structures.support import Support

Gauge = Callable[[PolynomialModel, Sequence[Exacts], Settings], list[Exacts]]


def leading_place(
    space: Space, f: Exacts, settings: Settings, support: Support | None = None
) -> int:
    """Where the leading term of a non-zero power vector is, in the caller's order."""
    if space.variables == 1:
        is_rising = settings.order((1,)) >= settings.order((0,))
        return len(f) - 1 if is_rising and f[-1] else int(nonzero(f)[-1 if is_rising else 0])
    places = nonzero(f)
    monomials = (support or space.support_of(f)).exponents[places].tolist()
    return int(places[max(range(len(places)), key=lambda i: settings.order(tuple(monomials[i])))])


def _leading(
    model: PolynomialModel, factors: Sequence[Exacts], j: int, settings: Settings
) -> Exact:
    f = factors[j]
    return f[leading_place(model.basis.space, f, settings, model.sparse_support(j))]


def monic(model: PolynomialModel, factors: Sequence[Exacts], settings: Settings) -> list[Exacts]:
    """Every factor but the carriers is monic. Inner components also vanish at zero."""
    factors, carriers = list(factors), model.carriers
    for j in reversed(range(len(factors))):
        if j in carriers or not (factors[j][-1] or any(factors[j])):
            continue
        if isinstance(model, Composition) and factors[j][0]:
            shift = Composition(model.basis).values([factors[j - 1], objects([factors[j][0], ONE])])
            factors[j - 1], factors[j] = shift[0], np.append(ZERO, factors[j][1:])
        lead = _leading(model, factors, j, settings)
        if lead != 1:
            factors = model.rescaled(factors, j, reciprocal(lead))
    return factors


def monic_denominator(
    model: PolynomialModel, factors: Sequence[Exacts], settings: Settings
) -> list[Exacts]:
    """Factors (h, numerator, denominator) of a fraction. If h is constant, it is 1 instead."""
    if not model.support(factors, 0).degree:
        return monic(model, factors, settings)
    return model.rescaled(factors, 0, _leading(model, factors, 2, settings))


def divisor_first(
    model: PolynomialModel, factors: Sequence[Exacts], settings: Settings
) -> list[Exacts]:
    """Factors (q, quotient, 1) for a division, where the second input is the first factor."""
    return model.rescaled(factors, 0, factors[2][0]) if factors[2][0] else list(factors)
