"""What a structure gives the fit: a map from unknown factors to data that have the structure.

A common factor maps (h, u, v) to (h u, h v), and a low rank maps (U, V) to U V. The nearest data
with the structure are the values of the factors that fit best.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, Protocol, TypeAlias

from ..._arithmetic.arrays import Array, Rounded, conj
from ..._arithmetic.exact import TWO, Exact, log2_vector

Factors: TypeAlias = Sequence[Array]


class SparseForm(Protocol):
    """A model whose Jacobian is mostly zeros."""

    def sparse_jacobian(self, factors: Factors, chosen: Sequence[int], weights: Rounded) -> Any:
        """`Model.jacobian` with weighted rows, as a CSC matrix."""

    def band_ranks(self, chosen: Sequence[int]) -> Array:
        """Per entry of all the factors, its place in the Gram matrix's band, or infinity."""


class ConvolutionForm(Protocol):
    """A model whose Jacobian is made of convolution matrices."""

    def partials(self, factors: Factors) -> dict[tuple[int, int], Array]:
        """A change to factor j changes input i by its convolution with entry (i, j)."""

    def scalings(self) -> list[dict[int, int]]:
        """Relative rates at which factors can grow together without changing the values."""


class Model(ABC):
    """An analytic map from a list of vectors (the factors) to one vector per input.

    Its methods compute in the arithmetic of their arguments: doubles, balls or exact numbers.
    """

    @property
    @abstractmethod
    def carriers(self) -> Sequence[int]:
        """Per input, the factor that carries its scale. The values are linear in these."""

    @abstractmethod
    def values(self, factors: Factors) -> list[Array]: ...

    @abstractmethod
    def jacobian(self, factors: Factors, chosen: Sequence[int]) -> Array:
        """The derivative of the stacked values with respect to the chosen factors."""

    @abstractmethod
    def rescaled(self, factors: Factors, index: int, scale: Exact) -> list[Array]:
        """Exact factors with the same values, in which one is multiplied by `scale`."""

    def pull_back(self, factors: Factors, covector: Array) -> Array:
        """The adjoint of the whole Jacobian, applied to a vector."""
        return conj(conj(covector) @ self.jacobian(factors, range(len(factors))))

    def curvature(self, factors: Factors, covector: Array) -> Array | None:
        """The Hessian of conj(covector) @ values, if the model has a formula for it."""
        return None

    def linear_factors(self, factors: Factors) -> list[Sequence[int]]:
        """Sets of factors in each of which the values are jointly linear, the largest first."""
        return [self.carriers]

    def pinned(self, factor: Rounded, influence: Rounded) -> list[int]:
        """The entries of a factor, not a carrier, whose change the others could make up for.

        An entry's `influence` is how far the values would move without it, to first order.
        """
        return [int(influence.argmax())]

    def fixed_factors(self, factors: Factors, fixed: Collection[int]) -> set[int]:
        """Those that the `fixed` inputs determine: all but the carriers of the other inputs."""
        if not fixed:
            return set()
        free = {carrier for i, carrier in enumerate(self.carriers) if i not in fixed}
        return set(range(len(factors))) - free

    def levelled(self, factors: list[Array]) -> list[Array]:
        """Exact factors with the same values, and with their size moved into the carriers."""
        for index in range(len(factors)):
            if index not in self.carriers:
                exponent = round(log2_vector(factors[index]).max())
                factors = self.rescaled(factors, index, TWO**-exponent)
        return factors

    def sparse_form(self, like: Factors, chosen: Sequence[int]) -> SparseForm | None:
        """None unless the Jacobian for the chosen factors is large and sparse."""
        return None

    @property
    def convolution_form(self) -> ConvolutionForm | None:
        return None
