"""The monic product of some of an answer's factors: an LCM, or what cancels in a fraction."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE, reciprocal, round_vector, zeros
from ..certificates.distance.identities import clean_product, sums_to_zero
from ..structures.support import Sparse, Support, sparse_product
from .answer import Answer, Shown


def _constant(value: object, variables: int) -> Sparse:
    return Sparse(objects([value]), Support.constant(variables))


def _pieces(factors: Sequence[Shown], variables: int) -> list[Sparse]:
    """Constants are left out, since they do not change a monic product."""
    pieces = [f.polynomial(variables) for f in factors if not f.is_constant]
    return pieces or [_constant(ONE, variables)]


def product_of_factors(answer: Answer) -> Sparse:
    """Of all the factors that are not constant."""
    return sparse_product(_pieces(answer.factors, answer.model.basis.variables))


@dataclass(frozen=True)
class MonicProduct:
    count: int  # of the factors in it: the shared one alone, or all
    leading: int  # the place in their product of the term that is made 1

    def _factors(self, answer: Answer) -> Sequence[Shown]:
        return answer.factors if self.count == len(answer.factors) else [answer.shared]

    def _bits(self, answer: Answer) -> int | None:
        is_rounded = any(f.bits for f in self._factors(answer) if not f.is_constant)
        return answer.bits if is_rounded else None

    def of(self, answer: Answer) -> Shown:
        """Each coefficient is correctly rounded, or is zero if its own terms cancel."""
        factors, bits = self._factors(answer), self._bits(answer)
        if not all(any(f.vector) for f in factors):
            return Shown(zeros(1))
        product = clean_product(_pieces(factors, answer.model.basis.variables), bits)
        monic = product.vector * reciprocal(product.vector[self.leading])
        return Shown(round_vector(monic, bits) if bits else monic, bits, support=product.support)

    def holds(self, answer: Answer, product: Sparse) -> bool:
        """Whether this is the monic product, up to the rounding of each coefficient's terms."""
        factors, variables = self._factors(answer), answer.model.basis.variables
        if not all(any(f.vector) for f in factors):
            return not any(product.vector)
        pieces = _pieces(factors, variables)
        scale = _constant(-sparse_product(pieces).vector[self.leading], variables)
        return sums_to_zero([pieces, [scale, product]], self._bits(answer))
