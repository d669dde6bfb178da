"""A fraction in factors, and the terms of its partial fractions, with or without parameters.

Rounded factors leave tiny terms where exact ones would cancel. To find them, the expansion is
repeated with the factors' last bits changed, which changes such a term by far more than its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ...._arithmetic.arrays import objects
from ...._arithmetic.exact import ONE, TWO, ZERO, Rational, map_parts, to_exact
from ...finishing.answer import Answer, Shown
from ...structures.models import Product
from ...structures.support import Sparse

Factors: TypeAlias = Sequence[tuple[Shown, int]]  # each with its power

GUARD_BITS = 64  # the terms of rounded factors keep so many more, for the closed forms
_PERTURBED_BITS = 20  # the factors move by this many bits, far above their rounding errors
_MAGNIFICATION = 2**12  # a term that then changes by this multiple of itself is such an error


@dataclass(frozen=True, eq=False)
class Term:
    """numerator / (product of `scale`) / denominator**power, where `scale` lacks the variable.

    The numerator's `bits` say that the factors were rounded. It has far more digits than they.
    """

    numerator: Shown
    denominator: Shown
    power: int  # 0 for the polynomial part
    scale: Factors = ()


@dataclass(frozen=True, eq=False)
class SplitFraction:
    """What is left of a fraction after cancelling. The factors below are irreducible."""

    above: Factors
    below: Factors
    variables: int
    bits: int | None  # unless all the factors are exact

    @classmethod
    def of(cls, answer: Answer) -> "SplitFraction":
        """For an answer whose factors are ordered as in `factored_parts`."""
        assert isinstance(answer.model, Product)
        above, below = ([(answer.factors[j], m) for j, m in t[1:]] for t in answer.model.terms)
        bits = answer.bits if any(f.bits for f in answer.factors[1:]) else None
        return cls(above, below, answer.model.basis.variables, bits)

    def times_power(self, exponent: int) -> "SplitFraction":
        """The fraction times a power, of either sign, of the variable."""
        monomial = Sparse.monomial(np.eye(self.variables, dtype=int)[0])
        x = Shown(monomial.vector, support=monomial.support)
        x = x if self.variables > 1 else Shown(objects([ZERO, ONE]))
        below = [
            (f, m) for f, m in self.below if f.polynomial(self.variables).terms != monomial.terms
        ]
        exponent -= sum(m for _, m in self.below) - sum(m for _, m in below)
        if exponent < 0:
            return replace(self, below=[(x, -exponent), *below])
        return replace(self, above=[*self.above, *[(x, exponent)] * bool(exponent)], below=below)

    def perturbed(self) -> "SplitFraction":
        """With the last bits of the rounded factors changed at random."""
        random = np.random.default_rng(0)

        def moved(f: Shown) -> Shown:
            if not f.bits:
                return f
            size = TWO ** (_PERTURBED_BITS - f.bits)
            vector = map_parts(lambda q: q + q * size * to_exact(random.uniform(-1, 1)), f.vector)
            return replace(f, vector=vector)

        above, below = ([(moved(f), m) for f, m in side] for side in (self.above, self.below))
        return replace(self, above=above, below=below)


def is_genuine(q: Rational, perturbed: Rational) -> bool:
    """Whether a number of the expansion is more than the effect of rounding the factors."""
    return bool(abs(perturbed - q) <= abs(q) * _MAGNIFICATION)
