"""Pickles that hold plain data and a format version, and never a private module's path.

A class is stored by its name. A public class derives from `Stored`, and is stored as the tuple of
its fields. A private dataclass is made `storable`, and is stored with its fields' names. A field
that an older format lacks takes its default. For any other change, raise `FORMAT` and add a
`migration` that rewrites the older form.

Format 2 has the supports of sparse polynomials, and a `violation` that covers `nearby`.
Format 3 has the constants that may be named, and claims that count roots in the variable alone.
Format 4 has results about matrices, and what reading changed in the inputs.
"""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
from flint import fmpq

from ..._arithmetic.arrays import objects
from ..._arithmetic.entry_points import guard_methods
from ..._arithmetic.exact import Gaussian
from ..._base.errors import InputError

FORMAT = 4
Kind = TypeVar("Kind", bound=type)
Step = Callable[[Any], Any]
_CLASSES: dict[str, Any] = {}
_MIGRATIONS: dict[tuple[str, int], Step] = {}


def storable(kind: Kind, *others: type) -> Kind:
    """Let dataclasses be stored inside a result. With one class it serves as a decorator."""
    _CLASSES[kind.__name__] = kind
    _CLASSES.update((each.__name__, each) for each in others)
    return kind


def migration(name: str, to_format: int) -> Callable[[Step], Step]:
    """Marks the function that takes a class's state from the format before to `to_format`.

    The state is a tuple for a `Stored` class, and else a dict of the fields.
    """

    def register(step: Step) -> Step:
        _MIGRATIONS[name, to_format] = step
        return step

    return register


class Stored:
    """A base for the public dataclasses that users may pickle."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        storable(cls)
        guard_methods(cls)

    def _state(self) -> tuple[Any, ...]:
        return tuple(getattr(self, each.name) for each in fields(self))  # type: ignore[arg-type]

    @classmethod
    def _from_state(cls, *state: Any) -> Any:
        return cls(*state)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return load, (FORMAT, _encoded(self))


def _encoded(value: Any) -> Any:
    """Lists are tagged forms; everything else stands for itself."""
    if isinstance(value, Stored):
        return ["stored", type(value).__name__, _encoded(value._state())]
    if is_dataclass(value) and type(value) in _CLASSES.values():
        return [
            "record",
            type(value).__name__,
            {f.name: _encoded(getattr(value, f.name)) for f in fields(value)},
        ]
    if isinstance(value, fmpq):
        return ["rational", int(value.p), int(value.q)]
    if isinstance(value, Gaussian):
        return ["gaussian", _encoded(value.real), _encoded(value.imag)]
    if isinstance(value, np.ndarray):
        return ["array", value.dtype.name, value.shape, _encoded(tuple(value.ravel().tolist()))]
    if isinstance(value, list):
        return ["list", _encoded(tuple(value))]
    if isinstance(value, dict):
        return ["dict", _encoded(tuple(value.items()))]
    return tuple(map(_encoded, value)) if isinstance(value, tuple) else value


def _migrated(name: str, state: Any, version: int) -> Any:
    for later in range(version + 1, FORMAT + 1):
        if (name, later) in _MIGRATIONS:
            state = _MIGRATIONS[name, later](state)
    return state


def _decoded(value: Any, version: int) -> Any:
    match value:
        case tuple():
            return tuple(_decoded(each, version) for each in value)
        case ["stored", name, state]:
            return _CLASSES[name]._from_state(*_migrated(name, _decoded(state, version), version))
        case ["record", name, entries]:
            state = {key: _decoded(each, version) for key, each in entries.items()}
            return _CLASSES[name](**_migrated(name, state, version))
        case ["list", items]:
            return list(_decoded(items, version))
        case ["dict", items]:
            return dict(_decoded(items, version))
        case ["rational", p, q]:
            return fmpq(p, q)
        case ["gaussian", re, im]:
            return Gaussian(*_decoded((re, im), version))
        case ["array", dtype, shape, entries]:
            return objects(_decoded(entries, version)).astype(dtype).reshape(shape)
    return value


def load(version: int, payload: Any) -> Any:
    """Every pickle names this function as `sympy_agcd._load`, so that name must stay."""
    if version > FORMAT:
        raise InputError(
            f"This result was stored in format {version}, by a later release. Upgrade sympy_agcd."
        )
    return _decoded(payload, version)


load.__module__, load.__name__, load.__qualname__ = "sympy_agcd", "_load", "_load"
