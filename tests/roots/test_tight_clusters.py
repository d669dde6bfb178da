"""Complex roots that crowd together, or whose sizes differ widely."""

import pytest
from flint import acb, acb_poly, fmpq

from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import Gaussian
from sympy_agcd._arithmetic.multiprecision import ball_precision, balls
from sympy_agcd._arithmetic.roots import tight_clusters
from sympy_agcd._arithmetic.roots.products import expand_roots

ONE, TEN = fmpq(1), fmpq(10)


@pytest.mark.parametrize(
    "roots",
    [
        [Gaussian(ONE, ONE), Gaussian(ONE + TEN**-150, ONE), Gaussian(-ONE, TEN)],
        [Gaussian(TEN**-70, k * TEN**-170) for k in (1, 2, 3)] + [Gaussian(TEN**28, ONE)],
        [Gaussian(TEN**k, TEN**k) for k in (-500, -3, 400)],
    ],
    ids=["a close pair", "a tiny cluster", "beyond doubles"],
)
def test_each_ball_holds_one_planted_root(roots):
    found = tight_clusters.enclose_crowded_roots(expand_roots(objects(roots)), 100)
    with ball_precision(20_000):
        holds = [[ball.contains(z) for z in balls(objects(roots))] for ball in found]
    assert all(sum(each) == 1 for each in (*holds, *zip(*holds, strict=True)))
    assert min(ball.rel_accuracy_bits() for ball in found) >= 100


def test_points_prove_nothing_unless_they_are_accurate_and_at_different_roots():
    f = acb_poly([1, 0, 1])
    assert tight_clusters._proved(f, [acb(1j), acb(-1j)], 40)
    assert tight_clusters._proved(f, [acb(1j), acb(1j + 1e-15)], 40) is None
    assert tight_clusters._proved(f, [acb(1j), acb(-1.001j)], 40) is None
