"""Users' matrices and their structures, in exact numbers."""

from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np
import sympy
from mpmath.libmp import dps_to_prec, prec_to_dps

from .._arithmetic.arrays import Array, objects
from .._arithmetic.exact import ONE, equal, sqrt_bound, squared_modulus, zeros
from .._base.errors import InputError, OptionError
from .._base.limits import check_matrix
from .._core.data.affine import AffineStructure
from .numbers import NumberReader
from .options import choice, read_dps
from .weights import read_weight

_NAMES = ("toeplitz", "hankel", "banded", "general")


def read_matrix(matrix: Any, dps: Any = None) -> tuple[Array, int]:
    """The exact entries, and the working precision in bits."""
    digits = read_dps(dps)
    if isinstance(matrix, (np.ndarray, sympy.MatrixBase)) and len(matrix.shape) == 2:
        check_matrix(matrix.shape[0], matrix.shape[1], words=32)
    rows = matrix.tolist() if isinstance(matrix, (sympy.MatrixBase, mpmath.matrix)) else matrix
    rows = np.asarray(rows) if isinstance(rows, np.matrix) else rows
    is_nested = isinstance(rows, (list, tuple, np.ndarray)) and getattr(rows, "ndim", 2) == 2
    if (
        not is_nested
        or not all(isinstance(row, (list, tuple, np.ndarray)) for row in rows)
        or len({*map(len, rows)} - {0}) != 1
        or not all(map(len, rows))
    ):
        raise InputError(
            "A matrix must be a SymPy, mpmath or NumPy matrix, or a list of equally long rows of "
            "numbers."
        )
    bits = dps_to_prec(digits or mpmath.mp.dps)
    numbers = NumberReader(bits)
    entries = objects(numbers.read(z) for row in rows for z in row).reshape(len(rows), -1)
    numbers.finish_input()
    return entries, bits if digits else dps_to_prec(prec_to_dps(max([bits, *numbers.precisions])))


def _labels(name: str, entries: Array) -> Array:
    """Each entry's parameter, counted from 1; 0 for an entry that stays as it is."""
    i, j = np.meshgrid(*map(np.arange, entries.shape), indexing="ij")
    if name == "banded":
        offsets = np.append((j - i)[entries.astype(bool)], 0)
        inside = (j - i >= offsets.min()) & (j - i <= offsets.max())
        return np.cumsum(inside).reshape(inside.shape) * inside
    labels = {
        "toeplitz": j - i + len(entries) - 1,
        "hankel": i + j,
        "general": i * entries.shape[1] + j,
    }[name]
    firsts = np.unique(labels, return_index=True)[1]
    if not equal(entries.ravel()[firsts][labels], entries):
        raise InputError(
            f"The matrix is not a {name.title()} matrix. Pass another structure, or average its "
            "diagonals first."
        )
    return labels + 1


def read_structure(entries: Array, structure: Any) -> AffineStructure:
    """The structure whose parameter 0 carries the given matrix, and whose others change it."""
    layers: list[tuple[Array, Any]] = [(entries, 0)]
    if isinstance(structure, str):
        labels = _labels(choice("structure", structure, _NAMES), entries)
        layers.append((np.where(labels > 0, ONE, 0), labels))
    elif isinstance(structure, (Sequence, np.ndarray)) and len(structure):
        layers += [(read_matrix(each)[0], place) for place, each in enumerate(structure, 1)]
    else:
        raise OptionError(
            f"structure must be one of {', '.join(_NAMES)}, or a list of the matrices T_i."
        )
    if any(layer.shape != entries.shape or not layer.astype(bool).any() for layer, _ in layers[1:]):
        raise InputError(
            "Each matrix of a structure must be non-zero and have the shape of the input."
        )
    terms = []
    for layer, labels in layers:
        places = np.nonzero(layer.astype(bool))
        terms.append((*places, np.broadcast_to(labels, layer.shape)[places], layer[places]))
    rows, columns, parameters, values = map(np.concatenate, zip(*terms, strict=True))
    return AffineStructure(
        entries.shape, int(parameters.max()) + 1, rows, columns, parameters, values
    )


def read_parameter_weights(structure: AffineStructure, weights: Any, bits: int) -> Array:
    count = structure.size - 1
    if weights is None or isinstance(weights, str):
        if choice("weights", weights, ("parameters", "frobenius")) == "parameters":
            return zeros(count) + ONE
        squares = zeros(count + 1)
        np.add.at(squares, structure.parameters, objects(map(squared_modulus, structure.values)))
        return objects(sqrt_bound(square, True, bits + 64) for square in squares[1:])
    values = (
        [read_weight(w, bits) for w in weights]
        if isinstance(weights, (Sequence, np.ndarray))
        else []
    )
    if len(values) != count or not all(values):
        raise OptionError(
            f"weights must be 'parameters', 'frobenius' or a list of {count} finite positive "
            "numbers."
        )
    return objects(values)
