"""Pickles that hold plain data and a format version, and never a private module's path.

A class is stored by its name and its fields' names. To rename either, raise `FORMAT` and add a
step to `load` that rewrites the older form. A field that an older format lacks takes its default.

Format 2 has the supports of sparse polynomials, and a `violation` that covers `nearby`.
Format 3 has the constants that may be named, and claims that count roots in the variable alone.
"""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from flint import fmpq

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import Gaussian
from ..._base.errors import InputError
from ..._polynomials.certificates.distance.upper import Bounds, prove_bounds
from ..._polynomials.certificates.lower.claims import Claim
from ..._polynomials.certificates.lower.few_terms import FewTerms
from ..._polynomials.finishing.answer import Answer, Shown
from ..._polynomials.finishing.monic_products import MonicProduct
from ..._polynomials.structures.bases import Basis
from ..._polynomials.structures.models import Composition, Product
from ..._polynomials.structures.problem import Constraints, Problem, Unlisted
from ..._polynomials.structures.sparse_product import SparseProduct
from ..._polynomials.structures.support import Support
from .outputs import to_rational

FORMAT = 3
_RECORDS = Answer, Shown, Bounds, Basis, Support, Problem, Constraints, Unlisted, MonicProduct
_MODELS = Composition, Product, SparseProduct
_CLAIMS: tuple[type, ...] = Claim, FewTerms, *Claim.__subclasses__()
_CLASSES: dict[str, Any] = {kind.__name__: kind for kind in _RECORDS + _MODELS + _CLAIMS}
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


def _decoded(value: Any, version: int) -> Any:
    match value:
        case tuple():
            return tuple(_decoded(each, version) for each in value)
        case ["stored", "Certificate", state] if version == 1:
            migrated = _with_violation_of_nearby(*_decoded(state, version))
            return _CLASSES["Certificate"]._from_state(*migrated)
        case ["stored", name, state]:
            return _CLASSES[name]._from_state(*_decoded(state, version))
        case ["record", name, entries]:
            return _CLASSES[name](**{key: _decoded(each, version) for key, each in entries.items()})
        case ["rational", p, q]:
            return fmpq(p, q)
        case ["gaussian", re, im]:
            return Gaussian(*_decoded((re, im), version))
        case ["array", dtype, shape, entries]:
            return objects(_decoded(entries, version)).astype(dtype).reshape(shape)
    return value


def _with_violation_of_nearby(statement: Any, *stated: Any) -> tuple[Any, ...]:
    """A certificate's state in format 1, where `violation` covered the exact product alone."""
    answer, (*others, violation) = statement.answer, stated
    if not violation:  # the neighbours then met the constraints too
        return statement, *stated
    factors, nearby = ([f.vector for f in each] for each in (answer.factors, answer.nearby))
    proved = prove_bounds(answer.problem, answer.model, factors, nearby, answer.bits)
    if proved is None or violation < to_rational(answer.bounds.violation):  # it never verified
        return statement, *stated
    answer = replace(answer, bounds=replace(answer.bounds, violation=proved.violation))
    return replace(statement, answer=answer), *others, max(violation, to_rational(proved.violation))


def load(version: int, payload: Any) -> Any:
    """Every pickle names this function as `sympy_agcd._load`, so that name must stay."""
    if version > FORMAT:
        raise InputError(
            f"This result was stored in format {version}, by a later release. Upgrade sympy_agcd."
        )
    return _decoded(payload, version)


load.__module__, load.__name__, load.__qualname__ = "sympy_agcd", "_load", "_load"
