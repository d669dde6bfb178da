"""The systems of scipy.signal."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import DOUBLE_BITS, ONE, to_exact
from ..._arithmetic.roots.products import expand_roots
from ..._arithmetic.univariate import enclose_roots, trim
from ..._polynomials.structures.space import Space
from ..error_bars import Barred, expanded, total
from ..numbers import NumberReader
from ..polynomials import Computed
from ..systems import Form, Grid, Part, Ratio, grid_of, is_instance
from .state_space import state_space_entries

_SAME_ROOTS = 2.0**-40  # roots whose product gives a polynomial this closely are its roots


def accepts(item: Any) -> bool:
    return is_instance(item, "scipy.signal", "lti", "dlti")


def _product(gain: Any, roots: Sequence[Any], numbers: NumberReader) -> Barred:
    s, constant = Barred.term((1,), ONE), Barred.term((0,), *numbers.with_bar(gain))
    lines = (total([s, Barred.term((0,), -z, bar)]) for z, bar in map(numbers.with_bar, roots))
    return expanded(Space(1), [(f, 1) for f in (constant, *lines)])


def read(system: Any, gens: Any) -> Ratio | Grid:
    form = Form("scipy", system.dt, is_sampled=is_instance(system, "scipy.signal", "dlti"))
    if is_instance(system, "scipy.signal", "ZerosPolesGain"):
        zeros, poles = np.atleast_2d(system.zeros), system.poles
        rows = [
            [
                Ratio(
                    Computed(partial(_product, gain, own)),
                    Computed(partial(_product, 1, poles)),
                    replace(form, kind="zpk", details=(tuple(own.tolist()), tuple(poles.tolist()))),
                    roots=(own, poles),
                )
            ]
            for gain, own in zip(np.broadcast_to(system.gain, len(zeros)), zeros, strict=True)
        ]
    elif is_instance(system, "scipy.signal", "StateSpace"):
        rows = state_space_entries(system)
    else:
        rows = [[Ratio(top, system.den)] for top in np.atleast_2d(system.num)]
    named = [[replace(e, like=e.like or form, variable=form.variable) for e in row] for row in rows]
    return grid_of(named, form)


def _roots(vector: Exacts) -> list[complex]:
    balls = enclose_roots(vector, 2 * DOUBLE_BITS) if len(trim(vector)) > 1 else []
    return [complex(to_exact(z)) for z, count in balls for _ in range(count)]


def _remaining_roots(given: Sequence[complex], cancelled: Part, rest: Part) -> Array:
    """The given roots that did not cancel, if they still fit.

    Clustered roots cannot be recovered from rounded coefficients, which is why they were given.
    """
    roots = np.array(given, dtype=complex)
    for z in _roots(cancelled.vector)[: len(roots)]:
        roots = np.delete(roots, np.abs(roots - z).argmin())
    wanted = rest.doubles()[::-1]
    # A dropped leading term takes the largest root away, and a trailing one makes the least zero.
    by_size = np.argsort(np.abs(roots))
    roots[by_size[: np.argmax(wanted != 0)]] = 0
    roots = np.delete(roots, by_size[len(wanted) - 1 :])
    is_same = len(wanted) == len(roots) + 1 and np.all(
        np.abs(wanted[-1] * expand_roots(roots) - wanted)
        <= _SAME_ROOTS * abs(wanted[-1]) * expand_roots(-np.abs(roots))
    )
    found = roots if is_same else np.array(_roots(rest.vector), dtype=complex)
    return found if found.imag.any() else found.real


def write(form: Form, top: Part, bottom: Part, cancelled: Part) -> Any:
    from scipy import signal

    make = partial(signal.dlti, dt=form.dt) if form.is_discrete else signal.lti
    num, den = top.doubles(), bottom.doubles()
    if form.kind == "zpk":
        pairs = zip(form.details, (top, bottom), strict=True)
        zeros, poles = (_remaining_roots(given, cancelled, rest) for given, rest in pairs)
        system = make(zeros, poles, num[0] / den[0])
    else:
        system = make([1], [1])  # its constructor would drop coefficients below 1e-14
        system.num, system.den = num / den[0], den / den[0]
    return system
