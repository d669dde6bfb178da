"""Normal forms for factors.

A product does not change if one factor is doubled and another halved. A *gauge* is a rule that
picks one of these equal forms, such as making all the factors but one monic.
"""

from collections.abc import Callable, Sequence

from ..._arithmetic.arrays import Exacts
from ..._arithmetic.exact import Exact, nonzero, reciprocal
from ..._core.question import Settings
from ..structures.models import PolynomialModel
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
        factors = model.without_offset(factors, j)
        lead = _leading(model, factors, j, settings)
        if lead != 1:
            factors = model.rescaled(factors, j, reciprocal(lead))
    return factors


def monic_denominator(
    model: PolynomialModel, factors: Sequence[Exacts], settings: Settings
) -> list[Exacts]:
    """Factors (h, numerator, denominator) of a fraction. If h is constant, it is 1 instead."""
    h, (_, denominator) = model.shared_place, model.carriers
    if not model.support(factors, h).degree:
        return monic(model, factors, settings)
    return model.rescaled(factors, h, _leading(model, factors, denominator, settings))


def divisor_first(
    model: PolynomialModel, factors: Sequence[Exacts], settings: Settings
) -> list[Exacts]:
    """Factors (q, quotient, 1) for a division, where the second input is the first factor."""
    _, (constant, *_) = model.cofactors(factors)
    return model.rescaled(factors, model.shared_place, constant) if constant else list(factors)
