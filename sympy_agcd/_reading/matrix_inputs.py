"""Users' matrices and their structures, in exact numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import scipy.sparse
import sympy
from mpmath.libmp import dps_to_prec, prec_to_dps
from sympy.polys.matrices import DomainMatrix

from .._arithmetic.arrays import Array, objects
from .._arithmetic.exact import DOUBLE_BITS, ONE, equal, sqrt_bound, squared_modulus, zeros
from .._base.errors import InputError, OptionError
from .._base.limits import check_matrix
from .._core.data.affine import AffineStructure
from .._matrices.dense import in_doubles_if_exact, shifted
from .numbers import Accuracy, NumberReader, brief, digits_in_bits
from .options import choice, read_dps
from .weights import read_weight

_NAMES = ("toeplitz", "hankel", "banded", "general")
_ROWS = list, tuple, np.ndarray
_WHAT_A_MATRIX_IS = (
    "A matrix must be a SymPy, mpmath or NumPy matrix, or a list of equally long rows of numbers."
)


@dataclass(frozen=True, eq=False)
class Entries:
    """Matrices as exact arrays, and what is known of their accuracy."""

    matrices: tuple[Array, ...]
    bars: tuple[Array, ...]  # exact arrays, too
    radii: tuple[Array, ...] | None  # how far evaluated constants may be from those written
    bits: int  # the answer's precision
    data_bits: int  # that of the least precise float, or of the digits that were stated
    float_bits: int  # the same, whatever `digits` says
    digits: int | None  # if they are fewer than the floats have
    has_floats: bool
    constants: tuple[sympy.Expr, ...]


def table_of(matrix: Any, words: int = 32) -> Array:
    """Any kind of matrix as an array: of doubles if it holds nothing else, or of its own numbers.

    An entry will take `words` doubles of memory.
    """
    shape: Any = getattr(matrix, "shape", ())
    if isinstance(matrix, mpmath.matrix):
        shape = matrix.rows, matrix.cols
    if len(shape) == 2 and hasattr(shape[0], "__index__"):
        check_matrix(int(shape[0]), int(shape[1]), words)
        if 0 in shape:
            return np.zeros(shape)
    if type(matrix) in (np.ndarray, np.matrix) and matrix.ndim == 2 and matrix.dtype.char in "dD":
        return np.array(matrix)
    rows = matrix
    if isinstance(matrix, DomainMatrix):
        rows = matrix.to_Matrix().tolist()
    elif isinstance(matrix, (sympy.MatrixBase, mpmath.matrix, sympy.NDimArray, np.ma.MaskedArray)):
        rows = matrix.tolist()
    elif isinstance(matrix, np.ndarray) or scipy.sparse.issparse(matrix):
        rows = np.asarray(matrix) if isinstance(matrix, np.ndarray) else matrix.toarray()
        rows = rows.astype(int) if rows.dtype == bool else rows
    is_nested = isinstance(rows, _ROWS) and getattr(rows, "ndim", 2) == 2
    if not is_nested or not all(isinstance(r, _ROWS) and getattr(r, "ndim", 1) == 1 for r in rows):
        raise InputError(_WHAT_A_MATRIX_IS)
    if len(widths := {len(row) for row in rows} or {0}) > 1:
        raise InputError(_WHAT_A_MATRIX_IS)
    check_matrix(len(rows), width := widths.pop(), words)
    table = objects(z for row in rows for z in row).reshape(len(rows), width)
    kinds = set(map(type, table.flat))
    if kinds <= {float, complex}:
        return table.astype(complex if complex in kinds else float)
    return table


def _check_entries(table: Array) -> None:
    if table.dtype != object:
        bad = table[~np.isfinite(table)].tolist()
    else:
        bad = [z for z in table.flat if getattr(z, "free_symbols", None)]
    if len(bad) and table.dtype == object:
        names = ", ".join(sorted(map(str, bad[0].free_symbols)))
        raise InputError(
            f"The entry {brief(bad[0])} contains {names}, but a matrix must hold numbers. "
            "Substitute for the symbols; or, to keep them, write the floats as Rationals and use "
            "SymPy's own methods."
        )
    if len(bad):
        raise InputError(f"Every entry must be finite, but one is {bad[0]}. Remove or replace it.")


def _with_bars(table: Array, numbers: NumberReader) -> tuple[Array, Array, Array]:
    """The entries, their bars, and their radii. Doubles stay as they are, if that is all."""
    if table.dtype != object and not numbers.accuracy.digits:
        numbers.read(1.0 if table.size else 0)
        entries = table if table.imag.any() else table.real
        bars = shifted(np.abs(table.real) / 2 + np.abs(table.imag) / 2, 1 - DOUBLE_BITS)
        return entries, bars * (not numbers.accuracy.is_exact), np.zeros(table.shape)
    rows = [each for z in table.flat for each in numbers.enclosed(z)]
    numbers.finish_input()
    entries, bars, radii = np.moveaxis(objects(rows).reshape(*table.shape, 3), 2, 0)
    return in_doubles_if_exact(entries), bars, radii


def read_entries(tables: Sequence[Array], dps: int | None, accuracy: Accuracy) -> Entries:
    """`tables` are from `table_of`."""
    for table in tables:
        _check_entries(table)
    numbers = NumberReader(bits := dps_to_prec(dps or mpmath.mp.dps), accuracy)
    found = [_with_bars(table, numbers) for table in tables]
    if dps is None and max(numbers.precisions, default=0) > bits:
        bits = dps_to_prec(prec_to_dps(max(numbers.precisions)))
    if numbers.has_constants and max([bits, *numbers.precisions]) > numbers.bits:
        numbers = NumberReader(max([bits, *numbers.precisions]), accuracy)
        found = [_with_bars(table, numbers) for table in tables]
    matrices, bars, radii = zip(*found, strict=True)
    float_bits = min(numbers.precisions, default=bits)
    printed_bits = digits_in_bits(accuracy.digits) if accuracy.digits else float_bits
    is_printed = bool(numbers.floats) and printed_bits < float_bits
    return Entries(
        matrices,
        bars,
        radii if numbers.has_constants else None,
        bits,
        printed_bits if is_printed else float_bits,
        float_bits,
        accuracy.digits if is_printed else None,
        bool(numbers.floats),
        tuple(numbers.constants),
    )


def read_matrix(matrix: Any, dps: Any = None) -> tuple[Array, int]:
    """The exact entries, and the working precision in bits."""
    digits, table = read_dps(dps), table_of(matrix)
    if not table.size:
        raise InputError(_WHAT_A_MATRIX_IS)
    bits = dps_to_prec(digits or mpmath.mp.dps)
    numbers = NumberReader(bits)
    entries = objects(map(numbers.read, table.flat)).reshape(table.shape)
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
