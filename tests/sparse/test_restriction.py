"""The bounds from lines hold for neighbours with any monomials at all."""

import numpy as np
import pytest
from flint import fmpq
from sympy import oo

from sympy_agcd import approx_gcd
from sympy_agcd._arithmetic.exact import exact_vector, log2
from sympy_agcd._polynomials.certificates.lower import restriction
from sympy_agcd._polynomials.structures.support import Sparse

from ..sparse_cases import monomials, planted, poly


def random_poly(random, count, constant=True, shape=(20, 6)):
    terms = monomials(random, *shape, count, constant)
    return poly(dict(zip(terms, random.standard_normal(count).tolist(), strict=True)), "RR")


@pytest.mark.parametrize("constant", [True, False])
def test_coprime_inputs_are_proved_so(constant):
    random = np.random.default_rng(0)
    r = approx_gcd(*(random_poly(random, 200, constant) for _ in range(2)))
    assert r.degree == 0 and r.certificate.degree_is_maximal


def test_no_bound_exceeds_the_planted_distance():
    polys = planted((12, 3, 6), 0, 1e-4)[1]
    assert approx_gcd(*polys, tol=1e-8).certificate.degree_is_maximal
    assert 0 < approx_gcd(*polys, degree=3).certificate.lower < 2**0.5 * 1e-4


@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize("norm", [2, oo])
@pytest.mark.parametrize("weights", ["absolute", "scaled"])
def test_the_worst_change_moves_a_restriction_by_no_more(monkeypatch, weights, norm, constant):
    """The map from all weighted changes to the line's has a norm of at most 1, and not far less."""
    random, lines, restricted = np.random.default_rng(1), [], restriction._restricted
    polys = [random_poly(random, 9, constant, (4, 6)) for _ in range(2)]
    polys = (
        [p.subs(p.gens[0], 50 * p.gens[0]).as_expr() for p in polys]
        if weights == "scaled"
        else polys
    )
    problem = approx_gcd(*polys, weights=weights, norm=norm)._answer.problem
    monkeypatch.setattr(
        restriction, "_restricted", lambda f, *line: lines.append(line) or restricted(f, *line)
    )
    image, dense = next(restriction.restrictions(problem)), problem.on(None)
    support = dense.all_supports[0]
    columns = [
        restricted(Sparse(exact_vector(row) / w, support), *lines[0]) * image.weights[0]
        for row, w in zip(np.eye(len(support)), dense.weights[0], strict=True)
    ]
    matrix = np.array(columns).astype(float)[~dense.held[0]]
    gain = np.linalg.norm(matrix, 2) * (np.sqrt(len(matrix)) if norm == oo else 1)
    assert gain <= 1 and (weights == "scaled" or log2(fmpq(*gain.as_integer_ratio())) > -4)
