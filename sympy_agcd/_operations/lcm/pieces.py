"""Polynomials as products of shared pieces, whose product is then a common multiple.

A piece's *owners* are the inputs that it divides. At first each input is a piece of its own. Two
pieces with no owner in common may give up a common factor, which the owners of both then own.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import TypeAlias

from ..._arithmetic.arrays import Array
from ..._structures.bases import Basis
from ..._structures.models import Product
from ..._structures.space import Space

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


def model_of(basis: Basis, pieces: Pieces, count: int) -> Product:
    """Its factors are the pieces, and then one constant for each of `count` inputs."""
    owned = ([(j, 1) for j, owners in enumerate(pieces) if i in owners] for i in range(count))
    return Product(basis, tuple((*term, (len(pieces) + i, 1)) for i, term in enumerate(owned)))


def swept(
    pieces: Pieces, order: Sequence[int], share: Callable[[Pieces, Owners, Owners], Pieces | None]
) -> Pieces:
    """Let every pair `share` what it can. An input's turn comes when those before it are done."""
    tried: set[tuple[Owners, ...]] = set()

    def turn(owners: Owners) -> list[int]:
        return sorted(map(order.index, owners), reverse=True)

    def lateness(pair: tuple[Owners, ...]) -> tuple[int, int, list[list[int]]]:
        return turn(pair[1])[0], -len(pair[0] | pair[1]), list(map(turn, pair))

    while pairs := [
        pair
        for pair in combinations(sorted(pieces, key=turn), 2)
        if pair not in tried and not pair[0] & pair[1]
    ]:
        first, second = min(pairs, key=lateness)
        tried.add((first, second))
        if following := share(pieces, first, second):
            pieces, tried = following, {pair for pair in tried if first | second not in pair}
    return pieces
