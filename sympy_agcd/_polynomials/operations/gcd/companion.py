"""Boito and Ruatta's method (2011) for a common factor with one exact polynomial f.

The matrix M of multiplication by g modulo f has the GCD's degree as its nullity. Its null space
holds the multiples of f's cofactor. Barnett's formula is M = B(f, g) B(f, 1)**-1, where the second
factor is triangular and may be exponentially large. So the rank and the null space are taken from
the first, whose null vectors are sums of the powers of the common roots. The recurrence that they
obey is f over its cofactor.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.polynomial import polydiv

from ...._arithmetic.arrays import Rounded, stack_parts
from ...._arithmetic.doubles import Doubles, right_singular
from ...._core.solvers.linear.displacement import ToeplitzLike
from ...structures.bezout import bezout
from . import fast_search


class Companion:
    """f and g are power coefficients in doubles, and `scales` weighs the changes to g."""

    def __init__(self, f: Rounded, g: Rounded, scales: Rounded) -> None:
        self.f, self.scales = f / np.linalg.norm(f), scales
        self.size = len(f) - 1
        self.is_reduced = len(g) > len(f)
        self.matrix = bezout(self.f, polydiv(g, self.f)[1] if self.is_reduced else g)
        self.is_long = self.size >= fast_search.MIN_DEGREE

    def nullity(self, tol: float) -> int:
        """The nullity that a change of weighted size `tol` to g could bring about."""
        if self.is_reduced:  # reducing g modulo f magnifies the change by an unknown factor
            return self.size
        change = tol * np.linalg.norm(self.scales) + Doubles.eps * self.size
        cutoff = 2 * np.abs(self.f).sum() * change
        if self.is_long:
            cutoff *= self.size**0.5  # a pivot may exceed the singular value by this much
            pivots = ToeplitzLike.from_dense(self.matrix[:, ::-1], 4).pivot_sizes(cutoff)
            return int(self.size - np.count_nonzero(pivots > cutoff))
        return int(np.count_nonzero(np.linalg.svd(self.matrix, compute_uv=False) <= cutoff))

    def divisor(self, k: int, random: np.random.Generator) -> Rounded:
        """The factor of degree k that the null space stands for."""
        if k == self.size:
            return self.f
        shares = random.standard_normal((k, min(k, 2 + 2 * k // (self.size - k))))
        if self.is_long:
            matrix = ToeplitzLike.from_dense(self.matrix[:, ::-1], 4)
            vectors = matrix.null_vectors(self.size - k, shares)[::-1]
        else:
            vectors = right_singular(self.matrix)[1][:, -k:] @ shares
        windows = sliding_window_view(vectors, k + 1, axis=0).reshape(-1, k + 1)
        is_real = not np.iscomplexobj(self.matrix)
        return right_singular(stack_parts(windows) if is_real else windows)[1][:, -1]
