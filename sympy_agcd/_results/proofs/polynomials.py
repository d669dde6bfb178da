"""The proof of an answer about polynomials: its inputs, its factors and its bounds."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from ..._arithmetic.exact import ZERO, Rational, nonzero, norm_bound, round_to_bits
from ..._arithmetic.univariate import trim
from ..._base.errors import LimitError
from ..._polynomials.certificates.lower.claims import Claim, Reducible, Repeated
from ..._polynomials.certificates.lower.few_terms import FewTerms
from ..._polynomials.certificates.rank.semidefinite import one_budget
from ..._polynomials.finishing.answer import Answer, Shown
from ..._polynomials.structures.problem import Problem
from ..._reading.written import Reading
from .lower_bounds import LowerBounds, structure_of
from .roots import divisor_witness, enclosure_claim
from .singular_values import with_room
from .text import Proof, listed_terms, measure
from .written_inputs import as_written, blur_of, holds_constants, units_of

_DENSE_TERMS = 1100  # monomials per input, up to which a sparse one is listed with all of them
_MOST_ROOTS = 400  # for their discs, the checker multiplies all their factors out exactly
_BUDGET_PARTS = 5  # a larger share would give semidefinite proofs that take long to check


def _question(written: Problem, gens: Sequence[sympy.Expr]) -> Proof:
    """The inputs and the distance, in the coefficients that the user knows."""
    basis, inputs = written.basis, []
    for i, support in enumerate(written.all_supports):
        units = units_of(written, i)
        values, weights = written.data[i] * units, written.weights[i] / units
        inputs.append(listed_terms(support.exponents, values, weights, written.held[i]))
    proof: Proof = {"variables": list(map(str, gens)), "basis": basis.name}
    if basis.interval and basis.name != "power":
        proof["interval"] = basis.interval
    return proof | measure(written.norm, written.is_complex) | {"inputs": inputs}


def _constraints(problem: Problem) -> list[Any]:
    """The problem's bind the change, and the file's the neighbour."""
    if problem.constraints is None:
        return []
    supports, found = list(enumerate(problem.all_supports)), []
    places = [[i, key] for i, support in supports for key in support.exponents.tolist()]
    units = np.concatenate([units_of(problem, i) for i, _ in supports])
    data, given = np.concatenate(problem.data), problem.constraints
    for row, value, is_equation in zip(given.rows, given.values, given.is_equation, strict=True):
        terms = [[*places[j], row[j] / units[j]] for j in nonzero(row)]
        found.append([terms, "=" if is_equation else "<=", value + row @ data])
    return found


def _factors(answer: Answer) -> Proof:
    problem, model, factors = answer.problem, answer.model, list(answer.factors)
    proof: Proof = {}
    if model.terms:
        proof["products"] = [[[int(j), int(e)] for j, e in term] for term in model.terms]
    if problem.fixed:
        values = model.values([f.vector for f in factors])
        if any(trim(values[i]).tolist() != trim(problem.inputs[i]).tolist() for i in problem.fixed):
            proof["divisor"], quotients = divisor_witness(answer)
            for i, quotient in quotients.items():
                factors[model.carriers[i]] = Shown(quotient)
    terms = (f.polynomial(problem.space.variables).terms for f in factors)
    return {"factors": [[[key, ZERO + c] for key, c in f.items()] for f in terms]} | proof


def _lower_bounds(
    written: Problem, bits: int, blur: Rational, wanted: Sequence[tuple[Claim, Rational]]
) -> Proof:
    bounds, found, (first, distance) = LowerBounds(written, bits), [], wanted[0]
    if isinstance(first, Reducible) and first.repetition is None and written.space.variables == 1:
        wanted = [*wanted, (Repeated(1), distance)]  # more real factors need a double root first
    with one_budget(_BUDGET_PARTS):
        for claim, enough in wanted:
            structure, lower = structure_of(claim, written), ZERO
            if structure and enough:
                with suppress(LimitError):
                    lower = with_room(bounds.least(enough + blur, **structure)) - blur
            found.append({"structure": structure, "lower": lower})
    own, *others = found
    proof = own if own["lower"] > 0 else {"lower": ZERO}
    if beyond := [each for each in others if each["lower"] > 0]:
        proof["beyond"] = beyond
    return proof | ({"witnesses": bounds.witnesses} if bounds.witnesses else {})


def polynomial_proof(
    answer: Answer,
    gens: Sequence[sympy.Expr],
    reading: Reading,
    stated: tuple[Rational, Rational],
    wanted: Sequence[tuple[Claim, Rational]],
    root_discs: Callable[[], Any],
) -> Proof:
    """`stated` are the certificate's `upper` and `violation`, and `root_discs` its method.

    Each claim that is `wanted` comes with the bound that would settle it. The first is the
    answer's own, and the others are about more structure.
    """
    problem, is_trimming = answer.problem, isinstance(wanted[0][0], FewTerms)
    if not is_trimming and problem.space.size(max(problem.degrees)) <= _DENSE_TERMS:
        problem = problem.on(None)
    written, moves = as_written(problem, reading)
    blur, (upper, violation) = blur_of(written, reading), stated
    if any(reading.dust):  # the file counts them as it counts any other change
        distance = answer.bounds.upper + written.measure(moves) + blur
        broken = np.append(np.concatenate(moves)[np.concatenate(written.held)], ZERO)
        upper = max(upper, round_to_bits(distance, 64, "c"))
        violation = max(violation, answer.bounds.violation + norm_bound(broken, np.inf))

    proof = _question(written, gens)
    is_raised = written.degrees != problem.degrees
    constraints = [] if is_raised and problem.basis.name == "bernstein" else _constraints(problem)
    optional = {"blur": blur, "constraints": constraints, "upper": upper, "violation": violation}
    proof |= {key: each for key, each in optional.items() if each or key == "upper"}
    proof |= _factors(answer)
    # A bound must be about all the neighbours of the input as written, or it would mislead.
    is_partial = is_raised or (written.supports and not is_trimming)
    if is_partial or holds_constants(written, reading) or not reading.is_cancelled_exactly:
        proof["lower"] = ZERO
    else:
        proof |= _lower_bounds(written, answer.bits, blur, wanted)
    discs = root_discs() if written.degrees[0] <= _MOST_ROOTS else None
    claim = discs and enclosure_claim(written, reading.dust[0] if reading.dust else {}, discs)
    return proof | ({"enclosures": claim} if claim else {})
