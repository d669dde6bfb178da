"""The systems of python-control."""

import re
from dataclasses import replace
from typing import Any

from ..._base.errors import InputError
from ..systems import Form, Grid, Part, Ratio, grid_of, is_instance
from .state_space import state_space_entries


def accepts(item: Any) -> bool:
    return is_instance(item, "control", "InputOutputSystem")


def _labels(labels: list[str], count: int, prefix: str) -> tuple[str, ...]:
    """A signal that is selected twice has its name only once; all then get the default ones."""
    return tuple(labels if len(labels) == count else (f"{prefix}[{i}]" for i in range(count)))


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
    inputs = _labels(system.input_labels, len(rows[0]) if rows else 0, "u")
    outputs = _labels(system.output_labels, len(rows), "y")
    name = None if re.fullmatch(r"sys\[\d+\]", system.name) else system.name  # not a generated one
    form = Form("control", system.dt, (inputs, outputs, name))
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


def write(form: Form, top: Part, bottom: Part, cancelled: Part) -> Any:
    return _transfer_function(form, top.doubles(), bottom.doubles())


def write_rows(form: Form, rows: list[list[Any]]) -> Any:
    tops = [[each.num[0][0] for each in row] for row in rows]
    return _transfer_function(form, tops, [[each.den[0][0] for each in row] for row in rows])
