"""Exact GCDs, quotients and factors of coefficient vectors in any number of variables."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx
from sympy import QQ, QQ_I
from sympy.polys.rings import ring

from .._arithmetic import univariate
from .._arithmetic.arrays import Array, real
from .._arithmetic.exact import from_parts, is_real, nonzero, parts, zeros
from .._structures.space import Space


class _Sparse:
    """Conversions to python-flint's polynomials or, for Gaussian rationals, SymPy's."""

    def __init__(self, space: Space, vectors: Sequence[Array], by_sympy: bool = False) -> None:
        self.space, self.by_flint = space, all(map(is_real, vectors)) and not by_sympy
        names = [f"x{i}" for i in range(space.variables)]
        self.ring = fmpq_mpoly_ctx.get(names, "lex") if self.by_flint else ring(names, QQ_I)[0]

    def poly(self, vector: Array) -> Any:
        places = nonzero(vector)
        monomials = map(tuple, self.space.exponents(self.space.degree(vector))[places].tolist())
        if self.by_flint:
            return self.ring.from_dict(dict(zip(monomials, real(vector[places]), strict=True)))
        values = [QQ_I(*(QQ(int(q.p), int(q.q)) for q in parts(z))) for z in vector[places]]
        return self.ring.from_dict(dict(zip(monomials, values, strict=True)))

    def vector(self, poly: Any) -> Array:
        terms = poly.to_dict()
        if not terms:
            return zeros(1)
        exponents = np.array([[int(e) for e in monomial] for monomial in terms])
        vector = zeros(self.space.size(int(exponents.sum(axis=1).max())))
        for place, z in zip(self.space.index(exponents), terms.values(), strict=True):
            pair = (
                ()
                if self.by_flint
                else (fmpq(int(q.numerator), int(q.denominator)) for q in (z.x, z.y))
            )
            vector[place] = z if self.by_flint else from_parts(*pair)
        return vector


def gcd(space: Space, vectors: Sequence[Array]) -> Array:
    """A GCD, up to a constant, of power coefficient vectors that are not all zero."""
    if space.variables == 1:
        return reduce(univariate.gcd, filter(any, vectors))
    sparse = _Sparse(space, vectors)
    return sparse.vector(reduce(lambda a, b: a.gcd(b), map(sparse.poly, vectors)))


def divided(space: Space, a: Array, b: Array) -> Array:
    """a / b, where b is known to divide a."""
    if space.variables == 1:
        return univariate.divide(a, b)[0]
    sparse = _Sparse(space, [a, b])
    return sparse.vector(sparse.poly(a) // sparse.poly(b))


def square_free_parts(space: Space, f: Array) -> list[tuple[Array, int]]:
    """One part per multiplicity, each up to a constant."""
    if space.variables == 1:
        return univariate.square_free_parts(f)
    sparse = _Sparse(space, [f])
    merged: dict[int, Any] = {}
    poly = sparse.poly(f)
    for part, count in (poly.factor_squarefree() if sparse.by_flint else poly.sqf_list())[1]:
        merged[int(count)] = merged[count] * part if count in merged else part
    return [(sparse.vector(merged[count]), count) for count in sorted(merged)]


def rational_factors(space: Space, f: Array) -> list[tuple[Array, int]]:
    """The irreducible factors over the rationals, Gaussian ones if f is complex."""
    sparse = _Sparse(space, [f])
    poly = sparse.poly(f)
    found = poly.factor() if sparse.by_flint else poly.factor_list()
    return [(sparse.vector(factor), int(count)) for factor, count in found[1]]


def components(f: Array) -> list[Array]:
    """The exact decomposition in one variable, outermost first."""
    sparse = _Sparse(Space(1), [f], by_sympy=True)
    return list(map(sparse.vector, sparse.poly(f).decompose()))
