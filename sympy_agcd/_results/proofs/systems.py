"""The proof that a system lies near one of low order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import ZERO, Rational, nonzero
from ..._core.data.weighted import WeightedData
from ..._matrices.dense import as_objects
from ..._matrices.rational import identity
from ..._matrices.systems.state_space import KalmanForm
from ..._matrices.systems.system import System
from ..._matrices.systems.transfer import Realization
from .text import Proof, listed_entries, listed_terms, measure


def _state_space(data: WeightedData, witness: KalmanForm) -> tuple[Proof, Proof]:
    """The one input is the matrix [[A, B], [C, D]]."""

    def packed(vectors: Sequence[Array]) -> Array:
        pairs = zip(vectors, witness.form.parts, strict=True)
        return System.of(*(f.reshape(part.shape) for f, part in pairs)).matrix

    entries, splitting, one = packed(data.data), witness.splitting, identity(witness.form.order)
    inputs = [listed_entries(entries, packed(data.weights), packed(data.held))]
    form = {"labels": splitting.labels, "system": as_objects(witness.form.matrix) + ZERO}
    form |= {"basis": one + splitting.shear, "inverse": one + splitting.inverse.shear}
    return {"shape": entries.shape, "inputs": inputs}, {"kalman form": form}


def _transfer_matrix(
    data: WeightedData, witness: Realization, variable: Any
) -> tuple[Proof, Proof]:
    """The inputs are each entry's numerator and denominator, and each neighbour is one factor."""
    assert witness.neighbours is not None
    rows = zip(data.data, data.weights, data.held, strict=True)
    inputs = [listed_terms(np.arange(len(f))[:, None], f, w, held) for f, w, held in rows]
    system = {"order": witness.system.order, "system": as_objects(witness.system.matrix) + ZERO}
    answer = {
        "factors": [[[[j], ZERO + f[j]] for j in nonzero(f).tolist()] for f in witness.neighbours],
        "products": [[[i, 1]] for i in range(len(inputs))],
        "realization": system,
    }
    return {"variables": [str(variable)], "basis": "power", "inputs": inputs}, answer


def system_proof(
    data: WeightedData,
    radii: Sequence[Exacts],
    witness: Any,
    variable: Any,
    upper: Rational,
    violation: Rational,
) -> Proof:
    """It shows that the order is at most that of the result, but not that it is no lower."""
    if isinstance(witness, KalmanForm):
        question, answer = _state_space(data, witness)
    else:
        question, answer = _transfer_matrix(data, witness, variable)
    optional = {"blur": data.measure(radii) if radii else ZERO, "violation": violation}
    bounds = {"upper": upper} | {key: each for key, each in optional.items() if each}
    return measure(data.norm, data.is_complex) | question | bounds | answer | {"lower": ZERO}
