"""The systems of python-control."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

from ..._arithmetic.arrays import Array
from ..._base.errors import InputError
from ..systems import Form, Grid, Part, Ratio, grid_of, is_instance
from .state_space import state_space_entries


def accepts(item: Any) -> bool:
    return is_instance(item, "control", "InputOutputSystem")


def _labels(labels: list[str], count: int, prefix: str) -> tuple[str, ...]:
    """A signal that is selected twice has its name only once; all then get the default ones."""
    return tuple(labels if len(labels) == count else (f"{prefix}[{i}]" for i in range(count)))


def form_of(system: Any) -> Form:
    if is_instance(system, "control", "StateSpace"):
        shape = system.D.shape
    else:
        shape = len(system.num), len(system.num[0])
    inputs = _labels(system.input_labels, shape[1], "u")
    outputs = _labels(system.output_labels, shape[0], "y")
    name = None if re.fullmatch(r"sys\[\d+\]", system.name) else system.name  # not a generated one
    return Form("control", system.dt, (inputs, outputs, name))


def read(system: Any, gens: Any) -> Ratio | Grid:
    if is_instance(system, "control", "StateSpace"):
        rows = state_space_entries(system)
    elif is_instance(system, "control", "TransferFunction"):
        rows = [list(map(Ratio, *row)) for row in zip(system.num, system.den, strict=True)]
    else:
        raise InputError(
            f"python-control's {type(system).__name__} is not a rational function. Pass a "
            "TransferFunction or a StateSpace."
        )
    form = form_of(system)
    inputs, outputs, name = form.details
    named = [
        [
            replace(each, like=replace(form, details=((u,), (y,), name)), variable=form.variable)
            for u, each in zip(inputs, row, strict=True)
        ]
        for y, row in zip(outputs, rows, strict=True)
    ]
    return grid_of(named, form)


def _transfer_function(form: Form, top: Any, bottom: Any) -> Any:
    import control  # the input was one of its objects

    inputs, outputs, name = form.details
    return control.TransferFunction(
        top, bottom, form.dt, inputs=list(inputs), outputs=list(outputs), name=name
    )


def state_space(form: Form, matrices: Sequence[Array], kept: Array | None) -> Any:
    """A fourth detail of the form has the names of the states, of which `kept` marks some."""
    import control

    inputs, outputs, name, *states = form.details
    names = {"inputs": list(inputs), "outputs": list(outputs), "name": name}
    if kept is not None and kept.any() and len(states[0]) == len(kept):
        names["states"] = list(compress(states[0], kept))
    return control.StateSpace(*matrices, form.dt, remove_useless_states=False, **names)


def write(form: Form, top: Part, bottom: Part, cancelled: Part) -> Any:
    return _transfer_function(form, top.doubles(), bottom.doubles())


def write_rows(form: Form, rows: list[list[Any]]) -> Any:
    tops = [[each.num[0][0] for each in row] for row in rows]
    return _transfer_function(form, tops, [[each.den[0][0] for each in row] for row in rows])
