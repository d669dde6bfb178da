"""Published examples. The minima come from an independent multi-start search."""

import pytest
from sympy import Float, Poly, Rational, expand
from sympy.abc import x

from sympy_agcd import approx_gcd

from .. import cases, planted
from ..own_work import assert_own_work

METHODS = ["auto", "stln", "risvd", "ctls"]
MINIMA = {
    "Duan 1": (cases.DUAN_1, 1, 4.6630650263e-4),
    "Duan 2": (cases.DUAN_2, 1, 2.5216881024e-5),
    "Duan 3": (cases.DUAN_3, 1, 1.0735495337e-2),
    "Duan 4": (cases.DUAN_4, 2, 2.3352731617e-3),
    "Duan 5": (cases.DUAN_5, 2, 3.0868222237e-2),
    "Kaltofen": (cases.KALTOFEN_2, 1, 4.2157866261e-2),
    "Botting": (cases.BOTTING_GCD, 2, 3.7121149255e-3),
    "opposite roots": ((x + 1, x - 1), 1, 2),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", MINIMA)
def test_each_method_reaches_the_minimum_before_the_polish(name, method):
    polys, degree, squared = MINIMA[name]
    result = approx_gcd(*polys, degree=degree, weights="absolute", method=method)
    assert result.method == method.replace("auto", "gauss-newton")
    assert float(result.history[-1] ** 2) == pytest.approx(squared, rel=1e-9, abs=0)
    assert float(result.distance**2) == pytest.approx(squared, rel=1e-10, abs=0)
    assert (result.degree, result.status) == (degree, "converged")
    assert result.certificate.verify()


@pytest.mark.parametrize("method", METHODS)
def test_a_common_root_to_fifty_digits(method):
    g = x**2 - Rational("6.3") * x + Rational("5.72")
    result = approx_gcd(x**2 - 6 * x + 5, g, degree=1, weights="absolute", dps=50, method=method)
    root = Float("5.09890419224621015862834113032521244991661215747797", 60)
    assert abs(result.gcd.TC() + root) < 1e-49
    assert_own_work(result, method)


def test_kaltofens_example_has_the_published_root():
    result = approx_gcd(*cases.KALTOFEN_2, degree=1, weights="absolute")
    assert float(-result.gcd.TC()) == pytest.approx(0.49415475, abs=5e-9)


@pytest.mark.parametrize("method", METHODS)
def test_degree_one_over_the_reals_is_a_conjugate_pair(method):
    result = approx_gcd(*cases.BOTTING_GCD, degree=1, weights="absolute", method=method)
    assert result.degree == 2
    assert float(result.distance**2) == pytest.approx(3.7121149255e-3, rel=1e-10, abs=0)
    assert_own_work(result, method)


@pytest.mark.parametrize("method", METHODS)
def test_complex_optimum_for_real_input(method):
    options = {"weights": "absolute", "field": "complex", "method": method}
    result = approx_gcd(*cases.BOTTING_GCD, degree=1, **options)
    assert result.degree == 1
    assert float(result.distance**2) == pytest.approx(2.2051683966e-3, rel=1e-10, abs=0)
    assert_own_work(result, method)


KALTOFEN_TABLE_2 = [  # row, degrees, k, digits of noise, steps in the paper, variables, complex
    (5, [6, 6], 3, 2, 3, 2, False),
    (6, [10, 10], 5, 4, 2, 2, True),
    (7, [8, 8], 4, 5, 2, 2, False),
    (8, [40, 40], 30, 5, 2, 2, False),
    (9, [10, 9, 8], 5, 3, 2, 2, False),
    (10, [8, 7, 8, 6], 4, 5, 2, 2, False),
    (7, [5, 5], 2, 5, 2, 3, False),
]


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("row, degrees, k, digits, steps, variables, is_complex", KALTOFEN_TABLE_2)
def test_kaltofens_table_in_several_variables(
    row, degrees, k, digits, steps, variables, is_complex, method
):
    kind = {"variables": variables, "is_complex": is_complex, "largest": 25}
    problem = planted.common_factor(row, degrees, k, 10.0**-digits, **kind)
    result = approx_gcd(*problem.polys, degree=k, weights="absolute", method=method)
    assert result.distance <= problem.absolute
    assert float(result.history[-1]) == pytest.approx(float(result.distance), rel=1e-7, abs=0)
    assert_own_work(result, method)
    if method == "stln":
        assert result.history[: steps + 1][-1] <= result.distance * (1 + 1e-6)
    assert result.certificate.verify()


def test_floats_with_a_hidden_linear_factor():
    f = [0.15632016235679005, 0.6121758054695121, 0.3942624961247154, 0.4643556289273456]
    g = [0.08532934474862346, 0.3794971174316711, 0.2970460369211768]
    assert list(map(float, approx_gcd(f, g).gcd.all_coeffs())) == pytest.approx(
        [1, 3.4335789712457], abs=1e-12
    )


def test_integer_floats_get_the_exact_gcd():
    f, g = expand((x - 1.0) ** 21 * (x - 2.0) ** 20), expand((x - 1.0) * (x - 2) * (x - 4))
    assert approx_gcd(f, g).gcd == Poly(x**2 - 3 * x + 2, x, domain="QQ")
