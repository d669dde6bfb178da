"""Polynomials as products of shared pieces, whose product is then a common multiple.

A piece's *owners* are the inputs that it divides. At first each input is a piece of its own. Two
pieces with no owner in common may give up a common factor, which the owners of both then own.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeAlias

from ...._arithmetic.arrays import Array
from ...structures.bases import Basis
from ...structures.models import FactorUses, Product
from ...structures.space import Space
from ...structures.support import Sparse

Owners: TypeAlias = frozenset[int]
Pieces: TypeAlias = dict[Owners, Array]  # each up to a constant, and none constant


def unshared(inputs: Sequence[Array]) -> Pieces:
    return {frozenset([i]): f for i, f in enumerate(inputs) if len(f) > 1}


def saved_degree(space: Space, pieces: Pieces) -> int:
    """By how much the product of the pieces is of lower degree than that of the inputs."""
    return sum(space.degree(f) * (len(owners) - 1) for owners, f in pieces.items())


def with_shared(
    space: Space, pieces: Pieces, first: Owners, second: Owners, factors: Sequence[Array]
) -> Pieces:
    """The pieces after two of them have given up a factor; `factors` is it and their rests."""
    shared, *rests = factors
    if (known := pieces.get(first | second)) is not None:
        shared = space.multiply(known, shared)
    changed = pieces | dict(zip((first | second, first, second), (shared, *rests), strict=True))
    return {owners: f for owners, f in changed.items() if len(f) > 1}


def _uses(owners: Collection[Collection[int]], count: int) -> FactorUses:
    """The factors are the pieces, and then one constant for each of `count` inputs."""
    owned = ([(j, 1) for j, each in enumerate(owners) if i in each] for i in range(count))
    return tuple((*term, (len(owners) + i, 1)) for i, term in enumerate(owned))


def model_of(basis: Basis, pieces: Pieces, count: int) -> Product:
    return Product(basis, _uses(pieces, count))


def arranged(
    pieces: Sequence[tuple[Sparse, set[int]]], count: int, one: Sparse
) -> tuple[FactorUses, list[Sparse]]:
    """A product model's uses and factors. Constant pieces go into their owners' constants."""
    kept, constants = [piece for piece in pieces if piece[0].support.degree], [one] * count
    for f, owners in pieces:
        for i in () if f.support.degree else owners:
            constants[i] = constants[i] * f
    return _uses([owners for _, owners in kept], count), [*(f for f, _ in kept), *constants]


def swept(
    pieces: Pieces, order: Sequence[int], share: Callable[[Pieces, Owners, Owners], Pieces | None]
) -> Pieces:
    """Let every pair `share` what it can. An input's turn comes when those before it are done."""
    coprime: set[frozenset[Owners]] = set()  # the pairs that have nothing left to share

    def turn(owners: Owners) -> list[int]:
        return sorted(map(order.index, owners), reverse=True)

    def waiting() -> Iterator[tuple[Owners, Owners]]:
        ranked = sorted(pieces, key=turn)
        for place, second in enumerate(ranked):
            for first in sorted(ranked[:place], key=len, reverse=True):
                if not first & second and frozenset([first, second]) not in coprime:
                    coprime.add(frozenset([first, second]))
                    yield first, second

    while step := next(((a, b, p) for a, b in waiting() if (p := share(pieces, a, b))), None):
        first, second, following = step
        for other in pieces:  # what divides a piece is coprime to whatever that piece was
            pair = frozenset([first | second, other])
            is_known = any(frozenset([each, other]) in coprime for each in (first, second))
            if not is_known:
                coprime.discard(pair)
            elif first | second not in pieces:
                coprime.add(pair)
        pieces = following
    return pieces
