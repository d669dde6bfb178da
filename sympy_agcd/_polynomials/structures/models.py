"""The identities that nearby polynomials satisfy, as maps from factors to coefficients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..._arithmetic.arrays import Array, conj, objects, pad
from ..._arithmetic.exact import ONE, TWO, ZERO, Exact, log2_vector, reciprocal
from ..._base.limits import check_matrix
from ..._core.data.model import ConvolutionForm, Factors, Model, SparseForm
from .bases import Basis
from .product_rule import FactorUses, SparseLayout, cofactors_of_each
from .support import Sparse, Support

Factor = TypeVar("Factor")  # in any form: a vector, a `Shown` or a Poly

_MANY_UNKNOWNS = 800  # below this, LAPACK on the dense Jacobian is as quick as a sparse solver
_FULL = 1 / 8  # with more of the entries than this, it is too


@dataclass(frozen=True)
class PolynomialModel(Model):
    """The factors and the values are polynomials, by their coordinates in a basis.

    Code that serves every operation asks the model for a factor's role, and never for its place.
    """

    basis: Basis
    terms: FactorUses  # per input that is a product, its factors; a composition has none

    @property
    def shared_place(self) -> int:
        """That of the factor which all the inputs share: a GCD, a divisor, or what cancels."""
        (place, _), *_ = self.terms[0]
        return place

    @property
    def multiplicity(self) -> int:
        """The power of the shared factor."""
        return dict(self.terms[0])[self.shared_place]

    def shared(self, factors: Sequence[Factor]) -> Factor:
        return factors[self.shared_place]

    def cofactors(self, factors: Sequence[Factor]) -> tuple[Factor, ...]:
        """The other factors. If the model `is_common_factor`, there is one per input."""
        place = self.shared_place
        return tuple(f for j, f in enumerate(factors) if j != place)

    def with_shared(self, factors: Sequence[Factor], h: Factor) -> list[Factor]:
        place = self.shared_place
        return [h if j == place else f for j, f in enumerate(factors)]

    @property
    def own_terms(self) -> FactorUses:
        """Of one polynomial, or of a fraction's two without what cancels. Each carrier is last."""
        if len(self.terms) == 1:
            return self.terms
        place = self.shared_place
        return tuple(tuple(pair for pair in term if pair[0] != place) for term in self.terms)

    def used_by(self, i: int, factors: Sequence[Factor]) -> list[Factor]:
        """The factors on which input i depends."""
        return [factors[j] for j, _ in self.terms[i]]

    def without_offset(self, factors: Factors, index: int) -> list[Array]:
        """Exact factors with the same values, in which this one vanishes at zero if it can."""
        return list(factors)

    has_offsets = False  # whether it can

    def polynomials(self, factors: Factors) -> list[Sparse]:
        return [Sparse(f, self.support(factors, j)) for j, f in enumerate(factors)]

    @property
    def is_common_factor(self) -> bool:
        """Whether the factors are h and one cofactor per input, which a power of h multiplies."""
        return False

    @property
    def input_supports(self) -> tuple[Support, ...] | None:
        """The monomials whose coefficients the values list; None for all up to their degree."""
        return None

    def sparse_support(self, index: int) -> Support | None:
        """A factor's monomials, unless they are all up to its formal degree."""
        return None

    def support(self, factors: Factors, index: int) -> Support:
        """The monomials whose coefficients a factor lists."""
        return self.sparse_support(index) or self.basis.space.support_of(factors[index])

    def is_spatial(self, index: int, count: int) -> bool:
        """Whether a factor is a polynomial in the inputs' own variables."""
        return True

    def converted(self, factors: Factors, change_of_basis: Callable[[Array], Array]) -> list[Array]:
        count = len(factors)
        return [
            change_of_basis(f) if self.is_spatial(j, count) else f for j, f in enumerate(factors)
        ]


@dataclass(frozen=True)
class Product(PolynomialModel):
    """Input i is the product of factors[j]**e over the pairs (j, e) in `terms[i]`.

    The last pair of each input names its carrier, with e = 1.
    """

    @classmethod
    def common_factor(cls, basis: Basis, count: int, multiplicity: int = 1) -> "Product":
        """Factors (h, u_1, ..., u_count), with input i equal to h**multiplicity * u_i."""
        return cls(basis, tuple(((0, multiplicity), (i + 1, 1)) for i in range(count)))

    @classmethod
    def single(cls, basis: Basis, multiplicities: Sequence[int]) -> "Product":
        """One input; the carrier follows the factors with the given multiplicities."""
        return cls(basis, (tuple(enumerate([*multiplicities, 1])),))

    @property
    def carriers(self) -> list[int]:
        return [term[-1][0] for term in self.terms]

    @property
    def is_common_factor(self) -> bool:
        like = Product.common_factor(self.basis, len(self.terms), self.multiplicity)
        return self.terms == like.terms

    def with_inputs(self, kept: Sequence[bool]) -> "Product":
        """A common factor's model for the marked inputs alone."""
        return Product.common_factor(self.basis, sum(kept), self.multiplicity)

    def linear_factors(self, factors: Factors) -> list[Sequence[int]]:
        is_shared = all(term[0] == (0, 1) and len(term) == 2 for term in self.terms)
        choices: list[Sequence[int]] = [self.carriers, [0]] if is_shared else [self.carriers]
        return sorted(choices, key=lambda chosen: -sum(len(factors[j]) for j in chosen))

    def values(self, factors: Factors) -> list[Array]:
        space = self.basis.space
        return [space.product([space.power(factors[j], e) for j, e in term]) for term in self.terms]

    def partials(self, factors: Factors) -> dict[tuple[int, int], Array]:
        """Entry (i, j) is the polynomial by which a change to factor j changes input i."""
        space, one = self.basis.space, factors[0][:1] * 0 + 1
        return cofactors_of_each(self.terms, factors, space.product, space.power, one)

    def scalings(self) -> list[dict[int, int]]:
        """Relative rates at which factors can grow together without changing the values."""
        rates: dict[int, dict[int, int]] = {}
        for *others, (carrier, _) in self.terms:
            for j, e in others:
                rates.setdefault(j, {j: 1})[carrier] = -e
        return list(rates.values())

    @property
    def convolution_form(self) -> ConvolutionForm | None:
        return self if self.basis.space.is_convolution else None

    def sparse_form(self, like: Factors, chosen: Sequence[int]) -> SparseForm | None:
        unknowns = sum(len(like[j]) for j in chosen)
        if unknowns < _MANY_UNKNOWNS or self.basis.variables == 1 or self.basis.name != "power":
            return None
        supports = tuple(self.support(like, j) for j in range(len(like)))
        values = self.input_supports or tuple(map(self.basis.space.support_of, self.values(like)))
        layout = SparseLayout(self.terms, supports, values)
        partials = layout.partials(like).items()
        entries = sum(len(p.vector) * len(like[j]) for (_, j), p in partials if j in chosen)
        return layout if entries <= _FULL * unknowns * layout.first_rows[-1] else None

    def _heights(self, factors: Factors) -> list[int]:
        space = self.basis.space
        return [space.size(sum(e * space.degree(factors[j]) for j, e in t)) for t in self.terms]

    def jacobian(self, factors: Factors, chosen: Sequence[int]) -> Array:
        space, partials = self.basis.space, self.partials(factors)
        heights = self._heights(factors)
        shape = sum(heights), sum(len(factors[j]) for j in chosen)
        check_matrix(*shape)
        matrix = np.zeros(shape, dtype=np.result_type(*factors), order="F")
        left = 0
        for j in chosen:
            top, width = 0, len(factors[j])
            for i, height in enumerate(heights):
                if (i, j) in partials:
                    block = space.matrix(partials[i, j], space.degree(factors[j]))
                    matrix[top : top + height, left : left + width] = block
                top += height
            left += width
        return matrix

    def pull_back(self, factors: Factors, covector: Array) -> Array:
        pieces = np.split(covector, np.cumsum(self._heights(factors))[:-1])
        totals = [np.zeros(len(f), dtype=f.dtype) for f in factors]
        for (i, j), partial in self.partials(factors).items():
            totals[j] = totals[j] + self.basis.space.transpose_multiply(conj(partial), pieces[i])
        return np.concatenate(totals)

    def curvature(self, factors: Factors, covector: Array) -> Array | None:
        if not all(len(term) == 2 and term[0][1] == 1 for term in self.terms):
            return None
        space, firsts = self.basis.space, np.cumsum([0, *map(len, factors)])
        pieces = np.split(conj(covector), np.cumsum(self._heights(factors))[:-1])
        half = np.zeros((firsts[-1], firsts[-1]), dtype=covector.dtype)
        for ((j, _), (k, _)), y in zip(self.terms, pieces, strict=True):
            block = space.pairing(y, space.degree(factors[j]), space.degree(factors[k]))
            half[firsts[j] : firsts[j + 1], firsts[k] : firsts[k + 1]] = block
        return half + half.T

    def rescaled(self, factors: Factors, index: int, scale: Exact) -> list[Array]:
        scaled = list(factors)
        scaled[index] = factors[index] * scale
        for term in self.terms:
            for _ in range(dict(term).get(index, 0)):
                scaled[term[-1][0]] = scaled[term[-1][0]] * reciprocal(scale)
        return scaled


@dataclass(frozen=True)
class Composition(PolynomialModel):
    """One input g_0(g_1(... g_last)). Only the innermost is in the basis; the rest are powers."""

    terms: FactorUses = ()
    has_offsets = True

    def used_by(self, i: int, factors: Sequence[Factor]) -> list[Factor]:
        return list(factors)

    def without_offset(self, factors: Factors, index: int) -> list[Array]:
        """The next outer component takes up an inner one's constant term."""
        moved, offset = list(factors), factors[index][0]
        if offset:
            (moved[index - 1],) = self.values([factors[index - 1], objects([offset, ONE])])
            moved[index] = np.append(ZERO, factors[index][1:])
        return moved

    @property
    def carriers(self) -> list[int]:
        return [0]

    def is_spatial(self, index: int, count: int) -> bool:
        return index == count - 1

    def pinned(self, factor: Array, influence: Array) -> list[int]:
        return [0, 1 + int(np.argmax(influence[1:]))]

    def _powers(self, inner: Array, count: int) -> Array:
        """The columns inner**0 ... inner**(count - 1), all at the formal degree of the last."""
        space, step = self.basis.space, len(inner) - 1
        powers = [inner[:1] * 0 + 1]
        while len(powers) < count:
            powers.append(space.multiply(powers[-1], inner))
        if self.basis.name != "bernstein":
            return np.column_stack([pad(p, len(powers[-1])) for p in powers])
        ones = [self.basis.one(step * (count - 1 - i)) for i in range(count)]
        ones = ones if inner.dtype == object else [one.astype(float) for one in ones]
        return np.column_stack(list(map(space.multiply, powers, ones)))

    def _inner_values(self, factors: Factors) -> list[Array]:
        values = [factors[-1]]
        for outer in factors[-2::-1]:
            values.insert(0, self._powers(values[0], len(outer)) @ outer)
        return values

    def values(self, factors: Factors) -> list[Array]:
        return self._inner_values(factors)[:1]

    def jacobian(self, factors: Factors, chosen: Sequence[int]) -> Array:
        space, inner = self.basis.space, self._inner_values(factors)[1:]
        chain, blocks = factors[0][:1] * 0 + 1, []
        for outer, value in zip(factors[: max(chosen) + 1], inner, strict=False):
            powers = self._powers(value, len(outer)).T
            blocks.append(np.column_stack([space.multiply(chain, p) for p in powers]))
            slope = outer[1:] * np.arange(1, len(outer)).astype(outer.dtype)
            chain = space.multiply(chain, self._powers(value, len(slope)) @ slope)
        blocks.append(space.matrix(chain, len(factors[-1]) - 1))
        return np.hstack([blocks[j] for j in chosen])

    def rescaled(self, factors: Factors, index: int, scale: Exact) -> list[Array]:
        scaled = list(factors)
        scaled[index], outer = factors[index] * scale, factors[index - 1].copy()
        for i in range(1, len(outer)):
            outer[i:] = outer[i:] * reciprocal(scale)
        scaled[index - 1] = outer
        return scaled

    def levelled(self, factors: list[Array]) -> list[Array]:
        for index in range(len(factors) - 1, 0, -1):
            exponent = round(log2_vector(factors[index]).max())
            factors = self.rescaled(factors, index, TWO**-exponent)
        return factors
