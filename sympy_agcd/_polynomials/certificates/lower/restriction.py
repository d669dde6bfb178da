"""Lower bounds for sparse polynomials, over all their neighbours, from a line.

Restriction to a line is linear and keeps common and repeated factors. Its gain is known: a change
of distance d, to any monomials at all, moves the restrictions by at most d in weights that only
count monomials. So a bound in one variable holds for the polynomials themselves.
docs/certificates.md gives the argument.
"""

from collections.abc import Iterator, Sequence
from math import comb

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from ...._arithmetic.arrays import Array, Exacts, imag, objects, real
from ...._arithmetic.exact import ONE, ZERO, Rational, from_parts, powers_of_two, sqrt_bound, zeros
from ...._base.errors import LimitError
from ...._base.limits import limits
from ...structures.balancing import Balanced
from ...structures.bases import Basis
from ...structures.problem import Problem
from ...structures.support import Sparse
from ...structures.weights.named import WEIGHT_EXCESS, outer_weights
from .claims import Claim, CommonFactor, CommonMultiple, Repeated
from .few_terms import FewTerms

_LINES = 3  # of each kind; a line is unlucky where it passes near a common zero
_MAX_LINE_DEGREE = 300  # beyond it, the count of monomials swamps any bound
_DENSE_PROOF = 1100  # monomials per input, up to which the proofs over all of them take seconds
_STEPS = 64  # a line's numbers are one of so many, which keeps the exact sums short


def _ceilings(problem: Problem, shifts: Array) -> list[Rational]:
    """Per input, a bound on 2**(shifts @ m) / weight(m) over all monomials m up to its degree.

    Inside the polytope a "scaled" size is a geometric mean of listed ones, and outside it one of
    the corners'.
    """
    axes = np.eye(len(shifts), dtype=int)
    if problem.unlisted[0].weight is None:  # corners round all monomials, outside the polytope
        corners = [np.vstack([(n + 1) * axes, -axes.sum(axis=0)]) for n in problem.degrees]
        sizes = [(1 + WEIGHT_EXCESS) / w for w in outer_weights(problem.polynomials, corners)]
    else:
        corners = [np.vstack([0 * shifts, n * axes]) for n in problem.degrees]
        sizes = [objects([ONE / u.weight] * (len(shifts) + 1)) for u in problem.unlisted]
    ceilings = []
    for i, support in enumerate(problem.all_supports):
        tilts = powers_of_two(np.vstack([support.exponents, corners[i]]) @ shifts)
        ceilings.append(max(np.append(1 / problem.weights[i], sizes[i]) * tilts))
    return ceilings


def _restricted(f: Sparse, offsets: Exacts, slopes: Exacts) -> Exacts:
    """The coefficients of f(offsets + slopes * t), up to f's total degree."""
    ring, line = fmpq_mpoly_ctx.get(("x", len(slopes))), fmpq_mpoly_ctx.get(("t", 1))
    variables = [a + b * line.gen(0) for a, b in zip(offsets, slopes, strict=True)]
    monomials, pieces = list(map(tuple, f.exponents.tolist())), []
    for part in (real(f.vector), imag(f.vector)):
        image = ring.from_dict(dict(zip(monomials, part, strict=True))).compose(
            *variables, ctx=line
        )
        pieces.append([image[(d,)] for d in range(f.support.degree + 1)])
    return objects(map(from_parts, *pieces))


def _gains(variables: int, degree: int, through_origin: bool) -> Exacts:
    """g with |changes on the line / g| <= |changes|, if no number of the line exceeds 1."""
    counts = [comb(k + variables - 1, k) for k in range(degree + 1)]  # of the monomials of degree k
    if not through_origin:  # each monomial then reaches every lower power, so the bounds add up
        sums = (sum(n * comb(k, d) ** 2 for k, n in enumerate(counts)) for d in range(degree + 1))
        counts = [(degree + 1) * each for each in sums]
    return objects(sqrt_bound(ONE * each, True) for each in counts)


def restrictions(problem: Problem) -> Iterator[Problem]:
    """Problems in one variable, where no neighbour's restriction is farther than the neighbour."""
    shifts, degree = Balanced.of(problem).shifts, max(problem.degrees)
    ceilings, radii = _ceilings(problem, shifts), powers_of_two(shifts)
    count = (1 + problem.is_complex) * sum(map(problem.space.size, problem.degrees))
    reach = sqrt_bound(ONE * count, True) if problem.norm == np.inf else ONE
    random = np.random.default_rng(0)  # any lines give valid bounds

    def numbers() -> Exacts:
        """So near to 1 in size that no monomial's value is small."""
        steps = random.integers(_STEPS, size=len(shifts))
        signs = random.choice([-1, 1], len(shifts))
        return radii * objects(
            int(s) * (1 - fmpq(int(k), _STEPS * (degree + 1)))
            for k, s in zip(steps, signs, strict=True)
        )

    has_constant = any(f.vector[0] and not f.exponents[0].any() for f in problem.polynomials)
    for through_origin in [True] * _LINES * has_constant + [False] * _LINES:
        line = zeros(len(shifts)) if through_origin else numbers(), numbers()
        data = tuple(_restricted(f, *line) for f in problem.polynomials)
        weights = tuple(
            1 / (_gains(len(shifts), n, through_origin) * ceiling * reach)
            for n, ceiling in zip(problem.degrees, ceilings, strict=True)
        )
        held = tuple(np.full(len(f), not any(g)) for f, g in zip(data, problem.data, strict=True))
        if all(any(f) or not any(g) for f, g in zip(data, problem.data, strict=True)):
            yield Problem(data, weights, held, problem.is_complex, basis=Basis(1))


def sparse_lower_bound(
    claim: Claim, problem: Problem, bits: int, wanted: Rational, factors: Sequence[Sparse]
) -> Rational:
    """The claim's bound for a problem with supports. `factors` are those of a member."""
    if isinstance(claim, FewTerms):  # it speaks only of terms that the inputs have
        return claim.lower_bound(problem, bits, wanted)
    bound = ZERO
    is_kept = isinstance(claim, (CommonFactor, CommonMultiple, Repeated))
    if is_kept and max(problem.degrees) <= _MAX_LINE_DEGREE:
        for line in restrictions(problem):
            with limits(max_proof_work=1):  # a line loses too much for a dear proof to pay
                bound = max(bound, claim.lower_bound(line, bits, wanted))
            if bound >= wanted:
                return bound
    if problem.space.size(max(problem.degrees)) > _DENSE_PROOF:
        return bound
    dense = list(map(problem.space.dense, factors)) if isinstance(claim, CommonFactor) else []
    try:
        return max(bound, claim.lower_bound(problem.on(None), bits, wanted, dense))
    except LimitError:
        return bound
