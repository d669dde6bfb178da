"""A numerator and a denominator as the kind of object that the caller gave."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from ..._arithmetic.arrays import Array
from ..._arithmetic.exact import DOUBLE_BITS, is_real, log2_vector, nonzero, to_exact
from ..._arithmetic.univariate import enclose_roots, trim
from ..._base.errors import InputError
from ..._finishing.answer import Shown
from ..._reading.systems import Form, is_sympy_system
from ..._structures.support import Sparse
from ..core.outputs import to_expr, to_poly
from ..core.storage import storable

storable(Form)
_DOUBLE_RANGE = 1022  # binary orders of magnitude
_SAME_ROOTS = 2.0**-40  # roots whose product gives a polynomial this closely are its roots


def to_doubles(vector: Array) -> Array:
    logs = log2_vector(vector[nonzero(vector)]) if any(vector) else np.zeros(1)
    if np.abs(logs).max() > _DOUBLE_RANGE:
        raise InputError(
            "A coefficient of the answer is beyond the range of doubles. Read it from `nearby`."
        )
    return vector.astype(float if is_real(vector) else complex)


def _coefficients(shown: Shown) -> Array:
    """Doubles, with the highest power first."""
    return to_doubles(trim(shown.vector)[::-1])


def coefficients_in_first(shown: Shown, gens: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The coefficients of the powers of the first generator, lowest first."""
    rows: dict[int, dict[tuple[int, ...], Any]] = {}
    for (n, *rest), z in shown.polynomial(len(gens)).terms.items():
        rows.setdefault(n, {})[0, *rest] = z
    polys = (Sparse.from_terms(rows.get(n, {}), len(gens)) for n in range(max(rows, default=0) + 1))
    return [to_expr(replace(shown, vector=f.vector, support=f.support), gens) for f in polys]


def _half(kind: str, shown: Shown, gens: Sequence[sympy.Expr]) -> Any:
    if kind in ("expression", "Poly"):
        return (to_poly if kind == "Poly" else to_expr)(shown, gens)
    sequence = tuple if kind.startswith("tuple") else list
    if kind.endswith("of SymPy"):
        return sequence(coefficients_in_first(shown, gens)[::-1])
    doubles = _coefficients(shown)
    if kind == "Polynomial":
        return np.polynomial.Polynomial(doubles[::-1], symbol=str(gens[0]))
    if kind == "poly1d":
        return np.poly1d(doubles)
    return {"array": doubles, "row": doubles[None]}.get(kind, sequence(doubles.tolist()))


def _roots(vector: Array) -> list[complex]:
    balls = enclose_roots(vector, 2 * DOUBLE_BITS) if len(trim(vector)) > 1 else []
    return [complex(to_exact(z)) for z, count in balls for _ in range(count)]


def _remaining_roots(given: Sequence[complex], cancelled: Array, rest: Shown) -> Array:
    """The given roots that did not cancel, if they still fit.

    Clustered roots cannot be recovered from rounded coefficients, which is why they were given.
    """
    roots = list(given)
    for z in _roots(cancelled)[: len(roots)]:
        roots.pop(int(np.abs(np.array(roots) - z).argmin()))
    wanted = _coefficients(rest)
    is_same = len(wanted) == len(roots) + 1 and np.all(
        np.abs(wanted[0] * np.poly(roots) - wanted)
        <= _SAME_ROOTS * abs(wanted[0]) * np.poly(-np.abs(roots))
    )
    found = np.array(roots if is_same else _roots(rest.vector), dtype=complex)
    return found if found.imag.any() else found.real


def _control_system(form: Form, top: Any, bottom: Any) -> Any:
    import control  # the input was one of its objects

    inputs, outputs, name = form.details
    return control.TransferFunction(
        top, bottom, form.dt, inputs=list(inputs), outputs=list(outputs), name=name
    )


def _scipy_system(form: Form, top: Shown, bottom: Shown, cancelled: Array) -> Any:
    from scipy import signal

    timing = {"dt": form.dt} if form.dt else {}
    num, den = _coefficients(top), _coefficients(bottom)
    if form.kind == "zpk":
        pairs = zip(form.details, (top, bottom), strict=True)
        zeros, poles = (_remaining_roots(given, cancelled, rest) for given, rest in pairs)
        return signal.ZerosPolesGain(zeros, poles, num[0] / den[0], **timing)
    system = signal.TransferFunction([1], [1], **timing)  # it would drop coefficients below 1e-14
    system.num, system.den = num / den[0], den / den[0]
    return system


def rebuilt(
    like: Any, top: Shown, bottom: Shown, cancelled: Shown, gens: Sequence[sympy.Expr]
) -> Any:
    """A new object of the kind of `like`. `cancelled` is the factor that the input had besides."""
    if is_sympy_system(like):
        return like.func(to_expr(top, gens), to_expr(bottom, gens), *like.args[2:])
    kind = like.kind if isinstance(like, Form) else None
    if kind == "control":
        return _control_system(like, _coefficients(top), _coefficients(bottom))
    if kind in ("scipy", "zpk"):
        return _scipy_system(like, top, bottom, cancelled.vector)
    if kind == "pair":
        return tuple(
            _half(name, f, gens) for name, f in zip(like.details, (top, bottom), strict=True)
        )
    if kind == "polynomial":
        return _half(like.details[0], top, gens)
    quotient = to_expr(top, gens) / to_expr(bottom, gens)
    return sympy.Eq(quotient, 0) if kind == "equation" else quotient


def arranged(like: Any, values: Sequence[Any], shape: tuple[int, int]) -> Any:
    """Entries, row by row, as a matrix or system like the input: a Form or a SymPy class."""
    if isinstance(like, type) and issubclass(like, sympy.MatrixBase):
        return like(*shape, list(values))
    rows = [list(values[i * shape[1] : (i + 1) * shape[1]]) for i in range(shape[0])]
    if not isinstance(like, Form):
        return like(rows)
    if like.kind == "control":
        tops = [[each.num[0][0] for each in row] for row in rows]
        return _control_system(like, tops, [[each.den[0][0] for each in row] for row in rows])
    if like.kind == "array":
        return np.array(rows, dtype=like.details[0])
    return rows  # SciPy has no type for entries with different denominators
