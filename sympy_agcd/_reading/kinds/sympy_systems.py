"""The systems of sympy.physics.control.

Only SymPy's own classes are ever constructed. A subclass such as `PIDController` gives other
meanings to its constructor's arguments. The discrete-time classes are new in SymPy 1.15.
"""

import sys
from dataclasses import replace
from functools import reduce
from typing import Any

import sympy

from ..._base.errors import InputError
from ..generators import checked_gens
from ..polynomials import Computed
from ..systems import SYMPY_SYSTEMS, Form, Grid, Part, Ratio, grid_of, is_instance
from .sequences import with_symbols
from .state_space import state_space_entries

_CONNECTIONS = "Series", "Parallel", "Feedback", "MIMOSeries", "MIMOParallel", "MIMOFeedback"


def accepts(item: Any) -> bool:
    return is_instance(item, SYMPY_SYSTEMS, "LinearTimeInvariant")


def is_state_space(system: Any) -> bool:
    return is_instance(system, SYMPY_SYSTEMS, "StateSpace", "DiscreteStateSpace")


def form_of(system: Any, variable: Any) -> Form:
    step = getattr(system, "sampling_time", 0)
    return Form("sympy", step, (variable,), is_sampled=step != 0)


def connected(system: Any) -> Any:
    """One transfer function, matrix of them or state-space system for a connection of several."""
    lti = sys.modules[SYMPY_SYSTEMS]
    if isinstance(system, lti.TransferFunction):
        return lti.TransferFunction(system.num, system.den, system.var)
    if is_instance(system, SYMPY_SYSTEMS, "DiscreteTransferFunction"):
        return as_system(form_of(system, system.var), system.num, system.den)
    if isinstance(system, lti.TransferFunctionMatrix):
        return lti.TransferFunctionMatrix([list(map(connected, row)) for row in system.args[0]])
    if is_state_space(system):
        return as_state_space(form_of(system, None), system.A, system.B, system.C, system.D)
    name = next((name for name in _CONNECTIONS if is_instance(system, SYMPY_SYSTEMS, name)), "")
    if not name:
        raise InputError(
            f"SymPy's {type(system).__name__} is not known to be a rational function. Pass a "
            "TransferFunction, or its expression."
        )
    connect = getattr(lti, name)
    if name.endswith("Feedback"):
        return connected(connect(*map(connected, system.args[:2]), system.sign).doit())
    parts = list(map(connected, system.args))
    if not any(map(is_state_space, parts)):
        return connected(connect(*parts).doit())
    # SymPy 1.14 drops all but the first two of a longer series of state-space systems.
    return reduce(lambda first, second: connect(first, second).doit(), parts)


def _of_state_space(ratio: Ratio, system: Any, gens: Any) -> Ratio:
    name = form_of(system, None).variable.name
    if isinstance(ratio.top, Computed):
        s = sympy.Symbol(name) if gens is None else checked_gens(gens)[0]
    else:
        names = {str(each) for c in (*ratio.top, *ratio.bottom) for each in c.free_symbols}
        gens = sympy.Dummy(name) if gens is None and name in names else gens
        (top, bottom), s = with_symbols([ratio.top, ratio.bottom], gens, name)
        ratio = replace(ratio, top=top, bottom=bottom)
    return replace(ratio, like=form_of(system, s), variable=s)


def _of_transfer_function(system: Any) -> Ratio:
    form = form_of(system, system.var)
    return Ratio(system.num, system.den, form if form.is_sampled else system, system.var)


def read(system: Any, gens: Any) -> Ratio | Grid:
    lti, plain = sys.modules[SYMPY_SYSTEMS], connected(system)
    if is_state_space(plain):
        entries = state_space_entries(plain)
        rows = [[_of_state_space(each, plain, gens) for each in row] for row in entries]
        return grid_of(rows, lti.TransferFunctionMatrix)
    if not isinstance(plain, lti.TransferFunctionMatrix):
        return _of_transfer_function(plain)
    ratios = tuple(_of_transfer_function(each) for row in plain.args[0] for each in row)
    return Grid(ratios, plain.shape, lti.TransferFunctionMatrix)


def as_system(like: Any, top: sympy.Expr, bottom: sympy.Expr) -> Any:
    from sympy.physics.control import lti

    form = like if isinstance(like, Form) else form_of(like, like.var)
    if form.is_sampled:
        return lti.DiscreteTransferFunction(top, bottom, form.details[0], form.dt)
    return lti.TransferFunction(top, bottom, form.details[0])


def as_state_space(form: Form, *matrices: sympy.MatrixBase) -> Any:
    from sympy.physics.control import lti

    if form.is_sampled:
        return lti.DiscreteStateSpace(*matrices, form.dt)
    return lti.StateSpace(*matrices)


def write(like: Any, top: Part, bottom: Part, cancelled: Part) -> Any:
    return as_system(like, top.expr(), bottom.expr())


def write_rows(like: Any, rows: list[list[Any]]) -> Any:
    from sympy.physics.control import TransferFunctionMatrix

    return TransferFunctionMatrix(rows)
