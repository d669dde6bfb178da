"""The weights and the question for a system's data, from the options.

Sizes here are logarithms to base 2, one array for each of A, B, C and D, or for each numerator and
denominator.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arithmetic.arrays import Array, Exacts, Rounded, objects
from .._arithmetic.exact import ONE, ZERO, exp2, is_real, log2, norm_bound
from .._base.errors import InputError, OptionError
from .._core.data.weighted import WeightedData
from .._core.question import AtGap, Default, Question, Settings, Within
from .._matrices.dense import as_objects, from_logs, log_sizes
from .._matrices.systems.least_order import HELD_BITS, held_scale
from .inputs import Inputs
from .matrix_inputs import Entries, table_of
from .numbers import brief, rounding_tol
from .options import choice, flag, read_constants, read_tol
from .weights import read_weight

_WEIGHTS = "scaled", "relative", "absolute", "coefficientwise", "bars"


@dataclass(frozen=True, eq=False)
class Sizes:
    """The data, with the sizes from which the weights are made."""

    data: Sequence[Exacts]
    bars: Sequence[Rounded]
    frame: Sequence[Rounded]  # what would be an ordinary size in each place
    own: Sequence[Rounded]  # the number's own size; for dust, the frame
    absent: Sequence[Array]  # the zeros that stay under any weights
    held_bits: int = HELD_BITS  # by which they weigh more


def _explicit_weights(given: Any, shapes: Sequence[tuple[int, ...]], bits: int) -> list[list[Any]]:
    message = (
        f"weights must be one of {', '.join(_WEIGHTS)} or, in state space, a list with a number or "
        f"a matrix for each of A, B, C and D, not {brief(given)}."
    )
    if not isinstance(given, (list, tuple)) or not len(given) == len(shapes) == 4:
        raise OptionError(message)
    found = []
    for each, shape in zip(given, shapes, strict=True):
        try:
            table = table_of(each) if np.iterable(each) else np.full(shape, each, dtype=object)
        except InputError:
            raise OptionError(message) from None
        if table.shape != shape:
            raise OptionError(message)
        found.append([read_weight(w, bits) for w in table.flat])
    return found


def weighted(
    numbers: Sizes, weights: Any, keeps_zeros: bool, shapes: Sequence[tuple[int, ...]], bits: int
) -> tuple[WeightedData, list[Array]]:
    """The weights, and the numbers that stay because they weigh so much.

    Of these, only what the caller holds counts as held.
    """
    logs = [log_sizes(f) for f in numbers.data]
    exact: list[Any] = []
    if not isinstance(weights, str):
        exact = _explicit_weights(weights, shapes, bits)
    elif weights in ("absolute", "relative"):
        norms = (
            ONE if weights == "absolute" else norm_bound(np.append(f, ZERO)) for f in numbers.data
        )
        exact = [[norm and 1 / norm] * len(f) for norm, f in zip(norms, logs, strict=True)]
    if exact:
        scales = [np.array([-log2(w) if w else -np.inf for w in each]) for each in exact]
    elif weights == "bars":  # a constant has a bar too, but one far below the answer's last digit
        floor = log2(rounding_tol(bits))
        triples = zip(numbers.bars, numbers.own, logs, strict=True)
        scales = [
            np.where(b > f - bits - 2, np.maximum(b, own + floor), -np.inf) for b, own, f in triples
        ]
    else:
        scales = list(numbers.frame if weights == "scaled" else numbers.own)

    held = [np.isinf(f) & keeps_zeros for f in logs]
    if not isinstance(weights, str):
        held = [h | np.isinf(s) for h, s in zip(held, scales, strict=True)]
    rows = zip(scales, held, numbers.absent, strict=True)
    scales = [np.where(h | absent, -np.inf, s) for s, h, absent in rows]
    least = held_scale(np.concatenate(scales) - np.concatenate(numbers.frame), numbers.held_bits)
    vectors, stays = [], list(map(np.isinf, scales))
    for i, (own, frame, is_heavy) in enumerate(zip(scales, numbers.frame, stays, strict=True)):
        found = as_objects(from_logs(-np.where(is_heavy, np.round(frame + least), own)))
        vectors.append(np.where(is_heavy, found, objects(exact[i])) if exact else found)
    is_complex = not all(map(is_real, numbers.data))
    return WeightedData(tuple(numbers.data), tuple(vectors), tuple(held), is_complex), stays


def settings_for(
    read: Entries | Inputs,
    is_exact: bool,
    measure: WeightedData,
    numbers: Sizes,
    name: Any,
    options: Mapping[str, Any],
) -> Settings:
    """By default a number may move by its bar, or by the default tolerance at its own scale."""
    size = norm_bound(objects(measure.sizes))
    with np.errstate(all="ignore"):
        logs = np.concatenate(numbers.bars) + log_sizes(np.concatenate(measure.weights))
    bars = exp2(np.logaddexp2.reduce(2 * logs) / 2) if np.isfinite(logs).any() else ZERO
    tol = read_tol(options.get("tol"))
    asked: Question = AtGap()
    if tol is not None:
        asked = Within(tol)
    elif options.get("tol") is None:
        unit = (
            ONE
            if name in ("scaled", "relative", "coefficientwise")
            else min(filter(None, measure.sizes), default=ONE)
        )
        rounding = ZERO if read.digits else rounding_tol(read.data_bits) * unit
        asked = Default(ZERO if is_exact else max(rounding, bars))
    return Settings(
        bits=read.bits,
        data_bits=read.bits if is_exact else read.data_bits,
        question=asked,
        snap=flag("snap", options.get("snap"), True),
        is_exact=is_exact or tol == 0,
        constants=tuple(dict.fromkeys(read.constants + read_constants(options.get("constants")))),
        bars=bars / size if read.digits and size else ZERO,
    )


def weights_asked(options: Mapping[str, Any], has_digits: bool, default: str) -> tuple[Any, bool]:
    """The weights or their name, and whether zeros are kept."""
    weights = options.get("weights")
    if weights is None or isinstance(weights, str):
        weights = choice("weights", weights or ("bars" if has_digits else default), _WEIGHTS)
    return weights, choice("keep", options.get("keep"), ("nothing", "support")) == "support"


def frozen_weights(weights: Any) -> Any:
    if isinstance(weights, str):
        return weights
    return tuple(tuple(map(tuple, table_of(w).tolist())) if np.iterable(w) else w for w in weights)
