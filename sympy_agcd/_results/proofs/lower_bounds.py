"""Lower bounds for polynomials, as far as the checker can follow them.

It knows a few matrices that lose rank on a structure, and rules that combine their distances with
the cost of losing a leading term. This file applies the same rules, and collects the witnesses.
They give less than the package's own proofs, which go on to lower degrees and to local arguments.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, imag, integers, objects, real
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Rational,
    exact_vector,
    log2_vector,
    powers_of_two,
    round_to_bits,
    sqrt_bound,
)
from ..._arithmetic.precision import ball_precision
from ..._core.data.affine import AffineStructure
from ..._polynomials.certificates.lower import claims
from ..._polynomials.certificates.lower.few_terms import FewTerms
from ..._polynomials.certificates.lower.lower_degree import VANISHED, at_degrees
from ..._polynomials.certificates.rank.rank_loss import Scalings, rows_scaled
from ..._polynomials.certificates.rank.semidefinite import semidefinite_proof
from ..._polynomials.structures import ruppert
from ..._polynomials.structures.balancing import Balanced
from ..._polynomials.structures.linear_polynomial import generic_direction
from ..._polynomials.structures.multiples import multiple_equations
from ..._polynomials.structures.problem import Problem
from ..._polynomials.structures.sylvester import Sylvester
from .singular_values import (
    Budget,
    cholesky_seconds,
    on_grid,
    product_seconds,
    singular_witness,
    with_room,
)
from .text import Proof

_SECONDS, _SHORT_DEGREE, _MOST_SECONDS = 3.5, 50, 12  # that the checker may spend on all matrices
_SPARE_BITS = 80  # of the multipliers, beyond those that their change of coordinates cancels


def structure_of(claim: claims.Claim, problem: Problem) -> Proof | None:
    """The checker's name for a set that holds the claim's; None if it has none."""
    kind, level = "", claim.level
    match claim:
        case claims.CommonFactor(multiplicity=m) if m > 1:
            return {"kind": "common factor", "level": level, "multiplicity": m}
        case claims.CommonFactor():
            kind = "common factor"
        case claims.Divides():
            kind, level = "quotient", 0
        case claims.CommonMultiple():
            kind, level = "multiple", sum(problem.degrees) - level
        case claims.Repeated():
            kind = "repetition"
        case claims.FewPoles():
            kind, level = "poles", problem.degrees[1] - level
        case claims.Reducible() if problem.space.variables > 1 or level > problem.degrees[0]:
            kind = "factors"
        case claims.Reducible(repetition=repetition):
            kind, level = "repetition", repetition or 0
        case claims.Decomposable():
            kind = "components"
        case FewTerms():
            kind = "terms"
    return {"kind": kind, "level": level} if kind and level >= 0 else None


def _as_real(a: Exacts, is_complex: bool) -> Exacts:
    re, im = (part(a.ravel()).reshape(a.shape) for part in (real, imag))
    return np.block([[re, -im], [im, re]]) + ZERO if is_complex else re


class LowerBounds:
    """Each bound that is asked for adds what it rests on to `witnesses`."""

    def __init__(self, problem: Problem, bits: int) -> None:
        self.problem, self.bits = problem, bits
        self.witnesses: list[Proof] = []
        self._known: dict[tuple[Any, ...], Rational] = {}
        allowed = _SECONDS * max(1, max(problem.degrees) / _SHORT_DEGREE) ** 2
        self._budget = Budget(min(allowed, _MOST_SECONDS))
        free = sum(int(np.count_nonzero(~h)) for h in problem.held) * (1 + problem.is_complex)
        self._reach = sqrt_bound(ONE * max(free, 1), True) if problem.norm == np.inf else ONE

    def least(self, wanted: Rational, kind: str, level: int, multiplicity: int = 1) -> Rational:
        """Nothing nearer has the structure. Dear proofs stop at `wanted`."""
        problem, degrees = self.problem, self.problem.degrees
        if kind == "terms":
            return FewTerms(level).lower_bound(problem, self.bits, wanted)
        if kind == "quotient":
            keeping = self._losing(1, degrees[1], wanted)
            return min(keeping, self.least(min(keeping, wanted), "common factor", degrees[1]))
        if kind == "poles":
            return self._poles(wanted, max(degrees[1] - level, 0))
        if kind == "multiple":
            keeping = min(self._losing(i, n, wanted) for i, n in enumerate(degrees))
            if level < max(degrees) or not keeping:
                return keeping
            wanted, saved = min(keeping, wanted), max(sum(degrees) - level, 0)
            if len(degrees) == 2:
                return min(keeping, self.least(wanted, "common factor", saved))
            return min(keeping, self._by_rank(wanted, kind, level, 1)) if saved else ZERO
        if kind == "common factor":
            short = (i for i, n in enumerate(degrees) if n < level * multiplicity)
            vanishing = max((self._losing(i, 0, wanted) for i in short), default=ZERO)
            if vanishing >= wanted or not level:
                return vanishing
            return max(vanishing, self._by_rank(wanted, kind, level, multiplicity))
        n = degrees[-1]
        most = {"repetition": max(n - 1, 0), "factors": n, "components": max(n.bit_length() - 1, 1)}
        if level > most[kind]:
            return self._losing(len(degrees) - 1, 0, wanted)
        is_trivial = level < (1 if kind == "repetition" else 2)
        return ZERO if is_trivial else self._by_rank(wanted, kind, level, 1)

    def _losing(self, i: int, n: int, wanted: Rational) -> Rational:
        """The distance to input i having no terms of degree n or more."""
        alone = self.problem.with_inputs([j == i for j in range(len(self.problem.data))])
        cost = at_degrees(alone, [max(n - 1, VANISHED)], wanted, lambda *_: ZERO)
        # In this norm the checker bounds a Bernstein sum's modulus, and not each of its parts.
        is_looser = alone.basis.name == "bernstein" and alone.is_complex and alone.norm == np.inf
        return cost * 7 / 10 if is_looser else cost

    def _poles(self, wanted: Rational, lacking: int) -> Rational:
        """If the degree k cancels, the denominator repeats for the other poles that it lacks."""
        best = self._losing(1, self.problem.degrees[1], wanted) if lacking else ZERO
        for k in range(lacking + 1):
            wanted, shared = min(wanted, best), ZERO
            if not best:
                break
            repeated = self.least(wanted, "repetition", lacking - k)
            if repeated < wanted:
                shared = self.least(wanted, "common factor", k)
            best = min(best, max(repeated, shared))
            if shared >= best:  # and so it is for every higher k
                break
        return best

    def _by_rank(self, wanted: Rational, kind: str, level: int, multiplicity: int) -> Rational:
        key = kind, level, multiplicity
        if key not in self._known:
            witness = self._witness(wanted, *key)
            self._known[key] = witness["distance"] if witness else ZERO
            self.witnesses += [witness] if witness else []
        return self._known[key]

    def _witness(self, wanted: Rational, kind: str, level: int, multiplicity: int) -> Proof | None:
        problem, count = self.problem, len(self.problem.data)
        chosen = [kind == "multiple" or i == count - 1 for i in range(count)]
        if kind == "common factor":
            pairs = zip(problem.data, problem.degrees, strict=True)
            chosen = [any(f) and n >= level * multiplicity for f, n in pairs]
            if sum(chosen) * multiplicity < 2:
                return None
        balanced = Balanced.of(problem.with_inputs(chosen))
        widths = _widths(balanced.problem, kind, level, multiplicity)
        nullity = level if kind in ("factors", "components") else 1
        if cholesky_seconds(sum(widths)) > self._budget.seconds:
            return None
        plain, scalings, order = _matrix(balanced, kind, level, multiplicity)
        choices = [_scaled(plain, *scaling, order) for scaling in scalings]

        # The checker scales the inputs and the variables as `balanced` does.
        levels = iter(balanced.levels)
        units = [TWO ** -next(levels) if is_chosen else ONE for is_chosen in chosen]
        shifts = powers_of_two(balanced.shifts if any(balanced.shifts) else balanced.shifts[:0])
        structure = {"kind": kind, "level": level}
        structure |= {"multiplicity": multiplicity} if multiplicity > 1 else {}
        head: Proof = {"structure": structure, "distance": ZERO}
        head["units"] = {"inputs": units, "variables": shifts}
        if problem.space.variables > 1 and (multiplicity > 1 or kind == "repetition"):
            head["direction"] = [ONE * each for each in generic_direction(problem.space.variables)]
        unit, best = balanced.unit / self._reach, head
        left, bits = self._budget, self.bits + balanced.spread
        for matrix, rows, columns in choices:
            budget = replace(self._budget)  # only the scaling that is kept is checked
            data, scales = balanced.data, balanced.scales
            radius, extra = singular_witness(matrix, data, scales, nullity, bits, budget)
            if (distance := with_room(radius * unit)) > best["distance"]:
                numbers = {"rows": rows, "columns": columns, "extra rows": extra}
                best = head | {"distance": distance, "singular value": numbers}
                left = budget

        # At rounding level no answer is the minimum, so a sharp bound would gain nothing.
        is_rounding = wanted < max(problem.sizes) * TWO ** (4 - self.bits)
        if (
            best["distance"] < wanted
            and problem.space.variables == nullity == 1
            and not is_rounding
        ):
            budget = replace(self._budget)
            radius, numbers = _semidefinite(balanced, *choices[0], wanted / unit, self.bits, budget)
            if radius * unit > best["distance"]:
                best, left = head | {"distance": radius * unit, "semidefinite": numbers}, budget
        self._budget = left
        return best if best["distance"] else None


def _widths(problem: Problem, kind: str, level: int, multiplicity: int) -> list[int]:
    """The number of coefficients of each unknown polynomial."""
    space, degrees = problem.space, problem.degrees
    if kind == "factors":
        return [space.size(degrees[0] - 1)] * space.variables
    if kind == "components":
        return [degrees[0] * (degrees[0] - 1) // 2]
    if kind == "multiple":
        return [space.size(level - n) for n in degrees]
    orders = range(2 if kind == "repetition" else multiplicity)
    return [space.size(n - order - level) for order in orders for n in degrees]


def _matrix(
    balanced: Balanced, kind: str, level: int, multiplicity: int
) -> tuple[AffineStructure, Scalings, Array]:
    """The checker's matrix, scalings of it, and the order in which it has the columns."""
    problem = balanced.problem
    space, degrees = problem.space, problem.degrees
    if kind in ("common factor", "repetition"):
        sylvester = Sylvester(space, degrees, level, 2 if kind == "repetition" else multiplicity)
        order = [sylvester.first_columns[j] + np.arange(n) for j, n in enumerate(sylvester.widths)]
        return sylvester.structure, sylvester.scalings(balanced), np.concatenate(order)
    if kind == "multiple":  # the checker adds the two products that are subtracted here
        plain = multiple_equations(space, degrees, level)
        plain = replace(plain, values=np.abs(plain.values))
    elif kind == "factors":
        plain = ruppert.reducibility(space, degrees[0])
    else:
        plain = ruppert.decomposability(replace(problem.basis, interval=None), degrees[0])
    return plain, rows_scaled(balanced, plain), np.arange(plain.shape[1])


def _scaled(
    plain: AffineStructure, scaled: AffineStructure, column_logs: Array, order: Array
) -> tuple[AffineStructure, Exacts, Exacts]:
    """The scaled matrix in exact numbers, with the scales of its rows and columns."""
    row_logs = np.zeros(plain.shape[0], dtype=int)
    ratios = log2_vector(scaled.values) - log2_vector(plain.values)
    row_logs[plain.rows] = np.round(ratios) - column_logs[plain.columns]
    rows, columns = powers_of_two(row_logs), powers_of_two(column_logs)
    merged = plain.merged()
    values = integers(merged.values) * powers_of_two(
        row_logs[merged.rows] + column_logs[merged.columns]
    )
    matrix = replace(merged, values=values).with_columns(order).without_empty_rows()
    return matrix, rows[np.unique(merged.rows)], columns[order]


def _semidefinite(
    balanced: Balanced,
    matrix: AffineStructure,
    rows: Exacts,
    columns: Exacts,
    wanted: Rational,
    bits: int,
    budget: Budget,
) -> tuple[Rational, Proof]:
    """A radius, and real multipliers that prove it for the matrix without its scales."""
    is_complex = balanced.problem.is_complex
    is_free = np.tile(balanced.scales.astype(bool), 1 + is_complex)
    height, width = (n * (1 + is_complex) for n in matrix.shape)

    def seconds(precision: int) -> float:
        entries, longest = is_free.sum() * width * width, 2 * precision + 3 * _SPARE_BITS
        return 8e-5 * entries * height / width + product_seconds(entries, width, 2 * longest)

    if seconds(_SPARE_BITS) > budget.seconds:
        return ZERO, {}
    proof = semidefinite_proof(balanced, matrix, wanted, bits, may_cut=False)
    if proof is None or not proof.square:
        return ZERO, {}
    conditions = np.log2(
        [list(map(np.linalg.cond, pair)) for pair in proof.pencil.changes] or [[1]]
    )
    precision = _SPARE_BITS + int(conditions.sum(axis=0).max())
    if not budget.pays(seconds(precision)):
        return ZERO, {}
    # The checker asks that K exceed 1, and K grows with the square of all the multipliers.
    growth = round_to_bits(1 / with_room(sqrt_bound(proof.square, False)), 32, "c")
    (multipliers,), numbers = proof.multipliers, {}
    with ball_precision(2 * precision):
        both = proof.pencil.untransformed(multipliers)
    for name, a, scales in zip(("left", "right"), both, (rows, columns), strict=True):
        exact = exact_vector(objects(a.entries())).reshape(len(scales), -1) * growth
        numbers[name] = _as_real(on_grid(exact, precision) * scales[:, None], is_complex)
    skews = []
    for g in multipliers.skews[is_free]:
        exact = _as_real(exact_vector(g.ravel()).reshape(g.shape), is_complex)
        skews.append([row[:i] for i, row in enumerate((exact - exact.T) * (growth / 2))])
    return wanted / growth, numbers | {"skews": skews}
