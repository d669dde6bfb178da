"""How much a change within a tolerance can alter a polynomial's value, proved in balls.

A change adds the sum of e_j b_j(z), where the b_j are the basis functions and the weighted norm of
e is at most `tol`. By Hoelder's inequality that is at most `tol` times the dual norm of the
b_j(z) / w_j, over the coefficients that are not held. Other constraints could only lower it.

A `slack` allows each power coefficient a further change of its own, also above the degree. It
covers what reading changed in the input.
"""

import math
from typing import Any

from flint import acb, arb, arb_poly

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import BOUND_BITS, Rational
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.roots.evaluation import evaluate
from ...structures.problem import Problem

# The dual of each norm. The 32-norm bounds the largest entry, and exceeds it by little.
_DUALS = {1: 32, 2: 2, math.inf: 1}
_GRID_BITS = 6  # moduli are rounded up so finely that their highest power grows by 3% at most


def reach_precision(problem: Problem, accuracy: int) -> int:
    """Powers of x cancel in the other bases, by a few bits for each degree."""
    return accuracy + (0 if problem.basis.name == "power" else 4 * problem.degrees[0])


class Reach:
    """For a problem with one input in one variable. Use it inside one `ball_precision`."""

    def __init__(self, problem: Problem, tol: Rational, slack: Exacts | None = None) -> None:
        (weights,), (held,), self._degree = problem.weights, problem.held, problem.degrees[0]
        self._basis, self._dual = problem.basis.name, _DUALS[problem.norm]
        # The max-norm bounds real and imaginary parts apart, so a modulus may be larger.
        self._tol = (
            arb(tol) * arb(2 if problem.is_complex and problem.norm == math.inf else 1).sqrt()
        )
        self._terms = [
            arb(0) if is_held else arb(w) ** -self._dual
            for w, is_held in zip(weights, held, strict=True)
        ]
        self._polynomial = arb_poly(self._terms)
        self._offset, self._slope = map(arb, problem.basis.power_matrix(1)[:, 1])
        self._slack = arb_poly([] if slack is None else slack.tolist())
        self._known: dict[tuple[int, int], Any] = {}

    def _root(self, total: Any) -> Any:
        return total.upper().root(self._dual) if not total.is_zero() else total

    def _of_powers(self, modulus: Any) -> Any:
        """The dual norm rises with the modulus, so nearby points can share one evaluation."""
        if not modulus.is_finite():
            return arb("inf")
        mantissa, exponent = map(int, modulus.upper().man_exp())
        dropped = max(mantissa.bit_length() - self._degree.bit_length() - _GRID_BITS, 0)
        above = -(-mantissa >> dropped), exponent + dropped
        if above not in self._known:
            self._known[above] = self._root(self._polynomial(arb(above) ** self._dual))
        return self._known[above]

    def _of_chebyshev(self, y: Any, radius: Any) -> Any:
        """On the ellipse with foci -1 and 1 whose half axes add up to E, |T_j| <= E**j.

        Also |T_j'| <= j**2 E**j there, which gives a better bound next to a zero of T_j.
        """
        major = ((abs(y - 1) + abs(y + 1)) / 2 + radius).upper()
        ellipse = (major + (major * major - 1).nonnegative_part().sqrt()).upper()
        total, power = arb(0), arb(1)
        for j, term in enumerate(self._terms):
            if not term.is_zero():
                local = abs(y.chebyshev_t(j)) + radius * j * j * power
                total += term * power.upper().min(local.upper()) ** self._dual
            power *= ellipse
        return self._root(total)

    def over(self, centre: Any, radius: Any) -> Any:
        """A bound on the change in value at every point within `radius` of the ball `centre`."""
        change = self._within_tol(centre, radius)
        if self._slack.length():
            change += self._slack((abs(centre) + radius).upper())
        return change

    def _within_tol(self, centre: Any, radius: Any) -> Any:
        y, radius = acb(self._offset + self._slope * centre), abs(self._slope) * radius
        if self._basis == "chebyshev":
            return self._tol * self._of_chebyshev(y, radius)
        if self._basis == "power":
            return self._tol * self._of_powers(abs(y) + radius)
        rest = (abs(1 - y) + radius).upper()  # the functions are y**j (1 - y)**(n - j)
        rest = rest.max(arb((1, -self._degree - 64)) * abs(y).upper()).upper()
        return self._tol * rest**self._degree * self._of_powers((abs(y) + radius) / rest)


def is_any_out_of_reach(problem: Problem, points: Exacts, tol: Rational, bits: int) -> bool:
    """True if it is proved that, at one of the points, nothing within `tol` vanishes."""
    with ball_precision(reach_precision(problem, bits + BOUND_BITS)):
        reach, centres = Reach(problem, tol), balls(points)
        (values,) = evaluate([balls(problem.inputs[0])], centres)
        return any(abs(v) > reach.over(z, arb(0)) for z, v in zip(centres, values, strict=True))
