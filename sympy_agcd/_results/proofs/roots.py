"""Witnesses that are roots: those of the input for its discs, and those of a fixed divisor."""

import math
from collections import Counter
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from flint import arb

from ..._arithmetic import univariate
from ..._arithmetic.arrays import Exacts, objects, pad
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Exact,
    Rational,
    from_parts,
    is_real,
    log2,
    map_parts,
    nearest_integer,
    norm_bound,
    parts,
    to_ball,
    to_exact,
)
from ..._arithmetic.precision import ball_precision, rising_precisions
from ..._polynomials.certificates.distance.divisor import nearest_roots
from ..._polynomials.certificates.roots.reach import Reach, reach_precision
from ..._polynomials.certificates.roots.rouche import Disc
from ..._polynomials.finishing.answer import Answer
from ..._polynomials.structures.problem import Problem
from ..._polynomials.structures.support import Terms
from .text import Proof

_FIRST_BITS = 96
_NEGLIGIBLE = 2**-30  # of |f| on a circle; the roots' own errors may add this much there


def _roots(f: Exacts, bits: int) -> list[Exact]:
    """With their multiplicities, to `bits` bits of their moduli. A real f has exact pairs."""
    found = []
    for ball, count in univariate.enclose_roots(f, bits + 8):
        z = to_exact(ball)
        step = TWO ** (round(log2(z)) - bits) if z else ONE
        (z,) = map_parts(lambda q, step=step: nearest_integer(q / step) * step, objects([z]))
        re, im = parts(z)
        if not is_real(f) or ball.imag.is_zero():
            found += [z] * count
        elif ball.imag.mid() > 0:
            found += [z, from_parts(re, -im)] * count
    return found


def _fit_well(problem: Problem, roots: list[Exact], discs: list[Disc], bits: int) -> bool:
    """Whether the polynomial with these roots is, on every circle, as good as the input."""
    f = univariate.trim(problem.inputs[0])
    product = univariate.convolve(f[-1:], objects([ONE]), *(objects([-z, ONE]) for z in roots))
    errors = problem.basis.from_power(pad(product - f, len(problem.data[0])))
    sizes = objects(norm_bound(objects([z]), 1) for z in errors)
    held = ~sizes.astype(bool)
    weights = objects(1 / (size or ONE) for size in sizes)
    box = replace(problem, weights=(weights,), held=(held,), norm=math.inf)
    with ball_precision(reach_precision(problem, 2 * bits)):
        reach, points = Reach(box, ONE), list(map(to_ball, roots))
        for disc in discs:
            centre, radius = to_ball(disc.centre), arb(disc.radius)
            gaps = (abs(abs(centre - z) - radius) for z in points)
            least = math.prod(gaps, start=abs(to_ball(f[-1])))
            if not reach.over(centre, radius) < least * _NEGLIGIBLE:
                return False
    return True


def enclosure_claim(
    written: Problem, dust: Terms, proved: tuple[Problem, Rational, Exacts, list[Disc]]
) -> Proof | None:
    """Discs that are proved around the input as it was read, as a claim about it as written."""
    box, tol, slack, discs = proved
    f, degree = univariate.trim(written.inputs[0]), box.degrees[0]
    if not discs:
        return None
    if box.basis.name == "bernstein" and written.degrees[0] > degree:  # the bars are of other terms
        return None
    bars = np.where(box.held[0], ZERO, tol / box.weights[0] * box.basis.units(degree))
    claim = {"norm": f"{box.norm:g}", "bars": pad(bars, len(written.data[0])) + ZERO}
    rest = [q - norm_bound(objects([dust.get((j,), ZERO)])) for j, q in enumerate(slack)]
    if max(rest) > 0:  # the slack covers the dust, which the file's input has already
        claim["slack"] = [max(q, ZERO) for q in rest]
    claim["discs"] = [[ZERO + disc.centre, disc.radius, int(disc.count)] for disc in discs]
    for bits in rising_precisions(_FIRST_BITS):
        roots = _roots(f, bits)
        if _fit_well(written, roots, discs, bits):
            return claim | {"leading": ZERO + f[-1], "roots": roots}
    return None


def divisor_witness(answer: Answer) -> tuple[Proof, dict[int, Exacts]]:
    """The roots of the fixed inputs of which the first factor's are the roundings.

    They are given as roots of square-free pieces, whose product has a power that divides each
    fixed input; the quotients come second. The checker's errors must stay below the package's.
    """
    problem, model, h = answer.problem, answer.model, answer.shared.vector
    power, bits = model.multiplicity, 4 * (answer.bits + 32 + max(problem.degrees))
    common = reduce(univariate.gcd, (problem.inputs[i] for i in sorted(problem.fixed)))
    split = [(p, m // power) for p, m in univariate.square_free_parts(common) if m >= power]
    roots = [_roots(p, bits) for p, _ in split]
    places = [
        (j, k) for j, (_, m) in enumerate(split) for k in range(len(roots[j])) for _ in range(m)
    ]
    wanted = [root for root, count in univariate.enclose_roots(h, 64) for _ in range(count)]
    with ball_precision(bits):
        available = [to_ball(roots[j][k]) for j, k in places]
        counts = Counter(places[i] for i in nearest_roots(available, wanted))
    pieces: list[dict[str, Any]] = []
    for j, (p, m) in enumerate(split):
        for copy in range(m):
            if taken := [k for k in range(len(roots[j])) if counts[j, k] > copy]:
                pieces.append({"coefficients": p + ZERO, "roots": roots[j], "taken": taken})
    powers = [piece["coefficients"] for piece in pieces] * power
    whole = reduce(univariate.convolve, powers, objects([ONE]))
    quotients = {i: univariate.divide(problem.inputs[i], whole)[0] for i in sorted(problem.fixed)}
    radius = answer.bounds.divisor_radius * (1 + TWO**-32)  # the checker rounds it up as well
    witness = {"pieces": pieces, "exact": list(quotients), "radius": norm_bound(objects([radius]))}
    return witness, quotients
