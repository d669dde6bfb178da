"""Affine structured matrices S(c) = S0 + sum c_i T_i, stored as index maps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..._arithmetic.arrays import Array, Scalar, accumulate, conj, integers
from ..._arithmetic.exact import log2_vector, powers_of_two
from ..._arithmetic.interface import Arithmetic
from ..._arithmetic.multiprecision import balls
from ..._base.limits import check_matrix

_SKETCH_EXCESS = 1.25  # rows per unknown; fewer would make a random sketch ill conditioned


class MatrixStructure(Protocol):
    """What STLN, RiSVD and CTLS need of S. Its matrices are arrays or `ConvolutionBlocks`."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def rounded(self, arithmetic: Arithmetic) -> "MatrixStructure": ...

    def matrix(self, c: Array) -> Any: ...

    def right_map(self, v: Array) -> Any:
        """H(v), with H(v) c = S(c) v."""


@dataclass(frozen=True, eq=False)
class AffineStructure:
    """Term t adds values[t] * c[parameters[t]] to entry (rows[t], columns[t]).

    S0 belongs to parameters that do not change. The methods compute in whatever arithmetic
    the values and their arguments share.
    """

    shape: tuple[int, int]
    size: int  # the number of parameters
    rows: Array
    columns: Array
    parameters: Array
    values: Array

    @classmethod
    def join(cls, blocks: Sequence[tuple[int, "AffineStructure"]]) -> "AffineStructure":
        """The sum of structures on shared columns and parameters, each at its row offset."""
        parts = [part for _, part in blocks]
        values = [p.values for p in parts]
        if any(each.dtype == object for each in values):
            values = list(map(integers, values))
        return cls(
            (max(top + p.shape[0] for top, p in blocks), max(p.shape[1] for p in parts)),
            max(p.size for p in parts),
            np.concatenate([top + p.rows for top, p in blocks]),
            np.concatenate([p.columns for p in parts]),
            np.concatenate([p.parameters for p in parts]),
            np.concatenate(values),
        )

    def _dense(self, rows: Array, columns: Array, terms: Array, shape: tuple[int, int]) -> Array:
        check_matrix(*shape)
        return accumulate(rows * shape[1] + columns, terms, shape[0] * shape[1]).reshape(shape)

    def matrix(self, c: Array) -> Array:
        return self._dense(self.rows, self.columns, self.values * c[self.parameters], self.shape)

    def right_map(self, v: Array) -> Array:
        """H(v), with H(v) c = S(c) v."""
        shape = self.shape[0], self.size
        return self._dense(self.rows, self.parameters, self.values * v[self.columns], shape)

    def times(self, c: Array, v: Array) -> Array:
        terms = self.values * c[self.parameters] * v[self.columns]
        return accumulate(self.rows, terms, self.shape[0])

    def adjoint_times(self, c: Array, u: Array) -> Array:
        """S(c)^H u."""
        terms = conj(self.values * c[self.parameters]) * u[self.rows]
        return accumulate(self.columns, terms, self.shape[1])

    def parameter_gradient(self, u: Array, v: Array) -> Array:
        """H(v)^H u."""
        terms = conj(self.values * v[self.columns]) * u[self.rows]
        return accumulate(self.parameters, terms, self.size)

    def rounded(self, arithmetic: Arithmetic) -> "AffineStructure":
        return replace(self, values=arithmetic.array(self.values))

    def enclosed(self) -> "AffineStructure":
        """The structure in ball arithmetic."""
        return replace(self, values=balls(self.values))

    def with_columns(self, kept: Array) -> "AffineStructure":
        """The chosen columns, in the given order."""
        places = np.full(self.shape[1], -1)
        places[kept] = np.arange(len(kept))
        terms = places[self.columns] >= 0
        indices = self.rows[terms], places[self.columns[terms]], self.parameters[terms]
        return AffineStructure((self.shape[0], len(kept)), self.size, *indices, self.values[terms])

    def merged(self) -> "AffineStructure":
        """The same matrix with like terms added up and zero terms dropped."""
        extent = *self.shape, self.size
        keys = np.ravel_multi_index((self.rows, self.columns, self.parameters), extent)
        keys, places = np.unique(keys, return_inverse=True)
        values = accumulate(places, self.values, len(keys))
        kept = values.astype(bool)
        rows, columns, parameters = np.unravel_index(keys[kept], extent)
        return AffineStructure(self.shape, self.size, rows, columns, parameters, values[kept])

    def substituted(self, matrix: Array) -> "AffineStructure":
        """The structure in new parameters c, where the old ones are matrix @ c, exactly."""
        terms, parameters = np.nonzero(matrix.astype(bool)[self.parameters])
        values = integers(self.values)[terms] * matrix[self.parameters[terms], parameters]
        indices = self.rows[terms], self.columns[terms], parameters
        return AffineStructure(self.shape, matrix.shape[1], *indices, values).merged()

    def without_empty_rows(self) -> "AffineStructure":
        used, rows = np.unique(self.rows, return_inverse=True)
        return replace(self, shape=(len(used), self.shape[1]), rows=rows)

    def sketched(self) -> "AffineStructure":
        """A very tall matrix with its rows added up in random groups, under random signs.

        With more rows than it has columns and parameters together, it is in general singular at
        the same parameters, with the same null vectors.
        """
        height = round(_SKETCH_EXCESS * (self.shape[1] + self.size))
        if self.shape[0] <= 2 * height:
            return self
        random = np.random.default_rng(0)
        groups = random.permutation(self.shape[0]) % height
        signs = random.choice([-1, 1], self.shape[0])
        rows, values = groups[self.rows], self.values * signs[self.rows].astype(self.values.dtype)
        return replace(self, shape=(height, self.shape[1]), rows=rows, values=values)

    def equilibrated(self, size_logs: Array, column_logs: Array) -> "AffineStructure":
        """Scale the columns by 2**column_logs, then each row so that its largest term is about 1.

        `size_logs` gives each parameter's binary order of magnitude. The scaling is exact.
        """
        exponents = column_logs[self.columns]
        value_logs = log2_vector(self.values) + exponents
        tops = np.full(self.shape[0], -np.inf)
        np.maximum.at(tops, self.rows, value_logs + size_logs[self.parameters])
        exponents = exponents - np.round(tops[self.rows]).astype(int)
        if self.values.dtype == object or np.abs(exponents).max() > 900:
            return replace(self, values=integers(self.values) * powers_of_two(exponents))
        return replace(self, values=np.ldexp(self.values, exponents))

    def gain_terms(self) -> list[tuple[int, Array, int]]:
        """Two ways to bound |S(z) v| <= gain |z| |v|, as (overlap, groups, number of groups).

        By Cauchy-Schwarz along each row, gain**2 is at most `overlap` times the largest sum
        of squared values within a group.
        """

        def overlap(indices: Array, count: int) -> int:
            return int(np.unique(self.rows * count + indices, return_counts=True)[1].max())

        return [
            (overlap(self.columns, self.shape[1]), self.parameters, self.size),
            (overlap(self.parameters, self.size), self.columns, self.shape[1]),
        ]

    def gain(self, scales: Array) -> Scalar:
        """About the least g known with |S(scales * z)| <= g |z|; not proved against rounding."""
        terms = self.values * scales[self.parameters]
        squares = terms * conj(terms)
        bounds = [
            n * np.abs(accumulate(g, squares, size)).max() for n, g, size in self.gain_terms()
        ]
        return min(bounds) ** 0.5
