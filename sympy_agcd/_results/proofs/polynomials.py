"""The proof of an answer about polynomials: its inputs, its factors and its bounds."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from ..._arithmetic.arrays import Exacts, objects, pad
from ..._arithmetic.exact import ONE, ZERO, Rational, nonzero, norm_bound, round_to_bits
from ..._arithmetic.univariate import trim
from ..._base.errors import LimitError
from ..._polynomials.certificates.lower.claims import Claim
from ..._polynomials.certificates.lower.few_terms import FewTerms
from ..._polynomials.certificates.rank.semidefinite import one_budget
from ..._polynomials.finishing.answer import Answer, Shown
from ..._polynomials.structures.models import Product
from ..._polynomials.structures.problem import Problem
from ..._polynomials.structures.support import Sparse, Support
from ..._reading.written import Reading
from .lower_bounds import LowerBounds, structure_of
from .roots import divisor_witness, enclosure_claim
from .singular_values import with_room
from .text import Proof, listed_terms, measure

_DENSE_TERMS = 1100  # monomials per input, up to which a sparse one is listed with all of them
_MOST_ROOTS = 400  # for their discs, the checker multiplies all their factors out exactly
_BUDGET_PARTS = 5  # a larger share would give semidefinite proofs that take long to check


def _units(problem: Problem, i: int) -> Exacts:
    """A coordinate times its unit is the coefficient that the user knows."""
    if problem.basis.name == "bernstein":
        return problem.basis.units(problem.degrees[i])
    return objects([ONE] * len(problem.data[i]))


def _as_written(problem: Problem, reading: Reading) -> tuple[Problem, list[Exacts]]:
    """The problem with the terms that reading dropped, and these terms in its coordinates.

    They may change, unless the caller holds them. Other new terms are held at zero.
    """
    basis, variables = problem.basis, problem.space.variables
    if not any(reading.dust):
        return problem, [f * 0 for f in problem.data]
    dust = [Sparse.from_terms(terms, variables) for terms in reading.dust]
    if problem.supports:
        problem = problem.on(
            tuple(a | f.support for a, f in zip(problem.supports, dust, strict=True))
        )
    data, weights, held, moves = [], [], [], []
    for i, (f, own) in enumerate(zip(problem.inputs, problem.all_supports, strict=True)):
        n, degree = problem.degrees[i], max(problem.degrees[i], dust[i].support.degree)
        support = own if problem.supports else Support(problem.space.exponents(degree))
        moves.append(basis.from_power(dust[i].on(support)))
        data.append(basis.from_power(pad(f, len(support))) + moves[-1])
        w = np.append(problem.weights[i], [max(problem.weights[i])] * (len(support) - len(f)))
        is_held = np.append(problem.held[i], np.ones(len(support) - len(f), dtype=bool))
        is_freed = is_held & moves[-1].astype(bool) & ~pad(problem.data[i], len(w)).astype(bool)
        if basis.name == "bernstein" and degree > n:
            # Raising the degree averages the changes, and spreads each over more coefficients.
            least = min(problem.weights[i] / _units(problem, i))
            w, is_freed = least * len(f) / len(w) * basis.units(degree), np.ones(len(w), dtype=bool)
        elif basis.name == "power":
            for j in np.flatnonzero(is_freed):
                w[j] = reading.dust_weights[i][tuple(support.exponents[j].tolist())]
        weights.append(w)
        held.append(is_held & ~is_freed | (i in problem.fixed))
    written = replace(problem, data=tuple(data), weights=tuple(weights), held=tuple(held))
    return replace(written, constraints=None), moves


def _question(written: Problem, gens: Sequence[sympy.Expr]) -> Proof:
    """The inputs and the distance, in the coefficients that the user knows."""
    basis, inputs = written.basis, []
    for i, support in enumerate(written.all_supports):
        units = _units(written, i)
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
    units = np.concatenate([_units(problem, i) for i, _ in supports])
    data, given = np.concatenate(problem.data), problem.constraints
    for row, value, is_equation in zip(given.rows, given.values, given.is_equation, strict=True):
        terms = [[*places[j], row[j] / units[j]] for j in nonzero(row)]
        found.append([terms, "=" if is_equation else "<=", value + row @ data])
    return found


def _factors(answer: Answer) -> Proof:
    problem, model, factors = answer.problem, answer.model, list(answer.factors)
    proof: Proof = {}
    if isinstance(model, Product):
        proof["products"] = [[[int(j), int(e)] for j, e in term] for term in model.terms]
    if problem.fixed:
        values = model.values([f.vector for f in factors])
        if any(trim(values[i]).tolist() != trim(problem.inputs[i]).tolist() for i in problem.fixed):
            proof["divisor"], quotients = divisor_witness(answer)
            for i, quotient in quotients.items():
                factors[i + 1] = Shown(quotient)
    terms = (f.polynomial(problem.space.variables).terms for f in factors)
    return {"factors": [[[key, ZERO + c] for key, c in f.items()] for f in terms]} | proof


def _holds_constants(written: Problem, reading: Reading) -> bool:
    """Whether a held term may stand for a constant such as pi, which no distance then reaches."""
    for radii, support, held in zip(
        reading.radii, written.all_supports, written.held, strict=False
    ):
        keys = set(map(tuple, support.exponents[held].tolist()))
        if radii and keys and (written.basis.name != "power" or keys & radii.keys()):
            return True
    return False


def _lower_bounds(
    written: Problem, bits: int, blur: Rational, wanted: Sequence[tuple[Claim, Rational]]
) -> Proof:
    bounds, found = LowerBounds(written, bits), []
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
    written, moves = _as_written(problem, reading)
    pairs = zip(reading.radii, reading.dust_weights, strict=False)
    blur = sum((radius * w[m] for radii, w in pairs for m, radius in radii.items()), ZERO)
    blur *= 2 if problem.norm == 1 and problem.is_complex else 1
    upper, violation = stated
    if any(reading.dust):  # the file counts them as it counts any other change
        upper = max(
            upper, round_to_bits(answer.bounds.upper + written.measure(moves) + blur, 64, "c")
        )
        broken = np.concatenate(moves)[np.concatenate(written.held)]
        violation = max(
            violation, answer.bounds.violation + norm_bound(np.append(broken, ZERO), np.inf)
        )

    proof = _question(written, gens)
    is_raised = written.degrees != problem.degrees
    constraints = [] if is_raised and problem.basis.name == "bernstein" else _constraints(problem)
    optional = {"blur": blur, "constraints": constraints, "upper": upper, "violation": violation}
    proof |= {key: each for key, each in optional.items() if each or key == "upper"}
    proof |= _factors(answer)
    # A bound must be about all the neighbours of the input as written, or it would mislead.
    is_partial = written.supports and not is_trimming
    if (
        is_raised
        or is_partial
        or _holds_constants(written, reading)
        or not reading.is_cancelled_exactly
    ):
        proof["lower"] = ZERO
    else:
        proof |= _lower_bounds(written, answer.bits, blur, wanted)
    discs = root_discs() if written.degrees[0] <= _MOST_ROOTS else None
    claim = discs and enclosure_claim(written, reading.dust[0] if reading.dust else {}, discs)
    return proof | ({"enclosures": claim} if claim else {})
