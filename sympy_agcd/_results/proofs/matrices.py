"""The proofs about one matrix: a neighbour of low rank, or one with a Jordan form."""

from collections.abc import Sequence

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, imag, objects, real
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Rational,
    exact_vector,
    log2,
    norm_bound,
    parts,
    round_to_bits,
)
from ..._arithmetic.precision import ball_precision, rising_precisions
from ..._base.errors import LimitError
from ..._core.data.affine import AffineStructure
from ..._matrices.dense import as_objects, from_logs, log_sizes, to_balls
from ..._matrices.echelon import RankAnswer
from ..._matrices.eigenspaces import JordanAnswer
from ..._matrices.problem import MatrixProblem
from ..._matrices.rational import identity, solution
from ..._matrices.units import fitted_factors
from .singular_values import Budget, on_grid, singular_witness, with_room
from .text import Proof, listed_entries, measure

_SECONDS = 12  # that the checker may spend on singular values
_SMALL = 900  # entries up to which a singular value is proved even at the level of rounding
_EXACT_ORDER = 12  # up to which an exact inverse is short
_SPARE_BITS = 96  # by which the error of a rounded inverse lies below the distance


def _blur(problem: MatrixProblem) -> Rational:
    """The distance from the entries to the constants that they stand for."""
    if problem.radii is None:
        return ZERO
    return norm_bound((as_objects(problem.radii) * as_objects(problem.weights)).ravel())


def matrix_question(problem: MatrixProblem, upper: Rational, violation: Rational) -> Proof:
    entries, weights, blur = (
        as_objects(problem.entries),
        as_objects(problem.weights),
        _blur(problem),
    )
    proof = {"shape": entries.shape, **measure(2, problem.is_complex)}
    proof["inputs"] = [listed_entries(entries, weights, problem.held)]
    if blur:  # the certificate adds the radii entry by entry, which can give a little less
        proof["blur"], upper = blur, round_to_bits(upper + blur, 64, "c")
    return proof | {"upper": upper} | ({"violation": violation} if violation else {})


def _rank_witness(problem: MatrixProblem, rank: int, bits: int, budget: Budget) -> Proof:
    """The weights are nearly a row's times a column's, so these scale the matrix."""
    weights, (height, width) = as_objects(problem.weights), problem.entries.shape
    u, v = (as_objects(from_logs(logs)) for logs in fitted_factors(log_sizes(problem.weights)))
    data = (as_objects(problem.entries) * u[:, None] * v).ravel()
    unit = TWO ** round(max(map(log2, data))) if any(data) else ONE
    scales = np.where(problem.held, ZERO, u[:, None] * v / weights).ravel()
    rows, columns = np.indices((height, width)).reshape(2, -1)
    places, ones = np.arange(len(data)), objects([ONE] * len(data))
    structure = AffineStructure((height, width), len(data), rows, columns, places, ones)
    radius, extra = singular_witness(structure, data / unit, scales, width - rank, bits, budget)
    return {
        "structure": {"kind": "rank", "level": rank},
        "distance": with_room(radius * unit),
        "singular value": {"rows": u, "columns": v, "extra rows": extra},
    }


def rank_proof(
    problem: MatrixProblem,
    answer: RankAnswer,
    asked: int | None,
    upper: Rational,
    violation: Rational,
) -> Proof:
    """`lower` is about the rank that was asked for, and `beyond` about one less than was found."""
    proof = matrix_question(problem, upper, violation)
    proof["product"] = [as_objects(answer.columns) + ZERO, as_objects(answer.rows) + ZERO]
    proof["lower"], blur, budget = ZERO, _blur(problem), Budget(_SECONDS)
    if blur and problem.radii is not None and problem.radii[problem.held].any():
        return proof  # no distance reaches the constant that a held entry stands for
    distance, levels = answer.bounds.distance, {"beyond": len(answer.pivots) - 1}
    is_rounding = distance < problem.size * TWO ** (10 - answer.bits)
    if distance and not (is_rounding and problem.entries.size > _SMALL):
        levels["lower"] = len(answer.pivots) if asked is None else asked
    for key, rank in levels.items():
        if not 0 <= rank < min(problem.entries.shape):
            continue
        witness = _rank_witness(problem, rank, answer.bits, budget)
        if witness["distance"] > blur:
            claim = {"structure": witness["structure"], "lower": witness["distance"] - blur}
            proof |= claim if key == "lower" else {"beyond": [claim]}
            proof["witnesses"] = [*proof.pop("witnesses", ()), witness]
    return proof


def _inverse(p: Exacts, defect: Rational) -> Exacts:
    """An X for which the moduli in I - P X add up to no more than `defect`."""
    for bits in rising_precisions(32 - round(log2(defect))):
        with ball_precision(2 * bits):
            basis, one = to_balls(p), to_balls(np.eye(len(p)))
            found = basis.mid().solve(type(basis)(one), algorithm="approx", nonstop=True)
            if not all(z.is_finite() for z in found.entries()):
                continue
            x = on_grid(exact_vector(objects(found.entries())).reshape(p.shape), bits)
            if sum(abs(z) for z in (one - basis * to_balls(x)).entries()) < defect:
                return x
    raise LimitError(
        "The inverse of P needs more digits than the limit max_extra_dps allows. To allow more, "
        "call to_json() inside `with sympy_agcd.limits(max_extra_dps=...):`."
    )


def jordan_proof(
    problem: MatrixProblem, answer: JordanAnswer, upper: Rational, violation: Rational
) -> Proof:
    """In the real field, the file has the real Jordan form."""
    blocks, columns = [], []
    for space in answer.spaces:
        height = parts(space.value)[1]
        chains: Sequence[Array] = np.hsplit(as_objects(space.chains), np.cumsum(space.sizes)[:-1])
        for chain in chains if problem.is_complex or height >= 0 else ():
            blocks.append([ZERO + space.value, chain.shape[1]])
            re, im = (part(chain.ravel()).reshape(chain.shape) for part in (real, imag))
            columns += [chain] if problem.is_complex or not height else [re, -im]
    p = np.hstack(columns) + ZERO
    if len(p) <= _EXACT_ORDER:
        x = solution(p, identity(len(p)))
    else:
        defect = TWO ** -(_SPARE_BITS + int(np.ptp(log_sizes(problem.weights))))
        x = _inverse(p, defect)
        if problem.held.any():  # the checker's error is spread over all the entries
            violation += round_to_bits(2 * len(p) * answer.bounds.residual * defect, 8, "c")
    proof = matrix_question(problem, upper, violation)
    return proof | {"jordan form": {"blocks": blocks, "basis": p, "inverse": x}, "lower": ZERO}
