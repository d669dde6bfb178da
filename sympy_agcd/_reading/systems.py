"""Fractions in the forms that people have: expressions, pairs, matrices and linear systems.

Each is taken apart into numerators and denominators without any rounding. A library is looked at
only if it has been imported already, since otherwise the input cannot be one of its objects.
"""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy
from flint import fmpq_mat
from sympy.polys.fields import FracElement
from sympy.polys.matrices import DomainMatrix

from .._arithmetic.arrays import Exacts, objects
from .._arithmetic.exact import DOUBLE_BITS, ONE, parts
from .._base.errors import InputError
from .._base.limits import check_matrix
from .._structures.space import Space
from .generators import checked_gens
from .inputs import Inputs, polynomial_if_possible, read_fraction
from .numbers import SEQUENCES, NumberReader, brief
from .options import read_accuracy, read_dps
from .requests import read_inputs

_SYMPY = "sympy.physics.control.lti"
_EXACT_WORDS = 32  # the memory of an exact entry per state, in doubles; minors grow that long


@dataclass(frozen=True)
class Form:
    """What it takes to make another object like the input, in plain data."""

    kind: str  # "control", "scipy", "zpk", "pair", "polynomial", "array" or "equation"
    dt: Any = 0  # the sampling time: 0 or None if time is continuous
    details: tuple[Any, ...] = ()  # by kind: the names, the zeros and poles, or the two types


@dataclass(frozen=True, eq=False)
class Ratio:
    top: Any
    bottom: Any = sympy.S.One
    like: Any = None  # a Form, or the SymPy object that was given
    variable: Any = None  # the generator, unless the caller names one
    rounded: tuple[Any, ...] = ()  # the numbers from which top and bottom were computed exactly

    def read(self, options: Mapping[str, Any]) -> Inputs:
        gens = self.variable if options["gens"] is None else options["gens"]
        dps, accuracy = read_dps(options["dps"]), read_accuracy(options)
        return read_fraction(self.top, self.bottom, gens, dps, accuracy, self.rounded)


@dataclass(frozen=True, eq=False)
class Grid:
    entries: tuple[Ratio, ...]  # row by row
    shape: tuple[int, int]
    like: Any  # a Form, or a SymPy class


def is_instance(item: object, module: str, *names: str) -> bool:
    loaded = sys.modules.get(module)
    kinds = (getattr(loaded, name, None) for name in names)
    return any(isinstance(kind, type) and isinstance(item, kind) for kind in kinds)


def is_sympy_system(item: object) -> bool:
    return is_instance(item, _SYMPY, "TransferFunction")


def _variable(form: Form) -> sympy.Symbol:
    return sympy.Symbol("z" if form.dt else "s")


def _exact(values: Iterable[Any]) -> Exacts:
    return objects(map(NumberReader(DOUBLE_BITS).read, values))


def _in_sympy(values: Exacts) -> list[sympy.Expr]:
    pairs = ([sympy.Rational(int(q.p), int(q.q)) for q in parts(z)] for z in values)
    return [re + sympy.I * im if im else re for re, im in pairs]


def holds_symbols(item: Any) -> bool:
    """Whether this is a flat sequence of coefficients that are not all numbers."""
    is_flat = isinstance(item, SEQUENCES) and getattr(item, "ndim", 1) == 1
    return is_flat and any(isinstance(c, sympy.Expr) and c.free_symbols for c in item)


def with_symbols(sequences: Sequence[Any], gens: Any, name: str) -> tuple[list[Any], sympy.Expr]:
    """Coefficient sequences as expressions, and their variable: the first of `gens`, or `name`."""

    def coefficient(c: Any) -> sympy.Expr:
        if isinstance(c, sympy.Expr):
            return c
        (exact,) = _in_sympy(_exact([c]))
        return exact if hasattr(c, "denominator") else sympy.sympify(c, strict=True)

    rows = [list(map(coefficient, f)) if isinstance(f, SEQUENCES) else f for f in sequences]
    taken = {str(s) for f in rows if isinstance(f, list) for c in f for s in c.free_symbols}
    own = sympy.Dummy(name) if name in taken else sympy.Symbol(name)
    x = own if gens is None else checked_gens(gens)[0]
    return [
        sympy.Add(*(c * x**n for n, c in enumerate(reversed(f)))) if isinstance(f, list) else f
        for f in rows
    ], x


def _characteristic(matrix: Any) -> Any:
    """The coefficients of det(sI - matrix), highest first, for an array of exact SymPy entries."""
    if all(z.is_Rational for z in matrix.flat):
        exact = fmpq_mat(*matrix.shape, _exact(matrix.flat).tolist())
        return objects(_in_sympy(objects(exact.charpoly().coeffs()[::-1])))
    over_domain = DomainMatrix.from_Matrix(sympy.Matrix(matrix).expand())
    return objects(map(over_domain.domain.to_sympy, over_domain.charpoly()))


def _without_floats(matrix: Any) -> tuple[Any, list[Any]]:
    """An array of exact SymPy entries, and the numbers that were made exact."""
    if not isinstance(matrix, sympy.MatrixBase):
        return objects(_in_sympy(_exact(matrix.flat))).reshape(matrix.shape), list(matrix.flat)
    floats = list(matrix.atoms(sympy.Float))
    exact = matrix.xreplace(dict(zip(floats, _in_sympy(_exact(floats)), strict=True)))
    return objects(exact.flat()).reshape(matrix.shape), floats


def _state_space(system: Any) -> list[list[Ratio]]:
    """C (sI - A)^-1 B + D, from det(sI - A + b c) = det(sI - A) (1 + c (sI - A)^-1 b)."""
    states = system.A.shape[0]
    check_matrix(states, states, words=_EXACT_WORDS * states)
    exact = [_without_floats(m) for m in (system.A, system.B, system.C, system.D)]
    (A, B, C, D), rounded = (m for m, _ in exact), tuple(z for _, each in exact for z in each)
    bottom = _characteristic(A)

    def entry(i: int, j: int) -> Ratio:
        closed = _characteristic(A - np.outer(B[:, j], C[i])) if len(A) else bottom
        top = [sympy.expand(z) for z in closed + (D[i, j] - 1) * bottom]
        return Ratio(top, list(bottom), rounded=rounded)

    return [[entry(i, j) for j in range(D.shape[1])] for i in range(D.shape[0])]


def _arranged(rows: Sequence[Sequence[Ratio]], like: Any) -> Ratio | Grid:
    entries = tuple(each for row in rows for each in row)
    if not entries:
        raise InputError("The system has no inputs or no outputs, so there is no fraction in it.")
    return entries[0] if len(entries) == 1 else Grid(entries, (len(rows), len(rows[0])), like)


def _of_form(ratio: Ratio, form: Form) -> Ratio:
    return replace(ratio, like=form, variable=_variable(form))


def _from_control(system: Any) -> Ratio | Grid:
    if is_instance(system, "control", "StateSpace"):
        rows = _state_space(system)
    else:
        rows = [list(map(Ratio, *row)) for row in zip(system.num, system.den, strict=True)]
    inputs, outputs = tuple(system.input_labels), tuple(system.output_labels)
    name = None if re.fullmatch(r"sys\[\d+\]", system.name) else system.name  # not a generated one
    form = Form("control", system.dt, (inputs, outputs, name))
    named = [
        [
            _of_form(each, replace(form, details=((u,), (y,), name)))
            for u, each in zip(inputs, row, strict=True)
        ]
        for y, row in zip(outputs, rows, strict=True)
    ]
    return _arranged(named, form)


def _from_roots(gain: Any, roots: Any) -> list[sympy.Expr]:
    linear = [objects([-z, ONE]) for z in _exact(roots)]
    return _in_sympy(Space(1).product([_exact([gain]), *linear])[::-1])


def _from_scipy(system: Any) -> Ratio | Grid:
    form = Form("scipy", system.dt)
    if is_instance(system, "scipy.signal", "ZerosPolesGain"):
        zeros, poles = np.atleast_2d(system.zeros), tuple(system.poles.tolist())
        rows = [
            [
                _of_form(
                    Ratio(_from_roots(k, z), _from_roots(1, poles), rounded=(k, *z, *poles)),
                    Form("zpk", system.dt, (tuple(z), poles)),
                )
            ]
            for k, z in zip(np.broadcast_to(system.gain, len(zeros)), zeros.tolist(), strict=True)
        ]
        return _arranged(rows, form)
    if is_instance(system, "scipy.signal", "StateSpace"):
        rows = _state_space(system)
    else:
        rows = [[Ratio(top, system.den)] for top in np.atleast_2d(system.num)]
    return _arranged([[_of_form(each, form) for each in row] for row in rows], form)


def _from_sympy_system(system: Any, gens: Any) -> Ratio | Grid:
    lti = sys.modules[_SYMPY]
    if isinstance(system, lti.StateSpace):

        def with_variable(ratio: Ratio) -> Ratio:
            (top, bottom), s = with_symbols([ratio.top, ratio.bottom], gens, "s")
            return Ratio(top, bottom, lti.TransferFunction(0, 1, s), s, ratio.rounded)

        rows = [list(map(with_variable, row)) for row in _state_space(system)]
        return _arranged(rows, lti.TransferFunctionMatrix)
    if isinstance(system, lti.TransferFunction):
        return Ratio(system.num, system.den, system, system.var)
    if isinstance(system, lti.TransferFunctionMatrix):
        entries = (_entry(each, gens) for row in system.args[0] for each in row)
        return Grid(tuple(entries), system.shape, type(system))
    return _from_sympy_system(system.doit(), gens)


def _type_name(item: Any) -> str:
    """The way in which one half of a pair is given back."""
    if isinstance(item, (np.ndarray, np.poly1d)) and np.asarray(item).dtype != object:
        return "poly1d" if isinstance(item, np.poly1d) else "row" if item.ndim == 2 else "array"
    if isinstance(item, np.polynomial.Polynomial):
        return "Polynomial"
    if isinstance(item, SEQUENCES):
        is_plain = all(isinstance(c, (int, float, complex, np.number)) for c in item)
        return f"{'tuple' if isinstance(item, tuple) else 'list'}{'' if is_plain else ' of SymPy'}"
    return "Poly" if isinstance(item, sympy.Poly) else "expression"


def _from_pair(top: Any, bottom: Any, gens: Any) -> Ratio | Grid:
    if isinstance(top, np.ndarray) and top.ndim == 2:  # one row per output, as from ss2tf
        if len(top) != 1:
            rows: Any = [[_from_pair(row, bottom, gens)] for row in top]
            return _arranged(rows, Form("pair"))
        form = Form("pair", 0, (_type_name(top), _type_name(bottom)))
        return replace(_from_pair(top[0], bottom, gens), like=form)
    halves = top, bottom
    sequences = [f for f in halves if isinstance(f, (*SEQUENCES, np.poly1d))]
    others = [f for f in halves if isinstance(f, sympy.Basic) and f.free_symbols]
    if sequences and others and gens is None:
        raise InputError(
            "The pair mixes a coefficient sequence with an expression, so its variable is unclear. "
            "Name it after the pair."
        )
    names = list(map(_type_name, halves))
    if sequences:  # a number beside a sequence is a sequence too
        names = [_type_name(sequences[0] if np.isscalar(f) else f) for f in halves]
    if any(map(holds_symbols, halves)) or (sequences and others):
        lists = [f.coeffs if isinstance(f, np.poly1d) else f for f in halves]
        (top, bottom), s = with_symbols(lists, gens, "s")
        names = [n if n in ("Poly", "expression") else "list of SymPy" for n in names]
        return Ratio(top, bottom, Form("pair", 0, tuple(names)), s)
    form = Form("pair", 0, tuple(names))
    return Ratio(top, bottom, form, _variable(form) if sequences else None)


def _entry(item: Any, gens: Any) -> Ratio:
    if isinstance(found := take_apart(item, gens), Grid):
        raise InputError("A matrix's entry is a matrix itself. Pass the blocks one at a time.")
    return found


def is_pair(item: Any) -> bool:
    return isinstance(item, (list, tuple, sympy.Tuple)) and len(item) == 2


def take_apart(item: Any, gens: Any) -> Ratio | Grid:
    if isinstance(item, sympy.MatrixBase):
        return Grid(tuple(_entry(each, gens) for each in item.flat()), item.shape, type(item))
    if is_instance(item, "control", "TransferFunction", "StateSpace"):
        return _from_control(item)
    if is_instance(item, "scipy.signal", "lti", "dlti"):
        return _from_scipy(item)
    if is_instance(item, _SYMPY, "LinearTimeInvariant", "TransferFunctionMatrix", "MIMOFeedback"):
        return _from_sympy_system(item, gens)
    if isinstance(item, FracElement):
        return Ratio(item.numer, item.denom)
    if is_pair(item):
        return _from_pair(item[0], item[1], gens)
    if is_instance(item, "control", "InputOutputSystem"):
        raise InputError(
            f"python-control's {type(item).__name__} is not a rational function. Pass a "
            "TransferFunction or a StateSpace."
        )
    if isinstance(item, (list, tuple, str)) or (
        isinstance(item, sympy.Basic) and not isinstance(item, (sympy.Expr, sympy.Poly))
    ):
        raise InputError(
            f"{brief(item)} is not a rational function. Pass a SymPy expression or matrix, a pair "
            "(numerator, denominator), or a system of SymPy, python-control or scipy.signal."
        )
    return Ratio(item, like=item if isinstance(item, sympy.Expr) else None)


def one_sided(item: Any) -> Any:
    """An equation as the difference of its sides, which SymPy's own subtraction would round."""
    if not isinstance(item, sympy.Eq):
        return item
    if not all(isinstance(side, sympy.Expr) and not side.is_Matrix for side in item.args):
        raise InputError(f"{brief(item)} is not an equation between scalars. Pass one at a time.")
    return sympy.Add(item.lhs, sympy.Mul(-1, item.rhs, evaluate=False), evaluate=False)


def read_polynomial_or_fraction(item: Any, options: Mapping[str, Any]) -> Inputs:
    """One input, or a numerator and a denominator that is not constant."""
    gens = options["gens"]
    if holds_symbols(item):
        (item,), x = with_symbols([item], gens, "x")
        options = {**options, "gens": x if gens is None else gens}
    if isinstance(item, FracElement) or (isinstance(item, sympy.Expr) and not item.is_Matrix):
        return polynomial_if_possible(_entry(item, gens).read(options))
    return read_inputs([item], options)


def take_apart_anything(item: Any, gens: Any) -> Ratio | Grid:
    """Polynomials, equations and arrays too. A pair must then be more than two numbers."""
    if isinstance(item, sympy.Eq):
        return Ratio(one_sided(item), like=Form("equation"))
    if isinstance(item, np.ndarray) and item.ndim == 2 and item.dtype.kind in "iufcO":
        rows, columns = item.shape
        return Grid(
            tuple(map(Ratio, item.flat)), (rows, columns), Form("array", 0, (item.dtype.name,))
        )
    is_flat = isinstance(item, SEQUENCES) and not (
        is_pair(item)
        and isinstance(item, (list, tuple))
        and any(np.iterable(f) or getattr(f, "free_symbols", None) for f in item)
    )
    if not (is_flat or isinstance(item, (sympy.Poly, np.poly1d, np.polynomial.Polynomial))):
        return take_apart(item, gens)
    form = Form("polynomial", 0, (_type_name(item),))
    if holds_symbols(item):
        (f,), x = with_symbols([item], gens, "x")
        return Ratio(f, like=form, variable=x)
    return Ratio(item, like=form)
