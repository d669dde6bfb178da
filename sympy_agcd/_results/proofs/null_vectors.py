"""The proof that a change within a structure leaves a matrix with a small singular value."""

from typing import Any, NamedTuple

import numpy as np

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import (
    ONE,
    ZERO,
    Rational,
    is_real,
    norm_bound,
    round_to_bits,
    sqrt_bound,
    squared_norm,
)
from .text import Proof, listed_entries, measure


class Change(NamedTuple):
    """Term t adds values[t] * steps[parameters[t]] to the entry (rows[t], columns[t])."""

    steps: Exacts
    weights: Exacts
    rows: Array
    columns: Array
    parameters: Array
    values: Exacts


def image_bound(entries: Exacts, v: Exacts) -> Rational:
    """On |M v| / |v|, where M is the matrix or, if that is wider than tall, its transpose."""
    image = (entries if entries.shape[0] >= entries.shape[1] else entries.T) @ v
    return round_to_bits(norm_bound(image) / sqrt_bound(squared_norm(v), False), 64, "c")


def null_vector_proof(matrix: Exacts, v: Exacts, change: Change | None, upper: Rational) -> Proof:
    """The matrix is held, and a second input lists the structure's parameters, which were zero."""
    inputs = [listed_entries(matrix, np.full(matrix.shape, ONE), np.full(matrix.shape, True))]
    changes: list[Any] = []
    changed, is_complex = matrix.copy(), False
    if change:
        steps, weights, rows, columns, parameters, values = change
        free = np.full((len(steps), 1), False)
        inputs.append(listed_entries(np.full(free.shape, ZERO), weights[:, None], free))
        np.add.at(changed, (rows, columns), values * steps[parameters])
        changes, is_complex = [[ZERO + step, []] for step in steps], not is_real(steps)
        for i, j, p, value in zip(rows.tolist(), columns.tolist(), parameters, values, strict=True):
            changes[p][1].append([[i, j], ZERO + value])
    answer = {"changes": changes, "vector": v + ZERO, "residual": image_bound(changed, v)}
    proof = {"shape": matrix.shape, **measure(2, is_complex), "inputs": inputs}
    return proof | {"upper": upper if change else ZERO, "null vector": answer, "lower": ZERO}
