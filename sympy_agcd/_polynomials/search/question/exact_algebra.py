"""Exact GCDs, quotients and factors of coefficient vectors in any number of variables."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeVar

from flint import fmpq, fmpq_mpoly_ctx
from sympy import QQ, QQ_I
from sympy.polys.rings import ring

from ...._arithmetic import univariate
from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import Exact, from_parts, is_real, parts
from ...structures.space import Space
from ...structures.support import Sparse

Polynomial = TypeVar("Polynomial", Exacts, Sparse)  # each function answers in the form it is given


class _Ring:
    """Conversions to python-flint's polynomials or, for Gaussian rationals, SymPy's."""

    def __init__(self, space: Space, polys: Sequence[Any]) -> None:
        self.space, self.is_sparse = space, isinstance(polys[0], Sparse)
        self.by_flint = all(is_real(self._sparse(f).vector) for f in polys)
        names = [f"x{i}" for i in range(space.variables)]
        self.ring = fmpq_mpoly_ctx.get(names, "lex") if self.by_flint else ring(names, QQ_I)[0]

    def _sparse(self, f: Any) -> Sparse:
        return f if self.is_sparse else Sparse(f, self.space.support_of(f))

    def dense(self, f: Any) -> Exacts:
        return self.space.dense(f) if self.is_sparse else f

    def like_inputs(self, vector: Exacts) -> Any:
        return Sparse(vector, self.space.support_of(vector)) if self.is_sparse else vector

    def poly(self, f: Any) -> Any:
        pairs = {monomial: parts(z) for monomial, z in self._sparse(f).terms.items()}
        if self.by_flint:
            return self.ring.from_dict({monomial: re for monomial, (re, _) in pairs.items()})
        return self.ring.from_dict(
            {m: QQ_I(*(QQ(int(q.p), int(q.q)) for q in pair)) for m, pair in pairs.items()}
        )

    def _number(self, z: Any) -> Exact:
        if self.by_flint:
            return z
        return from_parts(*(fmpq(int(q.numerator), int(q.denominator)) for q in (z.x, z.y)))

    def vector(self, poly: Any) -> Any:
        terms = {tuple(map(int, m)): self._number(z) for m, z in poly.to_dict().items()}
        f = Sparse.from_terms(terms, self.space.variables)
        return f if self.is_sparse else self.space.dense(f)


def gcd(space: Space, vectors: Sequence[Polynomial]) -> Polynomial:
    """A GCD of power-basis polynomials that are not all zero; in one variable, the monic one."""
    sparse = _Ring(space, vectors)
    if space.variables == 1:
        common = reduce(univariate.gcd, filter(any, map(sparse.dense, vectors)))
        return sparse.like_inputs(univariate.monic(univariate.trim(common)))
    return sparse.vector(reduce(lambda a, b: a.gcd(b), map(sparse.poly, vectors)))


def divided(space: Space, a: Polynomial, b: Polynomial) -> Polynomial:
    """a / b, where b is known to divide a."""
    sparse = _Ring(space, [a, b])
    if space.variables == 1:
        return sparse.like_inputs(univariate.divide(sparse.dense(a), sparse.dense(b))[0])
    return sparse.vector(sparse.poly(a) // sparse.poly(b))


def square_free_parts(space: Space, f: Polynomial) -> list[tuple[Polynomial, int]]:
    """One part per multiplicity, each up to a constant."""
    sparse = _Ring(space, [f])
    if space.variables == 1:
        parts = univariate.square_free_parts(sparse.dense(f))
        return [(sparse.like_inputs(p), m) for p, m in parts]
    merged: dict[int, Any] = {}
    poly = sparse.poly(f)
    for part, count in (poly.factor_squarefree() if sparse.by_flint else poly.sqf_list())[1]:
        merged[int(count)] = merged[count] * part if count in merged else part
    return [(sparse.vector(merged[count]), count) for count in sorted(merged)]


def rational_factors(space: Space, f: Polynomial) -> list[tuple[Polynomial, int]]:
    """The irreducible factors over the rationals, Gaussian ones if f is complex."""
    sparse = _Ring(space, [f])
    poly = sparse.poly(f)
    found = poly.factor() if sparse.by_flint else poly.factor_list()
    return [(sparse.vector(factor), int(count)) for factor, count in found[1]]
