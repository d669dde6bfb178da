"""The systems of sympy.physics.control.

Only SymPy's own classes are ever constructed. A subclass such as `PIDController` gives other
meanings to its constructor's arguments.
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


def _connected(system: Any) -> Any:
    """One transfer function, matrix of them or state-space system for a connection of several."""
    lti = sys.modules[SYMPY_SYSTEMS]
    if isinstance(system, lti.TransferFunction):
        return lti.TransferFunction(system.num, system.den, system.var)
    if isinstance(system, lti.TransferFunctionMatrix):
        return lti.TransferFunctionMatrix([list(map(_connected, row)) for row in system.args[0]])
    if isinstance(system, lti.StateSpace):
        return lti.StateSpace(system.A, system.B, system.C, system.D)
    name = next((name for name in _CONNECTIONS if is_instance(system, SYMPY_SYSTEMS, name)), "")
    if not name:
        raise InputError(
            f"SymPy's {type(system).__name__} is not known to be a rational function. Pass a "
            "TransferFunction, or its expression."
        )
    connect = getattr(lti, name)
    if name.endswith("Feedback"):
        return _connected(connect(*map(_connected, system.args[:2]), system.sign).doit())
    parts = list(map(_connected, system.args))
    if not any(isinstance(each, lti.StateSpace) for each in parts):
        return _connected(connect(*parts).doit())
    # SymPy 1.14 drops all but the first two of a longer series of state-space systems.
    return reduce(lambda first, second: connect(first, second).doit(), parts)


def _of_state_space(ratio: Ratio, gens: Any) -> Ratio:
    if isinstance(ratio.top, Computed):
        s = sympy.Symbol("s") if gens is None else checked_gens(gens)[0]
    else:
        names = {str(each) for c in (*ratio.top, *ratio.bottom) for each in c.free_symbols}
        gens = sympy.Dummy("s") if gens is None and "s" in names else gens
        (top, bottom), s = with_symbols([ratio.top, ratio.bottom], gens, "s")
        ratio = replace(ratio, top=top, bottom=bottom)
    return replace(ratio, like=Form("sympy", 0, (s,)), variable=s)


def read(system: Any, gens: Any) -> Ratio | Grid:
    lti, plain = sys.modules[SYMPY_SYSTEMS], _connected(system)
    if isinstance(plain, lti.StateSpace):
        rows = [[_of_state_space(each, gens) for each in row] for row in state_space_entries(plain)]
        return grid_of(rows, lti.TransferFunctionMatrix)
    is_single = isinstance(plain, lti.TransferFunction)
    entries = [plain] if is_single else [each for row in plain.args[0] for each in row]
    ratios = tuple(Ratio(each.num, each.den, each, each.var) for each in entries)
    return ratios[0] if is_single else Grid(ratios, plain.shape, lti.TransferFunctionMatrix)


def as_system(like: Any, top: sympy.Expr, bottom: sympy.Expr) -> Any:
    from sympy.physics.control import TransferFunction

    return TransferFunction(top, bottom, like.details[0] if isinstance(like, Form) else like.var)


def write(like: Any, top: Part, bottom: Part, cancelled: Part) -> Any:
    return as_system(like, top.expr(), bottom.expr())


def write_rows(like: Any, rows: list[list[Any]]) -> Any:
    from sympy.physics.control import TransferFunctionMatrix

    return TransferFunctionMatrix(rows)
