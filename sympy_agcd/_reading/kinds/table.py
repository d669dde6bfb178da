"""Which reader takes an input apart, and which writer puts its answer together."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.polys.fields import FracElement

from ..._base.errors import InputError
from ..inputs import Inputs, polynomial_if_possible
from ..numbers import SEQUENCES, brief
from ..requests import read_inputs
from ..systems import Form, Grid, Part, Ratio, is_sympy_system
from . import control_systems, scipy_systems, sequences, sympy_systems
from .lookalikes import refuse_parts_of_a_system
from .sequences import holds_symbols, is_no_polynomial, is_pair, one_with_symbols

_MATRICES = (
    sympy.ImmutableSparseMatrix,
    sympy.SparseMatrix,
    sympy.ImmutableMatrix,
    sympy.Matrix,
)


class _Kind(NamedTuple):
    accepts: Callable[[Any], bool]
    read: Callable[[Any, Any], Ratio | Grid]  # from the input and the named generators


def matrix_class(kind: type) -> type:
    """SymPy's own, since a subclass may have another constructor."""
    return next((each for each in _MATRICES if issubclass(kind, each)), sympy.Matrix)


def _read_matrix(matrix: sympy.MatrixBase, gens: Any) -> Grid:
    entries = [take_apart(each, gens) for each in matrix.flat()]
    ratios = tuple(each for each in entries if isinstance(each, Ratio))
    if len(ratios) < len(entries):
        raise InputError("A matrix's entry is a matrix itself. Pass the blocks one at a time.")
    return Grid(ratios, matrix.shape, matrix_class(type(matrix)))


def _read_field_element(item: FracElement, gens: Any) -> Ratio:
    return Ratio(item.numer, item.denom)


FRACTION_KINDS = {
    "SymPy matrix": _Kind(lambda item: isinstance(item, sympy.MatrixBase), _read_matrix),
    "python-control": _Kind(control_systems.accepts, control_systems.read),
    "SciPy": _Kind(scipy_systems.accepts, scipy_systems.read),
    "SymPy system": _Kind(sympy_systems.accepts, sympy_systems.read),
    "field element": _Kind(lambda item: isinstance(item, FracElement), _read_field_element),
    "pair": _Kind(is_pair, sequences.read_pair),
}


def _kind_of(item: Any) -> _Kind | None:
    return next((kind for kind in FRACTION_KINDS.values() if kind.accepts(item)), None)


def take_apart(item: Any, gens: Any) -> Ratio | Grid:
    """Where a fraction is expected. A polynomial is one too, but a bare list is not."""
    if kind := _kind_of(item):
        return kind.read(item, gens)
    refuse_parts_of_a_system(item)
    if isinstance(item, (list, tuple, str)) or (
        isinstance(item, sympy.Basic) and not isinstance(item, (sympy.Expr, sympy.Poly))
    ):
        raise InputError(
            f"{brief(item)} is not a rational function. Pass a SymPy expression or matrix, a pair "
            "(numerator, denominator), or a system of SymPy, python-control or scipy.signal."
        )
    return Ratio(item, like=item if isinstance(item, sympy.Expr) else None)


def _is_fraction(item: Any, gens: Any) -> bool:
    return is_no_polynomial(item, gens) if is_pair(item) else _kind_of(item) is not None


def fraction_or_itself(item: Any, gens: Any) -> Any:
    """Where a polynomial or a fraction is expected. What can only be a polynomial stays."""
    is_expression = isinstance(item, sympy.Expr) and not item.is_Matrix
    if is_expression or _is_fraction(item, gens):
        return take_apart(item, gens)
    refuse_parts_of_a_system(item)
    return item


def read_polynomial_or_fraction(source: Any, options: Mapping[str, Any]) -> Inputs:
    """One input, or a numerator and a denominator that is not constant."""
    if isinstance(source, Ratio):
        return polynomial_if_possible(source.read(options))
    if holds_symbols(source):
        source, x = one_with_symbols(source, options["gens"])
        options = {**options, "gens": x if options["gens"] is None else options["gens"]}
        return polynomial_if_possible(Ratio(source).read(options))
    return read_inputs([source], options)


def one_sided(item: Any) -> Any:
    """An equation as the difference of its sides, which SymPy's own subtraction would round."""
    if not isinstance(item, sympy.Eq):
        return item
    if not all(isinstance(side, sympy.Expr) and not side.is_Matrix for side in item.args):
        raise InputError(f"{brief(item)} is not an equation between scalars. Pass one at a time.")
    return sympy.Add(item.lhs, sympy.Mul(-1, item.rhs, evaluate=False), evaluate=False)


def take_apart_anything(item: Any, gens: Any) -> Ratio | Grid:
    """Polynomials, equations and arrays too. A pair must then be more than two numbers."""
    if isinstance(item, sympy.Eq):
        return Ratio(one_sided(item), like=Form("equation"))
    if isinstance(item, np.ndarray) and item.ndim == 2 and item.dtype.kind in "iufcO":
        rows, columns = item.shape
        form = Form("array", 0, (item.dtype.name,))
        return Grid(tuple(map(Ratio, item.flat)), (rows, columns), form)
    is_fraction = isinstance(item, (list, tuple)) and is_pair(item)
    if is_fraction and (holds_symbols(item) or any(map(np.iterable, item))):
        return take_apart(item, gens)
    if isinstance(item, (*SEQUENCES, sympy.Poly, np.poly1d, np.polynomial.Polynomial)):
        refuse_parts_of_a_system(item)
        return sequences.read_polynomial(item, gens)
    return take_apart(item, gens)


def _write_expression(like: Any, top: Part, bottom: Part, cancelled: Part) -> sympy.Expr:
    return top.expr() / bottom.expr()


def _write_equation(like: Any, top: Part, bottom: Part, cancelled: Part) -> Any:
    return sympy.Eq(top.expr() / bottom.expr(), 0)


_WRITERS: dict[str, Callable[[Any, Part, Part, Part], Any]] = {
    "control": control_systems.write,
    "scipy": scipy_systems.write,
    "zpk": scipy_systems.write,
    "pair": sequences.write_pair,
    "polynomial": sequences.write_polynomial,
    "equation": _write_equation,
}


def write(like: Any, top: Part, bottom: Part, cancelled: Part) -> Any:
    """A new object of the kind of `like`. `cancelled` is the factor that the input had besides."""
    if is_sympy_system(like):
        return sympy_systems.write(like, top, bottom, cancelled)
    writer = _WRITERS[like.kind] if isinstance(like, Form) else _write_expression
    return writer(like, top, bottom, cancelled)


def arranged(like: Any, values: Sequence[Any], shape: tuple[int, int]) -> Any:
    """Entries, row by row, as a matrix or system like the input: a Form or a SymPy class."""
    if isinstance(like, type) and issubclass(like, sympy.MatrixBase):
        return matrix_class(like)(*shape, list(values))
    rows = [list(values[i * shape[1] : (i + 1) * shape[1]]) for i in range(shape[0])]
    if not isinstance(like, Form):
        return sympy_systems.write_rows(like, rows)
    if like.kind == "control":
        return control_systems.write_rows(like, rows)
    if like.kind == "array":
        return np.array(rows, dtype=like.details[0])
    return rows  # SciPy has no type for entries with different denominators
