"""Conjugate gradients, products of roots, roots in doubles and cofactors."""

import numpy as np
import pytest
from flint import acb, fmpq

from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.doubles import Doubles
from sympy_agcd._arithmetic.roots.in_doubles import roots_in_doubles
from sympy_agcd._arithmetic.roots.products import expand_roots, product_order
from sympy_agcd._core.solvers.linear.conjugate_gradients import conjugate_gradients
from sympy_agcd._polynomials.search.starts.quotients import Algebra
from sympy_agcd._polynomials.structures.space import Space


def test_conjugate_gradients_solve_or_say_that_they_did_not():
    random = np.random.default_rng(0)
    a = random.normal(size=(60, 30)) + 1j * random.normal(size=(60, 30))
    gram, b = a.conj().T @ a, a[0].conj()
    x, is_solved = conjugate_gradients(gram.dot, np.copy, b, 1e-13, 100)
    assert is_solved
    assert x == pytest.approx(np.linalg.solve(gram, b), rel=1e-10, abs=0)
    assert not conjugate_gradients(gram.dot, np.copy, b, 1e-13, 3)[1]
    assert conjugate_gradients(gram.dot, np.linalg.inv(gram).dot, b, 1e-12, 1)[1]
    assert not conjugate_gradients((-gram).dot, np.copy, b, 1e-13, 100)[1]
    assert conjugate_gradients(gram.dot, np.copy, 0 * b, 1e-13, 100)[1]


@pytest.mark.parametrize("degree", [1, 7, 64, 333])
def test_the_roots_of_a_random_polynomial_multiply_back(degree):
    f = np.random.default_rng(degree).normal(size=degree + 1)
    roots = roots_in_doubles(f)
    assert np.array_equal(np.sort(roots), np.sort(roots.conj()))
    assert expand_roots(roots) * f[-1] == pytest.approx(f, abs=1e-11)


def test_each_half_of_the_order_takes_every_other_root():
    roots = np.exp(1j * np.linspace(-3, 3, 7))
    assert product_order(roots).tolist() == [0, 4, 2, 6, 1, 5, 3]


def test_exact_roots_and_balls_keep_their_arithmetic():
    exact = expand_roots(objects([fmpq(1, 3), fmpq(10**400)]))
    assert exact.tolist() == [fmpq(10**400, 3), -fmpq(1, 3) - 10**400, 1]
    product = expand_roots(objects([acb(2).sqrt(), -acb(2).sqrt()]))
    assert all(ball.contains(n) for ball, n in zip(product, [-2, 0, 1], strict=True))


def test_a_cofactor_beside_zero_is_finite():
    algebra = Algebra(Space(2), Doubles())
    cofactor = algebra.first_cofactor(np.arange(1.0, 7), np.zeros(3), 1)
    assert np.linalg.norm(cofactor) == pytest.approx(1, rel=1e-12, abs=0)
