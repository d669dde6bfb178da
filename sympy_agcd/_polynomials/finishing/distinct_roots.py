"""Rounding linear and quadratic factors must keep conjugates conjugate, and roots distinct."""

from collections.abc import Sequence
from operator import is_

from ..._arithmetic.arrays import Array, conj, real
from ..._arithmetic.exact import Keyed, is_real
from ..._core.question import Settings
from ..structures.models import PolynomialModel
from . import gauges
from .answer import Answer


def conjugates_paired(first: Sequence[Array]) -> gauges.Gauge:
    """The monic gauge, which also keeps the factors that start as conjugates exactly so."""

    def gauge(model: PolynomialModel, factors: Sequence[Array], settings: Settings) -> list[Array]:
        normal = gauges.monic(model, factors, settings)
        if all(map(is_, normal, first)):
            return normal
        places = {Keyed(f): j for j, f in enumerate(first)}
        partners = [places.get(Keyed(conj(f)), j) for j, f in enumerate(first)]
        if all(Keyed(conj(f)) in places for f in first):  # the product is real, and must stay so
            normal = [real(f) if is_real(old) else f for f, old in zip(normal, first, strict=True)]
        return [conj(normal[partners[j]]) if partners[j] < j else f for j, f in enumerate(normal)]

    return gauge


def keeps_roots_apart(answer: Answer, side: int = -1) -> bool:
    """Whether rounding has left distinct factors distinct, and real quadratics irreducible.

    In a fraction, `side` picks the numerator or the denominator.
    """
    factors = [answer.factors[j].vector for j, _ in answer.model.own_terms[side][:-1]]
    is_split = any(len(f) == 3 and is_real(f) and f[1] * f[1] >= 4 * f[0] for f in factors)
    return len(set(map(Keyed, factors))) == len(factors) and not is_split
