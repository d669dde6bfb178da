"""The inputs as a file lists them: as they were written, with what reading dropped."""

from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Exacts, objects, pad
from ..._arithmetic.exact import ONE, ZERO, Rational
from ..._polynomials.structures.problem import Problem
from ..._polynomials.structures.support import Sparse, Support
from ..._reading.written import Reading


def units_of(problem: Problem, i: int) -> Exacts:
    """A coordinate times its unit is the coefficient that the user knows."""
    if problem.basis.name == "bernstein":
        return problem.basis.units(problem.degrees[i])
    return objects([ONE] * len(problem.data[i]))


def as_written(problem: Problem, reading: Reading) -> tuple[Problem, list[Exacts]]:
    """The problem with the terms that reading dropped, and these terms in its coordinates.

    They may change, unless the caller holds them. Other new terms are held at zero.
    """
    basis, variables = problem.basis, problem.space.variables
    if not any(reading.dust):
        return problem, [f * 0 for f in problem.data]
    dust = [Sparse.from_terms(terms, variables) for terms in reading.dust]
    if problem.supports:
        pairs = zip(problem.supports, dust, strict=True)
        problem = problem.on(tuple(own | f.support for own, f in pairs))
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
            least = min(problem.weights[i] / units_of(problem, i))
            w, is_freed = least * len(f) / len(w) * basis.units(degree), np.ones(len(w), dtype=bool)
        elif basis.name == "power":
            for j in np.flatnonzero(is_freed):
                w[j] = reading.dust_weights[i][tuple(support.exponents[j].tolist())]
        weights.append(w)
        held.append(is_held & ~is_freed | (i in problem.fixed))
    written = replace(problem, data=tuple(data), weights=tuple(weights), held=tuple(held))
    return replace(written, constraints=None), moves


def holds_constants(written: Problem, reading: Reading) -> bool:
    """Whether a held term may stand for a constant such as pi, which no distance then reaches."""
    inputs = zip(reading.radii, written.all_supports, written.held, strict=False)
    for radii, support, held in inputs:
        keys = set(map(tuple, support.exponents[held].tolist()))
        if radii and keys and (written.basis.name != "power" or keys & radii.keys()):
            return True
    return False


def blur_of(written: Problem, reading: Reading) -> Rational:
    """A bound on the distance from the listed numbers to the constants that they stand for."""
    pairs = zip(reading.radii, reading.dust_weights, strict=False)
    blur = sum((radius * w[m] for radii, w in pairs for m, radius in radii.items()), ZERO)
    return 2 * blur if written.norm == 1 and written.is_complex else blur  # each part counts
