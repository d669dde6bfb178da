"""One more variable for a common factor, by linear algebra alone.

Where roots crowd, the factors on a curve are ill conditioned, and their derivatives lose that many
digits twice. Newton's method cannot recover from such a start. But the cofactors of f = h u and
g = h v solve f v = g u, and that null vector loses the digits only once.
"""

from dataclasses import replace

import numpy as np

from ...._arithmetic.arrays import Rounded
from ...._arithmetic.doubles import Doubles, right_singular
from ...structures.support import Sparse, embedding, product_table
from .stages import Stage

_MOST_UNKNOWNS = 600  # in the cofactors; the SVD of more would take longer than another curve


def _spread(f: Sparse, low: int, high: int) -> Sparse:
    """The size of each term, for each of these powers of a further variable."""
    powers = np.arange(low, high + 1)
    rows = np.repeat(np.arange(len(f.vector)), len(powers))
    exponents = np.column_stack([f.exponents[rows], np.resize(powers, len(rows))])
    return Sparse.collected(np.abs(f.vector[rows]) + 0j, exponents)


def _null_vector(inputs: list[Sparse], sizes: list[Sparse]) -> list[Sparse]:
    """Cofactors with the terms of `sizes`, each of which is found to its own scale."""
    firsts = np.cumsum([0, *(len(u.vector) for u in sizes)])
    blocks: list[Rounded] = []
    for i in range(1, len(inputs)):
        sides = (inputs[0], i, 1), (inputs[i], 0, -1)
        tables = [product_table(f.support, sizes[j].support) for f, j, _ in sides]
        rows = tables[0][0] | tables[1][0]
        block = np.zeros((len(rows), firsts[-1]), dtype=complex)
        for (f, j, sign), (support, table) in zip(sides, tables, strict=True):
            places = embedding(support, rows)[table], np.arange(firsts[j], firsts[j + 1])
            block[places] = sign * np.outer(f.vector, sizes[j].vector)
        blocks.append(block / Doubles().column_norms(block.T)[:, None])
    pieces = np.split(right_singular(np.vstack(blocks))[1][:, -1], firsts[1:-1])
    return [Sparse(v * u.vector, u.support) for v, u in zip(pieces, sizes, strict=True)]


def by_null_vector(stage: Stage, column: int) -> Stage | None:
    """The stage with one more variable, in which the common factor has the highest degree."""
    model, columns = stage.model, [*stage.columns, column]
    if not (model.is_common_factor and model.multiplicity == 1 and len(stage.images) > 1):
        return None
    inputs = [Sparse.collected(f.coefficients, f.coordinates[:, columns]) for f in stage.images]
    spans = [(f.exponents[:, -1].min(), f.exponents[:, -1].max()) for f in inputs]
    for degree in range(min(high - low for low, high in spans), -1, -1):
        pairs = zip(model.cofactors(stage.factors), spans, strict=True)
        sizes = [_spread(u, low, high - degree) for u, (low, high) in pairs]
        if sum(len(u.vector) for u in sizes) > _MOST_UNKNOWNS:
            break
        h, cofactors = _spread(model.shared(stage.factors), 0, degree), _null_vector(inputs, sizes)
        wide = replace(stage, columns=columns, factors=[h, *cofactors])
        is_shared = np.arange(len(wide.x)) < len(h.vector)
        h = Sparse((wide.inverse_at(wide.x, is_shared) @ wide.target())[is_shared], h.support)
        # Of the terms without t, one is the anchor. It has no other variable either.
        is_lowest = h.exponents[:, 0] == 0
        anchor = int(np.argmax(np.abs(h.vector) * is_lowest))
        shift, h = h.exponents[anchor], h.part(~is_lowest | (np.arange(len(is_lowest)) == anchor))
        factors = [h.shifted(-shift), *(u.shifted(shift) for u in cofactors)]
        if found := stage.widened([column], factors):
            return found.pruned()
    return None
