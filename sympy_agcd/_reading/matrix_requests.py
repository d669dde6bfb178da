"""A matrix and the options, as the exact problem and the settings of its search.

Sizes here are logarithms to base 2, so that entries of any magnitude fit in doubles.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._arithmetic.arrays import Array, Exacts, objects
from .._arithmetic.exact import DOUBLE_BITS, ONE, TWO, ZERO, Rational, exp2, log2, norm_bound
from .._base.errors import InputError, OptionError
from .._core.question import AtGap, AtLeast, Default, Question, Settings, Within
from .._matrices.dense import as_objects, from_logs, has_complex, in_doubles_if_exact, log_sizes
from .._matrices.problem import MatrixProblem
from .._matrices.rational import as_typed
from .._matrices.units import Units, units_for_eigenvalues
from .matrix_inputs import Entries, read_entries, table_of
from .numbers import Accuracy, brief, rounding_tol
from .options import choice, flag, read_accuracy, read_constants, read_dps, read_tol
from .weights import read_weight

_WEIGHTS = "scaled", "relative", "absolute", "coefficientwise", "bars"
_WORDS = 128  # doubles of memory for each entry, in balls and exact numbers
_UNKNOWN_NOISE, _WIDEST_NOISE = -12, -7  # in bits: for tol="auto", and for any tol
_CONSTANT_BITS = 56  # beyond the answer's, to which constants are evaluated correctly

UnitsOf: TypeAlias = Callable[..., Units]


@dataclass(frozen=True, eq=False)
class MatrixRequest:
    problem: MatrixProblem
    settings: Settings
    typed: Exacts | None  # the rational matrix that the input is, or that its decimals stand for
    weights: Any  # a name, or the caller's own as tuples
    has_floats: bool
    float_bits: int
    progress: bool


def read_table(matrix: Any, name: str) -> Array:
    table = table_of(matrix, _WORDS)
    if not table.size:
        raise InputError(f"The matrix is empty. {name} needs at least one row and one column.")
    return table


def _log_norm(logs: Array) -> float:
    """That of the Frobenius norm."""
    top = logs.max()
    return float(top + np.log2(np.linalg.norm(np.exp2(logs - top)))) if np.isfinite(top) else top


def _explicit_weights(given: Any, shape: tuple[int, ...], bits: int) -> tuple[Array, Array]:
    """The weights, and where they were infinite. Those become the largest of the others."""
    try:
        table = table_of(given)
    except InputError:
        table = np.zeros(0)
    if table.shape != shape:
        raise OptionError(
            f"weights must be one of {', '.join(_WEIGHTS)}, or a {shape[0]} x {shape[1]} matrix of "
            f"positive numbers, not {brief(given)}."
        )
    read = [read_weight(w, bits) for w in table.flat]
    largest = max(filter(None, read), default=ONE)
    weights = in_doubles_if_exact(objects(w or largest for w in read).reshape(shape))
    return weights, np.array([w is None for w in read]).reshape(shape)


def _named_weights(
    name: str, entries: Entries, logs: Array, bars: Array, own: Array
) -> tuple[Array, Array]:
    """The weights and the held entries. `own` has the entries' own scales."""
    matrix, is_zero = entries.matrices[0], np.isinf(logs) & np.isinf(bars)
    if name == "absolute" or (name == "relative" and np.isinf(logs).all()):
        return np.ones(logs.shape), is_zero & False
    if name == "relative":
        if matrix.dtype != object and entries.bits <= DOUBLE_BITS:
            return from_logs(np.full(logs.shape, -_log_norm(logs))), is_zero & False
        norm = norm_bound(as_objects(matrix).ravel(), 2, entries.bits + 16)
        return np.full(logs.shape, ONE / norm), is_zero & False
    if name == "coefficientwise":
        return from_logs(-np.where(is_zero, own, np.maximum(logs, bars))), is_zero
    if name == "bars":  # a constant has a bar too, but one far below the answer's last digit
        is_exact = bars <= logs - entries.bits - 2
        return from_logs(-np.where(is_exact, own - entries.data_bits, bars)), is_exact
    # The matrix has norm 1, and no error bar is wider than the default tolerance.
    norm = _log_norm(logs - own) if np.isfinite(logs).any() else 0.0
    widened = np.maximum(own + norm, bars - log2(rounding_tol(entries.data_bits)))
    return from_logs(-widened), is_zero


def _beside_short_floats(entries: Entries, logs: Array, bars: Array) -> Entries:
    """A float with few digits has a wide bar, but does not loosen the tolerance of the others."""
    has_bar = np.isfinite(bars)
    finest = min(round((logs[has_bar] - bars[has_bar]).max(initial=0)), DOUBLE_BITS)
    if finest <= entries.data_bits + 1:
        return entries
    return replace(entries, data_bits=finest, float_bits=finest)


def _noise(options: Mapping[str, Any]) -> float:
    """The share of its neighbours at which a stated `tol` admits that an entry is a noisy zero."""
    weights, tol = options.get("weights"), options.get("tol")
    is_default = weights is None and not options.get("digits")
    if tol is None or not (is_default or (isinstance(weights, str) and weights == "scaled")):
        return -np.inf
    return _UNKNOWN_NOISE if isinstance(tol, str) else min(log2(read_tol(tol)), _WIDEST_NOISE)


def _exponents(logs: Array, frame: Units, is_similarity: bool) -> tuple[Array, Array]:
    """The units as powers of two, in which the largest entry is about 1."""
    columns = np.round(frame.columns).astype(int)
    rows = -columns if is_similarity else np.round(frame.rows).astype(int)
    largest = (logs - rows[:, None] - columns).max()
    return rows + (int(np.ceil(largest)) if np.isfinite(largest) else 0), columns


def _question(tol: Any, level: int | None, default: Rational) -> Question:
    if isinstance(tol, str) and tol == "auto":
        if level is not None:
            raise OptionError(
                "tol='auto' chooses the structure, so it contradicts asking for one. Drop one."
            )
        return AtGap()
    if level is not None:
        return AtLeast(level, read_tol(tol))
    return Default(default) if tol is None else Within(read_tol(tol))


def read_matrix_request(
    table: Array, options: Mapping[str, Any], units_of: UnitsOf, level: int | None
) -> MatrixRequest:
    """`units_of` gives the scales under the changes of units that keep the structure."""
    stated = read_accuracy(options)
    accuracy = Accuracy(stated.digits, stated.is_exact)  # no entry is dropped, so no bar is capped
    entries = read_entries([table], read_dps(options.get("dps")), accuracy)
    (matrix,), tol = entries.matrices, options.get("tol")
    is_exact = stated.is_exact or not entries.has_floats
    if is_exact and entries.radii is not None:  # all that is unknown is the constants' last digits
        entries = replace(entries, data_bits=entries.bits + _CONSTANT_BITS)
        tol = None if stated.is_exact and level is None else tol
    logs, bars = log_sizes(matrix), log_sizes(entries.bars[0])
    shown_bits = entries.float_bits
    if not (is_exact or entries.digits):
        entries = _beside_short_floats(entries, logs, bars)
    dust_bits = None if is_exact else entries.float_bits
    units = units_of(np.where(logs <= bars, -np.inf, logs), dust_bits, _noise(options))

    name = options.get("weights")
    if name is None or isinstance(name, str):
        name = choice("weights", name or ("bars" if entries.digits else None), _WEIGHTS)
        weights, held = _named_weights(name, entries, logs, bars, units.scales)
    else:
        weights, held = _explicit_weights(name, matrix.shape, entries.bits)
        name = tuple(map(tuple, table_of(name).tolist()))
    if choice("keep", options.get("keep") or "nothing", ("nothing", "support")) == "support":
        held = held | np.isinf(logs)
    field = choice("field", options.get("field"), ("real", "complex"))
    if has_complex(matrix) and options.get("field") == "real":
        raise OptionError(
            "field='real' needs real input, but an entry is complex. Leave field out."
        )

    # The search sees the matrix in units that even the weights out.
    weight_logs = log_sizes(weights)
    frame = units if name in ("scaled", "coefficientwise", "bars") else units_of(-weight_logs, None)
    rows, columns = _exponents(logs, frame, units_of is units_for_eigenvalues)

    size, error = (_log_norm(each + weight_logs) for each in (logs, bars))
    size, error = (exp2(each) if np.isfinite(each) else ZERO for each in (size, error))
    rounding = rounding_tol(entries.data_bits)
    default = max(ZERO if entries.digits else rounding * (1 if name == "scaled" else size), error)
    question = _question(tol, level, ZERO if is_exact and entries.radii is None else default)
    allowances = None
    if isinstance(question, Default) and not is_exact:
        allowances = from_logs(np.maximum(units.scales + log2(rounding), bars))
    problem = MatrixProblem(
        matrix,
        weights,
        held,
        rows,
        columns,
        has_complex(matrix) or field == "complex",
        entries.radii[0] if entries.radii else None,
        allowances,
    )
    is_wide = size and (entries.digits or error > 2 * size * TWO**-entries.data_bits)
    settings = Settings(
        bits=entries.bits,
        data_bits=entries.data_bits,
        question=question,
        snap=flag("snap", options.get("snap"), True),
        is_exact=is_exact,
        constants=tuple(
            dict.fromkeys(entries.constants + read_constants(options.get("constants")))
        ),
        bars=error / size if is_wide else ZERO,
    )

    typed = None
    if (is_exact or not size) and entries.radii is None:
        typed = as_objects(matrix)
    elif settings.snap and not units.dust.any():
        typed = as_typed(matrix, TWO ** (3 - entries.float_bits))
        if typed is not None and (typed[held] != as_objects(matrix[held])).any():
            typed = None
    progress = flag("progress", options.get("progress"), False)
    return MatrixRequest(problem, settings, typed, name, entries.has_floats, shown_bits, progress)
