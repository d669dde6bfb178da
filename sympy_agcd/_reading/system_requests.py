"""A system and the options, as the exact problem of finding its least order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import sympy

from .._arithmetic.arrays import Array, Exacts, Rounded, objects, pad
from .._arithmetic.exact import ONE, ZERO, Keyed, Rational, exp2, log2
from .._base.errors import InputError
from .._core.question import Default, Within
from .._matrices.dense import as_objects, log_sizes
from .._matrices.systems.exact_order import labels_by_pattern
from .._matrices.systems.least_order import HELD_BITS
from .._matrices.systems.pole_blocks import Roots
from .._matrices.systems.reduction import COMPUTED_BITS, SystemProblem
from .._matrices.systems.state_space import StateSpaceProblem
from .._matrices.systems.system import KEPT, System
from .._matrices.systems.transfer import TransferProblem
from .._matrices.systems.units import units_of
from .._polynomials.operations.fractions.shared_poles import roots_with_multiplicities
from .._polynomials.structures.weights.named import newton_polygon
from .inputs import Inputs
from .kinds.whole_systems import WholeSystem, read_whole_system
from .matrix_inputs import read_entries
from .numbers import Accuracy, brief, rounding_tol
from .options import read_accuracy, read_dps, read_tol
from .system_weights import Sizes, frozen_weights, settings_for, weighted, weights_asked
from .systems import Form, Grid
from .terms import modulus_above

_SPARE_BITS = 6  # on the weight of a zero, beyond what the default tolerance asks for
_LARGEST_DUST = -10  # however large a stated tol is, a larger entry sets a scale of its own


@dataclass(frozen=True, eq=False)
class SystemRequest:
    problem: SystemProblem
    form: Form
    weights: Any  # a name, or the caller's own as tuples
    radii: Sequence[Exacts]  # how far the data may be from what was written
    stays: Sequence[Array]  # the numbers that the weights all but hold
    has_floats: bool
    variable: sympy.Expr | None = None  # of a matrix of fractions
    roots: tuple[Any, ...] = ()  # the zeros and poles, if the system was given by those


def _state_space(whole: WholeSystem, options: Mapping[str, Any]) -> SystemRequest:
    stated, tol = read_accuracy(options), read_tol(options.get("tol"))
    read = read_entries(
        whole.matrices, read_dps(options.get("dps")), Accuracy(stated.digits, stated.is_exact)
    )
    system = System.of(*map(as_objects, read.matrices))
    logs, n = log_sizes(system.matrix), system.order
    is_whole = np.reshape([getattr(z, "q", 0) == 1 for z in system.matrix.flat], logs.shape)
    is_whole &= logs < read.float_bits  # beyond that, every float is whole
    has_errors = read.digits or (read.has_floats and not is_whole.all())
    is_exact = read.radii is None and not has_errors
    default = "coefficientwise" if options.get("tol") is None else "scaled"
    weights, keeps_zeros = weights_asked(options, bool(read.digits), default)

    live = labels_by_pattern(system) == KEPT
    places, negligible = system.places(live), log2(rounding_tol(read.float_bits))
    if tol and weights == "scaled":
        negligible = max(negligible, min(log2(tol), _LARGEST_DUST))
    units = units_of(system.on(live), negligible, ~is_whole[places] & bool(read.has_floats or tol))
    frame, own = np.where(np.isfinite(logs), logs, 0), logs.copy()
    frame[places] = -units.exponents
    own[places] = np.where(units.is_dust, -units.exponents, logs[places])

    def apart(packed: Array) -> list[Array]:
        return [part.ravel() for part in System(packed, n).parts]

    bars = [log_sizes(each).ravel() for each in read.bars]
    numbers = Sizes(apart(system.matrix), bars, apart(frame), apart(own), apart(logs > np.inf))
    measure, stays = weighted(
        numbers, weights, keeps_zeros, [m.shape for m in system.parts], read.bits
    )
    settings = settings_for(read, is_exact, measure, numbers, weights, options)
    # Dust may move as far as any entry, but blurs poles and zeros only by about its own size.
    scales = np.minimum(own, logs + read.float_bits - COMPUTED_BITS + 2)
    problem = StateSpaceProblem(
        measure,
        apart(scales),
        bars,
        settings,
        whole.form.is_discrete,
        read.float_bits,
        system,
        units,
    )
    radii = [as_objects(each).ravel() for each in read.radii or ()]
    return SystemRequest(
        problem, whole.form, frozen_weights(weights), radii, stays, read.has_floats
    )


def _read_fractions(grid: Grid, options: Mapping[str, Any]) -> tuple[list[Inputs], sympy.Expr]:
    """Each entry, which must be a proper fraction in the one variable."""
    entries = [ratio.read(options) for ratio in grid.entries]
    used = {
        g for e in entries for g in e.gens if e.gens[1:] or any(m[0] for f in e.terms for m in f)
    }
    named = [each.named[0] for each in entries if each.named]
    symbols = sorted((g for g in used if g.is_Symbol), key=lambda g: (str(g) not in "sz", str(g)))
    variable = (*named, *symbols, sympy.Symbol("s"))[0]
    if functions := sorted((g for g in used if not g.is_Symbol and g != variable), key=str):
        raise InputError(
            f"The system holds {brief(functions[0])}, so it has no finite order. Replace a delay "
            "by a Padé approximation, or take it out and put it back afterwards."
        )
    if others := [str(g) for g in symbols if g != variable]:
        raise InputError(
            f"Besides the variable {variable}, the system holds {', '.join(others)}. Its order may "
            "depend on their values: substitute numbers, or use approx_cancel entry by entry."
        )
    for k, each in enumerate(entries):
        top, bottom = (max(f, default=(0,))[0] for f in each.terms)
        if top > bottom:
            raise InputError(
                f"Entry {divmod(k, grid.shape[1])} is improper: its numerator has degree {top} and "
                f"its denominator {bottom}, so it has no state-space form. Subtract its polynomial "
                "part, which approx_apart shows, or add a filter to the derivative."
            )
    return entries, variable


def _frame(logs: Rounded, slowest: float, fastest: float) -> Rounded:
    """The Newton polygon, continued so that no root counts as beyond the range of the poles."""
    places = np.flatnonzero(np.isfinite(logs))
    if not len(places):
        return np.zeros(len(logs))
    steps = np.arange(len(logs))[:, None] - places
    continued = (logs[places] - steps * np.where(steps > 0, fastest, slowest)).max(axis=1)
    inside = slice(places[0], places[-1] + 1)
    continued[inside] = np.maximum(continued[inside], newton_polygon(logs[inside]))
    return continued


def _transfer_matrix(whole: WholeSystem, grid: Grid, options: Mapping[str, Any]) -> SystemRequest:
    entries, variable = _read_fractions(grid, options)
    data, bars, radii = [], [], []
    for each in entries:
        vectors = each.vectors if each.terms[0] else (objects([ZERO]), objects([ONE]))
        size = len(vectors[1])
        for i, f in enumerate(vectors):
            listed = (each.bars[i] or (None, {}))[1] if each.terms[0] else {}
            data.append(pad(f, size) + ZERO)
            bars.append(np.array([log2(listed.get((k,), ZERO)) for k in range(size)]))
            radii.append(objects([ZERO] * size))
            for (k,), z in (*each.dust[i].items(), *(each.radii[i].items() if each.radii else ())):
                radii[-1][min(k, size - 1)] += modulus_above(z)
    inexact = [each for each in entries if not each.is_exact] or entries
    read = replace(
        min(inexact, key=lambda each: each.data_bits),
        bits=max(each.bits for each in entries),
        constants=tuple(c for each in entries for c in each.constants),
    )
    logs = [log_sizes(f) for f in data]
    sizes = [-np.diff(newton_polygon(q[np.isfinite(q).argmax() :])) for q in logs[1::2]]
    everywhere = np.concatenate(sizes) if any(map(len, sizes)) else np.zeros(1)
    spans = [each if len(each) else everywhere for each in sizes]
    frame = [_frame(f, spans[k // 2].min(), spans[k // 2].max()) for k, f in enumerate(logs)]
    absent = [np.cumsum(np.isfinite(f)) * np.cumsum(np.isfinite(f)[::-1])[::-1] == 0 for f in logs]

    weights, keeps_zeros = weights_asked(options, bool(read.digits), "scaled")
    # A heavy zero moves by the distance over its weight squared. More would only cost digits.
    is_rounding = options.get("tol") is None and not (read.digits or keeps_zeros)
    held_bits = read.data_bits // 8 + _SPARE_BITS if is_rounding else HELD_BITS
    numbers = Sizes(data, bars, frame, logs, absent, held_bits)
    measure, stays = weighted(numbers, weights, keeps_zeros, (), read.bits)
    settings = settings_for(
        read, all(e.is_exact for e in entries), measure, numbers, weights, options
    )
    size = max(measure.sizes[1::2]) if weights != "scaled" else ONE

    @cache
    def roots_of(q: Keyed, tol: Rational) -> Roots:
        is_plain = settings.is_default_tol and not read.digits
        question = Default(tol) if is_plain else Within(tol)
        return roots_with_multiplicities(
            q.vector, replace(settings, question=question, is_exact=False, bars=ZERO)
        )

    def roots_within(log_tol: float) -> list[Roots]:
        tol = exp2(log_tol) / size if log_tol > -np.inf else ZERO
        return [roots_of(Keyed(q), tol) for q in data[1::2]]

    is_discrete = whole.form.is_discrete
    if whole.form.kind == "expression":
        is_discrete = {"s": False, "z": True}.get(str(variable))
    time = round(float(everywhere.mean()))
    problem = TransferProblem(
        measure, frame, bars, settings, is_discrete, read.float_bits, grid.shape, time, roots_within
    )
    roots = entries[0].roots if len(entries) == 1 else ()
    has_floats = any(each.has_floats for each in entries)
    return SystemRequest(problem, whole.form, weights, radii, stays, has_floats, variable, roots)


def read_system_request(item: Any, options: Mapping[str, Any]) -> SystemRequest:
    whole = read_whole_system(item, options.get("gens"))
    if whole.grid is None:
        return _state_space(whole, options)
    return _transfer_matrix(whole, whole.grid, options)
