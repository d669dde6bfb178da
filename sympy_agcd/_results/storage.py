"""Pickles that hold plain data and a format version, and never a private module's path.

A class is stored by its name and its fields' names. To rename either, raise `FORMAT` and add a
step to `load` that rewrites the older form.
"""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
from flint import fmpq

from .._arithmetic.arrays import objects
from .._arithmetic.exact import Gaussian
from .._base.errors import InputError
from .._certificates import claims
from .._certificates.upper import Bounds
from .._finishing.answer import Answer, Shown
from .._structures.bases import Basis
from .._structures.models import Composition, Product
from .._structures.problem import Constraints, Problem, Unlisted
from .._structures.sparse_product import SparseProduct
from .._structures.support import Support

FORMAT = 1
_CLAIMS = [
    kind
    for kind in vars(claims).values()
    if isinstance(kind, type) and issubclass(kind, claims.Claim)
]
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Answer,
        Shown,
        Bounds,
        Basis,
        Composition,
        Product,
        Constraints,
        Problem,
        *_CLAIMS,
        SparseProduct,
        Support,
        Unlisted,
    )
}
Kind = TypeVar("Kind", bound=type)


def storable(kind: Kind) -> Kind:
    _CLASSES[kind.__name__] = kind
    return kind


class Stored:
    """A base for the public dataclasses that users may pickle."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        storable(cls)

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
    return tuple(map(_encoded, value)) if isinstance(value, tuple) else value


def _decoded(value: Any) -> Any:
    match value:
        case tuple():
            return tuple(map(_decoded, value))
        case ["stored", name, state]:
            return _CLASSES[name]._from_state(*_decoded(state))
        case ["record", name, entries]:
            return _CLASSES[name](**{key: _decoded(entry) for key, entry in entries.items()})
        case ["rational", p, q]:
            return fmpq(p, q)
        case ["gaussian", re, im]:
            return Gaussian(_decoded(re), _decoded(im))
        case ["array", dtype, shape, entries]:
            return objects(_decoded(entries)).astype(dtype).reshape(shape)
    return value


def load(version: int, payload: Any) -> Any:
    """Every pickle names this function as `sympy_agcd._load`, so that name must stay."""
    if version > FORMAT:
        raise InputError(
            f"This result was stored in format {version}, by a later release. Upgrade sympy_agcd."
        )
    return _decoded(payload)


load.__module__, load.__name__, load.__qualname__ = "sympy_agcd", "_load", "_load"
