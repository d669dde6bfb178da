"""A system as a whole: the four matrices of state space or a grid of fractions, and its writer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy

from ..._arithmetic.arrays import Array
from ..._base.errors import InputError
from ..matrix_inputs import table_of
from ..numbers import SEQUENCES
from ..systems import Form, Grid, Ratio, is_instance
from . import control_systems, sympy_systems
from .table import take_apart

_SHAPES = "A must be n x n, B n x m, C p x n and D p x m"


class WholeSystem(NamedTuple):
    """One of `matrices` and `grid` is there."""

    form: Form  # of the answer
    matrices: Sequence[Array] = ()
    grid: Grid | None = None


def _table(item: Any, name: str) -> Array:
    """A number is a 1 x 1 matrix, and a flat B a column; another flat sequence is a row."""
    if isinstance(item, (sympy.MatrixBase, mpmath.matrix)) or getattr(item, "ndim", 0) == 2:
        return table_of(item)
    if not np.iterable(item) or isinstance(item, str):
        return table_of([[item]])
    if isinstance(item, SEQUENCES) and not any(map(np.iterable, item)):
        return table_of([list(item)]).T if name == "B" else table_of([list(item)])
    return table_of(item)


def _four_matrices(items: Sequence[Any]) -> list[Array]:
    A, B, C, D = map(_table, items, "ABCD")
    if not (A.size or B.size or C.size):  # a gain
        A, B, C = np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0))
    if D.shape == (1, 1) and not np.iterable(items[3]) and not D[0, 0]:
        D = np.zeros((len(C), B.shape[1]), dtype=int).astype(object)
    n, (p, m) = len(A), D.shape
    if (A.shape, B.shape, C.shape) != ((n, n), (n, m), (p, n)):
        shapes = ", ".join("{} x {}".format(*each.shape) for each in (A, B, C, D))
        raise InputError(
            f"The shapes of A, B, C and D are {shapes}, which do not fit: {_SHAPES}. One may have "
            "to be transposed, and 0 stands for a zero D."
        )
    if not p * m:
        raise InputError("The system has no inputs or no outputs. Pass B and C with at least one.")
    return [A, B, C, D]


def _library(item: Any) -> str:
    if isinstance(item, sympy.MatrixBase):
        return "sympy"
    return "mpmath" if isinstance(item, mpmath.matrix) else "numpy"


def _form_of_fractions(grid: Grid) -> Form:
    like = grid.like if isinstance(grid.like, Form) else grid.entries[0].like
    if isinstance(like, Form) and like.kind == "pair":
        is_plain = all(name in ("list", "tuple", "array", "row", "poly1d") for name in like.details)
        return Form("matrices", 0, ("numpy" if is_plain else "sympy",))
    if isinstance(like, Form):
        return replace(like, kind="scipy", details=()) if like.kind == "zpk" else like
    is_system = sympy_systems.accepts(like)
    return Form("sympy") if is_system else Form("expression")


def read_whole_system(item: Any, gens: Any) -> WholeSystem:
    if isinstance(item, (tuple, list)) and len(item) == 4:
        return WholeSystem(Form("matrices", 0, (_library(item[0]),)), _four_matrices(item))
    if isinstance(item, (tuple, list)) and len(item) == 3 and np.ndim(item[0]) == 2:
        raise InputError("A system has four matrices. Pass (A, B, C, D), with 0 for a zero D.")
    if sympy_systems.accepts(item):
        item = sympy_systems.connected(item)
    form = None
    if is_instance(item, "control", "StateSpace"):
        form = control_systems.form_of(item)
        form = replace(form, details=(*form.details, tuple(item.state_labels)))
    elif is_instance(item, "scipy.signal", "StateSpace"):
        form = Form("scipy", item.dt, is_sampled=is_instance(item, "scipy.signal", "dlti"))
    elif sympy_systems.is_state_space(item):
        form = sympy_systems.form_of(item, None)
    if form:
        return WholeSystem(form, _four_matrices([item.A, item.B, item.C, item.D]))
    source = take_apart(item, gens)
    grid = Grid((source,), (1, 1), source.like) if isinstance(source, Ratio) else source
    if not grid.entries:
        raise InputError("The matrix is empty. A system needs an input and an output.")
    return WholeSystem(_form_of_fractions(grid), grid=grid)


def library_of(form: Form) -> str:
    """Whose matrices a system of this form is made of."""
    if form.kind == "matrices":
        return str(form.details[0])
    return "numpy" if form.kind in ("control", "scipy") else "sympy"


def write_whole_system(form: Form, matrices: Sequence[Any], kept: Array | None) -> Any:
    """`kept` marks the input's states that are still there, if it had any."""
    if form.kind == "control":
        return control_systems.state_space(form, matrices, kept)
    if form.kind == "scipy":
        from scipy import signal

        return signal.dlti(*matrices, dt=form.dt) if form.is_discrete else signal.lti(*matrices)
    return (
        tuple(matrices)
        if form.kind == "matrices"
        else sympy_systems.as_state_space(form, *matrices)
    )
