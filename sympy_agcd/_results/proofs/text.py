"""A proof's data as JSON text. docs/proof_files.md describes the format."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq

from ..._arithmetic.arrays import Array, Exacts, objects
from ..._arithmetic.exact import ZERO, Gaussian, norm_bound, sqrt_bound, squared_norm

FORMAT = 1
_WIDTH = 100  # what is longer is broken into one entry per line
Proof = dict[str, Any]  # in exact numbers; a Python int is a count, and stays a JSON number


def measure(norm: float, is_complex: bool) -> Proof:
    return {"field": "complex" if is_complex else "real", "norm": f"{norm:g}"}


def listed_terms(keys: Array, values: Exacts, weights: Exacts, held: Array) -> list[Any]:
    rows = zip(keys.tolist(), values, weights, held, strict=True)
    return [[key, ZERO + value, "held" if is_held else ZERO + w] for key, value, w, is_held in rows]


def listed_entries(entries: Exacts, weights: Exacts, held: Array) -> list[Any]:
    keys = np.indices(entries.shape).reshape(2, -1).T
    return listed_terms(keys, entries.ravel(), weights.ravel(), held.ravel())


def of_parts(parts: Sequence[Proof], norm: float) -> Proof:
    """Several problems, whose distance is the norm of their distances."""
    uppers, lowers = (objects([ZERO, *(p[key] for p in parts)]) for key in ("upper", "lower"))
    lower = sqrt_bound(squared_norm(lowers), False) if norm == 2 else norm_bound(lowers, norm)
    return {
        "norm": f"{norm:g}",
        "inputs": [part["inputs"] for part in parts],
        "upper": norm_bound(uppers, norm),
        "lower": lower,
        "parts": [{key: part[key] for key in part if key != "inputs"} for part in parts],
    }


def _plain(value: Any) -> Any:
    """What the JSON encoder does not know."""
    if isinstance(value, Gaussian):
        return [value.real, value.imag] if value.imag else value.real
    if isinstance(value, fmpq):
        return f"{value.p}/{value.q}"
    if isinstance(value, np.ndarray):
        return value.tolist()
    raise TypeError(f"A proof cannot hold a {type(value).__name__}.")


def _laid_out(value: Any, indent: str) -> str:
    """A term, a row of numbers, and whatever is short take one line."""
    is_table = isinstance(value, list) and all(isinstance(each, list | dict) for each in value)
    text = json.dumps(value)
    if len(indent + text) <= _WIDTH or not (is_table or isinstance(value, dict)):
        return text
    inner = indent + " "
    if is_table:
        lines = [inner + _laid_out(each, inner) for each in value]
    else:
        lines = [f'{inner}"{key}": {_laid_out(each, inner)}' for key, each in value.items()]
    return text[0] + "\n" + ",\n".join(lines) + "\n" + indent + text[-1]


def to_text(proof: Proof) -> str:
    return _laid_out(json.loads(json.dumps({"format": FORMAT, **proof}, default=_plain)), "") + "\n"
